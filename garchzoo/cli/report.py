"""Write one HTML page on a series' volatility, forecast, risk and checks, or on a book's risk."""

import argparse
import shlex

from garchzoo.cli import book, inputs, output, portfolio, problem
from garchzoo.cli.fit import described
from garchzoo.cli.forecast import path_counts
from garchzoo.exceptions import InputError, whole_number
from garchzoo.files import is_saved_fit

#: With any of these flags and no --model, the report is on the other commands' default model, and not on the average.
FOR_ONE_MODEL = ("mean", "fix", "prior_set", "sampler", "checkpoint", *inputs.REGRESSORS)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_source(parser)
    inputs.add_fitting(parser, saves=False, default="average")
    parser.add_argument("--out", metavar="FILE", default="report.html", help="the page (default: report.html)")
    parser.add_argument("--horizon", type=int, default=10, help="days ahead (default: 10)")
    inputs.add_levels(parser)
    book.add_arguments(parser)
    parser.set_defaults(level=0.01)


def run(args: argparse.Namespace) -> None:
    from garchzoo import report

    levels, horizon = inputs.levels_from(args), whole_number("--horizon", args.horizon, 1)
    path_counts(horizon, min(levels), None)
    if is_saved_fit(args.out):
        raise InputError(f"Here --out names the page, and {args.out} is a saved fit. Choose a name that ends in .html.")
    command = shlex.join(["garchzoo", *args.words])
    if book.is_asked_for(args):
        return _of_book(args, levels, command)
    if len(levels) > 1:
        raise InputError("The report on one series has one level. Give it with --level.")
    is_one_model = inputs.given(args, *FOR_ONE_MODEL)
    result = problem.fit_from(args, saves=False, default=inputs.DEFAULT_MODEL if is_one_model else "average")
    x = inputs.regressors_from(args, result.observed.asset)
    warnings = report.write(result, args.out, report.Request(horizon, levels[0], x, args.seed, command))
    output.report(args, f"Wrote {args.out}.", {**described(result, args), "report": args.out}, warnings, result.notes)
    return None


def _of_book(args: argparse.Namespace, levels: list[float], command: str) -> None:
    from garchzoo.report.book import BookRequest, write

    book.refuse(args, "implied", "checkpoint")
    inputs.check_outputs(args)
    fitted = book.portfolio_from(args, held := book.held_from(args))
    held, x = book.by_label(held, fitted.returns), book.regressors_for(args, fitted)
    request = BookRequest(held.get("positions"), held.get("weights"), levels, args.horizon, x, args.seed, command)
    warnings, notes = write(fitted, args.out, request), fitted.notes + [book.EQUAL_WEIGHTS] * (not held)
    output.report(args, f"Wrote {args.out}.", {**portfolio.described(fitted), "report": args.out}, warnings, notes)
