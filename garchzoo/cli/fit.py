"""Fit a model and print its posterior."""

import argparse
from typing import Any

from garchzoo.cli import inputs, output, panel
from garchzoo.exceptions import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_source(parser)
    inputs.add_fitting(parser)
    output.add_files(parser, "the summary", "a one-page overview")
    parser.add_argument("--all-columns", action="store_true", help="fit every column; --out is then a folder")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="with --all-columns, fit on this Dask cluster")


def run(args: argparse.Namespace) -> int | None:
    if args.all_columns:
        return panel.run(args)
    if args.scheduler:
        raise InputError("--scheduler shares out the columns of a file. Add --all-columns, or drop it.")
    fit = inputs.fit_from(args)

    from garchzoo.results.display import table_text

    summary = fit.summary()
    content = {**described(fit), "summary": summary.to_dict("index")}
    output.report(args, table_text(fit), content, fit.warnings, fit.notes)
    output.write_files(args, summary.rename_axis("parameter"), "overview", fit)
    return None


def described(fit: Any) -> dict[str, Any]:
    settings = {name: getattr(fit.settings, name) for name in ("chains", "draws", "seed")}
    return {"model": str(fit.model), "series": fit.y.name, "n": len(fit.y), "sampler": fit.sampler, **settings}
