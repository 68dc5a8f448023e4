"""Tables whose dates stand in a column, as those of Polars must."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pytest

import garchzoo as gz
from garchzoo.data.returns import as_series, as_table

DATES = pd.bdate_range("2024-01-02", periods=30)
# Both names are tickers, and also words for a column of dates.
TABLE = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 2)).round(3), DATES, ["DAY", "TIME"])
FORMS = {
    "reset": lambda table: table.reset_index(),
    "read_csv": lambda table: pd.read_csv(io.StringIO(table.to_csv())),
    "last": lambda table: table.assign(Date=DATES.strftime("%d.%m.%Y")).reset_index(drop=True),
    "numbers": lambda table: table.assign(date=DATES.strftime("%Y%m%d").astype(int)).reset_index(drop=True),
    "polars": lambda table: pl.DataFrame({"date": DATES.date.tolist(), **table.to_dict("list")}),
    "tokyo": lambda table: pl.from_pandas(table.tz_localize("Asia/Tokyo").reset_index()),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_the_column_gives_the_dates(form):
    table, series = as_table(form(TABLE)), as_series(form(TABLE[["DAY"]]))
    assert list(table.index.date) == list(series.index.date) == list(DATES.date)
    assert table.to_dict("list") == TABLE.to_dict("list")
    assert (series.name, series.tolist()) == ("DAY", TABLE["DAY"].tolist())


def test_returns_are_never_taken_for_dates():
    plain = TABLE.reset_index(drop=True)
    pd.testing.assert_frame_equal(as_table(plain), plain)


@pytest.mark.parametrize(
    ("dates", "message"),
    [(DATES[::-1], "oldest first"), ([f"01/{1 + day % 12:02}/{2020 + day // 12}" for day in range(30)], "dayfirst")],
)
def test_the_dates_are_checked_like_labels(dates, message):
    with pytest.raises(gz.InputError, match=message):
        as_table(TABLE.reset_index(drop=True).assign(date=dates))
