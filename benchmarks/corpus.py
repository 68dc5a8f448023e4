"""A panel of daily returns by market, the cases on which forecasts are scored, and the summary of their gains."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

FIRST_END, STEP, AHEAD = 1000, 750, 125
DAYS_A_YEAR = 250
TRIMMED = 0.05


class Case(NamedTuple):
    """The returns that are fitted, and the later ones that are forecast one at a time."""

    market: str
    fitted: np.ndarray
    later: np.ndarray


def read_markets(folder: Path) -> dict[str, list[np.ndarray]]:
    """Each CSV file is a market. Its first column is the date, and each other one holds a series of percent returns."""
    tables = {path.stem: pd.read_csv(path, index_col=0) for path in sorted(folder.glob("*.csv"))}
    if len(tables) < 2:
        raise SystemExit(f"{folder} must hold a CSV file for each of at least two markets.")
    return {market: [table[name].dropna().to_numpy() for name in table] for market, table in tables.items()}


def cases_of(markets: dict[str, list[np.ndarray]], length: int) -> Iterator[Case]:
    """A case for the `length` returns before day 1,000, 1,750 and so on of each series."""
    for market, panel in markets.items():
        for y in panel:
            for end in range(FIRST_END, len(y) - AHEAD, STEP):
                yield Case(market, y[end - length : end], y[end : end + AHEAD])


def gains(scores: np.ndarray, baseline: np.ndarray) -> np.ndarray:
    """For each case, the gain in nats a year, from (case, day) log scores."""
    return DAYS_A_YEAR * (scores - baseline).mean(1)


def typical_gain(by_case: np.ndarray) -> tuple[float, float]:
    """The mean with 5% cut from each end, and its standard error if the cases were independent."""
    limits = (TRIMMED, TRIMMED)
    return float(stats.trim_mean(by_case, TRIMMED)), float(stats.mstats.trimmed_stde(by_case, limits))
