"""Test value at risk and shortfall out of sample, with a fresh posterior for every forecast."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

import garchzoo as gz
from garchzoo.cli import inputs, output, problem

if TYPE_CHECKING:
    from garchzoo.evaluation.backtest_result import Backtest


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_source(parser)
    inputs.add_model(parser)
    parser.add_argument("--start", help="the first day to forecast, as 2008-01-31 or a position (default: the middle)")
    parser.add_argument("--window", type=int, help="days that each posterior sees (default: all before it)")
    tails = parser.add_mutually_exclusive_group()
    tails.add_argument("--level", type=float, help="the tail probability of the VaR (default: 0.01)")
    tails.add_argument("--levels", type=float, nargs="+", metavar="LEVEL", help="several of them, from one run")
    parser.add_argument("--horizon", type=int, help="the days in each forecast; periods do not overlap (default: 1)")
    parser.add_argument("--draws", type=int, help="weighted draws in each posterior (default: 2048)")
    inputs.add_device(parser)
    output.add_files(parser, "every day's figures", "the breaches of the first level")


def run(args: argparse.Namespace) -> None:
    import pandas as pd

    from garchzoo.evaluation.default_average import Ensemble

    inputs.check_outputs(args)
    asked = problem.from_arguments(args)
    model = asked.single("backtest") if asked.weights is None else Ensemble(asked.members, asked.weights)
    start = int(args.start) if args.start and args.start.isdecimal() else args.start
    options = {
        "seed": args.seed,
        "progress": not args.quiet,
        **inputs.given(args, "window", "draws", "horizon", "device"),
    }
    levels = args.levels or [0.01 if args.level is None else args.level]
    results = gz.backtest(asked.observed(args), model, start, level=levels, **options)
    first = results[levels[0]]
    content = {
        "model": str(first.model),
        "prior_set": problem.prior_set_of(asked.members.values(), args),
        "unit": first.unit,
    }
    content |= {"first": first.table.index[0], "last": first.table.index[-1]}
    figures = {"levels": list(map(_figures, results.values()))} if args.levels else _figures(first)
    text = "\n\n".join(result.text() for result in results.values())
    tables = {level: result.table for level, result in results.items()}
    with output.reporting(args, text, {**content, **figures}, first.warnings):
        output.write_files(args, pd.concat(tables, names=["level"]) if args.levels else first.table, "backtest", first)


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
