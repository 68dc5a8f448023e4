"""Models by name."""

import functools
from typing import Any

from garchzoo.exceptions import InputError, unknown_name
from garchzoo.models import errors, variance
from garchzoo.models.model import Model
from garchzoo.models.presets import PRESETS
from garchzoo.runtime import float64

COMBINED = [f"{equation}-{law}" for equation in variance.NAMED for law in errors.NAMED]


def get_model(model: Any) -> Model:
    """The model of that name: a preset, or VARIANCE-ERRORS with a constant mean. A model is passed through."""
    if isinstance(model, Model):
        return model
    if not isinstance(model, str):
        raise InputError(f'model must be a name such as "gjr-t", or a gz.Model(...), not {model!r}.')
    return _named(model.strip().lower())


@functools.cache
@float64
def _named(name: str) -> Model:
    if name in PRESETS:
        return PRESETS[name]().replace(name=name)
    if name not in COMBINED:
        listing = (
            f"{', '.join(PRESETS)}, or VARIANCE-ERRORS with one of {', '.join(variance.NAMED)} "
            f"and one of {', '.join(errors.NAMED)}"
        )
        raise unknown_name("model", name, [*COMBINED, *PRESETS], listing)
    equation, law = name.split("-")
    return Model(variance.NAMED[equation], errors.NAMED[law], name=name)
