"""Implied volatility is lined up with the returns so that no day sees a later value."""

import numpy as np
import pandas as pd
import pytest

import garchzoo as gz
from garchzoo.data.implied import implied_on
from garchzoo.data.observations import observe
from tests.bars import made_bars, made_implied, returns_of

BARS, VIX = made_bars(), made_implied()
WEEKDAYS = pd.bdate_range("2024-01-01", "2024-02-29")
#: Each value is 100 plus its own day of the year.
DATED = pd.Series(100.0 + WEEKDAYS.day_of_year, WEEKDAYS)
FOLLOWING = gz.get_model("gjr-t").replace(implied=True)


def days_seen(given, index):
    return (implied_on(given, index) - 100).tolist()


@pytest.mark.parametrize(
    "given",
    [
        DATED,
        DATED[::-1],
        DATED.to_frame("VIXCLS"),
        pd.DataFrame({"high": 9.0, "low": 1.0, "close": 5.0, "vix": DATED}),
        DATED.asfreq("D"),
        DATED.tz_localize("America/Chicago"),
        DATED.shift(freq="16h"),
        DATED.to_period("D"),
        DATED.set_axis(WEEKDAYS.astype(str)),
        pd.DataFrame({"Open": 1.0, "High": 200.0, "Low": 1.0, "Close": DATED}),
        pd.concat([DATED.shift(freq="10h") - 0.5, DATED.shift(freq="16h")]),
    ],
)
def test_a_day_takes_the_last_value_of_its_own_date_or_an_earlier_one(given):
    every_day = pd.date_range("2024-01-04", "2024-01-09")
    assert days_seen(given, every_day) == [4, 5, 5, 5, 8, 9]
    assert days_seen(given, every_day.tz_localize("Asia/Tokyo")) == [4, 5, 5, 5, 8, 9]


def test_returns_within_a_day_do_not_see_that_days_close():
    hours = pd.to_datetime(["2024-01-04 10:00", "2024-01-04 15:00", "2024-01-05 10:00", "2024-01-05 15:00"])
    assert days_seen(DATED, hours) == [3, 3, 4, 4]
    quotes = pd.Series([101.0, 102, 103, 104], hours.tz_localize("UTC") - pd.Timedelta("2h"))
    assert days_seen(quotes, hours.tz_localize("Europe/Paris")) == [1, 2, 3, 4]
    assert days_seen(quotes, hours.tz_localize("Asia/Dubai")[1:]) == [1, 2, 3]


def test_a_week_takes_the_value_at_its_end():
    assert days_seen(DATED, pd.period_range("2024-01-01", periods=3, freq="W")) == [5, 12, 19]


@pytest.mark.filterwarnings("error")
def test_a_series_that_ends_early_is_warned_of():
    with pytest.warns(UserWarning, match="that of 2024-01-05, and the last return that of 2024-01-08"):
        assert days_seen(DATED[:5], WEEKDAYS[3:6]) == [4, 5, 5]
    assert days_seen(DATED[:5], pd.date_range("2024-01-05", "2024-01-07")) == [5, 5, 5]


def following(bars=BARS[:200]):
    return observe(bars, None, [FOLLOWING], implied=VIX)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gz.fit(BARS, implied=VIX.to_numpy()), "one series with dates"),
        (lambda: gz.fit(returns_of(BARS).to_numpy(), implied=VIX), "the returns have no dates"),
        (lambda: gz.fit(BARS, implied=VIX[20:]), "begins on 2020-01-29, too late"),
        (lambda: gz.fit(BARS, implied=VIX[:200]), "covers all the returns"),
        (lambda: gz.fit(BARS, implied=VIX[::5]), "far fewer dates"),
        (lambda: gz.fit(BARS, implied=VIX.diff()), "Pass its level"),
        (lambda: gz.fit(BARS, implied=VIX * np.nan), "has no values"),
        (lambda: gz.fit(BARS, implied=pd.concat([VIX[:99], VIX[99:] / 100])), "one unit throughout"),
        (lambda: gz.fit(BARS, FOLLOWING), "Pass that series as implied="),
        (lambda: gz.fit(BARS, "ms2-garch-t", implied=VIX), "takes no scale regressors or implied volatility"),
        (lambda: gz.fit(BARS, "lau-cripps-dp", implied=VIX), "cannot follow implied volatility"),
        (lambda: gz.Model(implied=VIX), "True or False"),
        (lambda: following().extended(BARS[200:]), "Pass that series as implied="),
        (lambda: following().extended(BARS[200:], implied=VIX[200:] / 100), "one unit throughout"),
        (lambda: following().extended(BARS[200:], implied=VIX * 1.2), "1.2 times the one that was fitted"),
        (lambda: gz.fit(BARS, implied=pd.concat([VIX, 2 * VIX])), "several values for 2020-01-01"),
        (lambda: gz.fit(BARS, implied=VIX, regressors={"implied_volatility": VIX}), "take the place of"),
        (lambda: following().extended(None, horizon=5, implied=VIX), "only goes with new returns"),
        (lambda: observe(BARS[:200]).extended(BARS[200:], implied=VIX), "made without implied="),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(gz.InputError, match=message):
        call()
