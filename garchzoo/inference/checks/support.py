"""Notice draws that cannot have come from the posterior, as they are not numbers or lie where the prior is zero."""

from collections.abc import Mapping, Sequence

import jax
import jax.numpy as jnp
import numpy as np

from garchzoo.exceptions import InputError
from garchzoo.inference.sampler import Chains
from garchzoo.models.posterior import Posterior
from garchzoo.runtime import scalar_program
from garchzoo.runtime.arrays import Array, Columns, Params, in_batches

BATCH = 2048
# Single precision can round a draw onto a bound. This share of its way to the median takes it inside again.
ROUNDING = 1e-4


def checked_draws(draws: Mapping[str, object], names: Sequence[str], source: str) -> Columns:
    """The `draws` of these `names` as (chain, draw) arrays of one shape, or an InputError that names their `source`."""
    wanted = f"{source} must be a dict with a (chain, draw) array of numbers for each of {', '.join(names)}"
    if absent := [name for name in names if name not in draws]:
        raise InputError(f"{wanted}, and lack {', '.join(absent)}.")
    try:
        arrays = {name: np.asarray(_chains_first(draws[name]), float) for name in names}
    except (TypeError, ValueError) as error:
        raise InputError(f"{wanted}, and hold something else.") from error
    shapes = sorted({values.shape for values in arrays.values()})
    if len(shapes) > 1 or len(shapes[0]) != 2 or not all(shapes[0]):
        raise InputError(f"{wanted}, all of one shape, and have {' and '.join(map(str, shapes))}.")
    return arrays


def _chains_first(values: object) -> object:
    """An array of xarray's names its axes, which may come in either order."""
    return np.asarray(values).T if getattr(values, "dims", None) == ("draw", "chain") else values


def impossible_share(posterior: object, draws: Mapping[str, np.ndarray]) -> float:
    """The share of the draws that are not finite, or that the priors of a parametric model rule out."""
    is_possible = np.isfinite(list(draws.values())).all(0).ravel()
    if isinstance(posterior, Posterior) and is_possible.any():
        dayless, rows = posterior.without_days(), {name: draws[name].ravel() for name in posterior.names}
        centre = {name: np.median(values[is_possible]) for name, values in rows.items()}
        found = [_are_possible(dayless, batch, centre) for batch in in_batches(rows, BATCH)]
        is_possible &= np.concatenate(found)[: is_possible.size]
    return float(1 - is_possible.mean())


def check_support(posterior: object, chains: Chains) -> None:
    """Put a warning before the chains' others if any of their draws is impossible."""
    if share := impossible_share(posterior, chains.draws):
        chains.warnings.insert(
            0,
            f"Do not rely on these draws: {100 * share:.3g}% of them are impossible, as they are not finite or lie "
            "outside the prior's support. The sampler has a fault. Check that it rejects such proposals, and that each "
            "draw's parameters stay together.",
        )


def unrounded(posterior: Posterior, params: Params, centre: Params) -> Params:
    """One draw, moved a little towards the `centre` if the priors rule it out as it is."""
    is_inside = posterior.log_prior(params) > -jnp.inf
    return {name: value + jnp.where(is_inside, 0, ROUNDING) * (centre[name] - value) for name, value in params.items()}


@scalar_program
def _are_possible(posterior: Posterior, draws: Params, centre: Params) -> Array:
    return jax.vmap(lambda params: posterior.log_prior(unrounded(posterior, params, centre)))(draws) > -jnp.inf
