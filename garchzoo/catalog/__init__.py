"""Models and samplers by name, and the family that each model belongs to."""

import functools
import importlib
from collections.abc import Callable, Mapping
from typing import TypeAlias

from garchzoo.catalog import spellings
from garchzoo.catalog.presets import PRESETS
from garchzoo.data.implied import IMPLIED
from garchzoo.exceptions import InputError, Option, unknown_name
from garchzoo.families.all_fixed import AllFixedFamily
from garchzoo.families.base import Family
from garchzoo.families.nonparametric import NonparametricFamily
from garchzoo.families.parametric import ParametricFamily
from garchzoo.inference.sampler import Sampler
from garchzoo.models import errors, variance
from garchzoo.models.dynamics import Dynamics
from garchzoo.models.model import AnyModel, Model
from garchzoo.models.switching.markov import MAX_REGIMES, MarkovSwitching
from garchzoo.nonparametric.model import MIXTURE_PRESETS, MixtureModel
from garchzoo.runtime import float64

#: What a user may pass as a model.
ModelLike: TypeAlias = str | Model | MixtureModel | Dynamics

#: The name by which `gz.backtest` and `gz.compare` take the default average of models.
AVERAGE = "average"

FAMILIES: dict[type, Family] = {Model: ParametricFamily(), MixtureModel: NonparametricFamily()}
COMBINED = [f"{equation}-{law}" for equation in variance.NAMED for law in errors.NAMED]
SWITCHING = [f"ms{regimes}-{name}" for regimes in range(2, MAX_REGIMES + 1) for name in COMBINED]
ALL_PRESETS: dict[str, Callable[[], Model | MixtureModel]] = {**PRESETS, **MIXTURE_PRESETS}
# A sampler's module is imported when it is asked for, which keeps the command quick to start.
SAMPLERS = {
    "auto": "inference.methods.auto.Auto",
    "adaptive-imh": "inference.methods.adaptive_imh.AdaptiveIMH",
    "nuts": "inference.methods.nuts.NUTS",
    "griddy": "inference.methods.griddy.Griddy",
    "block-mh": "inference.methods.block_mh.BlockMH",
    "takaishi": "inference.methods.takaishi.Takaishi",
    "importance": "inference.methods.importance.Importance",
    "laplace-imh": "inference.methods.importance.LaplaceIMH",
    "metropolis": "inference.methods.metropolis.Metropolis",
    "smc": "inference.methods.tempered_smc.TemperedSMC",
    "restaurant": "nonparametric.samplers.Restaurant",
    "slice": "nonparametric.samplers.Slice",
    "retrospective": "nonparametric.samplers.Retrospective",
}


def get_model(model: ModelLike | AnyModel[object]) -> Model | MixtureModel:
    """Look a model up by its name.

    Args:
        model: A preset such as "takaishi", or VARIANCE-ERRORS such as "gjr-t", which has a constant mean.
            "ms2-gjr-t" switches between two regimes of that, and "garch(2,1)-t" has two shock lags and one of variance.
            `garchzoo models` lists the names. A model is passed through, and a `gz.Dynamics` gets its default priors.

    Returns:
        A `gz.Model` or a `gz.MixtureModel`. Its `replace` method makes a changed copy.

    Examples:
        >>> gz.get_model("gjr-t").parameters
        ('mu', 'omega', 'alpha', 'gamma', 'beta', 'nu')
    """
    if isinstance(model, Model | MixtureModel):
        return model
    if isinstance(model, Dynamics):
        return Model(model)
    if not isinstance(model, str):
        raise InputError(f'model must be a name such as "gjr-t", or a gz.Model(...), not {model!r}.')
    if names_average(model):
        raise InputError('"average" is a mixture of several fits, and not one model. Call gz.average(y) to make it.')
    return _named("".join(model.split()).lower() if "(" in model else model.strip().lower())


def with_fixed(model: ModelLike, fixed: Mapping[str, float] | None) -> Model | MixtureModel:
    """The model with these parameters fixed too. Its name, if it has one, then says so."""
    found = get_model(model)
    if fixed is None or (isinstance(fixed, Mapping) and not fixed):
        return found
    if not isinstance(found, Model):
        raise InputError(f"{found} has parameters for each cluster, and none that can be fixed. Leave fixed out.")
    changed = found.replace(fixed=fixed)
    values = ", ".join(f"{name}={changed.fixed[name]:g}" for name in fixed if name in changed.fixed)
    return changed.replace(name=f"{found.name} with {values}") if found.name and values else changed


def with_implied(model: ModelLike, is_given: bool) -> Model | MixtureModel:
    """The model as one that follows implied volatility, if that `is_given`. Its name, if it has one, then says so."""
    found = get_model(model)
    if not is_given or IMPLIED in found.measures:
        return found
    if not isinstance(found, Model):
        raise InputError(f"{found} cannot follow implied volatility. Leave out ", Option("implied"), ".")
    return _following_implied(found)


@functools.lru_cache(maxsize=32)
def _following_implied(model: Model) -> Model:
    return model.replace(implied=True, name=model.name and f"{model.name} with implied volatility")


def with_mean(model: ModelLike, mean: str) -> Model:
    """The model with the mean that this text names, such as "ar(1)". Its name, if it has one, then says so."""
    found, part = get_model(model), spellings.mean_named(mean)
    if not isinstance(found, Model) or found.name in ALL_PRESETS:
        raise InputError(f"{found} has a mean of its own. To choose the mean, name a model such as garch-t.")
    name = found.name and f"{found.name.split(' with the mean ')[0]} with the mean {''.join(mean.split()).lower()}"
    return found.replace(mean=part, name=name)


def names_average(model: object) -> bool:
    """Whether `model` is the name "average"."""
    return isinstance(model, str) and model.strip().lower() == AVERAGE


@functools.cache
@float64
def _named(name: str) -> Model | MixtureModel:
    if name in ALL_PRESETS:
        return ALL_PRESETS[name]().replace(name=name)
    plain, orders = spellings.split_orders(name)
    if (plain not in COMBINED and plain not in SWITCHING) or name.endswith(")"):
        listing = (
            f"{', '.join(ALL_PRESETS)}, or VARIANCE-ERRORS with one of {', '.join(variance.NAMED)} "
            f"and one of {', '.join(errors.NAMED)}, which may follow ms2-, ms3- or ms4- for so many regimes"
        )
        raise unknown_name("model", name, [*COMBINED, *ALL_PRESETS, *SWITCHING], listing)
    *prefix, equation, law = plain.split("-")
    parts = spellings.equation_named(equation, orders), errors.NAMED[law]
    return Model(MarkovSwitching(*parts, int(prefix[0][2:])), name=name) if prefix else Model(*parts, name=name)


def family_of(model: object) -> Family:
    """The family that fits, updates and forecasts this kind of model."""
    if isinstance(model, Model) and not model.parameters:
        return AllFixedFamily()
    return next(family for kind, family in FAMILIES.items() if isinstance(model, kind))


def sampler_class(name: str) -> type[Sampler]:
    """The class of the sampler with this name."""
    if name not in SAMPLERS:
        raise unknown_name("sampler", name, SAMPLERS)
    module, _, title = SAMPLERS[name].rpartition(".")
    return getattr(importlib.import_module(f"garchzoo.{module}"), title)


def get_sampler(sampler: str | Sampler, model: Model | MixtureModel) -> Sampler:
    """The sampler of that name, or the one given, if it can serve `model`."""
    if isinstance(sampler, str):
        sampler = sampler_class(sampler.strip().lower())()
    if not isinstance(sampler, Sampler):
        raise InputError(
            f'sampler must be a name such as "nuts", or an object such as gz.NUTS(), not {sampler!r}. gz.Kernel makes '
            "one of a BlackJAX algorithm."
        )
    if sampler.name != "auto" and isinstance(family_of(model), AllFixedFamily):
        raise InputError(f"Every parameter of {model} is fixed, so there is nothing to sample. Leave the sampler out.")
    if sampler.name == "auto" and sampler.objection(model):
        sampler = sampler_class(family_of(model).default_sampler)()
    if objection := sampler.objection(model):
        raise InputError(
            f"The sampler {sampler.name!r} cannot serve {model}: {objection}. These can: {', '.join(serving(model))}."
        )
    return sampler


def serving(model: Model | MixtureModel) -> list[str]:
    """The names of the samplers that can serve a model."""
    return [name for name in SAMPLERS if name == "auto" or sampler_class(name)().objection(model) is None]
