"""The flags that describe a book and its model, for the commands that take many assets."""

from __future__ import annotations

import argparse
import os
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, TypeAlias

import garchzoo as gz
from garchzoo.cli import inputs, panel, problem, reading
from garchzoo.exceptions import InputError
from garchzoo.files import is_saved_fit, same_place

if TYPE_CHECKING:
    import pandas as pd

    from garchzoo.portfolio.dependence import Dependence

#: What is held, under the name of its argument: "weights" or "positions". It is empty if neither was given.
Held: TypeAlias = dict[str, dict[Hashable, float]]

DEFAULT_MARGIN = "gjr-t"
CORRELATIONS = ("dcc", "asymmetric-dcc", "ccc", "factors")
HOLDINGS = ("weights", "positions")
DEPENDENCE = ("correlation", "copula", "shrinkage", "factors")
FIT_FLAGS = (*inputs.MODEL_OPTIONS, *inputs.SAMPLING, "calendar", *DEPENDENCE, "scheduler")
EQUAL_WEIGHTS = "Neither --positions nor --weights was given, so the weights are equal."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags for what is held, and for how the assets are joined."""
    group = parser.add_argument_group("a book of many assets")
    held = group.add_mutually_exclusive_group()
    description = "money, as in AAA=5e6,BBB=-2e6, or a file with a name and an amount on each row"
    held.add_argument("--positions", metavar="POSITIONS", help=description)
    held.add_argument("--weights", metavar="WEIGHTS", help="as in AAA=0.6,BBB=0.4, or such a file (default: equal)")
    group.add_argument("--correlation", choices=CORRELATIONS, help="how the assets are joined (default: dcc)")
    group.add_argument(
        "--factors", type=int, metavar="COUNT", help="join them by at most so many factors (default: 20)"
    )
    group.add_argument("--copula", choices=["t", "normal"], help="that of dcc and ccc (default: t)")
    group.add_argument("--shrinkage", type=float, help="of their target, from 0 to 1 (default: by assets and days)")


def is_asked_for(args: argparse.Namespace) -> bool:
    """Whether the flags or the input show that a command is for many assets."""
    from garchzoo.storage.netcdf import holds_portfolio

    return bool(inputs.given(args, *HOLDINGS, *DEPENDENCE)) or holds_portfolio(args.source)


def refuse(args: argparse.Namespace, *flags: str) -> None:
    """Refuse these `flags`, which are for one series."""
    if unusable := [*inputs.given(args, *flags)]:
        raise InputError(f"{inputs.flag(unusable[0])} is for one series, and does not go with a book. Drop it.")


def held_from(args: argparse.Namespace) -> Held:
    """The amounts in --positions or --weights, or in the file that the flag names."""
    from garchzoo.reading.holdings import EXAMPLES, holdings_of, read_holdings

    found: Held = {}
    for name, text in inputs.given(args, *HOLDINGS).items():
        if os.path.isfile(path := os.path.expanduser(text)):
            if clashes := [
                flag for flag, own in inputs.given(args, "out", "plot", "csv").items() if same_place(own, path)
            ]:
                raise InputError(f"--{clashes[0]} would write over the {name}, {path}. Choose another name.")
            found[name] = dict(read_holdings(path, name[:-1]).items())
        elif "=" in text:
            rows = [pair.rpartition("=")[::2] for pair in inputs.names([text])]
            found[name] = dict(holdings_of(rows, name[:-1]).items())
        else:
            raise InputError(f"There is no file {text}. Name one, or give the {name} as in {EXAMPLES[name[:-1]]}.")
    return found


def by_label(held: Held, assets: Iterable[Hashable]) -> Held:
    """The amounts under the assets' own labels, which need not be text."""
    labels: dict[Hashable, Hashable] = {str(label): label for label in assets}
    return {kind: {labels.get(name, name): amount for name, amount in own.items()} for kind, own in held.items()}


def portfolio_from(args: argparse.Namespace, held: Held) -> gz.Portfolio:
    """The saved portfolio, or a new fit."""
    if is_saved_fit(args.source):
        return _saved(args)
    model, correlation = model_from(args)
    frame, options = table_from(args, held), inputs.given(args, *inputs.SAMPLING, "seed", "calendar")
    options |= {"regressors": inputs.regressors_from(args, model), "progress": not args.quiet}
    with panel.executor(getattr(args, "scheduler", None)) as executor:
        return gz.fit_portfolio(frame, model, correlation, executor=executor, **options)


def model_from(args: argparse.Namespace) -> tuple[gz.Model, Dependence]:
    """Each asset's model, and what joins them."""
    from garchzoo.portfolio.margins import checked_model

    model = checked_model(problem.changed_by_flags(checked_model(args.model or DEFAULT_MARGIN), args))
    model = model if args.prior_set is None else model.replace(prior_set=args.prior_set)
    kind = args.correlation or ("dcc" if args.factors is None else "factors")
    if unusable := [*inputs.given(args, *(("copula", "shrinkage") if kind == "factors" else ("factors",)))]:
        raise InputError(f"{inputs.flag(unusable[0])} does not go with --correlation {kind}. Drop one of them.")
    if kind == "factors":
        return model, gz.Factors() if args.factors is None else gz.Factors(args.factors)
    options = {"errors": args.copula or "t", "shrinkage": args.shrinkage}
    return model, gz.CCC(**options) if kind == "ccc" else gz.DCC(**options, asymmetric=kind == "asymmetric-dcc")


def table_from(args: argparse.Namespace, held: Held) -> pd.DataFrame:
    """The returns in the input. Only the assets that are named are kept, also if their amount is zero."""
    from garchzoo.portfolio.book import by_asset

    frame = gz.read_panel(args.source, **reading.options(args))
    for kind, amounts in held.items():
        if unread := [name for name in amounts if name in frame.attrs["refused"]]:
            raise InputError(
                f"{unread[0]!r} has a {kind[:-1]}, but cannot be read. {frame.attrs['refused'][unread[0]]}"
            )
        by_asset(amounts, frame.columns, kind[:-1])
        frame = frame[list(amounts)]
    return frame


def _saved(args: argparse.Namespace) -> gz.Portfolio:
    reading.refuse_flags(args, f"{args.source} is already fitted")
    if unusable := [*inputs.given(args, *FIT_FLAGS)]:
        flag = inputs.flag(unusable[0])
        raise InputError(f"{args.source} is already fitted, so {flag} means nothing. Drop it, or name the data file.")
    if not isinstance(saved := problem.load(args.source), gz.Portfolio):
        raise InputError(f"{args.source} holds one series, and not a portfolio. Use `garchzoo forecast`.")
    return saved


def regressors_for(args: argparse.Namespace, portfolio: gz.Portfolio) -> dict[str, pd.Series] | None:
    """The columns of any --regressors that the assets' models name."""
    return inputs.regressors_from(args, *portfolio.observed.assets.values())
