"""The look that the plots share. No global Matplotlib setting is changed."""

from typing import Any

import numpy as np
import pandas as pd

INK, ALERT, MUTED = "#1f5a96", "#c8452c", "#8c8c8c"
WIDE, SQUARE = (9.0, 3.6), (5.5, 3.6)


def new_figure(figure: Any, size: tuple[float, float]) -> Any:
    if figure is not None:
        return figure
    import matplotlib.pyplot as plt

    return plt.figure(figsize=size, layout="constrained")


def new_axes(ax: Any, size: tuple[float, float] = WIDE) -> Any:
    return new_figure(None, size).subplots() if ax is None else ax


def finish(ax: Any, title: str, x: str = "", y: str = "", legend: str | None = "best") -> Any:
    ax.set_title(literal(title), loc="left", fontsize="medium", fontweight="bold")
    ax.set(xlabel=literal(x), ylabel=literal(y))
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.2)
    ax.set_axisbelow(True)
    if legend:
        ax.legend(frameon=False, fontsize="small", loc=legend)
    return ax


def literal(text: Any) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return str(text).replace("$", r"\$")


def days(ax: Any, index: pd.Index) -> np.ndarray:
    """Where the days go on the axis: at their dates or numbers, or failing those at their positions."""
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
