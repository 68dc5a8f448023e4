"""Fit many assets together, and give a book's value at risk and expected shortfall."""

from __future__ import annotations

import argparse

import garchzoo as gz
from garchzoo.cli import book, inputs, output

FIGURES = ("level", "horizon", "var", "es", "var_se", "es_se", "unit", "as_of")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="FILE", help="a table or a folder of many assets, or a saved portfolio")
    inputs.add_levels(parser)
    parser.add_argument("--horizon", type=int, default=1, help="days ahead (default: 1)")
    parser.add_argument("--paths", type=int, help="futures to simulate (default: 200000, and fewer for large problems)")
    book.add_arguments(parser)
    inputs.add_model(parser, book.DEFAULT_MARGIN)
    inputs.add_sampling(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="fit the margins on this Dask cluster")
    parser.add_argument("--out", metavar="FILE", help="save the portfolio as netCDF")
    output.add_files(parser, "the contributions", "the contributions at the first level")
    inputs.add_run(parser)
    parser.set_defaults(level=0.01)


def run(args: argparse.Namespace) -> None:
    import pandas as pd

    from garchzoo.portfolio.result import table_text
    from garchzoo.portfolio.simulation import path_count
    from garchzoo.prediction.tails import least_paths

    levels = inputs.levels_from(args)
    inputs.check_outputs(args)
    held = book.held_from(args)
    path_count(args.paths, args.horizon, max(map(len, held.values()), default=1), least=least_paths(min(levels)))
    portfolio = book.portfolio_from(args, held)
    if args.out:
        portfolio.save(args.out)
    amounts, x = book.by_label(held, portfolio.returns), book.regressors_for(args, portfolio)
    options = inputs.given(args, "horizon", "paths", "seed")
    risks = portfolio.risk(
        amounts.get("weights"), level=levels, regressors=x, positions=amounts.get("positions"), **options
    )
    by_level = [
        {"risk": {name: getattr(risk, name) for name in FIGURES}, "contributions": output.records(risk.table())}
        for risk in risks.values()
    ]
    content = described(portfolio) | ({"levels": by_level} if args.levels else by_level[0])
    text, first = "\n\n".join([table_text(portfolio), *map(str, risks.values())]), risks[levels[0]]
    tables = {level: risk.table() for level, risk in risks.items()}
    with output.reporting(args, text, content, portfolio.warnings, portfolio.notes + [book.EQUAL_WEIGHTS] * (not held)):
        table = pd.concat(tables, names=["level"]) if args.levels else first.table()
        output.write_files(args, table, "contributions", first)


def described(portfolio: gz.Portfolio) -> dict[str, object]:
    """What was fitted, for the JSON."""
    from garchzoo.portfolio.result import models_in

    return {
        "correlation": str(portfolio.correlation),
        "margins": {name: str(model) for name, model in models_in(portfolio).items()},
        "summary": output.records(portfolio.summary().rename_axis("parameter")),
    }
