"""Test value at risk and shortfall out of sample, with a fresh posterior for every forecast."""

from __future__ import annotations

import argparse
import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeAlias, cast

import garchzoo as gz
from garchzoo.cli import book, inputs, output, problem
from garchzoo.exceptions import InputError
from garchzoo.files import is_saved_fit

if TYPE_CHECKING:
    from garchzoo.evaluation.backtest_result import Backtest

    #: `gz.backtest` with its data and model, and the single models in that.
    Prepared: TypeAlias = tuple[Callable[..., object], list[object]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_source(parser)
    inputs.add_model(parser)
    parser.add_argument("--start", help="the first day to forecast, as 2008-01-31 or a position (default: the middle)")
    parser.add_argument("--window", type=int, help="days that each posterior sees (default: all before it)")
    inputs.add_levels(parser)
    parser.add_argument("--horizon", type=int, help="the days in each forecast; periods do not overlap (default: 1)")
    parser.add_argument("--draws", type=int, help="weighted draws in each posterior (default: 2048)")
    inputs.add_device(parser)
    book.add_arguments(parser)
    parser.add_argument("--refit", type=int, metavar="DAYS", help="the days between two fits of a book (default: 125)")
    output.add_files(parser, "every day's figures", "the breaches of the first level")


def run(args: argparse.Namespace) -> None:
    import pandas as pd

    inputs.check_outputs(args)
    start = int(args.start) if args.start and args.start.isdecimal() else args.start
    options = {
        "seed": args.seed,
        "progress": not args.quiet,
        **inputs.given(args, "window", "draws", "horizon", "device", "refit"),
    }
    levels = inputs.levels_from(args)
    test, models = _of_book(args) if book.is_asked_for(args) else _of_series(args, start)
    results = cast("dict[float, Backtest]", test(start=start, level=levels, **options))
    first = results[levels[0]]
    content = {
        "model": str(first.model),
        "prior_set": problem.prior_set_of(models, args),
        "unit": first.unit,
    }
    content |= {"first": first.table.index[0], "last": first.table.index[-1]}
    figures = {"levels": list(map(_figures, results.values()))} if args.levels else _figures(first)
    text = "\n\n".join(result.text() for result in results.values())
    tables = {level: result.table for level, result in results.items()}
    with output.reporting(args, text, {**content, **figures}, first.warnings):
        output.write_files(args, pd.concat(tables, names=["level"]) if args.levels else first.table, "backtest", first)


def _of_series(args: argparse.Namespace, start: int | str | None) -> Prepared:
    from garchzoo.catalog import names_average
    from garchzoo.evaluation.backtest import average_before
    from garchzoo.evaluation.default_average import Ensemble

    asked = problem.from_arguments(args)
    if names_average(args.model):  # Its members and weights must not depend on the days that are forecast.
        asked = problem.Problem(asked.y, *average_before(asked.y, start)).under(args.prior_set)
    model = asked.single("backtest") if asked.weights is None else Ensemble(asked.members, asked.weights)
    return functools.partial(gz.backtest, asked.observed(args), model), [*asked.members.values()]


def _of_book(args: argparse.Namespace) -> Prepared:
    book.refuse(args, "implied")
    if is_saved_fit(args.source):
        raise InputError(f"A book's backtest makes its own fits, and {args.source} is a saved one. Name the prices.")
    held, (model, correlation) = book.held_from(args), book.model_from(args)
    options = {"correlation": correlation, "regressors": inputs.regressors_from(args, model), "calendar": args.calendar}
    return functools.partial(gz.backtest, book.table_from(args, held), model, **held, **options), [model]


def _figures(result: Backtest) -> dict[str, object]:
    return {
        "level": result.level,
        "horizon": result.horizon,
        "breaches": result.table["hit"].sum(),
        "traffic_light": result.traffic_light,
        "log_score": result.log_score,
        "losses": result.losses.to_dict(),
        "tests": result.tests.to_dict("index"),
        "days": output.records(result.table.rename_axis("day")),
    }
