"""Rank-based convergence diagnostics (Vehtari et al. 2021) and the Pareto tail of importance weights.

The values are ArviZ's, and are tested against them. They are computed here because every fit needs them,
and importing ArviZ takes longer than a whole fit (see benchmarks/libraries.py). Draws have the shape (chain, draw).

Examples:
    >>> draws = np.random.default_rng(0).normal(size=(4, 1000))
    >>> convergence(draws).r_hat < 1.01, 3000 < ess(draws) < 5000, round(mcse(draws), 2)
    (True, True, 0.02)
    >>> short = draws.reshape(400, 10)
    >>> are_many_and_short(*short.shape), nested_r_hat(short) < 1.01, 3000 < ess_across(short) < 5000
    (True, True, True)
    >>> log_weights = 0.1 * draws.ravel()
    >>> pareto_k(log_weights) < 0.7, round(efficiency(log_weights), 2)
    (True, 0.99)
    >>> round(float(jax.jit(lambda: weight_figures(log_weights))().log_mean), 1)
    0.0
"""

import functools
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy import special

from samplers.base import Array

FEW_LAGS = 24
FLAT_TAIL = 1e-9
SUPERCHAINS = 8
MANY_CHAINS = 64
SHORT_CHAIN = 500


class Convergence(NamedTuple):
    """The rank-normalised `r_hat`, and the effective sample sizes `ess_bulk` and `ess_tail`."""

    r_hat: float
    ess_bulk: float
    ess_tail: float


def convergence(draws: np.ndarray, superchains: int = 0) -> Convergence:
    """Return the split R-hat and the effective sample sizes of `draws`, which are NaN if the draws never move.

    The split R-hat of short chains is high for their length alone. Chains that started in so many `superchains`, as
    `nested_r_hat` describes, get the nested R-hat instead, and an effective sample size from the spread of their means.
    """
    if (draws.shape[1] < 4 and not superchains) or not 0 < np.ptp(draws) < np.inf:
        return Convergence(np.nan, np.nan, np.nan)
    nested = functools.partial(nested_r_hat, superchains=superchains)
    halves, r_hat, size = (draws, nested, ess_across) if superchains else (_split(draws), _r_hat, _ess)
    order = np.argsort(halves.ravel())
    ordered = halves.ravel()[order]
    shares, ranks = np.modf(np.array([0.05, 0.5, 0.95]) * (halves.size - 1))
    below, above = ordered[ranks.astype(int)], ordered[ranks.astype(int) + 1]
    low, median, high = below + shares * (above - below)
    scores = _normal_scores(order, ordered).reshape(halves.shape)
    distances = np.abs(ordered - median)
    nearest = np.argsort(distances, kind="stable")  # They fall and then rise, which a stable sort is quick to use.
    folded = _normal_scores(order[nearest], distances[nearest]).reshape(halves.shape)
    tail = min(size((halves <= low).astype(float)), size((halves <= high).astype(float)))
    return Convergence(float(np.fmax(r_hat(scores), r_hat(folded))), size(scores), tail)


def ess(draws: np.ndarray) -> float:
    """Return the effective sample size of `draws` for their mean."""
    if are_many_and_short(*draws.shape):
        return ess_across(draws)
    return _ess(_split(draws.astype(float))) if draws.shape[1] >= 4 else np.nan


def mcse(draws: np.ndarray) -> float:
    """Return the Monte Carlo standard error of the mean of `draws`, sqrt(S(0) / N)."""
    return float(draws.std(ddof=1) / np.sqrt(ess(draws)))


def are_many_and_short(chains: int, draws: int) -> bool:
    """Return whether this many `chains`, of this many `draws` each, should start in groups, for the nested R-hat."""
    return chains >= MANY_CHAINS and draws < SHORT_CHAIN


def nested_r_hat(draws: np.ndarray, superchains: int = SUPERCHAINS) -> float:
    """Return sqrt(1 + B / W), from the variances of `draws` between and within `superchains` (Margossian et al. 2024).

    Chain c belongs to superchain c % superchains, and the chains of a superchain must have had one start.
    """
    grouped = draws[: len(draws) - len(draws) % superchains].reshape(-1, superchains, draws.shape[1])
    means = grouped.mean(2)
    within = means.var(0, ddof=1) + (grouped.var(2, ddof=1).mean(0) if draws.shape[1] > 1 else 0.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.sqrt(1 + means.mean(0).var(ddof=1) / within.mean()))


def ess_across(draws: np.ndarray) -> float:
    """Return the effective sample size of `draws` from the spread of many independent chains' means."""
    between = draws.mean(1).var(ddof=1)
    return float(len(draws) * draws.var(ddof=1) / between) if between > 0 else float(draws.size)


def _split(draws: np.ndarray) -> np.ndarray:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


@functools.lru_cache(maxsize=2)
def _score_table(size: int) -> np.ndarray:
    """Blom's normal scores of the ranks 1, 1.5, 2, ..., size."""
    return special.ndtri((np.arange(2, 2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))


def _normal_scores(order: np.ndarray, ordered: np.ndarray) -> np.ndarray:
    """The scores of some values' ranks, with ties averaged, from the order that sorts them and the sorted values."""
    edges = np.flatnonzero(is_new := np.concatenate([[True], ordered[1:] != ordered[:-1], [True]]))
    scores = np.empty(len(order))
    scores[order] = _score_table(len(order))[edges[:-1] + edges[1:] - 1].take(is_new[:-1].cumsum() - 1)
    return scores


def _r_hat(draws: np.ndarray) -> float:
    n, (centred, between) = draws.shape[1], _about_means(draws)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.sqrt(between / next(_autocovariances(centred)) * (n - 1) / n + (n - 1) / n)


def _about_means(draws: np.ndarray) -> tuple[np.ndarray, float]:
    """Each chain less its mean, and the variance of those means."""
    means = draws.sum(1) / draws.shape[1]
    gaps = means - means.sum() / len(means)
    return draws - means[:, None], gaps @ gaps / (len(means) - 1)


def _ess(draws: np.ndarray) -> float:
    """Geyer's initial monotone sequence, over the autocorrelations of all the chains."""
    n, (centred, between) = draws.shape[1], _about_means(draws)
    covariances = _autocovariances(centred)
    variance = next(covariances)
    within, pooled = variance * n / (n - 1), variance + between
    if not pooled > 0:
        return float(draws.size)
    correlations = itertools.chain([1.0], (1 - (within - covariance) / pooled for covariance in covariances))
    tau, least, last = -1.0, np.inf, max(1, (n - 1) // 2) - 1
    for index, (even, odd) in enumerate(zip(correlations, correlations, strict=False)):
        if even + odd <= 0 or index == last:
            break
        least = min(least, even + odd)
        tau += 2 * least
    return float(draws.size / max(tau + max(even, 0), 1 / np.log10(draws.size)))


def _autocovariances(centred: np.ndarray) -> Iterator[float]:
    """The autocovariances at the lags 0, 1, ... A good chain needs only a few, which cost less than an FFT."""
    n = centred.shape[1]
    for lag in range(min(FEW_LAGS, n)):
        yield np.vecdot(centred[:, : n - lag], centred[:, lag:]).sum() / centred.size
    size = 1 << (2 * n - 1).bit_length()
    spectrum = np.square(np.abs(np.fft.rfft(centred, size))).sum(0)
    yield from (np.fft.irfft(spectrum, size)[FEW_LAGS:n] / centred.size).tolist()


def pareto_k(log_weights: Array) -> float:
    """Return the Pareto shape of the weights' upper tail, from `log_weights`. Above 0.7 they cannot be trusted.

    This is the diagnostic of Vehtari et al. (2024), with the fit of Zhang and Stephens (2009).
    """
    log_weights = np.ravel(log_weights)
    count = _tail_size(log_weights.size)
    if count < 5 or not np.isfinite(log_weights.max()):
        return np.inf
    top = np.sort(np.partition(log_weights, -count - 1)[-count - 1 :])
    if top[-1] - top[0] < FLAT_TAIL:
        return -np.inf
    weights = np.exp(top - top[-1])
    excess = weights[weights > weights[0]] - weights[0]
    with np.errstate(all="ignore"):
        return float(_pareto_shape(excess)) if len(excess) >= 5 else np.inf


def _tail_size(count: int) -> int:
    return int(np.ceil(min(0.2 * count, 3 * np.sqrt(count))))


def _pareto_shape(excess: Array) -> Array:
    """The shape of a generalised Pareto law with these sorted values, in NumPy or in JAX."""
    xp, n = excess.__array_namespace__(), len(excess)
    points = 30 + int(np.sqrt(n))
    theta = 1 / excess[-1] + (1 - xp.sqrt(points / (xp.arange(points) + 0.5))) / (3 * excess[int(n / 4 + 0.5) - 1])
    shapes = xp.log1p(-theta[:, None] * excess).mean(1)
    profile = n * (xp.log(-theta / shapes) - shapes - 1)
    heights = xp.exp(profile - profile.max())
    shape = xp.log1p(-(heights @ theta / heights.sum()) * excess).mean()
    return xp.where(xp.isfinite(shape), (n * shape + 5) / (n + 10), xp.inf)


class WeightFigures(NamedTuple):
    """The `pareto_k` of some importance weights, the log of their mean (`log_mean`), and its standard error `se`."""

    pareto_k: jax.Array
    log_mean: jax.Array
    se: jax.Array


def weight_figures(log_weights: Array) -> WeightFigures:
    """Return the figures of at least 25 `log_weights`, inside a compiled program. A NaN stands for no weight."""
    count, log_weights = (~jnp.isnan(log_weights)).sum(), jnp.where(jnp.isnan(log_weights), -jnp.inf, log_weights)
    top = jax.lax.top_k(log_weights, _tail_size(len(log_weights)) + 1)[0][::-1]
    weights, largest = jnp.exp(log_weights - top[-1]), jnp.exp(top - top[-1])
    shape = jnp.where(top[-1] - top[0] < FLAT_TAIL, -jnp.inf, _pareto_shape(largest[1:] - largest[0]))
    error = jnp.sqrt(jnp.maximum(jnp.square(weights / weights.sum()).sum() - 1 / count, 0))
    return WeightFigures(shape, top[-1] + jnp.log(weights.sum() / count), error)


def efficiency(log_weights: Array) -> float:
    """Return the effective sample size of the weights with these `log_weights`, as a share of their number."""
    log_weights = np.asarray(log_weights)
    if not np.isfinite(log_weights.max()):
        return 0.0
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.mean() ** 2 / np.square(weights).mean())
