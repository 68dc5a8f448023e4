"""Plots of a portfolio."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

from garchzoo.exceptions import InputError
from garchzoo.plots.fonts import literal
from garchzoo.plots.style import ALERT, INK, day_label, days, finish, name_rows, new_axes
from garchzoo.portfolio.book import writer
from garchzoo.portfolio.result import Portfolio
from garchzoo.portfolio.risk import PortfolioRisk
from garchzoo.reading.wording import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_BARS, LONGEST_NAME = 20, 24


def correlations(
    portfolio: Portfolio,
    pairs: Sequence[tuple[Hashable, Hashable]] | None = None,
    *,
    interval: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Plot the correlations of some pairs of assets over time.

    Args:
        portfolio: What `gz.fit_portfolio` gave.
        pairs: The pairs, as in [("AAA", "BBB")]. By default those among the first three assets.
        interval: The probability of the credible bands.
        ax: The Matplotlib axes to draw on. By default those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> frame = pd.DataFrame({"AAA": y, "BBB": 0.6 * y + y.to_numpy()[::-1]})
        >>> portfolio = gz.fit_portfolio(frame, progress=False)
        >>> len(gz.plots.correlations(portfolio).lines)
        1
        >>> len(gz.plots.contributions(portfolio.risk({"AAA": 0.6, "BBB": 0.4})).patches)
        2
    """
    if not isinstance(portfolio, Portfolio):
        raise InputError("This plot takes what gz.fit_portfolio gives. For a fit's parameters, use fit.correlations().")
    first_three = list(itertools.combinations(portfolio.returns.columns[:3], 2))
    table, ax = portfolio.correlations(first_three if pairs is None else pairs, interval), new_axes(ax)
    x, lines = days(ax, table.index), {}
    for first, second in dict.fromkeys(zip(*map(table.columns.get_level_values, (0, 1)), strict=True)):
        (line,) = ax.plot(x, table[first, second, "correlation"], linewidth=0.9)
        lower, upper = (table[first, second, end] for end in ("lower", "upper"))
        ax.fill_between(x, lower, upper, color=line.get_color(), alpha=0.2, linewidth=0)
        lines[literal(f"{first} and {second}")] = line
    return finish(ax, f"Correlations, with {interval:.0%} credible bands", day_label(table.index), "correlation", lines)


def contributions(risk: PortfolioRisk, *, ax: Axes | None = None) -> Axes:
    """Plot each asset's contribution to the expected shortfall. Beyond 20 assets, the smallest share one bar.

    Args:
        risk: What `Portfolio.risk` gave.
        ax: The Matplotlib axes to draw on. By default those of a new figure.

    Returns:
        The axes.
    """
    if not isinstance(risk, PortfolioRisk):
        raise InputError("This plot takes a portfolio's risk. Pass portfolio.risk(weights).")
    values = risk.table()["contribution"].sort_values(key=abs, ascending=False)
    names = [name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 3]}..." for name in map(str, values.index)]
    widths = values.tolist()
    if len(values) > MOST_BARS:
        rest = widths[MOST_BARS - 1 :]
        names[MOST_BARS - 1 :], widths[MOST_BARS - 1 :] = [f"{len(rest)} others"], [sum(rest)]
    ax = new_axes(ax)
    ax.barh(range(len(names)), widths, color=[ALERT if width < 0 else INK for width in widths])
    name_rows(ax, names)
    ax.tick_params(axis="y", labelsize="small")
    ax.invert_yaxis()
    if risk.is_money:
        ax.xaxis.set_major_formatter(lambda figure, _: writer(risk.weights)(figure))
        ax.locator_params("x", nbins=4)
    shortfall = f"{100 * risk.level:g}% shortfall of {writer(risk.weights)(risk.es)}"
    label = f"mean {'gain' if risk.is_money else 'weighted return'} when the VaR is breached"
    return finish(ax, f"Contributions to the {shortfall} over {counted(risk.horizon, 'day')}", label, legend=False)
