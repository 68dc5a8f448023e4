"""Test one-day value at risk out of sample, with a fresh posterior for every day."""

import argparse

import garchzoo as gz
from garchzoo.cli import inputs, output, problem
from garchzoo.exceptions import InputError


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
    asked = problem.from_arguments(args)
    model, regressors = (_default_average(asked, args), None) if asked.is_average else asked.single("backtest")
    start = int(args.start) if args.start and args.start.isdecimal() else args.start
    options = inputs.given(args, "window", "level", "draws")
    result = gz.backtest(
        asked.y, model, start, regressors=regressors, seed=args.seed, progress=not args.quiet, **options
    )
    content = {
        "model": str(result.model),
        "prior_set": problem.prior_set_of(asked, args),
        "level": result.level,
        "breaches": result.table["hit"].sum(),
        "log_score": result.log_score,
        "tests": result.tests.to_dict("index"),
        "days": output.records(result.table.rename_axis("day")),
    }
    output.report(args, result.text(), content, result.warnings)
    output.write_files(args, result.table, "backtest", result)


def _default_average(asked: problem.Problem, args: argparse.Namespace) -> str:
    """The name "average", if what was asked for is the default average. `gz.backtest` takes no other."""
    from garchzoo.catalog import AVERAGE
    from garchzoo.storage.description import describe

    default = problem.named(AVERAGE, asked.y)
    mine, usual = ([describe(model) for model, _ in each.members.values()] for each in (asked, default))
    if mine == usual and isinstance(asked.weights, str) and asked.weights == default.weights:
        return AVERAGE
    if args.prior_set not in (None, "learned"):
        raise InputError(f"--priors {args.prior_set} does not go with the backtest of an average. Drop it.")
    raise InputError(
        f"Only the default average can be backtested, and {args.source} has other members, priors or weights. Add "
        "--model average for the default one. `garchzoo compare` scores the saved one out of sample."
    )
