"""A fit's settings, with its sampler and that sampler's options, as JSON."""

import dataclasses
from collections.abc import Mapping

from garchzoo.catalog import SAMPLERS, sampler_class
from garchzoo.inference.sample import Settings
from garchzoo.inference.sampler import Sampler
from garchzoo.storage.description import Json, build_fields, describe_fields, own_object


def describe_settings(settings: Settings) -> dict[str, Json]:
    """A sampler of the user's own is given no name, so that it is never taken for one of garchzoo's."""
    sampler = settings.sampler
    is_ours = sampler.name in SAMPLERS and type(sampler) is sampler_class(sampler.name)
    described: Json = {"name": sampler.name if is_ours else None, "options": describe_fields(sampler)}
    return {**describe_fields(settings), "sampler": described}


def build_settings(description: Mapping[str, Json]) -> Settings:
    """The settings that `describe_settings` was given."""
    names = {field.name for field in dataclasses.fields(Settings)} - {"sampler"}
    others = build_fields({name: value for name, value in description.items() if name in names})
    return Settings(_sampler(description["sampler"]), **others)  # type: ignore[arg-type]


def _sampler(description: Json) -> Sampler:
    """A sampler is needed only for refits, so "auto" stands in for one that holds a user's code."""
    match description:
        case {"name": str(name), "options": dict(options)} if not own_object(options):
            return sampler_class(name)(**build_fields(options))
    return sampler_class("auto")()
