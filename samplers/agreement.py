"""Whether two independent sets of (chain, draw) arrays come from one law, judged by their Monte Carlo errors.

A set that has yet to visit a long tail looks more certain than it is. If the laws are the same, so is the spread of
any quantity, and so both errors of a difference are worked out from the larger of the two spreads.

Examples:
    >>> first, second = np.random.default_rng(0).normal(size=(2, 4, 500))
    >>> found = differences(first, second + 1)
    >>> limit = threshold(len(found), false_alarms=0.01, effective_draws=2000)
    >>> abs(found["mean"].z) > limit, abs(found["sd"].z) > limit
    (True, False)
    >>> print(round(error(mean(first)), 2), round(statistics(first, second)["sd"][0].value, 1))
    0.02 1.0
    >>> scores = pooled_scores(first, second)[0]
    >>> round(correlation(scores, -scores).value), abs(difference(*score_identities(first, -first)).z) < limit
    (-1, True)
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from samplers.diagnostics import MANY_CHAINS, ess, ess_across

TAILS = (0.05, 0.95)


class Statistic(NamedTuple):
    """A statistic's `value`, and the figure by which it is `tested`.

    That figure varies as the mean of so many `effective` draws does, if each has this `spread`.
    """

    value: float
    tested: float
    spread: float
    effective: float


class Difference(NamedTuple):
    """A statistic in the `first` and the `second` set of draws, and their gap `z` in Monte Carlo errors."""

    first: float
    second: float
    z: float


def mean(draws: np.ndarray) -> Statistic:
    """Return the mean of `draws`. Many chains give its error by the spread of their means, however slowly they mix."""
    size = ess_across(draws) if len(draws) >= MANY_CHAINS else ess(draws)
    return Statistic(draws.mean(), draws.mean(), draws.std(ddof=1), size)


def error(*estimates: Statistic) -> float:
    """Return the Monte Carlo error of one of these `estimates`, or of the difference between two."""
    return float(np.max([each.spread for each in estimates]) * np.sqrt(sum(1 / each.effective for each in estimates)))


def difference(first: Statistic, second: Statistic) -> Difference:
    """Return the difference between the `first` and the `second` estimate of a statistic."""
    gap = first.tested - second.tested
    with np.errstate(divide="ignore"):
        return Difference(first.value, second.value, float(np.divide(gap, error(first, second))) if gap else 0.0)


def statistics(first: np.ndarray, second: np.ndarray) -> dict[str, list[Statistic]]:
    """Return the mean, the sd and two tail quantiles, each of the `first` draws and then of the `second`.

    Quantiles are compared by the share of each set that lies beyond the pooled quantile. That needs no estimate
    of a density, and holds for whole numbers too.
    """
    pair = first.astype(float), second.astype(float)
    found = {"mean": list(map(mean, pair)), "sd": list(map(_sd, pair))}
    for level in TAILS:
        cut = np.quantile(np.concatenate(pair, axis=None), level)
        found[f"{level:.0%}"] = [
            mean(1.0 * (draws > cut if level < 0.5 else draws >= cut))._replace(value=np.quantile(draws, level))
            for draws in pair
        ]
    return found


def differences(first: np.ndarray, second: np.ndarray) -> dict[str, Difference]:
    """Return the differences between `first` and `second` in each of their `statistics`."""
    return {name: difference(*pair) for name, pair in statistics(first, second).items()}


def pooled_scores(first: np.ndarray, second: np.ndarray) -> list[np.ndarray]:
    """Return the normal scores of the `first` and the `second` draws, from their ranks among both."""
    ordered = np.sort(np.concatenate([first, second], axis=None))
    ranks = [sum(ordered.searchsorted(draws, side) for side in ("left", "right")) / 2 for draws in (first, second)]
    return [special.ndtri(each / len(ordered)) for each in ranks]


def correlation(one: np.ndarray, other: np.ndarray) -> Statistic:
    """Return the correlation of `one` quantity's draws with an`other`'s. It is compared by Fisher's transform."""
    with np.errstate(divide="ignore", invalid="ignore"):
        u, v = ((draws - draws.mean()) / draws.std() for draws in (one, other))
        r = np.clip(np.mean(u * v), -1 + 1e-12, 1 - 1e-12)
        return mean((u * v - r * (u**2 + v**2) / 2) / (1 - r**2))._replace(value=r, tested=np.arctanh(r))


def score_identities(coordinate: np.ndarray, score: np.ndarray) -> list[Statistic]:
    """Return two means that are 0 under the target, from draws of a `coordinate` x and the `score` d log p / dx there.

    By parts, E[g(x) score + g'(x)] = 0 for any bounded g, if p is continuous on the whole line (Stein's identity).
    With g = 1 that tests where the draws lie, and with g = tanh how widely they spread. Both are free of x's scale.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        sd = coordinate.std()
        g = np.tanh((coordinate - coordinate.mean()) / (2 * sd))
        return [mean(sd * score), mean(2 * sd * g * score + 1 - g**2)]


def threshold(comparisons: int, false_alarms: float, effective_draws: float) -> float:
    """Return the |z| above which a difference counts.

    If the laws are the same, the chance that any of the `comparisons` exceeds it is at most `false_alarms`, by
    Bonferroni's bound. The errors are themselves estimates, from about a tenth as many independent pieces as there are
    `effective_draws`, so z has Student's tails.
    """
    return float(-special.stdtrit(effective_draws / 10, false_alarms / (2 * comparisons)))


def _sd(draws: np.ndarray) -> Statistic:
    """It is tested by its square."""
    return mean(np.square(draws - draws.mean()))._replace(value=draws.std())
