"""A density of one variable that is known only on a grid, and where to put the grid.

Examples:
    >>> (nodes,) = evenly(np.array([-5.0]), np.array([5.0]), 101)
    >>> table = tabulate(nodes, -(nodes**2) / 2)
    >>> round(float(table.quantile(0.975)), 1)
    2.0
    >>> place(np.random.default_rng(0).gamma(2.0, size=(500, 3)), points=20, low=0.0).shape
    (3, 20)
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from samplers.base import Array, Scalar

REACH = 0.25


class Table(NamedTuple):
    """The law whose distribution function is the trapezoid rule's, interpolated linearly between the nodes.

    Attributes:
        nodes: (points,), increasing.
        heights: (points,), the normalised density at the nodes.
        masses: (points - 1,), the probability of each cell, inside which the law is uniform.
    """

    nodes: Array
    heights: Array
    masses: Array

    def quantile(self, level: Scalar) -> Array:
        """Return the quantile at one `level`, between 0 and 1."""
        upto = jnp.cumsum(self.masses)
        level = level * upto[-1]
        cell = jnp.minimum((upto <= level).sum(), len(upto) - 1)
        left, right = self.nodes[cell], self.nodes[cell + 1]
        return right - (right - left) * (upto[cell] - level) / self.masses[cell]

    def density(self, x: Scalar) -> Array:
        """Return the density at one point `x`. It is 0 outside the grid."""
        inside = (self.nodes[:-1] <= x) & (x < self.nodes[1:])
        return jnp.where(inside, self.masses / jnp.diff(self.nodes), 0.0).sum()

    def moments(self) -> tuple[Array, Array]:
        """Return the mean and the variance."""
        middles = (self.nodes[:-1] + self.nodes[1:]) / 2
        mean = (self.masses * middles).sum()
        return mean, (self.masses * ((middles - mean) ** 2 + jnp.diff(self.nodes) ** 2 / 12)).sum()


def tabulate(nodes: Array, logdensities: Array) -> Table:
    """Return the law with these unnormalised `logdensities` at the `nodes`. If none is finite, it is uniform."""
    possible = jnp.isfinite(logdensities)
    logdensities = jnp.where(possible, logdensities, -jnp.inf)
    heights = jnp.where(possible.any(), jnp.exp(logdensities - logdensities.max()), 1.0)
    masses = (heights[:-1] + heights[1:]) / 2 * jnp.diff(nodes)
    return Table(nodes, heights / masses.sum(), masses / masses.sum())


def evenly(low: Array, high: Array, points: int) -> np.ndarray:
    """Return `points` evenly spaced nodes for each coordinate, with the shape (dimension, points).

    The ends lie just inside the bounds `low` and `high`, so that a support may be open.
    """
    return _between(np.asarray(low), np.asarray(high), np.linspace(0, 1, points))


def place(draws: Array, points: int, low: Scalar = -np.inf, high: Scalar = np.inf) -> np.ndarray:
    """Return `points` nodes for each coordinate of the (count, dimension) `draws`, with the shape (dimension, points).

    They reach somewhat beyond the draws, but not beyond `low` and `high`. Cells widen geometrically, at the rate that
    puts half of them on each side of the median, so a long tail costs few nodes.
    """
    least, median, most = np.quantile(draws, [0, 0.5, 1], axis=0)
    low, high = np.maximum(low, least - REACH * (median - least)), np.minimum(high, most + REACH * (most - median))
    below = np.clip((median - low) / (high - low), 1e-4, 1 - 1e-4)
    widths = (1 / below - 1)[:, None] ** np.linspace(0, 2, points - 1, endpoint=False)
    shares = np.cumsum(np.pad(widths, [(0, 0), (1, 0)]), axis=1)
    return _between(low, high, shares / shares[:, -1:])


def _between(low: np.ndarray, high: np.ndarray, shares: np.ndarray) -> np.ndarray:
    return low[:, None] + (high - low)[:, None] * np.clip(shares, 1e-12, 1 - 1e-12)
