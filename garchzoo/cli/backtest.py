"""Test one-day value at risk out of sample, with a fresh posterior for every day."""

import argparse

import garchzoo as gz
from garchzoo.cli import inputs, output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_source(parser)
    inputs.add_model(parser)
    parser.add_argument("--start", help="the position or date of the first day to forecast (default: the middle)")
    parser.add_argument("--window", type=int, help="days that each posterior sees (default: all before it)")
    parser.add_argument("--level", type=float, help="the tail probability of the VaR (default: 0.01)")
    parser.add_argument("--draws", type=int, help="weighted draws in each posterior (default: 2048)")
    output.add_files(parser, "every day's figures", "the VaR and its breaches")


def run(args: argparse.Namespace) -> None:
    inputs.check_outputs(args)
    y, model, regressors = inputs.problem(args)
    start = int(args.start) if args.start and args.start.isdecimal() else args.start
    options = inputs.given(args, "window", "level", "draws")
    result = gz.backtest(y, model, start, regressors=regressors, **options, **inputs.common(args))
    content = {
        "model": str(result.model),
        "level": result.level,
        "breaches": result.table["hit"].sum(),
        "log_score": result.log_score,
        "tests": result.tests.to_dict("index"),
        "days": output.records(result.table.rename_axis("day")),
    }
    output.report(args, result.text(), content, result.warnings)
    output.write_files(args, result.table, "backtest", result)
