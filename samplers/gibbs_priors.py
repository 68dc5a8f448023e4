"""Gibbs-type priors: random measures whose n draws fall into k clusters of sizes n_1, ..., n_k with probability

    V(n, k) prod_j Gamma(n_j - d) / Gamma(1 - d),

where d is the discount. A subclass gives d and V, and the rest follows. All of it runs on the host, in NumPy.
"""

import functools
import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from scipy import special

from samplers.base import Array

__all__ = ["DirichletProcess", "GeneralisedGamma", "GibbsPrior", "PoissonDirichlet", "StickBreaking"]

BLOCK = 64
NODES = 2001
DEPTH = 45.0


class GibbsPrior(ABC):
    """The base of all Gibbs-type priors.

    A subclass's V must have V(1, 1) = 1 and V(n, k) = (n - k d) V(n + 1, k) + V(n + 1, k + 1).
    """

    #: What a hyperparameter out of range raises.
    error: ClassVar[type[ValueError]] = ValueError
    discount: float

    @abstractmethod
    def log_v(self, n: int, k: Array | int) -> np.ndarray:
        """Return log V(n, k), for `n` items and an array of `k` between 1 and n."""

    def log_odds(self, n: int, k: Array | int) -> np.ndarray:
        """Return the log weight of a new cluster after `n` items in `k` clusters. Cluster j has weight n_j - d."""
        k = np.asarray(k)
        possible = np.clip(k, 1, max(n, 1))
        return np.where(k == 0, 0.0, self.log_v(n + 1, np.minimum(possible + 1, n + 1)) - self.log_v(n + 1, possible))

    def urn(self, counts: Array) -> tuple[np.ndarray, np.ndarray]:
        """Return the next item's probability of joining each cluster, and of opening a new one.

        `counts` holds cluster sizes along its last axis, zeros allowed. Every row has the same total.
        """
        counts = np.asarray(counts)
        n, k = int(counts.sum(-1).max()), np.count_nonzero(counts, axis=-1)
        odds = np.exp(self.log_odds(n, k))
        total = n - k * self.discount + odds
        return np.maximum(counts - self.discount, 0.0) / total[..., None], odds / total

    def log_partition_probability(self, sizes: Sequence[int]) -> float:
        """Return the log probability of any one partition whose clusters have these `sizes`."""
        counts = np.asarray(sizes)
        if counts.ndim != 1 or counts.dtype.kind not in "iu" or not len(counts) or counts.min() < 1:
            raise self.error(f"sizes must list the clusters' sizes, as in [3, 1, 1], not {sizes!r}.")
        growth = special.gammaln(counts - self.discount) - special.gammaln(1 - self.discount)
        return float(self.log_v(int(counts.sum()), len(counts)) + growth.sum())

    def cluster_law(self, n: int) -> np.ndarray:
        """Return the probabilities of 0, 1, ..., n clusters among `n` items.

        They are V(n, k) S(n, k), with the Stirling numbers S(m + 1, k) = S(m, k - 1) + (m - k d) S(m, k).
        """
        if not isinstance(n, numbers.Integral) or n < 1:
            raise self.error(f"n must be a whole number of at least 1, not {n!r}.")
        k, log_s = np.arange(1, n + 1), np.zeros(1)
        for m in range(1, n):
            joined = log_s + np.log(m - k[:m] * self.discount)
            log_s = np.logaddexp(np.r_[joined, -np.inf], np.r_[-np.inf, log_s])
        return np.r_[0.0, np.exp(self.log_v(n, k) + log_s)]

    @property
    def tie_probability(self) -> float:
        """The chance that two items share a cluster. The variance of G(A) is this times H(A) (1 - H(A))."""
        return math.exp(self.log_partition_probability([2]))

    def _check(self, name: str, holds: Callable[[float], bool], wanted: str) -> None:
        value = getattr(self, name)
        if isinstance(value, bool) or not isinstance(value, numbers.Real) or not holds(float(value)):
            raise self.error(f"{name} must be a number {wanted}, not {value!r}.")
        object.__setattr__(self, name, float(value))

    @classmethod
    def _tie_to_match(cls, other: "GibbsPrior") -> float:
        if not isinstance(other, GibbsPrior):
            raise cls.error(f"matching needs a process, such as DirichletProcess(1.0), not {other!r}.")
        return other.tie_probability


class StickBreaking(GibbsPrior):
    """Weights w_j = v_j (1 - v_1) ... (1 - v_(j-1)), with independent v_j ~ Beta(1 - d, theta + j d).

    V(n, k) = (theta + d) (theta + 2 d) ... (theta + (k - 1) d) Gamma(theta + 1) / Gamma(theta + n).
    """

    theta: float

    def log_v(self, n: int, k: Array | int) -> np.ndarray:
        k = np.asarray(k)
        products = np.r_[0.0, np.log(self.theta + self.discount * np.arange(1, k.max())).cumsum()]
        return products[k - 1] + special.gammaln(self.theta + 1) - special.gammaln(self.theta + n)


@dataclass(frozen=True)
class DirichletProcess(StickBreaking):
    """The Dirichlet process. A new cluster has weight `theta`, so n items form about theta log(n) clusters.

    Examples:
        >>> DirichletProcess(theta=1.0).cluster_law(3).round(3).tolist()
        [0.0, 0.333, 0.5, 0.167]
    """

    theta: float = 1.0
    discount = 0.0

    def __post_init__(self) -> None:
        self._check("theta", lambda theta: 0 < theta < math.inf, "above 0")

    @classmethod
    def matching(cls, other: GibbsPrior) -> Self:
        """Return the Dirichlet process with the same variance as `other`."""
        return cls(1 / cls._tie_to_match(other) - 1)


@dataclass(frozen=True)
class PoissonDirichlet(StickBreaking):
    """The Poisson-Dirichlet (Pitman-Yor) process.

    After k clusters a new one has weight `theta` + k `discount`, so the number of clusters grows as n ** discount.

    Examples:
        >>> round(PoissonDirichlet(discount=0.5, theta=1.0).tie_probability, 2)
        0.25
    """

    discount: float = 0.5
    theta: float = 1.0

    def __post_init__(self) -> None:
        self._check("discount", lambda discount: 0 <= discount < 1, "from 0 up to, but not including, 1")
        self._check("theta", lambda theta: -self.discount < theta < math.inf, "above minus the discount")

    @classmethod
    def matching(cls, other: GibbsPrior, discount: float = 0.5) -> Self:
        """Return the process with this `discount` and the same variance as `other`."""
        return cls(discount, (1 - cls(discount).discount) / cls._tie_to_match(other) - 1)


@dataclass(frozen=True)
class GeneralisedGamma(GibbsPrior):
    """The normalised generalised gamma process. With d the discount and b = `beta`,

        V(n, k) = (b d)^k / Gamma(n) * integral over u > 0 of u^(n-1) (1 + u)^(k d - n) exp(b - b (1 + u)^d).

    The number of clusters grows as n ** discount, and rises with `beta`.

    Examples:
        >>> round(GeneralisedGamma.matching(DirichletProcess(3.0)).tie_probability, 2)
        0.25
    """

    discount: float = 0.5
    beta: float = 1.0

    def __post_init__(self) -> None:
        self._check("discount", lambda discount: 0 < discount < 1, "between 0 and 1")
        self._check("beta", lambda beta: 0 < beta < math.inf, "above 0")

    def log_v(self, n: int, k: Array | int) -> np.ndarray:
        k = np.asarray(k)
        top, width = (BLOCK * math.ceil(value / BLOCK) for value in (n, k.max()))
        return _log_v_block(self.discount, self.beta, top, width)[top - n, k - 1]

    @classmethod
    def matching(cls, other: GibbsPrior, discount: float = 0.5) -> Self:
        """Return the process with this `discount` and the same variance as `other`."""
        from scipy.optimize import brentq

        tie = cls._tie_to_match(other)

        def excess(log_beta: float) -> float:
            return cls(discount, math.exp(log_beta)).tie_probability - tie

        if not excess(-25.0) > 0 > excess(25.0):
            raise cls.error(f"No beta gives a tie probability of {tie:.4g}. Choose a discount below {1 - tie:.4g}.")
        return cls(discount, math.exp(brentq(excess, -25.0, 25.0)))


@functools.lru_cache(maxsize=64)
def _log_v_block(d: float, b: float, top: int, width: int) -> np.ndarray:
    """Rows n = top, top - 1, ...: the first by quadrature, the others by V's recursion, which is stable downwards."""
    k = np.arange(1, min(width + BLOCK, top) + 1)
    rows = [np.concatenate([_log_v_integral(d, b, top, piece) for piece in k.reshape(-1, BLOCK)])]
    for n in range(top - 1, top - BLOCK, -1):
        above = rows[-1]
        rows.append(np.logaddexp(np.log(n - k[: len(above) - 1] * d) + above[:-1], above[1:]))
    return np.stack([np.r_[row, np.full(BLOCK, np.nan)][:width] for row in rows])


def _log_v_integral(d: float, b: float, n: int, k: np.ndarray) -> np.ndarray:
    """The trapezoid rule in x = log u, where the integrand is log-concave, on a grid that closes in on its mass."""
    low, high = np.full(len(k), -800.0), np.full(len(k), (20 + np.log1p(n / b)) / d)
    for nodes in (101, 101, 101, 101, 101, NODES):
        x, step = np.linspace(low, high, nodes, retstep=True)
        log_rise = d * np.logaddexp(0.0, x)
        log_f = k * log_rise - n * np.logaddexp(0.0, -x) - b * np.expm1(log_rise)
        matters = log_f > log_f.max(0) - DEPTH
        low, high = np.where(matters, x, np.inf).min(0) - step, np.where(matters, x, -np.inf).max(0) + step
    return k * np.log(b * d) - special.gammaln(n) + special.logsumexp(log_f, axis=0) + np.log(step)
