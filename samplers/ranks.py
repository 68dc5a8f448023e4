"""Whether ranks are uniform, as those of true values among posterior draws must be (Talts et al. 2018).

A rank among `size` draws is a whole number from 0 to `size`.

Examples:
    >>> generator = np.random.default_rng(0)
    >>> ranks = ranks_among(generator.normal(size=500), generator.normal(0.5, 1, (500, 15)), generator)
    >>> found = departures(ranks, 15)
    >>> found["shift"] > 4, abs(found["spread"]) < 4
    (True, True)
    >>> low, high = band(500, 15, limit=3.0)
    >>> bool((cumulative_shares(ranks, 15) > high).any()), round(detectable_shift(500, 15, 4.0), 1)
    (True, 0.2)
"""

import numpy as np
from scipy import special


def ranks_among(truths: np.ndarray, draws: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """Return how many of each row of `draws` lie below its value in `truths`. The `generator` breaks ties."""
    below, tied = (draws < truths[:, None]).sum(1), (draws == truths[:, None]).sum(1)
    return below + generator.integers(tied + 1)


def cumulative_shares(ranks: np.ndarray, size: int) -> np.ndarray:
    """Return the shares of the `ranks` that are at most 0, 1, ..., `size` - 1."""
    return np.bincount(ranks, minlength=size + 1).cumsum()[:-1] / len(ranks)


def departures(ranks: np.ndarray, size: int) -> dict[str, float]:
    """Return how far `ranks` among `size` draws are from uniform, in standard errors.

    "shift" is positive if the draws lie too high, and "spread" if they are too wide. "ecdf" is the largest departure of
    the ranks' distribution function, which shows any other shape. It is the normal score of an exact binomial tail.
    """
    count, offsets = len(ranks), np.arange(size + 1) - size / 2
    found = {
        name: float((values.mean() - values[ranks].mean()) / values.std() * np.sqrt(count))
        for name, values in (("shift", offsets), ("spread", np.square(offsets)))
    }
    below, above = _tails(np.rint(count * cumulative_shares(ranks, size)).astype(int), count, size)
    return found | {"ecdf": float(-special.ndtri(np.clip(min(below.min(), above.min()), 1e-300, 0.5)))}


def band(count: int, size: int, limit: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the range of the `cumulative_shares` of `count` ranks among `size` whose "ecdf" is within `limit`."""
    is_inside = np.minimum(*_tails(np.arange(count + 1)[:, None], count, size)) >= special.ndtr(-limit)
    return is_inside.argmax(0) / count, 1 - is_inside[::-1].argmax(0) / count


def detectable_shift(count: int, size: int, errors: float) -> float:
    """Return the shift of normal draws, in sds, at which `count` ranks among `size` show a "shift" of `errors`."""
    share = errors * np.sqrt((size + 2) / (12 * size * count))
    return float(np.sqrt(2) * special.ndtri(min(0.5 + share, 1.0)))


def _tails(counts: np.ndarray, count: int, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The chances of so few and of so many uniform ranks being at most 0, 1, ..., `size` - 1."""
    shares = np.arange(1, size + 1) / (size + 1)
    return special.bdtr(counts, count, shares), special.bdtrc(counts - 1, count, shares)
