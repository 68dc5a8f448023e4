"""Fit a model and print its posterior."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

import garchzoo as gz
from garchzoo.cli import inputs, output, panel, problem
from garchzoo.exceptions import InputError

if TYPE_CHECKING:
    from garchzoo.results.average import Average


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_source(parser)
    inputs.add_fitting(parser)
    output.add_files(parser, "the summary", "a one-page overview")
    parser.add_argument(
        "--all-columns", action="store_true", help="fit every column, asset or file; --out is then a folder"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="with --all-columns, fit on this Dask cluster")


def run(args: argparse.Namespace) -> int | None:
    if args.all_columns:
        return panel.run(args)
    if args.scheduler:
        raise InputError("--scheduler shares out the columns of a file. Add --all-columns, or drop it.")
    result = problem.fit_from(args)
    if isinstance(result, gz.Fit):
        _report_fit(result, args)
    else:
        _report_average(result, args)
    return None


def _report_fit(fit: gz.Fit, args: argparse.Namespace) -> None:
    from garchzoo.results.display import table_text

    summary = fit.summary()
    content = {**described(fit, args), "summary": summary.to_dict("index")}
    output.report(args, table_text(fit), content, fit.warnings, fit.notes)
    output.write_files(args, summary.rename_axis("parameter"), "overview", fit)


def _report_average(average: Average, args: argparse.Namespace) -> None:
    import pandas as pd

    from garchzoo.results.display import table_text

    summaries = {label: fit.summary() for label, fit in average.fits.items()}
    members = {
        label: {**described(fit, args), "summary": summaries[label].to_dict("index")}
        for label, fit in average.fits.items()
    }
    text = "\n\n".join([average.text(), *map(table_text, average.fits.values())])
    output.report(args, text, {**described(average, args), "members": members}, average.warnings, average.notes)
    weighted = {label: summary.assign(weight=average.weights[label]) for label, summary in summaries.items()}
    output.write_files(args, pd.concat(weighted, names=["member", "parameter"]))


def described(result: gz.Fit | Average, args: argparse.Namespace) -> dict[str, object]:
    """What the JSON says about how a fit or an average was made."""
    prior_set = problem.prior_set_of(problem.solved_by(result), args)
    common: dict[str, object] = {"series": result.y.name, "n": len(result.y), "prior_set": prior_set}
    if not isinstance(result, gz.Fit):
        return {"model": "average", **common, "method": result.method, "weights": result.weights.to_dict()}
    settings = {name: getattr(result.settings, name) for name in ("chains", "draws", "seed")}
    return {"model": str(result.model), **common, "sampler": result.sampler, **settings}
