"""Bring a saved fit up to date with the later returns in a newer file or folder."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

import garchzoo as gz
from garchzoo.cli import book, fit, inputs, output, portfolio, problem, reading
from garchzoo.exceptions import InputError
from garchzoo.files import is_saved_fit, same_place

if TYPE_CHECKING:
    from garchzoo.results.average import Average


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("saved", metavar="SAVED_FIT", help="a fit, an average or a portfolio that --out has saved")
    parser.add_argument("source", metavar="NEWER_FILE", help="prices or returns, which may repeat the fitted days")
    parser.add_argument("--out", metavar="FILE", help="save the updated fit; it may be SAVED_FIT itself")
    description = "take every return in a file without dates as new, where it does not begin with the fitted ones"
    parser.add_argument("--all-new", action="store_true", help=description)
    fit.add_exports(parser)
    inputs.add_regressors(parser)
    inputs.add_implied(parser)
    inputs.add_run(parser, is_new=False)
    parser.set_defaults(prior_set=None)


def run(args: argparse.Namespace) -> None:
    from garchzoo.data.bars import SQUARED_RANGE
    from garchzoo.data.newer import later_days

    if not is_saved_fit(args.saved):
        raise InputError(f"{args.saved} is not a saved fit. Name the fit first, and then the newer file.")
    inputs.check_outputs(args)
    for option, target in inputs.given(args, *inputs.EXPORTS).items():
        if same_place(target, args.saved):
            raise InputError(f"{inputs.flag(option)} would write over the saved fit, {target}. Choose another name.")
    if isinstance(saved := problem.load(args.saved), gz.Portfolio):
        return _update_portfolio(saved, args)
    if not isinstance(saved, gz.Fit) and args.plot:
        raise InputError("--plot is for one model here, and does not go with an average. Drop it.")
    asset = problem.solved_by(saved).y.asset
    newer = inputs.returns_from(
        args.source, args, or_bars=asset.last_close is not None or SQUARED_RANGE in asset.measures
    )
    later, notes = later_days(asset, newer, all_new=args.all_new)
    x, implied = inputs.regressors_from(args, asset), inputs.implied_from(args)
    result = saved.update(later, regressors=x, implied=implied, progress=not args.quiet) if len(later) else saved
    return fit.present(result, args, notes + _save(result, args))


def _update_portfolio(saved: gz.Portfolio, args: argparse.Namespace) -> None:
    from garchzoo.data.newer import later_rows
    from garchzoo.portfolio.result import table_text

    book.refuse(args, "implied", *inputs.EXPORTS)
    later, notes = later_rows(saved.observed, gz.read_panel(args.source, **reading.options(args)), all_new=args.all_new)
    x = book.regressors_for(args, saved)
    result = saved.update(later, regressors=x, progress=not args.quiet) if len(later) else saved
    notes += _save(result, args) + result.notes
    output.report(args, table_text(result), portfolio.described(result), result.warnings, notes)


def _save(result: gz.Fit | Average | gz.Portfolio, args: argparse.Namespace) -> list[str]:
    """Save to any --out, and otherwise give a note."""
    if not args.out:
        return ["The result was not saved. Add --out FILE to keep it."]
    result.save(args.out)
    return []
