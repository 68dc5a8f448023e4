"""Forecasts on dates, annualised figures, units, and the first day's exact interval."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import garchzoo as gz
from garchzoo.data.units import unit_of
from tests.fits import fit_with_draws, sp500_fit
from tests.prediction.given import PLAIN, STEADY, constant, steady


def without_frequency(dates):
    return pd.DatetimeIndex(dates.to_numpy())


HOURS = pd.DatetimeIndex(
    [day + pd.Timedelta(hours=h) for day in pd.bdate_range("2024-03-04", periods=10) for h in (10, 14)]
)


@pytest.mark.parametrize(
    ("index", "expected", "periods"),
    [
        (without_frequency(pd.bdate_range(end="2024-03-14", periods=20)), ["2024-03-15", "2024-03-18"], 252),
        (without_frequency(pd.date_range(end="2024-03-15", periods=20)), ["2024-03-16", "2024-03-17"], 365),
        (
            without_frequency(pd.date_range(end="2024-03-15", periods=20, freq="W-FRI")),
            ["2024-03-22", "2024-03-29"],
            52,
        ),
        (without_frequency(pd.date_range(end="2023-12-31", periods=20, freq="ME")), ["2024-01-31", "2024-02-29"], 12),
        (pd.period_range(end="2023Q4", periods=20, freq="Q"), ["2024Q1", "2024Q2"], 4),
        (HOURS, ["2024-03-18 10:00:00", "2024-03-18 14:00:00"], 504),
    ],
)
def test_the_dates_and_the_year_follow_the_series(index, expected, periods):
    fit = constant(4.0, y=pd.Series(STEADY, index))
    table = fit.forecast(2, dates=True, paths=100)
    assert table.index.astype(str).tolist() == expected
    assert table["annualised"].tolist() == pytest.approx([2 * np.sqrt(periods)] * 2)
    assert np.array_equal(table, fit.forecast(2, paths=100))
    assert table.attrs["periods_per_year"] == periods


def test_the_dates_come_after_any_new_returns_or_from_the_regressors():
    y = pd.Series(STEADY, pd.bdate_range(end="2024-03-14", periods=20))
    new = pd.Series([1.0], pd.DatetimeIndex(["2024-03-19"]))
    assert str(constant(1.0, y=y).forecast(2, new_returns=new, dates=True, paths=100).index[0].date()) == "2024-03-20"
    model = gz.Model(mean=gz.ZeroMean(), mean_regressors="x")
    fit = fit_with_draws(y, model, pd.DataFrame({"x": np.arange(20.0)}, y.index), mean_x=0.1, **PLAIN)
    x = pd.DataFrame({"x": [1.0, 2.0]}, pd.DatetimeIndex(["2024-03-18", "2024-03-21"]))
    assert fit.forecast(2, regressors=x, dates=True, paths=100).index.tolist() == x.index.tolist()


def test_a_series_without_dates_is_daily_and_has_no_dates_to_give():
    fit = constant(4.0)
    assert fit.forecast(2, paths=100)["annualised"][1] == pytest.approx(2 * np.sqrt(252))
    annual = fit.volatility(annualised=True, periods_per_year=100).iloc[-1]
    assert annual.tolist() == pytest.approx([20, 20, 20, 20, 400])
    with pytest.raises(gz.InputError, match="dates"):
        fit.forecast(2, dates=True)
    with pytest.raises(gz.InputError, match="annualised=True"):
        fit.volatility(periods_per_year=52)
    with pytest.raises(gz.InputError, match="periods_per_year"):
        fit.forecast(2, periods_per_year=-1)


def test_the_first_days_interval_is_exact():
    row = steady(gz.StudentT(), nu=5.0).forecast(2, interval=0.99, paths=100).iloc[0]
    upper = stats.t.ppf(0.995, 5) * np.sqrt(3 / 5)
    assert row[["return_lower", "return_upper"]].tolist() == pytest.approx([-upper, upper], rel=1e-9)
    assert sp500_fit().forecast(2, paths=100)["return_lower"][1] == pytest.approx(sp500_fit().risk(0.025).var)


def test_a_known_unit_is_stated_and_lasts_only_while_the_values_do(tmp_path):
    y = gz.datasets.load("sp500")
    np.exp(y.cumsum() / 100).rename("Close").to_csv(tmp_path / "prices.csv")
    assert str(unit_of(gz.read_returns(tmp_path / "prices.csv", quiet=True))) == "percent log returns"
    assert str(unit_of(gz.datasets.load("smi"))) == "log returns as fractions"
    assert str(unit_of(y / 100)) == "the returns' own unit, which looks like fractions"
    assert str(unit_of(2 * y)) == "the returns' own unit, which looks like percent"
    assert str(unit_of(1e4 * y)) == "the returns' own unit"


def test_results_say_their_unit_also_after_saving_and_updating(tmp_path):
    sp500_fit().save(tmp_path / "fit.nc")
    fit = gz.load(tmp_path / "fit.nc").update([0.1], progress=False)
    tables = fit.forecast(2, paths=100), fit.volatility(), fit.score(0.1)
    assert {fit.unit, fit.risk().unit, *(table.attrs["unit"] for table in tables)} == {"percent log returns"}
    risk = fit.risk()
    for text in (str(risk), repr(risk)):
        assert all(part in text for part in ("1%", f"{risk.var:.4g}", f"{risk.es:.4g}", "percent log returns"))
