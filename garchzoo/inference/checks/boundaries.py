"""Notice a posterior that is concentrated at the limit of stationarity, or at a bound of a prior."""

import jax
import jax.numpy as jnp
import numpy as np

from garchzoo.arrays import Array, Params
from garchzoo.inference.sampler import thinned
from garchzoo.models.posterior import Posterior

DRAWS = 2048
STATIONARITY = ("persistence", "stationarity")


def boundary_warnings(posterior: Posterior, draws: dict[str, np.ndarray]) -> list[str]:
    params = thinned(draws, DRAWS)
    warnings = []
    for (name, side), gaps in jax.device_get(_gaps(posterior, params)).items():
        if not _is_concentrated(gaps):
            continue
        if (name, side) == STATIONARITY:
            warnings.append(
                "The posterior is concentrated at the stationarity bound: the data favour a persistence of 1 or more, "
                "so long-run figures rest on the prior. Look for a break in the series, or set stationary=False."
            )
        else:
            warnings.append(
                f"The posterior of {name} is concentrated at the {side} bound of its prior, so that bound shapes the "
                "answer. Widen the prior unless you are sure of it."
            )
    return warnings


def _is_concentrated(gaps: np.ndarray) -> bool:
    """Whether the density is highest at the bound, and falls away from it faster than a half-normal's.

    The distances' sd over their mean is 0.76 for a half-normal and 1 for an exponential. The test on the
    quantiles keeps a long tail on the far side from passing for that.
    """
    if not np.isfinite(gaps).all():
        return False
    near, middle = np.quantile(gaps, [0.05, 0.5])
    return bool(gaps.std() > 0.8 * gaps.mean() and near < 0.12 * middle)


@jax.jit
def _gaps(posterior: Posterior, draws: Params) -> dict[tuple[str, str], Array]:
    """Each draw's distance from every bound that is a choice. NaN where the model itself sets the bound."""
    dynamics = posterior.dynamics

    def of(params: Params) -> dict[tuple[str, str], Array]:
        gaps = {}
        if posterior.stationary:
            gaps[STATIONARITY] = 1 - dynamics.persistence(params)
        for parameter in dynamics.parameters:
            prior, (low, high) = posterior.prior_interval(parameter, params), parameter.bounds(params)
            if posterior.stationary and parameter.weight and high is None:
                high = 1.0  # a bound that far out is covered by stationarity's own
            for side, sign, chosen, natural in (("lower", 1, prior.low, low), ("upper", -1, prior.high, high)):
                if chosen is not None:
                    is_inside = True if natural is None else sign * (chosen - natural) > 0
                    gaps[parameter.name, side] = jnp.where(is_inside, sign * (params[parameter.name] - chosen), jnp.nan)
        return gaps

    return jax.vmap(of)(draws)
