"""Samplers by name, and which of them serve a model."""

import importlib
from typing import Any

from garchzoo.exceptions import InputError, unknown_name
from garchzoo.inference.base import Sampler
from garchzoo.models.model import Model

# A sampler's module is imported when it is asked for, which keeps the command quick to start.
SAMPLERS = {
    "auto": "auto.Auto",
    "adaptive-imh": "independence.AdaptiveIMH",
    "nuts": "nuts.NUTS",
    "griddy": "griddy.Griddy",
    "block-mh": "block_mh.BlockMH",
    "takaishi": "takaishi.Takaishi",
    "importance": "importance.Importance",
    "laplace-imh": "laplace.LaplaceIMH",
    "metropolis": "metropolis.Metropolis",
    "restaurant": "nonparametric.Restaurant",
    "slice": "nonparametric.Slice",
    "retrospective": "nonparametric.Retrospective",
}


def sampler_class(name: str) -> type[Sampler]:
    if name not in SAMPLERS:
        raise unknown_name("sampler", name, SAMPLERS)
    module, _, title = SAMPLERS[name].partition(".")
    return getattr(importlib.import_module(f"garchzoo.inference.{module}"), title)


def get_sampler(sampler: Any, model: Any) -> Sampler:
    """The sampler of that name, or the one given, if it can serve `model`."""
    if isinstance(sampler, str):
        sampler = sampler_class(sampler.strip().lower())()
    if not isinstance(sampler, Sampler):
        raise InputError(f'sampler must be a name such as "nuts", or an object such as gz.NUTS(), not {sampler!r}.')
    if sampler.name == "auto" and not isinstance(model, Model):
        sampler = sampler_class("restaurant")()
    if objection := sampler.objection(model):
        raise InputError(
            f"The sampler {sampler.name!r} cannot serve {model}: {objection}. These can: {', '.join(serving(model))}."
        )
    return sampler


def serving(model: Any) -> list[str]:
    """The names of the samplers that can serve a model."""
    return [name for name in SAMPLERS if name == "auto" or sampler_class(name)().objection(model) is None]
