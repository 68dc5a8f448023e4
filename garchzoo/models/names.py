"""Models by name."""

import functools
from collections.abc import Callable
from typing import Any

from garchzoo.exceptions import InputError, unknown_name
from garchzoo.models import errors, variance
from garchzoo.models.model import Model
from garchzoo.models.nonparametric import MixtureModel
from garchzoo.models.nonparametric.presets import MIXTURE_PRESETS
from garchzoo.models.presets import PRESETS
from garchzoo.runtime import float64

COMBINED = [f"{equation}-{law}" for equation in variance.NAMED for law in errors.NAMED]
ALL_PRESETS: dict[str, Callable[[], Model | MixtureModel]] = {**PRESETS, **MIXTURE_PRESETS}


def get_model(model: Any) -> Any:
    """The model of that name: a preset, or VARIANCE-ERRORS with a constant mean. A model is passed through."""
    if isinstance(model, Model | MixtureModel):
        return model
    if not isinstance(model, str):
        raise InputError(f'model must be a name such as "gjr-t", or a gz.Model(...), not {model!r}.')
    return _named(model.strip().lower())


@functools.cache
@float64
def _named(name: str) -> Model | MixtureModel:
    if name in ALL_PRESETS:
        return ALL_PRESETS[name]().replace(name=name)
    if name not in COMBINED:
        listing = (
            f"{', '.join(ALL_PRESETS)}, or VARIANCE-ERRORS with one of {', '.join(variance.NAMED)} "
            f"and one of {', '.join(errors.NAMED)}"
        )
        raise unknown_name("model", name, [*COMBINED, *ALL_PRESETS], listing)
    equation, law = name.split("-")
    return Model(variance.NAMED[equation], errors.NAMED[law], name=name)
