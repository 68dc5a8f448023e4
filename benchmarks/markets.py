"""Daily bars by group of assets, and the VIX, as `benchmarks.bars` reads them.

The folder has a file for each group, with the columns date, asset, open, high, low and close. Its folder `other` has
sp500-and-vix.csv, with the columns date and vix.
"""

from pathlib import Path

import pandas as pd

Group = dict[str, pd.DataFrame]


def by_asset(path: Path) -> Group:
    table = pd.read_csv(path, index_col="date", parse_dates=True, dtype={"asset": str})
    return {str(name): rows.drop(columns="asset") for name, rows in table.groupby("asset")}


def read_groups(folder: Path) -> dict[str, Group]:
    return {path.name.partition(".")[0]: by_asset(path) for path in sorted(folder.glob("*.csv*"))}


def read_vix(folder: Path) -> pd.Series:
    return pd.read_csv(folder / "other" / "sp500-and-vix.csv", index_col="date", parse_dates=True)["vix"]
