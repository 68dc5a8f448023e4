"""Faults of (chain, draw) arrays that R-hat can miss: chains that stand still, that drift, or that copy each other.

Examples:
    >>> draws = np.random.default_rng(0).normal(size=(400, 10))
    >>> frozen_share(draws), is_drifting(draws), are_copies(draws)
    (0.0, False, False)
    >>> frozen_share(draws[:, :1].repeat(10, 1)), is_drifting(draws + np.arange(10) / 10), are_copies(draws[[0, 0]])
    (1.0, True, True)
    >>> are_neighbours_alike(draws), are_neighbours_alike(draws.cumsum(0))
    (False, True)
"""

import numpy as np

from samplers.diagnostics import MANY_CHAINS

# Chains differ in how often they move, so this share of them may stand still beyond what their mean rate explains.
SPARE_FROZEN = 0.05
# Settled, independent chains pass this many standard errors in fewer than one test in 100,000.
LIMIT = 5.0


def frozen_share(draws: np.ndarray) -> float:
    """Return the share of the chains whose `draws` never move, or 0 if rejected proposals explain that many."""
    moves = draws[:, 1:] != draws[:, :-1]
    if not moves.size:
        return 0.0
    share, by_chance = 1 - moves.any(1).mean(), (1 - moves.mean()) ** moves.shape[1]
    explained = by_chance + 4 * np.sqrt(by_chance * (1 - by_chance) / len(draws)) + SPARE_FROZEN
    return float(share) if share == 1 or share > explained else 0.0


def is_drifting(draws: np.ndarray) -> bool:
    """Return whether many chains' `draws` shift, widen or narrow together between their first and second halves.

    Each chain gives one difference, so the test needs no autocorrelations. A few chains are left to the split R-hat.
    """
    if len(draws) < MANY_CHAINS or not (half := draws.shape[1] // 2):
        return False
    centred = draws - np.median(draws)
    bounded = np.tanh(centred / (np.median(np.abs(centred)) * 3 or 1.0))
    changes = (values[:, -half:].mean(1) - values[:, :half].mean(1) for values in (bounded, np.square(bounded)))
    return any(abs(change.mean()) > LIMIT * change.std() / np.sqrt(len(change)) for change in changes)


def are_neighbours_alike(draws: np.ndarray) -> bool:
    """Return whether each of many chains resembles the next, as it does if the axes of the `draws` are swapped."""
    if len(draws) < MANY_CHAINS:
        return False
    signs = np.sign((means := draws.mean(1)) - np.median(means))
    return bool(signs[1:] @ signs[:-1] > LIMIT * np.sqrt(len(signs)))


def are_copies(draws: np.ndarray) -> bool:
    """Return whether at least half of the chains repeat the `draws` of another, as they do if they share a key."""
    return draws.shape[1] > 1 and 2 * len(np.unique(draws.sum(1))) <= len(draws)
