"""The look that the plots share. No global Matplotlib setting is changed."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

INK, ALERT, MUTED = "#1f5a96", "#c8452c", "#8c8c8c"
WIDE, SQUARE = (9.0, 3.6), (5.5, 3.6)
LegendPlace: TypeAlias = Literal["best", "upper left", "upper center", "upper right", "lower left"]


def new_figure(size: tuple[float, float]) -> Figure:
    import matplotlib.pyplot as plt

    return plt.figure(figsize=size, layout="constrained")


def new_axes(ax: Axes | None, size: tuple[float, float] = WIDE) -> Axes:
    return new_figure(size).subplots() if ax is None else ax


def finish(ax: Axes, title: str, x: str = "", y: str = "", legend: LegendPlace | None = "best") -> Axes:
    """Give the axes their title, the labels `x` and `y`, and a legend at the place named."""
    ax.set_title(literal(title), loc="left", fontsize="medium", fontweight="bold")
    ax.set(xlabel=literal(x), ylabel=literal(y))
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.2)
    ax.set_axisbelow(True)
    if legend:
        ax.legend(frameon=False, fontsize="small", loc=legend)
    return ax


def literal(text: object) -> str:
    """Escape text so that Matplotlib does not read it as mathematics."""
    return str(text).replace("$", r"\$")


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
    return title if y.name is None else f"{title} of {y.name}"
