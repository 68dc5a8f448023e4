"""A nonparametric mixture's long-run figures and news impact, with each day's atom drawn from a draw's urn."""

import functools
import operator
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from garchzoo.nonparametric.atoms import next_variance
from garchzoo.nonparametric.urn import Particles, Urn

BASE_ATOMS = 4096
_NODES, _MASSES = np.polynomial.legendre.leggauss(64)


class AtomLaw(NamedTuple):
    """The law of a new day's atom, given each draw.

    Attributes:
        joining, atoms: For each (draw, cluster), the probability of joining it, and its atom.
        opening: Each draw's probability of a new cluster.
        base: A sample of the base measure, which stands in for the new cluster's atom.
    """

    joining: np.ndarray
    atoms: np.ndarray
    opening: np.ndarray
    base: np.ndarray

    def expect(self, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """For each draw, the mean of a function of the atom."""
        return (self.joining * function(self.atoms)).sum(1) + self.opening * function(self.base).mean()


def atom_law(urn: Urn, particles: Particles) -> AtomLaw:
    """The law of a new day's atom, given each draw's clusters."""
    joining, opening = urn.process.urn(particles.counts)
    fresh = urn.base.sample(np.random.default_rng(0), BASE_ATOMS)
    return AtomLaw(joining, urn.base.floored(particles.atoms), opening, urn.base.floored(fresh))


def moments(law: AtomLaw) -> dict[str, np.ndarray]:
    """Compute each draw's long-run figures.

    They follow from h_t = omega + A h_(t-1), where A = alpha z^2 + beta and the atom are independent of h_(t-1).
    """
    persistence = law.expect(lambda atom: atom[..., 1:].sum(-1))
    square_growth = law.expect(lambda atom: atom[..., 1:].sum(-1) ** 2 + 2 * atom[..., 1] ** 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        variance = np.where(persistence < 1, law.expect(lambda atom: atom[..., 0]) / (1 - persistence), np.inf)
        cross = law.expect(lambda atom: atom[..., 0] * atom[..., 1:].sum(-1))
        square = (law.expect(lambda atom: atom[..., 0] ** 2) + 2 * cross * variance) / (1 - square_growth)
        kurtosis = np.where(square_growth < 1, 3 * square / variance**2, np.inf)
    is_strict = persistence < 1
    if not is_strict.all():
        squares = special.ndtri((3 + _NODES) / 4) ** 2
        growths = [law.expect(functools.partial(_log_growth, z_squared)) for z_squared in squares]
        is_strict |= _MASSES @ growths < 0
    return {
        "persistence": persistence,
        "decay_rate": persistence,
        "weakly_stationary": persistence < 1,
        "strictly_stationary": is_strict,
        "variance": variance,
        "conditional_kurtosis": np.full(len(variance), 3.0),
        "kurtosis": kurtosis,
    }


def _log_growth(z_squared: float, atom: np.ndarray) -> np.ndarray:
    return np.log(atom[..., 1] * z_squared + atom[..., 2])


def news_impact(law: AtomLaw, shocks: np.ndarray, today: float) -> np.ndarray:
    """(draw, shock) expected variances."""
    mean_atoms = np.column_stack([law.expect(operator.itemgetter((..., part))) for part in range(3)])
    return next_variance(mean_atoms[:, None], np.square(shocks), today)
