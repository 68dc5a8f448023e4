"""The backtest of a book."""

import functools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import garchzoo as gz
from garchzoo.portfolio.factors.model import TOO_FEW
from tests.portfolio import twin
from tests.portfolio.given import FRAME

WEIGHTS = {"AAA": 0.7, "BBB": -0.5, "CCC": 0.4}
OPTIONS = {"start": 900, "refit": 40, "weights": WEIGHTS, "progress": False}


@functools.cache
def by_factors():
    return gz.backtest(FRAME, "garch-t", level=[0.05, 0.01], correlation=gz.Factors(), **OPTIONS)


def test_it_is_a_backtest_like_any_other_of_fits_that_are_renewed():
    result, own = by_factors()[0.05], gz.backtest(FRAME @ pd.Series(WEIGHTS), "garch-t", 995, 0.05, progress=False)
    assert list(result.table) == list(own.table)
    assert result.tests.index.equals(own.tests.index)
    assert result.tests["p_value"].notna().all()
    assert result.table.index[result.table["refit"]].equals(FRAME.index[[900, 940, 980]])
    assert result.diebold_mariano(own).notna().all(axis=None)
    assert result.traffic_light == "green"
    assert [text.partition(". ")[2] for text in result.warnings] == [TOO_FEW]
    portfolio = gz.fit_portfolio(FRAME[:940], "garch-t", gz.Factors(), draws=2048, joint_draws=48, progress=False)
    columns = ["return", "var", "es", "pit", "variance"]
    pd.testing.assert_frame_equal(result.table[columns][40:80], portfolio.score(FRAME[940:980], WEIGHTS, 0.05)[columns])


def test_no_forecast_sees_its_own_day_or_a_later_one():
    changed = pd.concat([FRAME[:950], 3 * FRAME[950:970]])
    ours, theirs = gz.backtest(changed, "garch-t", level=0.05, correlation=gz.Factors(), **OPTIONS), by_factors()[0.05]
    assert ours.table["var"][:51].to_numpy() == pytest.approx(theirs.table["var"][:51].to_numpy(), rel=1e-9)
    assert (ours.table["var"][52:] < theirs.table["var"][52:70]).mean() > 0.8


def test_a_known_normal_book_has_the_exact_log_score_and_null_law():
    """Each forecast is the true law, so the null law of the test of the shortfall can be simulated directly."""
    frame = pd.DataFrame(np.random.default_rng(0).standard_normal((1400, 2)))
    margin = gz.Model(fixed={"mu": 0.0, "omega": 1.0, "alpha": 0.0, "beta": 0.0})
    result = gz.backtest(
        frame, margin, 1000, 0.05, weights={0: 1}, correlation=gz.CCC("normal"), refit=400, progress=False
    )
    y = frame[0][1000:]
    assert np.abs(result.table["log_score"] - stats.norm.logpdf(y)).mean() < 0.04
    assert result.log_score == pytest.approx(stats.norm.logpdf(y).mean(), abs=0.01)
    var, es = (result.table[name].to_numpy() for name in ("var", "es"))
    null = np.random.default_rng(1).standard_normal((4000, 400))
    share = np.mean((null * (null < var) / es).sum(1) >= (y * (y < var) / es).sum())
    assert result.tests["p_value"]["acerbi_szekely"] == pytest.approx(share, abs=0.08)


def test_positions_a_window_and_an_asset_that_is_listed_late():
    frame = twin.returns(np.random.default_rng(1), {"a": 0, "b": 0}, twin.equicorrelated(3, 0.5), 200)
    frame.iloc[:130, 2] = np.nan
    options = {"correlation": gz.CCC("normal"), "window": 100, "refit": 40, "progress": False}
    result = gz.backtest(frame, "riskmetrics", frame.index[120], positions=[1e6, 1e6, -1e6], **options)
    gains = np.expm1(frame[120:] / 100) * [1e6, 1e6, -1e6]
    gains.iloc[:40, 2] = 0.0
    assert result.table["return"].to_numpy() == pytest.approx(gains.sum(axis=1).to_numpy())
    assert "leave out 'CCC'" in result.warnings[0]
    assert result.unit.startswith("money")


def test_an_asset_that_is_suspended_at_a_refit_stays_in_the_book():
    frame = FRAME[:120].copy()
    frame.iloc[80:101, 0] = [np.nan] * 20 + [-40.0]
    result = gz.backtest(frame, "riskmetrics", 95, weights=WEIGHTS, correlation=gz.CCC("normal"), progress=False)
    assert result.table["return"].iloc[5] == pytest.approx(frame.iloc[100] @ pd.Series(WEIGHTS))
    assert "'AAA' has no return after" in result.warnings[0]


def test_days_whose_fit_fails_have_no_figures_and_say_why():
    frame = FRAME[:120].copy()
    frame.iloc[:60, 0] = 0.0
    options = {"correlation": gz.CCC("normal"), "refit": 30, "progress": False}
    result = gz.backtest(frame, "riskmetrics", 60, weights=WEIGHTS, **options)
    assert result.table["failed"].tolist() == [True] * 30 + [False] * 30
    assert "30 of the 60 days could not be fitted" in result.warnings[0]
    assert "'AAA' cannot be fitted, so mend or drop its column. The series is constant" in result.warnings[0]
