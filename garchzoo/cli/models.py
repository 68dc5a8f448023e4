"""List the models and the samplers."""

import argparse
import inspect

from garchzoo.cli import output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """This command has no arguments of its own."""


def run(args: argparse.Namespace) -> None:
    from garchzoo.catalog import ALL_PRESETS, AVERAGE, COMBINED, SAMPLERS, SWITCHING, get_model, sampler_class
    from garchzoo.evaluation.default_average import BAR_MEMBERS, DEFAULT_MEMBERS, DEFAULT_WEIGHTS
    from garchzoo.models import errors, variance

    sections = {
        "variance": {name: _first_line(part) for name, part in variance.NAMED.items()},
        "errors": {name: _first_line(part) for name, part in errors.NAMED.items()},
        "presets": {name: _preset(get_model(name)) for name in ALL_PRESETS},
        "averages": {
            AVERAGE: f"The mixture of the forecasts of {', '.join(DEFAULT_MEMBERS)}, with {DEFAULT_WEIGHTS} weights. "
            f"For bars, of {', '.join(BAR_MEMBERS)}."
        },
        "samplers": {name: _first_line(sampler_class(name)) for name in SAMPLERS},
    }
    blocks = ["A model is a preset, average, or VARIANCE-ERRORS such as gjr-t, which has a constant mean."]
    blocks[0] += "\nWith ms2-, ms3- or ms4- in front, as in ms2-gjr-t, it switches between so many regimes."
    blocks[0] += '\nOrders go after the equation, shock lags first, as in "garch(2,1)-t". --mean changes the mean.'
    for title, rows in sections.items():
        blocks.append("\n".join([title.upper(), *(f"  {name:21}{text}" for name, text in rows.items())]))
    output.report(args, "\n\n".join(blocks), {"models": [*COMBINED, *SWITCHING, *ALL_PRESETS, AVERAGE], **sections})


def _first_line(documented: object) -> str:
    return (inspect.getdoc(documented) or "").partition("\n")[0]


def _preset(model: object) -> str:
    parts = [getattr(model, role) for role in ("mean", "variance", "errors", "process") if hasattr(model, role)]
    return ", ".join(map(repr, parts))
