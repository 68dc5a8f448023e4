"""The look that the plots share. No global Matplotlib setting is changed."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from garchzoo.plots.fonts import can_draw, families, literal
from garchzoo.reading.provenance import title_of

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

INK, ALERT, MUTED = "#1f5a96", "#c8452c", "#8c8c8c"
WIDE, SQUARE = (9.0, 3.6), (5.5, 3.6)
LETTERS_IN_AN_INCH = 14
LONGEST_NAME = 60


def new_figure(size: tuple[float, float]) -> Figure:
    import matplotlib.pyplot as plt

    return plt.figure(figsize=size, layout="constrained")


def new_axes(ax: Axes | None, size: tuple[float, float] = WIDE) -> Axes:
    return new_figure(size).subplots() if ax is None else ax


def finish(ax: Axes, title: str, x: str = "", y: str = "", legend: bool | Mapping[str, Artist] = True) -> Axes:
    """Give the axes their title, the labels `x` and `y`, and a legend, which may be given as artists by label.

    The legend lies between the title and the axes, so that it never covers the data.
    """
    rows = _legend_above(ax, legend) if legend else 0
    width = int(_inches_wide(ax) * LETTERS_IN_AN_INCH * 0.9)
    title = textwrap.fill(literal(title), max(width, 30))
    ax.set_title(title, loc="left", fontsize="medium", fontweight="bold", pad=6 + 13 * rows, family=families(title))
    ax.set(xlabel=literal(x), ylabel=literal(y))
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.2)
    ax.set_axisbelow(True)
    return ax


def _inches_wide(ax: Axes) -> float:
    return ax.bbox.width / ax.figure.dpi


def _legend_above(ax: Axes, entries: bool | Mapping[str, Artist]) -> int:
    """Draw the legend in as many columns as fit, and return its number of rows."""
    artists, labels = (
        (list(entries.values()), list(entries)) if isinstance(entries, Mapping) else ax.get_legend_handles_labels()
    )
    widths = np.array([len(label) / LETTERS_IN_AN_INCH + 0.45 for label in labels])
    fitting = [n for n in range(1, len(labels) + 1) if sum(map(max, np.array_split(widths, n))) <= _inches_wide(ax)]
    columns, font = max(fitting, default=1), {"size": "small", "family": families("".join(labels))}
    spacing = {"borderpad": 0, "borderaxespad": 0.3, "columnspacing": 1.2, "handlelength": 1.5, "labelspacing": 0.35}
    ax.legend(
        artists, labels, frameon=False, prop=font, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, **spacing
    )
    return math.ceil(len(labels) / columns)


def name_rows(ax: Axes, names: Sequence[object]) -> None:
    """Label the rows 0, 1, ... of a chart with users' names."""
    labels = [literal(name) for name in names]
    ax.set_yticks(range(len(labels)), labels, family=families("".join(labels)))


def days(ax: Axes, index: pd.Index) -> np.ndarray:
    """Set up the time axis and return each day's place on it: its date, its number, or else its position."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        import matplotlib.dates

        locator = matplotlib.dates.AutoDateLocator()
        ax.xaxis.set(major_locator=locator, major_formatter=matplotlib.dates.ConciseDateFormatter(locator))
        index = index.tz_localize(None)
    ax.margins(x=0.01)
    return index.to_numpy() if index.dtype.kind in "Miuf" else np.arange(len(index))


def day_label(index: pd.Index) -> str:
    return "" if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) else "day"


def of_series(title: str, y: pd.Series) -> str:
    """The title with the series' name, if it has one that can be drawn."""
    name = title_of(y)
    return f"{title} of {name[:LONGEST_NAME]}{'...' * (len(name) > LONGEST_NAME)}" if name and can_draw(name) else title
