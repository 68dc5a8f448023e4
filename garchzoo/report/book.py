"""The nightly page on a book: its risk, the change since the day before, the contributions and the warnings."""

import os
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from garchzoo import __version__, plots
from garchzoo.data.dates import day_text
from garchzoo.data.regressors import PanelRegressors
from garchzoo.exceptions import whole_number
from garchzoo.files import check_writable
from garchzoo.plots.portfolio import MOST_BARS
from garchzoo.portfolio.book import Weights, writer
from garchzoo.portfolio.result import Portfolio, a_day_earlier, heading
from garchzoo.portfolio.risk import PortfolioRisk, as_of_text
from garchzoo.prediction.tails import Levels, tail_levels
from garchzoo.reading.wording import counted
from garchzoo.report.markup import Html, element, folded, items, picture, publish, table

#: Beyond so many rows or warnings, the rest are folded away.
SHOWN_ROWS, SHOWN_WARNINGS = 12, 8


class BookRequest(NamedTuple):
    """The arguments of `Portfolio.report`, and the `command` that asked for the report, if one did."""

    positions: Weights | None
    weights: Weights | None
    level: float | Levels
    horizon: int
    regressors: PanelRegressors | None
    seed: int
    command: str | None = None


def write(portfolio: Portfolio, path: str | os.PathLike[str], request: BookRequest) -> list[str]:
    """Write the page, and return its warnings."""
    check_writable(path)
    levels, horizon, x = tail_levels(request.level), whole_number("horizon", request.horizon, 1), request.regressors

    def risks(own: Portfolio, days: int, regressors: PanelRegressors | None) -> list[PortfolioRisk]:
        weights, positions, seed = request.weights, request.positions, request.seed
        found = own.risk(weights, level=levels, horizon=days, seed=seed, regressors=regressors, positions=positions)
        return list(found.values())

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        ahead = portfolio.observed.extended(None, x, horizon).x
        known = {name: asset.regressors_with(None) for name, asset in portfolio.observed.assets.items()}
        first_day = {name: {column: ahead[name][column][:1] for column in own} for name, own in known.items()}
        last_day = {name: {column: values[-1:] for column, values in own.items()} for name, own in known.items()}
        today, before = risks(portfolio, 1, first_day), risks(a_day_earlier(portfolio), 1, last_day)
        longer = risks(portfolio, horizon, x) if horizon > 1 else []
        parts = list(_contributions(today[0], before[0]))
    alerts = [*portfolio.warnings, *(str(each.message) for each in caught if each.category is UserWarning)]
    alerts, title = list(dict.fromkeys(alerts)), f"The risk of the book{as_of_text(today[0].as_of)}"
    body = [element("h1", title), *_answer(portfolio, today, before, longer), *_warnings(alerts), *parts]
    publish(path, title, [*body, *_basis(portfolio, today[0], request)])
    return alerts


def _answer(
    portfolio: Portfolio, today: list[PortfolioRisk], before: list[PortfolioRisk], longer: list[PortfolioRisk]
) -> Iterator[Html]:
    first, earlier, rows = today[0], day_text(portfolio.observed.index, -2), {}
    text = writer(first.weights)
    for risk, old in [*zip(today, before, strict=True), *((each, None) for each in longer)]:
        for name, title in (("var", "VaR"), ("es", "shortfall")):
            now, then = getattr(risk, name), getattr(old, name, None)
            past = ("", "") if then is None else (text(then), f"{now / then - 1:+.1%}")
            rows[f"{100 * risk.level:g}% {title}, {counted(risk.horizon, 'day')}"] = text(now), *past
    change = first.var / before[0].var - 1
    yield element(
        "p",
        f"The {100 * first.level:g}% value at risk (VaR) of the next day is {text(first.var)}. That risk is "
        f"{abs(change):.1%} {'higher' if change > 0 else 'lower'} than as of {earlier}.",
    )
    yield table(pd.DataFrame(rows, ["now", "day before", "change in risk"]).T)
    yield element(
        "p",
        f"The figures are in {first.unit}, and a loss is negative. The shortfall is the mean result when the VaR is "
        "breached. The day before has the same holdings and parameters, so the change is what the last returns did.",
    )


def _warnings(alerts: list[str]) -> Iterator[Html]:
    yield element("h2", "Warnings")
    yield items(alerts[:SHOWN_WARNINGS], is_alert=True) or element("p", "There are none.")
    if rest := alerts[SHOWN_WARNINGS:]:
        yield folded(f"{len(rest):,} more", items(rest, is_alert=True))


def _contributions(risk: PortfolioRisk, before: PortfolioRisk) -> Iterator[Html]:
    rows = risk.table().assign(change=risk.contributions - before.contributions)
    rows = rows.sort_values("contribution", key=abs, ascending=False)
    cells = rows.map(writer(risk.weights)).assign(share=rows["share"].map("{:.1%}".format))
    yield element("h2", "Contributions")
    yield element(
        "p",
        f"An asset's contribution is its mean result when the {100 * risk.level:g}% VaR of the next day is breached. "
        "The contributions sum to the shortfall, and a hedge's is positive. The change is since the day before.",
    )
    yield table(cells[:SHOWN_ROWS])
    if len(rest := cells[SHOWN_ROWS:]):
        yield folded(f"{len(rest):,} more", table(rest))
    height = 1.3 + 0.22 * min(len(rows), MOST_BARS)
    yield picture(
        lambda figure: plots.contributions(risk, ax=figure.subplots()), "The contributions", (height, height + 0.4)
    )


def _basis(portfolio: Portfolio, risk: PortfolioRisk, request: BookRequest) -> Iterator[Html]:
    text, amounts, index = writer(risk.weights), risk.weights, portfolio.observed.index
    yield element("h2", "What the figures rest on")
    yield element(
        "p",
        f"The book holds {counted(int((amounts != 0).sum()), 'asset')}: {text(amounts.clip(lower=0).sum())} long and "
        f"{text(abs(amounts.clip(upper=0).sum()))} short."
        + " All amounts and prices are taken to be in one currency." * risk.is_money
        + f" The simulation error of the first VaR is {text(risk.var_se)}.",
    )
    yield element("p", f"{heading(portfolio)}. The returns run from {day_text(index, 0)} to {day_text(index, -1)}.")
    yield items(portfolio.notes)
    if request.command:
        yield element("pre", request.command)
    yield element("p", f"This page was written by garchzoo {__version__}, with the seed {request.seed}.")
