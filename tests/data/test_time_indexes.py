"""Every kind of time index is treated like a DatetimeIndex."""

import datetime
import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import garchzoo as gz
from garchzoo.data.regressors import as_regressors
from garchzoo.data.returns import as_returns
from tests.data.given import extended, later_index
from tests.fits import sp500_fit

SP500 = gz.datasets.load("sp500")
DAYS = SP500.index
SPELLINGS = ["%Y-%m-%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%d-%b-%y", "%b %d, %Y", "%Y%m%d", "%Y-%m-%d %H:%M:%S"]
KINDS = {
    **{spelling: lambda days, spelling=spelling: days.strftime(spelling) for spelling in SPELLINGS},
    "dates": lambda days: pd.Index(days.date),
    "objects": lambda days: days.astype(object),
    "arrow timestamps": lambda days: days.astype(pd.ArrowDtype(pa.timestamp("us"))),
    "arrow dates": lambda days: pd.Index(days.date, dtype=pd.ArrowDtype(pa.date32())),
    "arrow text": lambda days: days.strftime("%Y-%m-%d").astype(pd.ArrowDtype(pa.string())),
    "categories": pd.CategoricalIndex,
    "text categories": lambda days: pd.CategoricalIndex(days.strftime("%m/%d/%Y")),
    "integers": lambda days: days.strftime("%Y%m%d").astype("int64"),
    "offsets as text": lambda days: days.tz_localize("Europe/Zurich").map(str),
    "offsets": lambda days: pd.Index(
        [datetime.datetime.fromisoformat(str(day)) for day in days.tz_localize("Europe/Zurich")], dtype=object
    ),
    "one asset": lambda days: pd.MultiIndex.from_product([["SPX"], days]),
    "year, month, day": lambda days: pd.MultiIndex.from_arrays([days.year, days.month, days.day]),
    "year and date": lambda days: pd.MultiIndex.from_arrays([days.year, days.strftime("%Y-%m-%d")]),
}
each_kind = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)


def spelled(y, kind):
    return y.set_axis(kind(y.index))


@each_kind
def test_the_dates_are_read(kind):
    index = as_returns(spelled(SP500, kind)).index
    assert isinstance(index, pd.DatetimeIndex)
    assert (index == DAYS).all()


@each_kind
def test_newest_first_is_refused(kind):
    with pytest.raises(gz.InputError, match="oldest first"):
        gz.fit(spelled(SP500, kind).iloc[::-1])


@each_kind
def test_overlapping_days_are_refused_and_later_ones_joined(kind):
    y = spelled(SP500, kind)
    day = DAYS.get_loc("2009-03-04")  # which is 3 April if the day and the month are swapped
    with pytest.raises(gz.InputError, match="not after the fit's last day"):
        extended(y.iloc[:day], y.iloc[day - 1 : day + 1])
    assert later_index(y.iloc[:day], y.iloc[day : day + 1]).tolist() == [DAYS[day]]


@each_kind
def test_regressors_are_matched_by_date(kind):
    table = pd.DataFrame({"x": np.arange(len(DAYS))}, kind(DAYS))
    assert as_regressors(table, ["x"], DAYS)["x"].tolist() == list(range(len(DAYS)))
    with pytest.raises(gz.InputError, match="not on the returns' index"):
        as_regressors(table.iloc[::-1], ["x"], DAYS)


@pytest.mark.parametrize(
    "kind",
    [
        lambda months: months.strftime("%d.%m.%Y"),
        lambda months: months.strftime("%Y-%m"),
        lambda months: months.strftime("%Y%m").astype("int64"),
        lambda months: pd.MultiIndex.from_arrays([months.year, months.month]),
        lambda months: pd.MultiIndex.from_arrays([months.strftime("%b"), months.year], names=["Month", "Year"]),
    ],
)
def test_months_are_read(kind):
    months = pd.date_range("2001-01-01", periods=60, freq="MS")
    assert (as_returns(SP500[:60].set_axis(kind(months))).index == months).all()


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y", "%d-%m-%y"])
@pytest.mark.parametrize("count", [12, 250])
def test_an_ambiguous_order_of_day_and_month_is_refused_as_in_a_file(spelling, count):
    y = SP500[:count].set_axis(pd.date_range("2001-01-01", periods=count, freq="MS").strftime(spelling))
    with pytest.raises(gz.InputError, match="the day or the month may come first"):
        gz.read_returns(io.StringIO(y.to_csv()))
    for call in (gz.fit, lambda y: gz.fit_portfolio(y.to_frame())):
        with pytest.raises(gz.InputError, match=r"the day or the month may come first.*pd.to_datetime"):
            call(y)


def test_one_late_day_settles_the_order_for_a_long_index():
    dates = pd.date_range("1950-01-01", periods=1000, freq="MS").insert(2, pd.Timestamp("1950-02-20"))
    assert (as_returns(SP500[:1001].set_axis(dates.strftime("%d/%m/%Y"))).index == dates).all()


def test_a_later_date_is_read_only_if_the_fit_s_calendar_settles_its_order():
    months = SP500[:50].set_axis(pd.date_range("2001-01-01", periods=50, freq="MS"))
    for spelling in ("01/03/2005", "03/01/2005"):
        assert later_index(months, pd.Series([0.3], [spelling]))[0] == pd.Timestamp("2005-03-01")
    with pytest.raises(gz.InputError, match="the day or the month"):
        extended(SP500, pd.Series([0.3], ["03/04/2010"]))


def test_an_old_fit_with_ambiguous_dates_still_takes_new_returns():
    labels = pd.date_range("2001-01-01", periods=12, freq="MS").strftime("%d/%m/%Y")
    assert later_index(SP500[:12].set_axis(labels), [0.3]).tolist() == [12]


def test_a_backtest_s_start_is_read_by_the_same_rules():
    with pytest.raises(gz.InputError, match=r"the day or the month.*year first"):
        gz.backtest(SP500, "gjr-t", "11/12/2009")
    result = gz.backtest(SP500[:"2009-12-03"], "gjr-t", "01.12.2009", progress=False)
    assert result.table.index[0] == pd.Timestamp("2009-12-01")


def test_weeks_are_read():
    mondays = pd.date_range("2020-11-02", periods=20, freq="W-MON")
    for labels in (mondays.strftime("%G-W%V"), mondays.to_period("W").astype(str)):
        assert (as_returns(SP500[:20].set_axis(labels)).index == mondays).all()


def test_a_level_may_hold_the_time_of_day():
    times = pd.date_range("2024-03-01", periods=60, freq="6h")
    for clock in (times.time, times.strftime("%H:%M"), times.hour.rename("hour")):
        assert (as_returns(SP500[:60].set_axis(pd.MultiIndex.from_arrays([times.date, clock]))).index == times).all()


def test_the_hour_that_repeats_in_autumn_stays_in_order():
    times = pd.date_range("2023-10-29", periods=30, freq="15min", tz="Europe/Zurich")
    assert (as_returns(SP500[:30].set_axis(times.map(str))).index == times).all()


@pytest.mark.parametrize(
    "labels",
    [
        [f"day {k}" for k in range(30, 0, -1)],
        [str(k) for k in range(2030, 2000, -1)],
        [f"two\nlines {k}" for k in range(30)],
        [f"{k}.5" for k in range(30)],
        [*list(range(20200130, 20200100, -1))[:-1], 20200199],
        [(k // 5, k % 5) for k in range(30)],
    ],
)
def test_labels_that_are_no_dates_are_kept(labels):
    assert as_returns(SP500[:30].set_axis(pd.Index(labels))).index.tolist() == labels


def test_a_label_among_dates_that_is_none_is_named():
    with pytest.raises(gz.InputError, match="'Total' at position 1006"):
        as_returns(SP500.set_axis([*DAYS[:-1].strftime("%Y-%m-%d"), "Total"]))


def test_stacked_assets_are_refused_by_name():
    table = pd.DataFrame({"SPX": SP500, "DAX": -SP500}).rename_axis(columns="ticker")
    for y in (table.stack(), table.unstack(), table.reset_index(drop=True).unstack()):
        with pytest.raises(gz.InputError, match=r"2 series in its level 'ticker': 'SPX', 'DAX'.*fit_many"):
            gz.fit(y)


def test_the_other_entry_points_refuse_newest_first():
    y = spelled(SP500, KINDS["%Y-%m-%d"]).iloc[::-1]
    for call in (gz.backtest, lambda y: gz.maximum_likelihood(y, "gjr-t"), lambda y: gz.compare(["gjr-t"], y)):
        with pytest.raises(gz.InputError, match="oldest first"):
            call(y)
    with pytest.warns(UserWarning, match="oldest first"):
        assert len(gz.fit_many(y.to_frame(), progress=False)) == 0


@pytest.mark.parametrize(
    ("kind", "start"),
    [
        ("%Y-%m-%d", "2009-12-29"),
        ("%d/%m/%Y", "29/12/2009"),
        ("integers", 20091229),
        ("dates", datetime.date(2009, 12, 29)),
        ("one asset", pd.Timestamp("2009-12-29", tz="UTC")),
    ],
)
def test_a_backtest_starts_at_a_date(kind, start):
    result = gz.backtest(spelled(SP500, KINDS[kind]), "gjr-t", start, progress=False)
    assert result.table.index.tolist() == DAYS[-3:].tolist()


def test_an_undated_update_keeps_the_dates():
    fit = sp500_fit().update(0.3, progress=False).update([0.1, -0.2], progress=False)
    assert isinstance(fit.y.index, pd.DatetimeIndex)
    assert fit.y.index[-3:].strftime("%F").tolist() == ["2010-01-01", "2010-01-04", "2010-01-05"]
    assert "own calendar, up to 2010-01-05" in fit.notes[-1]
    with pytest.raises(gz.InputError, match="not after the fit's last day"):
        fit.update(pd.Series([0.3], ["2009-12-31"]))
    assert fit.update(pd.Series([0.3], ["2010-01-07"]), progress=False).y.index[-1] == pd.Timestamp("2010-01-07")


@pytest.mark.parametrize(
    "dates",
    [
        *(pd.date_range("2020-01-01", periods=90, freq=freq) for freq in ("D", "B", "W-FRI", "ME", "MS", "QE", "min")),
        pd.date_range("2020-01-01 16:00", periods=90, freq="B", tz="America/New_York"),
        pd.date_range("2020-01-01 09:00", periods=90, freq="bh"),
        pd.period_range("2020-01", periods=90, freq="M"),
        pd.period_range("2020-01-01", periods=90, freq="W"),
        pd.bdate_range("2020-01-01", periods=90).to_period("D"),
    ],
    ids=lambda dates: dates.freqstr or "weekdays",
)
def test_undated_returns_carry_on_the_calendar(dates):
    y = SP500[:65].set_axis(pd.Index(dates[:65].tolist()))  # without the frequency
    assert later_index(y, SP500.to_numpy()[:25]).tolist() == dates[65:].tolist()


def test_dated_returns_carry_on_the_numbering_of_an_undated_fit():
    assert later_index(SP500[:50].reset_index(drop=True), SP500[50:52]).tolist() == [50, 51]


def test_periods_and_dates_mix():
    months = SP500[:60].set_axis(pd.period_range("2001-01", periods=60, freq="M"))
    assert later_index(months, pd.Series([0.3], ["2006-01-31"])).tolist() == [pd.Period("2006-01")]
    with pytest.raises(gz.InputError, match="not after"):
        extended(months, pd.Series([0.3], ["2005-12-31"]))
    assert as_returns(months.set_axis(months.index.astype(object))).index.equals(months.index)
