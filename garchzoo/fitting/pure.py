"""`gz.sampling_function`: the whole fit as one pure function of a key and the returns."""

import math
from dataclasses import replace
from typing import Protocol

import jax
import jax.numpy as jnp

from garchzoo.catalog import ModelLike, get_model
from garchzoo.data.regressors import RegressorTable
from garchzoo.data.returns import Returns
from garchzoo.exceptions import InputError, whole_number
from garchzoo.inference.evidence import has_normalised_prior
from garchzoo.inference.independence import program, sizing
from garchzoo.inference.independence.adaptation import Adaptation
from garchzoo.inference.independence.program import Outcome, Schedule, Steps
from garchzoo.inference.limits import refuse_too_much_work
from garchzoo.inference.methods.auto import Auto, efforts_for
from garchzoo.models.likelihood import LONG_BLOCK
from garchzoo.models.model import Model
from garchzoo.models.posterior import Posterior
from garchzoo.models.priors.supports import is_improper
from garchzoo.models.traced import as_arrays, standard_returns, traced_posterior
from garchzoo.runtime import Program
from garchzoo.runtime.arrays import Array
from garchzoo.runtime.devices import on_each_shard
from garchzoo.runtime.run import Run
from samplers.diagnostics import SUPERCHAINS

# The prior's mass is found from so many weighted draws, with no days to filter.
PRIOR_SCHEDULE = Schedule(1, 1, 16_384, 0)
PRIOR_EFFORT = 2


class Draw(Protocol):
    """The function that `sampling_function` returns."""

    def __call__(
        self, rng_key: Array, y: Returns | Array, regressors: RegressorTable | None = None
    ) -> tuple[dict[str, jax.Array], dict[str, jax.Array]]: ...


def sampling_function(
    model: ModelLike = "garch-t", *, chains: int = 4, draws: int = 2000, thin: int = 1, batch: int | None = None
) -> Draw:
    """Make the default sampler's whole fit into one pure JAX function, for `jit`, `vmap`, `shard_map` and `export`.

    It is the program that `gz.fit` runs, without the checks and retries that need the host. So read `info`: the draws
    are doubtful if "acceptance" is below 0.25 or "pareto_k" is above 0.7. It follows JAX's precision, so use it under
    `jax.enable_x64(True)` for double precision.

    Under `vmap` every fit adapts until the slowest has finished. With `shard_map`, apply `jit` outermost, as
    `vmap(jit(draw))` inside it needs `check_vma=False`. Regressors come as a dict of arrays, a prior that follows the
    returns must be traceable, and a NaN among the returns makes every draw NaN.

    Args:
        model: A name such as "gjr-t", or a `gz.Model`.
        chains, draws, thin: As for `gz.fit`.
        batch: How many proposals are weighed side by side. By default it suits one fit on JAX's default device. Under
            `vmap` over many series on a GPU, 256 saves memory.

    Returns:
        A function `draw(rng_key, y, regressors=None)` that returns two dicts. The first has (chain, draw) arrays by
        parameter, in the returns' units, which are NaN if a chain found no point of positive density. The second has
        "acceptance", "pareto_k", "log_evidence" and "log_evidence_se". The evidence is NaN under an improper prior.

    Examples:
        >>> import jax
        >>> draw = gz.sampling_function("gjr-t", chains=4, draws=500)
        >>> draws, info = draw(jax.random.key(0), y)
        >>> draws["beta"].shape, bool(info["pareto_k"] < 0.7)
        ((4, 500), True)
    """
    parametric = get_model(model)
    if not isinstance(parametric, Model):
        raise InputError(f"A sampling function needs a parametric model, and {parametric} is not one. Use gz.fit.")
    if not parametric.parameters:
        raise InputError(f"Every parameter of {parametric} is fixed, so there is nothing to sample. Use gz.fit.")
    run = Run(chains, draws, 0, thin=thin)
    refuse_too_much_work(Auto(), run)
    schedule = Schedule.for_chains(run.chains, run.draws, run.thin)
    effort = efforts_for(run.chains * run.draws * run.thin)[0]
    asked = None if batch is None else whole_number("batch", batch, SUPERCHAINS)

    def lanes_for(posterior: Posterior) -> int:
        if run.is_accelerated:
            return sizing.for_gpu(posterior, schedule, effort, run.memory_per_call, judges=True).lanes
        return sizing.for_cpu(effort, needs_much_memory=posterior.needs_much_memory).lanes

    @Program
    def fit(keys: Array, y: Array, x: dict[str, Array]) -> tuple[dict[str, jax.Array], dict[str, jax.Array]]:
        posterior = traced_posterior(parametric, y, x)
        lanes = asked or lanes_for(posterior)
        _, _, selected, figures = _in_one_call(keys[0], posterior, schedule, effort, lanes)
        assert figures is not None
        log_mass, mass_error = _log_prior_mass(keys[1], parametric, posterior, lanes)
        values = jnp.where(selected.tally[1] > 0, jnp.nan, selected.values).reshape(-1, schedule.chains, schedule.draws)
        return dict(zip(posterior.names, values, strict=True)), {
            "acceptance": selected.tally[0] / float(schedule.chains * schedule.draws * schedule.thin),
            "pareto_k": figures.pareto_k,
            "log_evidence": figures.log_mean - log_mass,
            "log_evidence_se": jnp.hypot(figures.se, mass_error),
        }

    def draw(
        rng_key: Array, y: Returns | Array, regressors: RegressorTable | None = None
    ) -> tuple[dict[str, jax.Array], dict[str, jax.Array]]:
        values, info = on_each_shard(
            fit, jax.random.bits(rng_key, (2, 2), jnp.uint32), *as_arrays(parametric, y, regressors)
        )
        return {name: values[name] for name in parametric.parameters}, info

    return draw


def _in_one_call(key: Array, posterior: Posterior, schedule: Schedule, effort: int, lanes: int) -> Outcome:
    dimension = len(posterior.names)
    start, steps = Adaptation.begin(dimension), Steps.up_to(schedule.steps, dimension)
    arguments = jax.tree.map(jnp.asarray, (start, effort, schedule, steps))
    return program.sample(sizing.for_one_call(schedule, effort, lanes), key, posterior, *arguments)


def _log_prior_mass(key: Array, model: Model, posterior: Posterior, lanes: int) -> tuple[Array | float, Array | float]:
    """The log of what stationarity and any constraint leave of the priors' mass, and its standard error."""
    if has_normalised_prior(model, posterior):
        return 0.0, 0.0
    with jax.ensure_compile_time_eval():
        if any(map(is_improper, model._priors_for(standard_returns(LONG_BLOCK)).values())):
            return math.nan, math.nan
    prior = posterior.first_days(0)
    days = jax.tree.map(lambda values: values[:LONG_BLOCK], prior.data.days)
    figures = _in_one_call(
        key, replace(prior, data=prior.data._replace(days=days)), PRIOR_SCHEDULE, PRIOR_EFFORT, lanes
    ).figures
    assert figures is not None
    return figures.log_mean, figures.se
