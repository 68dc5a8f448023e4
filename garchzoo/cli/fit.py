"""Fit a model and print its posterior."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING

import garchzoo as gz
from garchzoo.cli import inputs, output, panel, problem
from garchzoo.exceptions import InputError
from garchzoo.files import write_csv

if TYPE_CHECKING:
    import pandas as pd

    from garchzoo.results.average import Average


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_source(parser)
    inputs.add_fitting(parser)
    add_exports(parser)
    parser.add_argument(
        "--all-columns", action="store_true", help="fit every column, asset or file; --out is then a folder"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="with --all-columns, fit on this Dask cluster")


def add_exports(parser: argparse.ArgumentParser) -> None:
    """Add the flags for the files that `present` writes."""
    output.add_files(parser, "the summary", "a one-page overview")
    parser.add_argument("--volatility-csv", metavar="FILE", help="write each day's return and volatility as CSV")
    parser.add_argument("--draws-csv", metavar="FILE", help="write the posterior draws as CSV")


def run(args: argparse.Namespace) -> int | None:
    if args.all_columns:
        return panel.run(args)
    if args.scheduler:
        raise InputError("--scheduler shares out the columns of a file. Add --all-columns, or drop it.")
    present(problem.fit_from(args), args)
    return None


def present(result: gz.Fit | Average, args: argparse.Namespace, notes: Sequence[str] = ()) -> None:
    """Write the files that were asked for, and print the posterior with these further `notes`."""
    if isinstance(result, gz.Fit):
        _present_fit(result, args, notes)
    else:
        _present_average(result, args, notes)


def _write_volatility(result: gz.Fit | Average, args: argparse.Namespace) -> None:
    if args.volatility_csv:
        table = result.volatility()
        table.insert(0, "return", result.y.to_numpy())
        write_csv(table.rename_axis(str(table.index.name or "day")), args.volatility_csv)


def _present_fit(fit: gz.Fit, args: argparse.Namespace, notes: Sequence[str]) -> None:
    from garchzoo.results.display import table_text

    summary = fit.summary()
    content = {**described(fit, args), "summary": summary.to_dict("index")}
    with output.reporting(args, table_text(fit), content, fit.warnings, [*notes, *fit.notes]):
        output.write_files(args, summary.rename_axis("parameter"), "overview", fit)
        _write_volatility(fit, args)
        if args.draws_csv:
            write_csv(_draws(fit), args.draws_csv)


def _present_average(average: Average, args: argparse.Namespace, notes: Sequence[str]) -> None:
    import pandas as pd

    from garchzoo.results.display import table_text

    summaries = {label: fit.summary() for label, fit in average.fits.items()}
    members = {
        label: {**described(fit, args), "summary": summaries[label].to_dict("index")}
        for label, fit in average.fits.items()
    }
    text = "\n\n".join([average.text(), *map(table_text, average.fits.values())])
    content = {**described(average, args), "members": members}
    weighted = {label: summary.assign(weight=average.weights[label]) for label, summary in summaries.items()}
    with output.reporting(args, text, content, average.warnings, [*notes, *average.notes]):
        output.write_files(args, pd.concat(weighted, names=["member", "parameter"]))
        _write_volatility(average, args)
        if args.draws_csv:
            draws = {label: _draws(fit) for label, fit in average.fits.items()}
            write_csv(pd.concat(draws, names=["member"]), args.draws_csv)


def _draws(fit: gz.Fit) -> pd.DataFrame:
    import pandas as pd

    index = pd.MultiIndex.from_product([range(size) for size in fit.chains.shape], names=["chain", "draw"])
    return pd.DataFrame({name: values.ravel() for name, values in fit.draws.items()}, index=index)


def described(result: gz.Fit | Average, args: argparse.Namespace) -> dict[str, object]:
    """What the JSON says about how a fit or an average was made."""
    from garchzoo.reading.provenance import title_of

    prior_set = problem.prior_set_of(problem.solved_by(result).members.values(), args)
    common: dict[str, object] = {"series": result.y.name, "n": len(result.y), "prior_set": prior_set}
    common |= {"unit": result.unit, "title": title_of(result.y)}
    if not isinstance(result, gz.Fit):
        return {"model": "average", **common, "method": result.method, "weights": result.weights.to_dict()}
    settings = {name: getattr(result.settings, name) for name in ("chains", "draws", "seed")}
    return {"model": str(result.model), **common, "sampler": result.sampler, **settings}
