"""The normal and Student-t copulas.

A copula turns a normal score into a shock x with a variance of 1, and the day's shocks follow a multivariate law with
correlation R:

    log c = log f_n(x' R^-1 x) - log det R / 2 - sum_i log f_1(x_i^2),

where f_n is the density of n uncorrelated shocks, as a function of their squared length. The methods take NumPy's
arrays or JAX's.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from jax.scipy.special import gammaln
from numpy.polynomial import chebyshev
from scipy import special

from garchzoo.runtime.arrays import Array, Params, Scalar

#: Under the t copula a normal score counts as at most this, which is a probability of 4e-51.
LARGEST_SCORE = 15.0
DEGREES = (20, 20)


@dataclass(frozen=True)
class NormalCopula:
    """The shocks are the normal scores themselves."""

    def shocks(self, params: Params, scores: Array) -> Array:
        """The shocks that have the same probabilities as these normal `scores`."""
        return scores

    def scores(self, params: Params, shocks: np.ndarray) -> np.ndarray:
        """The inverse of `shocks`."""
        return shocks

    def log_radial(self, params: Params, squared_length: Array, count: Array | int) -> Array:
        """log f_n for n = `count` shocks."""
        return -(count * math.log(2 * math.pi) + squared_length) / 2

    def radii(
        self, params: Params, rng: np.random.Generator, shape: tuple[int, ...], count: int = 0, length: Scalar = 0.0
    ) -> np.ndarray:
        """Random factors, each of which turns a vector of normal numbers into one of shocks.

        If `count` of the shocks are known, `length` is their squared length.
        """
        return np.ones(shape)

    def conditioned(
        self,
        params: Params,
        rng: np.random.Generator,
        normal: np.ndarray,
        covariances: np.ndarray,
        known: np.ndarray,
        values: np.ndarray,
    ) -> np.ndarray:
        """(path, asset) shocks, given that those in the columns `known` have these `values`.

        `normal` holds normal numbers with the shocks' covariance, of which `covariances` are the known columns. What
        their regression on the known ones leaves is independent of those, and has the conditional covariance.
        """
        precision = np.linalg.pinv(covariances[known], 1e-12, hermitian=True)
        slopes, length = precision @ covariances.T, (values @ precision * values).sum(-1, keepdims=True)
        radii = self.radii(params, rng, (len(normal), 1), len(known), length).astype(normal.dtype)
        return radii * normal + (values - radii * normal[:, known]) @ slopes if len(known) else radii * normal


@dataclass(frozen=True)
class StudentCopula(NormalCopula):
    """The shocks follow a multivariate t law with `nu` degrees of freedom, so that extreme days come together."""

    def shocks(self, params: Params, scores: Array) -> Array:
        xp, nu = scores.__array_namespace__(), params["nu"]
        size = xp.clip(xp.abs(scores), 1e-30, LARGEST_SCORE)  # at zero the root below has no derivative
        by_degree = _coefficients().copy() @ xp.cos(np.arange(DEGREES[1] + 1) * xp.arccos(4 / nu - 1))
        ratio = _chebyshev_sum(list(by_degree), 2 * _squeezed(size) - 1)
        return xp.sign(scores) * xp.sqrt((nu - 2) * xp.expm1(ratio * size**2 / nu))

    def scores(self, params: Params, shocks: np.ndarray) -> np.ndarray:
        nu = params["nu"]
        return -np.sign(shocks) * special.ndtri(special.stdtr(nu, -np.abs(shocks) * np.sqrt(nu / (nu - 2))))

    def log_radial(self, params: Params, squared_length: Array, count: Array | int) -> Array:
        xp, nu = squared_length.__array_namespace__(), params["nu"]
        log_gamma = special.gammaln if xp is np else gammaln
        constant = log_gamma((nu + count) / 2) - log_gamma(nu / 2) - count / 2 * xp.log(math.pi * (nu - 2))
        return constant - (nu + count) / 2 * xp.log(1 + squared_length / (nu - 2))

    def radii(
        self, params: Params, rng: np.random.Generator, shape: tuple[int, ...], count: int = 0, length: Scalar = 0.0
    ) -> np.ndarray:
        return np.sqrt((params["nu"] - 2 + length) / rng.chisquare(params["nu"] + count, shape))


COPULAS = {"normal": NormalCopula(), "t": StudentCopula()}


def _squeezed(size: Scalar) -> Scalar:
    """Scores from 0 to `LARGEST_SCORE` on the interval from 0 to 1, with more room for the small ones."""
    return size / (size + 4) * (LARGEST_SCORE + 4) / LARGEST_SCORE


@functools.cache
def _coefficients() -> np.ndarray:
    """The Chebyshev series of nu log(1 + t^2 / nu) / s^2 in the score s and 1 / nu, where t is the t law's quantile.

    JAX has no t quantile, and SciPy's would cost ten times the rest of the likelihood. This ratio is smooth and stays
    near 1, so that a short series gives the quantile to six digits for every nu above 2.
    """
    across, down = (chebyshev.chebpts1(degree + 1) for degree in DEGREES)
    share = (across[:, None] + 1) / 2 * LARGEST_SCORE / (LARGEST_SCORE + 4)
    size, nu = 4 * share / (1 - share), 4 / (down + 1)
    with np.errstate(divide="ignore"):
        near = -np.log1p(-special.betaincinv(0.5, nu / 2, special.erf(size / 2**0.5)))
    far = -np.log(special.betaincinv(nu / 2, 0.5, 2 * special.ndtr(-size)))
    ratios = nu * np.where(size < 1, near, far) / size**2
    return chebyshev.chebfit(across, chebyshev.chebfit(down, ratios.T, DEGREES[1]).T, DEGREES[0])


def _chebyshev_sum(coefficients: list[Scalar], at: Scalar) -> Scalar:
    """Clenshaw's recurrence. NumPy's own does not take JAX's traced arrays."""
    last: Scalar = 0.0
    before_last: Scalar = 0.0
    for coefficient in coefficients[:0:-1]:
        last, before_last = coefficient + 2 * at * last - before_last, last
    return coefficients[0] + at * last - before_last
