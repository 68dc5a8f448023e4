"""Warnings about new returns, outliers, gaps and the time of day, and their silence on ordinary series."""

import numpy as np
import pandas as pd
import pytest

import garchzoo as gz
from garchzoo.data.returns import as_returns
from garchzoo.data.warnings import doubts, later_warnings
from tests.data.given import extended
from tests.fits import fit_with_draws, sp500_fit
from tests.references import SHARED

SP500 = gz.datasets.load("sp500")
NEW = SP500.to_numpy()[-20:]
CORPUS = SHARED / "corpus"


def test_new_prices_are_refused():
    prices = 1115 * np.exp(NEW.cumsum() / 100)
    for call in (sp500_fit().update, lambda new: sp500_fit().risk(new_returns=new)):
        with pytest.raises(gz.InputError, match="look like prices"):
            call(prices)


@pytest.mark.parametrize(
    ("new", "words"),
    [
        (1115.1, "outlier.*a price"),
        (-69.3, "outlier.*split"),
        (1.4 * np.exp(NEW.cumsum() / 100), "look like prices"),
        (NEW * 100, "times as large.*another unit"),
        (NEW / 100, "times smaller.*another unit"),
        (NEW[:3] / 100, "times smaller.*another unit"),
        (np.zeros(12), "exactly zero"),
        (pd.Series([0.3], ["2010-09-07"]), "gap of 250 days, from 2009-12-31 to 2010-09-07"),
    ],
)
def test_a_forecast_warns_of_doubtful_new_returns(new, words):
    with pytest.warns(UserWarning, match=words) as caught:
        sp500_fit().risk(new_returns=new)
    assert caught[0].filename == __file__


def test_one_percent_return_after_fractions_is_noticed():
    assert "another unit" in extended(SP500 / 100, -0.8).warnings[0]


def test_a_crash_and_a_quiet_day_pass_in_silence():
    for new in ([-3.0, -2.4, -5.3, -22.9, 5.2], [0.0], [0.001], [-9.5]):
        found = extended(SP500, new)
        assert (found.new_days.y.tolist(), found.warnings) == (new, [])


def test_an_update_keeps_its_warnings_about_the_data():
    fit = sp500_fit().update(pd.Series(NEW[:4] / 100, pd.bdate_range("2010-09-07", periods=4)), progress=False)
    for each in (fit, fit.update(0.3, progress=False)):
        assert sum("times smaller" in warning for warning in each.warnings) == 1
        assert sum("gap of 250 days" in warning for warning in each.warnings) == 1


def test_regressors_must_be_on_the_new_returns_dates():
    model, table = gz.Model(mean_regressors=["x"]), SP500.abs().to_frame("x")
    fit = fit_with_draws(SP500[:-5], model, table[:-5], mu=0, omega=0.1, alpha=0.1, beta=0.8, mean_x=0)
    with pytest.raises(gz.InputError, match="not on the new returns' dates"):
        fit.update(SP500[-5:-3], regressors=table[-4:-2])


def test_a_fit_warns_of_a_split():
    y = SP500.mask(SP500.index == "2009-12-29", -69.3)
    assert "-69.3 on 2009-12-29 is an outlier" in gz.fit(y, "gjr-t", progress=False).warnings[0]


def test_a_backtest_checks_the_days_that_it_forecasts():
    y = pd.concat([SP500, pd.Series([0.3, -69.3], pd.bdate_range("2010-09-07", periods=2))])
    found = " ".join(gz.backtest(y, "gjr-t", len(y) - 3, progress=False).warnings)
    assert "-69.3 on 2010-09-08 is an outlier" in found
    assert "gap of 250 days" in found


def test_a_backtest_has_a_limit_on_its_draws():
    with pytest.raises(gz.InputError, match="limited to 1,000,000 draws"):
        gz.backtest(SP500, draws=10**10)


def test_a_change_of_unit_and_repeated_dates_are_noticed():
    assert "in one unit" in doubts(pd.concat([SP500[:300], SP500[300:] / 100]))[0]
    assert "50% of the dates repeat" in doubts(pd.concat([SP500, -SP500]).sort_index())[0]


@pytest.mark.parametrize("period", ["D", "W", "ME", "QE"])
def test_ordinary_frequencies_have_no_gaps(period):
    y = SP500.resample(period).sum(min_count=1).dropna()
    assert [doubt for doubt in doubts(y) if "very short" not in doubt] == []


def intraday(bars, days, opening, seed=0):
    times = pd.bdate_range("2024-01-02 09:30", periods=days, normalize=False).repeat(bars)
    times += pd.to_timedelta(np.tile(np.arange(bars) * (390 // bars), days), unit="min")
    generator = np.random.default_rng(seed)
    level = np.exp(generator.normal(0, 0.4, days)).repeat(bars) * np.tile([opening] + [1] * (bars - 1), days)
    return pd.Series(level * generator.standard_t(5, bars * days), times)


@pytest.mark.parametrize(("bars", "days"), [(2, 200), (13, 60), (78, 30), (390, 20)])
def test_the_time_of_day_is_noticed_only_where_it_matters(bars, days):
    y = intraday(bars, days, opening=10)
    assert "time of day: returns at 09:30" in doubts(y)[-1]
    opening = np.arange(len(y)) % bars == 0
    assert "time of day" not in " ".join(doubts(y, [opening.astype(float)]))
    assert "time of day" in doubts(y, [np.arange(len(y), dtype=float)])[-1]
    assert "time of day" not in " ".join(doubt for seed in range(10) for doubt in doubts(intraday(bars, days, 1, seed)))


@pytest.mark.slow
def test_regressors_mend_the_forecast_for_the_opening():
    y = intraday(7, 101, opening=4)
    bar = np.arange(len(y)) % 7
    clock = pd.DataFrame({"opening": bar == 0, "after": bar == 1}, y.index, dtype=float)
    assert "time of day" in " ".join(gz.fit(y[:700], "gjr-t", progress=False).warnings)
    model = gz.Model(gz.EGARCH(), gz.StudentT(), variance_regressors=list(clock))
    fit = gz.fit(y[:700], model, regressors=clock[:700], progress=False)
    volatility = fit.forecast(7, regressors=clock[700:])["volatility"].to_numpy()
    assert fit.warnings == []
    assert volatility[0] / volatility[1:].mean() == pytest.approx(4, rel=0.3)


@pytest.mark.external
@pytest.mark.slow
def test_real_series_seldom_raise_an_alarm():
    tables = [pd.read_csv(path, index_col=0) for path in CORPUS.glob("*.csv")]
    series = {name: as_returns(table[name].dropna()) for table in tables for name in table}
    for length in (250, 1000, 10**6):
        windows = [(name, y.iloc[k : k + length]) for name, y in series.items() for k in range(0, len(y) - 249, length)]
        alarms = {name for name, y in windows for doubt in doubts(y) if "exactly zero" not in doubt}
        assert alarms <= {"MRK"}  # which fell by 31% on one day of a calm month
    y = series["SP500-1950"]
    for crash in (y.index.get_loc("1987-10-19"), y.index.get_loc("2008-10-13")):
        for count in (1, 5, 250):
            assert later_warnings(y.iloc[crash - 1000 : crash], y.iloc[crash : crash + count]) == []


def test_zeros_from_a_tick_pass_where_as_many_stale_prices_do_not():
    y = np.random.default_rng(0).normal(size=2000)
    rounded, stale, coarse = np.round(y / 0.3) * 0.3, np.where(np.arange(2000) % 8, y, 0.0), np.round(y / 0.6) * 0.6
    assert 0.1 < np.mean(rounded == 0) < np.mean(stale == 0) < 0.15 < np.mean(coarse == 0)
    assert [len(doubts(pd.Series(each))) for each in (rounded, stale, coarse)] == [0, 1, 1]
