"""Notice a posterior that is at a bound of a prior, at the limit of stationarity, or far from the learned priors."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from garchzoo.inference.sampler import Chains, thinned
from garchzoo.models.posterior import Posterior
from garchzoo.runtime import scalar_program
from garchzoo.runtime.arrays import Array, Params

DRAWS = 2048
BLOCK_DAYS = 50
# Of the ordinary series whose persistence is near 1, few have stretches that differ in size by this factor.
# The S&P 500 reaches 11 across the crisis of 2008.
WIDE_RANGE = 12.0
# Ordinary series return to their usual size, so that hardly any has two ends that differ by this factor. Where they
# do, it is enough that a shock keeps this share of its size through the series, as learned priors hold it back from 1.
LASTING_STEP = 3.0
LASTING_SHARE = 0.01


class _Survey(NamedTuple):
    """What each draw says of the priors.

    Attributes:
        gaps: By parameter and side, the distance from a bound of its prior. NaN where the model itself sets the bound.
        wide: For each learned prior, the probability that the draw came from one of its wide components.
    """

    persistence: Array
    gaps: dict[tuple[str, str], Array]
    wide: list[Array]


def check_priors(posterior: Posterior, chains: Chains) -> None:
    """Add to the chains' warnings and notes whatever the draws show about the priors."""
    y = np.asarray(posterior.data.days.y)[: int(posterior.data.n)]
    survey = jax.device_get(_survey(posterior.without_days(), thinned(chains.draws, DRAWS)))
    if posterior.stationary and (ratio := _change_of_size(survey.persistence, y)):
        chains.warnings.append(
            f"The posterior is concentrated at the stationarity bound, and the usual size of the returns changes "
            f"{ratio:.0f}-fold within the series, so the variance may not be stationary. Look for a break or a trend, "
            "and fit only the days after it, or set stationary=False."
        )
    chains.warnings += [
        f"The posterior of {name} is concentrated at the {side} bound of its prior, so that bound shapes the "
        "answer. Widen the prior unless you are sure of it."
        for (name, side), gaps in survey.gaps.items()
        if _is_concentrated(gaps)
    ]
    parts = zip(posterior.learned_in_use, survey.wide, strict=True)
    if names := [name for prior, wide in parts if wide.mean() > 0.5 for name in prior.names]:
        chains.notes.append(
            f"The posterior of {', '.join(sorted(names, key=posterior.names.index))} has left the learned priors, "
            "which describe daily returns, for their wide part. The data overrule them here."
        )


def _change_of_size(persistence: np.ndarray, y: np.ndarray) -> float | None:
    """The factor by which the size of the returns changes, if that and the persistence point to a break or a trend."""
    if is_near_unit_root(persistence, len(y)) and (ratio := size_range(y)) > WIDE_RANGE:
        return ratio
    if is_near_unit_root(persistence, len(y), LASTING_SHARE) and (ratio := size_step(y)) > LASTING_STEP:
        return ratio
    return None


def is_near_unit_root(persistence: np.ndarray, days: int, share: float = 1 / math.e) -> bool:
    """Whether the draws stay below 1, but are concentrated there or leave over `share` of a shock after `days` days."""
    gaps = 1 - persistence
    return bool((gaps > 0).all() and (_is_concentrated(gaps) or np.median(gaps) < -np.log(share) / days))


def size_range(y: np.ndarray) -> float:
    """The largest median size of the returns in a block of days, over the smallest. Exact zeros are left out."""
    sizes = _sizes(y)
    return _spread(np.array_split(sizes, max(len(sizes) // BLOCK_DAYS, 2)))


def size_step(y: np.ndarray) -> float:
    """The same for the days before and after a cut, at its largest over five cuts in the middle half of the series."""
    sizes = _sizes(y)
    return max(_spread(np.split(sizes, [max(eighths * len(sizes) // 8, 1)])) for eighths in range(2, 7))


def _sizes(y: np.ndarray) -> np.ndarray:
    return np.abs(y - np.median(y))[y != 0]


def _spread(blocks: list[np.ndarray]) -> float:
    medians = [np.median(block) for block in blocks if block.size]
    return float(max(medians) / min(medians)) if min(medians) > 0 else 1.0


def _is_concentrated(gaps: np.ndarray) -> bool:
    """Whether the density is highest at the bound, and falls away from it faster than a half-normal's.

    The distances' sd over their mean is 0.76 for a half-normal and 1 for an exponential. The test on the
    quantiles keeps a long tail on the far side from passing for that.
    """
    if not (np.isfinite(gaps).all() and gaps.std() > 0.8 * gaps.mean()):
        return False
    near, middle = np.quantile(gaps, [0.05, 0.5])
    return bool(near < 0.12 * middle)


@scalar_program
def _survey(posterior: Posterior, draws: Params) -> _Survey:
    def of(params: Params) -> _Survey:
        coordinates = dict(zip(posterior.names, posterior.unconstrain(params), strict=True))
        wide = [prior.wide_probability(coordinates) for prior in posterior.learned_in_use]
        return _Survey(jnp.asarray(posterior.dynamics.persistence(params)), _gaps(posterior, params), wide)

    return jax.vmap(of)(draws)


def _gaps(posterior: Posterior, params: Params) -> dict[tuple[str, str], Array]:
    gaps: dict[tuple[str, str], Array] = {}
    for parameter in posterior.dynamics.parameters:
        prior, (low, high) = posterior.prior_interval(parameter, params), parameter.bounds(params)
        if (floor := posterior.dynamics.label_floor(params, parameter.name)) is not None:
            low = floor
        if posterior.stationary and parameter.weight and high is None:
            high = 1.0  # a bound that far out is covered by stationarity's own
        for side, sign, chosen, natural in (("lower", 1, prior.low, low), ("upper", -1, prior.high, high)):
            if chosen is not None:
                is_inside = True if natural is None else sign * (chosen - natural) > 0
                gaps[parameter.name, side] = jnp.where(is_inside, sign * (params[parameter.name] - chosen), jnp.nan)
    return gaps
