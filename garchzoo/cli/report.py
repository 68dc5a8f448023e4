"""Write one HTML page with the volatility, forecast, risk, warnings, posterior and checks."""

import argparse
import shlex

from garchzoo.cli import inputs, output, problem
from garchzoo.cli.fit import described
from garchzoo.cli.forecast import path_counts
from garchzoo.exceptions import InputError, tail_level, whole_number
from garchzoo.files import is_saved_fit

#: With any of these flags and no --model, the report is on the other commands' default model, and not on the average.
FOR_ONE_MODEL = ("mean", "fix", "prior_set", "sampler", "checkpoint", *inputs.REGRESSORS)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_source(parser)
    inputs.add_fitting(parser, saves=False, default="average")
    parser.add_argument("--out", metavar="FILE", default="report.html", help="the page (default: report.html)")
    parser.add_argument("--horizon", type=int, default=10, help="days ahead (default: 10)")
    parser.add_argument("--level", type=float, default=0.01, help="the tail probability of the VaR (default: 0.01)")


def run(args: argparse.Namespace) -> None:
    from garchzoo import report

    level, horizon = tail_level(args.level), whole_number("--horizon", args.horizon, 1)
    path_counts(horizon, level, None)
    if is_saved_fit(args.out):
        raise InputError(f"Here --out names the page, and {args.out} is a saved fit. Choose a name that ends in .html.")
    is_one_model = inputs.given(args, *FOR_ONE_MODEL)
    result = problem.fit_from(args, saves=False, default=inputs.DEFAULT_MODEL if is_one_model else "average")
    command, x = shlex.join(["garchzoo", *args.words]), inputs.regressors_from(args, result.observed.asset)
    warnings = report.write(result, args.out, report.Request(horizon, level, x, args.seed, command))
    output.report(args, f"Wrote {args.out}.", {**described(result, args), "report": args.out}, warnings, result.notes)
