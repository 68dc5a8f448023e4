"""An exchange's calendar, against the days on which it really traded."""

import numpy as np
import pandas as pd
import pytest

import garchzoo as gz
from garchzoo.data.calendars import calendar_named
from tests.cli.conftest import run  # noqa: F401 (it is a fixture)
from tests.fits import python

SP500 = gz.datasets.load("sp500")


def dates(y, horizon, calendar):
    return gz.fit(y, "riskmetrics", calendar=calendar).forecast(horizon, dates=True, paths=10).index


def test_the_dates_ahead_are_those_on_which_the_index_traded():
    assert dates(SP500[:"2008-06"], 380, "XNYS").tolist() == SP500["2008-07":].index.tolist()
    assert [str(dates(SP500, 1, name)[0].date()) for name in (None, "weekdays", "nyse")] == ["2010-01-01"] * 2 + [
        "2010-01-04"
    ]


def test_times_zones_and_periods_are_kept():
    evenings = SP500.set_axis((SP500.index + pd.Timedelta(hours=16)).tz_localize("America/New_York"))
    assert dates(evenings, 1, "XNYS")[0] == pd.Timestamp("2010-01-04 16:00", tz="America/New_York")
    assert dates(SP500.to_period("D"), 1, "XNYS")[0] == pd.Period("2010-01-04")
    twice = pd.DatetimeIndex(
        np.add.outer(SP500.index[-30:].to_numpy(), pd.to_timedelta([10, 14], "h").to_numpy()).ravel()
    )
    assert dates(SP500[:60].set_axis(twice), 3, "XNYS").strftime("%d %H").tolist() == ["04 10", "04 14", "05 10"]


def test_the_calendar_lasts_through_saving_updating_and_averaging(tmp_path):
    gz.average(SP500, ["riskmetrics"], weights=[1], calendar="XNYS").save(tmp_path / "average.nc")
    average = gz.load(tmp_path / "average.nc").update([0.1] * 10)
    assert "the calendar XNYS, up to 2010-01-15." in average.notes[-1]
    assert average.forecast(1, dates=True, paths=10).index[0] == pd.Timestamp("2010-01-19")
    (fit,) = gz.fit_many(SP500.to_frame(), "riskmetrics", calendar="XNYS", progress=False).values()
    assert fit.score(0.1).index[0] == pd.Timestamp("2010-01-04")
    frame = pd.DataFrame({"a": SP500, "b": SP500.to_numpy()[::-1]})
    portfolio = gz.fit_portfolio(frame, "riskmetrics", gz.CCC("normal"), calendar="XNYS", joint_draws=4, progress=False)
    assert portfolio.score({"a": 0.1, "b": 0.2}).index[0] == pd.Timestamp("2010-01-04")


def test_a_code_may_be_in_any_case():
    assert [calendar_named(name) for name in ("xnys", "US_Futures", "Weekdays")] == ["XNYS", "us_futures", "weekdays"]


@pytest.mark.parametrize(
    ("y", "calendar", "message"),
    [
        (SP500, "Wall Street", "Unknown calendar.*XNYS"),
        (SP500.to_numpy(), "XNYS", "Only dated returns"),
        (SP500.resample("W").sum(), "XNYS", "over a day or less"),
        (SP500.set_axis(SP500.index + pd.DateOffset(years=196)), "XSHG", "in 2205 are not known"),
    ],
)
def test_a_calendar_that_cannot_serve_is_refused(y, calendar, message):
    for call in (gz.fit, gz.backtest):
        with pytest.raises(gz.InputError, match=message):
            call(y, calendar=calendar)


def test_a_calendar_that_the_dates_contradict_is_warned_of():
    coin = SP500.set_axis(pd.date_range(end="2009-12-31", periods=len(SP500)))
    assert "XNYS is shut on 113 of the last 365" in gz.fit(coin, "riskmetrics", calendar="XNYS").warnings[0]
    assert gz.fit(SP500, "riskmetrics", calendar="XNYS").warnings == []


def test_the_command_takes_it(run):  # noqa: F811
    shown = run("forecast sp500 --model riskmetrics --calendar XNYS --dates --horizon 1 --json")
    assert shown["forecast"][0]["date"] == "2010-01-04"


def test_the_library_is_imported_only_for_an_exchange():
    code = "import sys, garchzoo as gz; from garchzoo.data.observations import observe\n"
    code += "for name in (None, 'weekdays', 'XNYS'):\n"
    code += "    observe(gz.datasets.load('sp500'), calendar=name).extended(0.1)\n"
    code += "    print('exchange_calendars' in sys.modules)"
    assert python(code).stdout.split() == ["False", "False", "True"]
