"""Fit many assets together, and give a portfolio's value at risk and expected shortfall."""

from __future__ import annotations

import argparse
import csv
import math
import os
import re
from pathlib import Path

import garchzoo as gz
from garchzoo.cli import inputs, output, panel, problem, reading
from garchzoo.exceptions import InputError, tail_level
from garchzoo.files import is_saved_fit, same_place

DEFAULT_MARGIN = "gjr-t"
CORRELATIONS = ("dcc", "asymmetric-dcc", "ccc")
FIT_FLAGS = (*inputs.MODEL_OPTIONS, *inputs.SAMPLING, "calendar", "correlation", "copula", "shrinkage", "scheduler")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="FILE", help="a table or a folder of many assets, or a saved portfolio")
    description = "as in AAA=0.6,BBB=0.4, or a file with a name and a weight on each line (default: equal weights)"
    parser.add_argument("--weights", metavar="WEIGHTS", help=description)
    parser.add_argument("--level", type=float, default=0.01, help="the tail probability of the VaR (default: 0.01)")
    parser.add_argument("--horizon", type=int, default=1, help="days ahead (default: 1)")
    parser.add_argument("--paths", type=int, help="futures to simulate (default: 200000, and fewer for large problems)")
    inputs.add_model(parser, DEFAULT_MARGIN)
    inputs.add_sampling(parser)
    parser.add_argument("--correlation", choices=CORRELATIONS, help="the model of the correlation (default: dcc)")
    parser.add_argument("--copula", choices=["t", "normal"], help="how the assets are joined (default: t)")
    parser.add_argument("--shrinkage", type=float, help="of the target, from 0 to 1 (default: by assets and days)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="fit the margins on this Dask cluster")
    parser.add_argument("--out", metavar="FILE", help="save the portfolio as netCDF")
    output.add_files(parser, "the contributions", "the contributions")
    inputs.add_run(parser)


def run(args: argparse.Namespace) -> None:
    from garchzoo.portfolio.result import table_text

    tail_level(args.level)
    inputs.check_outputs(args)
    weights = None if args.weights is None else _weights(args)
    portfolio = _saved(args) if is_saved_fit(args.source) else _fitted(args, weights)
    if args.out:
        portfolio.save(args.out)
    names = {str(name): name for name in portfolio.margins}
    held = {names.get(name, name): weight for name, weight in (weights or dict.fromkeys(names, 1 / len(names))).items()}
    x = inputs.regressors_from(args, *(fit.model for fit in portfolio.margins.values()))
    risk = portfolio.risk(held, args.level, args.horizon, paths=args.paths, seed=args.seed, regressors=x)
    figures = {name: getattr(risk, name) for name in ("level", "horizon", "var", "es", "var_se", "es_se", "unit")}
    content = {
        "correlation": str(portfolio.correlation),
        "margins": {name: str(fit.model) for name, fit in portfolio.margins.items()},
        "summary": output.records(portfolio.summary().rename_axis("parameter")),
        "risk": figures,
        "contributions": output.records(risk.table()),
    }
    notes = portfolio.notes + ["No --weights were given, so they are equal."] * (weights is None)
    with output.reporting(args, f"{table_text(portfolio)}\n\n{risk}", content, portfolio.warnings, notes):
        output.write_files(args, risk.table(), "contributions", risk)


def _saved(args: argparse.Namespace) -> gz.Portfolio:
    reading.refuse_flags(args, f"{args.source} is already fitted")
    if unusable := [*inputs.given(args, *FIT_FLAGS)]:
        flag = inputs.flag(unusable[0])
        raise InputError(f"{args.source} is already fitted, so {flag} means nothing. Drop it, or name the data file.")
    if not isinstance(saved := problem.load(args.source), gz.Portfolio):
        raise InputError(f"{args.source} holds one series, and not a portfolio. Use `garchzoo forecast`.")
    return saved


def _fitted(args: argparse.Namespace, weights: dict[str, float] | None) -> gz.Portfolio:
    """Only the assets that the `weights` name are fitted."""
    from garchzoo.portfolio.margins import checked_model
    from garchzoo.portfolio.simulation import path_count
    from garchzoo.portfolio.weights import as_weights
    from garchzoo.prediction.tails import least_paths

    options = {"errors": args.copula or "t", "shrinkage": args.shrinkage}
    asymmetric = args.correlation == "asymmetric-dcc"
    correlation = gz.CCC(**options) if args.correlation == "ccc" else gz.DCC(**options, asymmetric=asymmetric)
    model = checked_model(problem.changed_by_flags(checked_model(args.model or DEFAULT_MARGIN), args))
    frame = gz.read_panel(args.source, **reading.options(args))
    if weights is not None:
        if unread := [name for name in weights if name in frame.attrs["refused"]]:
            raise InputError(f"{unread[0]!r} has a weight, but cannot be read. {frame.attrs['refused'][unread[0]]}")
        as_weights(weights, frame.columns)
        frame = frame[list(weights)]
    path_count(args.paths, args.horizon, frame.shape[1], least=least_paths(args.level))
    with panel.executor(args.scheduler) as executor:
        margin = model if args.prior_set is None else model.replace(prior_set=args.prior_set)
        given = {
            **inputs.given(args, *inputs.SAMPLING, "seed", "calendar"),
            "regressors": inputs.regressors_from(args, model),
        }
        return gz.fit_portfolio(frame, margin, correlation, progress=not args.quiet, executor=executor, **given)


def _weights(args: argparse.Namespace) -> dict[str, float]:
    """The weights in the flag itself, or in the file that it names."""
    if os.path.isfile(path := os.path.expanduser(args.weights)):
        if clashes := [
            flag for flag, target in inputs.given(args, "out", "plot", "csv").items() if same_place(target, path)
        ]:
            raise InputError(f"--{clashes[0]} would write over the weights, {path}. Choose another name.")
        rows = _rows_of(Path(path))
    elif "=" in args.weights:
        rows = [list(pair.rpartition("=")[::2]) for pair in inputs.names([args.weights])]
    else:
        raise InputError(f"There is no file {args.weights}. Name one, or give the weights as in AAA=0.6,BBB=0.4.")
    weights: dict[str, float] = {}
    for row in rows:
        if len(row) != 2 or not (name := row[0].strip()) or (number := _number(row[1])) is None:
            raise InputError(
                f"Each weight needs a name and a number, as in AAA=0.6, and {' '.join(row)!r} is not that."
            )
        if name in weights:
            raise InputError(f"The weights name {name!r} twice. Add the two up.")
        weights[name] = number
    if not weights:
        raise InputError(f"{args.weights} holds no weights. Give a name and a number on each line.")
    return weights


def _rows_of(path: Path) -> list[list[str]]:
    """The cells of a file of weights, without any heading."""
    from garchzoo.reading.sources.decoding import as_utf8

    text = as_utf8(path.read_bytes(), None, []).decode()
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    separator = next((mark for mark in "\t;,=" if all(mark in line for line in lines)), " ")
    rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    return rows[1:] if rows and not re.search(r"\d", rows[0][-1]) and rows[0][-1].strip() else rows


def _number(text: str) -> float | None:
    """A weight such as 0.6, 0,6 or 60%. A comma before three digits could part the thousands, and is refused."""
    text = text.strip()
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        return None
    try:
        number = float(text.removesuffix("%").replace(",", ".")) / (100 if text.endswith("%") else 1)
    except ValueError:
        return None
    return number if math.isfinite(number) else None
