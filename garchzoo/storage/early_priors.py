"""The priors of a fit that release 0.2.0 saved.

That release ignored some bounds, and a fit keeps the priors that it was really sampled under. It also wrote some
priors, such as Beta(8, 2), by class name alone. Such a file holds the log density at 64 draws, from which the
arguments can usually be solved for. A prior that cannot be recovered becomes a `LostPrior`.
"""

import copy
import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import NoReturn, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from numpy.typing import NDArray
from numpyro.distributions import constraints

from garchzoo.exceptions import InputError
from garchzoo.models.model import Model, Prior
from garchzoo.models.parts import PriorKey
from garchzoo.models.priors.supports import prior_log_density, support_bounds
from garchzoo.nonparametric.model import MixtureModel
from garchzoo.storage.description import ModelDescription, build, build_as, describe, nodes, own_object

Node: TypeAlias = dict[str, object]
Floats: TypeAlias = NDArray[np.float64]

LARGEST_MISFIT = 1e-4
_NUMPYRO = (dist, dist.transforms, constraints)


class LostPrior(dist.Distribution):
    """Stands for a prior that the file does not hold. Whatever needs that prior is refused."""

    pytree_data_fields = ("support",)
    pytree_aux_fields = ("subject",)
    support = constraints.real

    def __init__(self, subject: str, support: constraints.Constraint, event_shape: tuple[int, ...] = ()) -> None:
        self.subject, self.support = subject, support
        super().__init__((), event_shape)

    @property
    def message(self) -> str:
        return (
            f"garchzoo 0.2.0 did not save the prior of {self.subject}. The draws are whole, but for anything that "
            "needs the prior, pass the same model again: gz.load(path, model=model)."
        )

    def log_prob(self, *_: object, **__: object) -> NoReturn:
        raise InputError(self.message)

    sample = log_prob


def lost_priors(model: object) -> list[LostPrior]:
    """The priors of a model, or the laws of its base measure, that could not be recovered."""
    laws = [model.omega, model.alpha_beta] if isinstance(model, MixtureModel) else list(vars(model)["priors"].values())
    return [law for law in jax.tree.leaves(laws, lambda x: isinstance(x, LostPrior)) if isinstance(law, LostPrior)]


def is_bare_name(description: object) -> bool:
    """Whether a description is one of NumPyro's objects, written by class name alone."""
    name = description.get("own") if isinstance(description, dict) else None
    return isinstance(name, str) and any(isinstance(vars(module).get(name), type) for module in _NUMPYRO)


def _gaps(description: object) -> list[Node]:
    """The places in a description where a distribution's arguments are missing."""
    return [node for node in nodes(description) if is_bare_name(node)]


def rebuilt(
    description: ModelDescription, unexplained: Callable[[Model], Floats], draws: Mapping[str, Floats]
) -> Model | MixtureModel:
    """Build the model of a description, with its missing priors solved for or marked as lost.

    Args:
        description: The model as the file describes it.
        unexplained: Gives the saved log densities less those of a model.
        draws: The draws at which they were saved.
    """
    state = description["state"]
    if "priors" not in state:
        laws = {name: _base_law(name, state[name]) for name in ("omega", "alpha_beta")}
        return build_as(MixtureModel, {**description, "state": {**state, **laws}})

    def model_with(priors: Mapping[PriorKey, object]) -> Model:
        return build_as(Model, {**description, "state": {**state, "priors": {"dict": list(priors.items())}}})

    saved = _by_key(state["priors"])
    unknown = {key: prior for key, prior in saved.items() if _gaps(prior)}
    if not unknown:
        return model_with(saved)
    solvable = {key: prior for key, prior in unknown.items() if all(map(_free_arguments, _gaps(prior)))}
    rest = unexplained(model_with(saved | {key: _without_effect(key) for key in unknown}))
    lost = {key: LostPrior(repr(key), *_whole_space(key)) for key in unknown}
    return model_with(saved | lost | (_solved(solvable, draws, rest) if solvable else {}))


def _by_key(priors: object) -> dict[PriorKey, object]:
    match priors:
        case {"dict": list(pairs)}:
            return {key if isinstance(key, str) else build_as(tuple, key): prior for key, prior in pairs}
    raise ValueError("the priors are not a dict")


def _base_law(name: str, law: object) -> object:
    """A nonparametric mixture's file holds no log densities, so nothing can be solved for."""
    match law:
        case {"tuple": [alpha, beta]}:
            return _base_law("alpha", alpha), _base_law("beta", beta)
    return LostPrior(repr(name), constraints.positive) if _gaps(law) else build(law)


def _whole_space(key: PriorKey) -> tuple[constraints.Constraint, tuple[int, ...]]:
    return (constraints.real_vector, (len(key),)) if isinstance(key, tuple) else (constraints.real, ())


def _without_effect(key: PriorKey) -> dist.Distribution:
    """A prior that adds nothing to the log density. A scalar one has ends, since nu refuses an improper prior."""
    support, shape = _whole_space(key)
    return dist.ImproperUniform(support if shape else constraints.interval(-1e300, 1e300), (), shape)


def _free_arguments(gap: Node) -> dict[str, constraints.Constraint]:
    """The ranges of a distribution's arguments, or nothing unless each is a number with a fixed range."""
    ranges = getattr(vars(dist).get(str(gap["own"])), "arg_constraints", {})
    return {} if any(constraints.is_dependent(each) or each.event_dim for each in ranges.values()) else ranges


def _solved(priors: Mapping[PriorKey, object], draws: Mapping[str, Floats], target: Floats) -> dict[PriorKey, object]:
    """The priors whose log densities at the draws add up to `target`. Empty unless exactly one set of them does."""
    ranges = [each for gap in _gaps(list(priors.values())) for each in _free_arguments(gap).values()]

    def arguments(position: jax.Array) -> list[jax.Array]:
        return [dist.biject_to(each)(x) for each, x in zip(ranges, position, strict=True)]

    def filled(values: list[jax.Array] | list[float]) -> dict[PriorKey, object]:
        copies, supply = copy.deepcopy(dict(priors)), iter(values)
        for gap in _gaps(list(copies.values())):
            state = {name: next(supply) for name in _free_arguments(gap)}
            gap.update(numpyro=gap.pop("own"), state=state)
        return copies

    def misfit(values: list[jax.Array] | list[float]) -> jax.Array:
        terms = [prior_log_density(build(prior), draws[str(key)]) for key, prior in filled(values).items()]
        return jnp.sum(jnp.stack(terms), 0) - target

    from scipy.optimize import least_squares  # It is slow to import, and only an old file needs it.

    try:
        residuals = jax.jit(lambda position: misfit(arguments(position)))
        best = least_squares(residuals, np.zeros(len(ranges)), jax.jit(jax.jacfwd(residuals)), xtol=1e-14, gtol=1e-14)
    except (TypeError, ValueError, LookupError, AssertionError):  # a joint or batched law, or no finite start
        return {}
    if len(np.unique(target)) <= 2 * len(ranges) or np.linalg.svd(best.jac, compute_uv=False).min() < 1e-3:
        return {}
    exact = list(map(float, arguments(best.x)))
    for values in ([float(f"{value:.5g}") for value in exact], exact):
        if np.abs(jax.jit(misfit)(values)).max() < LARGEST_MISFIT:
            return filled(values)
    return {}


def as_fitted(model: Model) -> Model:
    """The model with its priors as 0.2.0 understood them, which is without the bounds that it ignored."""
    return dataclasses.replace(model, priors={key: _as_fitted(prior) for key, prior in model.priors.items()})


def _as_fitted(prior: Prior) -> Prior:
    if not isinstance(prior, dist.Distribution):
        return functools.partial(_derived_as_fitted, prior) if own_object(describe(prior)) else prior
    if prior.shape():
        return prior
    if isinstance(prior, dist.MixtureGeneral):  # held to its first component's support
        prior = copy.copy(prior)
        prior._support = prior.support
    elif isinstance(prior, dist.ImproperUniform) or (isinstance(prior, dist.MaskedDistribution) and not prior._mask):
        low, high = getattr(prior.support, "lower_bound", None), getattr(prior.support, "upper_bound", None)
        if (low, high) != support_bounds(prior):
            seen = constraints.interval(-np.inf if low is None else low, np.inf if high is None else high)
            return dist.ImproperUniform(seen, (), ())
    return prior


def _derived_as_fitted(prior: Callable[[Floats], dist.Distribution], y: Floats) -> Prior:
    return _as_fitted(prior(y))
