"""The command after a first fit: orders and means, exports, updates, and backtests at several levels."""

import numpy as np
import pandas as pd
import pytest

import garchzoo as gz
from garchzoo.data.newer import later_returns
from tests.fits import sp500_fit

SP500 = gz.datasets.load("sp500")
PRICES = np.exp(SP500.cumsum() / 100).mul(1248.29).rename("Close")


@pytest.mark.slow
def test_orders_and_a_mean_reach_the_fit_and_its_file(run):
    shown = run("fit sp500 --model garch(2,1)-normal --mean ar(1) --out fit.nc --json")
    assert list(shown["summary"]) == ["mu", "phi", "omega", "alpha1", "alpha2", "beta"]
    model = gz.load("fit.nc").model
    assert (model.variance, model.mean) == (gz.GARCH(shock_lags=2), gz.AR(1))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit sp500 --mean ar", "Did you mean 'ar(1)'"),
        ("fit sp500 --model average --mean zero", "--mean is for one model"),
        ("fit sp500 --model takaishi --mean ar(1)", "has a mean of its own"),
        ("compare sp500 --models gjr(2,1)-t,egarch(2,1)-t", "egarch has one lag"),
        ("fit sp500 --draws-csv a.csv --volatility-csv a.csv", "--volatility-csv and --draws-csv both name"),
        ("fit sp500 --all-columns --draws-csv a.csv", "--draws-csv is for one series"),
        ("update sp500 sp500", "not a saved fit"),
    ],
)
def test_refusals(run, line, message):
    assert message in run(line, 2).err


def test_the_volatility_and_the_draws_are_exported(run):
    sp500_fit().save("fit.nc")
    run("fit fit.nc --volatility-csv volatility.csv --draws-csv draws.csv")
    table, draws = pd.read_csv("volatility.csv", index_col=0, parse_dates=True), pd.read_csv("draws.csv")
    assert table.index.tolist() == SP500.index.tolist()
    assert np.allclose(table, np.column_stack([SP500, sp500_fit().volatility()]))
    assert draws.query("chain == 2")["beta"].to_numpy() == pytest.approx(sp500_fit().draws["beta"][2])


def test_a_saved_fit_is_updated_from_a_newer_download(run):
    PRICES[:-10].to_csv("old.csv")
    PRICES[500:].round(2).to_csv("new.csv")
    run("fit old.csv --model gjr-t --out fit.nc")
    assert "would write over the saved fit" in run("update fit.nc new.csv --csv fit.nc", 2).err
    assert "Added 10 new returns" in run("update fit.nc new.csv --out fit.nc").err
    updated = gz.load("fit.nc")
    assert updated.y.index.tolist() == SP500.index[1:].tolist()
    assert updated.y.to_numpy() == pytest.approx(SP500[1:].to_numpy(), abs=2e-3)
    assert "no later returns" in run("update fit.nc new.csv --json")["notes"][0]


@pytest.mark.parametrize(
    ("newer", "all_new", "message"),
    [
        (SP500 / 100, False, "same series in the same unit"),
        (SP500[950:], False, "in between are missing"),
        (SP500[900:].reset_index(drop=True), False, "--all-new"),
        (SP500[900:], True, "the dates show what is new"),
    ],
)
def test_a_file_that_does_not_continue_the_fit_is_refused(newer, all_new, message):
    with pytest.raises(gz.InputError, match=message):
        later_returns(SP500[:900], newer, all_new=all_new)


def test_a_revised_day_and_a_short_gap_are_noted_and_undated_files_are_joined():
    revised = SP500.where(SP500.index != SP500.index[5], 3.0)
    assert "differs from the fitted returns on 1 of the 900" in later_returns(SP500[:900], revised)[1][1]
    assert "Unless the market was closed" in later_returns(SP500[:900], SP500[901:])[1][1]
    undated = SP500.reset_index(drop=True)
    assert later_returns(undated[:900], undated)[0].equals(undated[900:])
    assert later_returns(undated[:900], undated[:5], all_new=True)[0].equals(undated[:5])


def test_a_backtest_takes_levels_and_a_horizon(run):
    shown = run("backtest sp500 --model riskmetrics --start 987 --levels 0.01 0.05 --horizon 5 --csv days.csv --json")
    expected = gz.backtest(SP500, "riskmetrics", 987, 0.05, horizon=5, progress=False)
    assert [each["level"] for each in shown["levels"]] == [0.01, 0.05]
    assert [day["var"] for day in shown["levels"][1]["days"]] == expected.table["var"].tolist()
    assert pd.read_csv("days.csv")["level"].tolist() == [0.01] * 4 + [0.05] * 4
