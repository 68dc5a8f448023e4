"""Calendars, bad input, saving, ArviZ, the plots and the command."""

from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import matplotlib.figure
import numpy as np
import pandas as pd
import pytest
import xarray

import garchzoo as gz
from tests.cli.conftest import run  # noqa: F401 (it is a fixture)
from tests.portfolio import twin
from tests.portfolio.given import LATER, SAMPLE, TRUTH, fitted, with_draws

APART = pd.DataFrame({"AAA": SAMPLE["AAA"][:500], "BBB": SAMPLE["BBB"][470:]})
WIDE = pd.DataFrame(np.random.default_rng(0).standard_normal((30, 40)))


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (SAMPLE[["AAA", "BBB", "AAA"]], {}, "'AAA' is in the table twice"),
        (SAMPLE.assign(DDD=(SAMPLE["BBB"] / 100).round(6)), {}, "'BBB' and 'DDD' are the same asset"),
        (WIDE, {"correlation": gz.DCC(shrinkage=0)}, "40 assets and only 30 common days"),
        (APART, {}, "barely overlap.* only 29 of the 960"),
        (SAMPLE[:15], {}, "15 days, too few"),
        (SAMPLE.assign(DDD=1.0), {}, "'DDD' cannot be fitted.* constant"),
        (SAMPLE.assign(DDD=np.nan), {}, "'DDD' cannot be fitted"),
        (SAMPLE.assign(DDD=np.inf), {}, "'DDD' at 2015-01-01 is infinite"),
        (SAMPLE.assign(DDD="x"), {}, "'DDD' has 'x'"),
        (SAMPLE[::-1], {}, "not in order"),
        (SAMPLE["AAA"], {}, "use gz.fit"),
        ("prices.csv", {}, "gz.read_panel"),
        (SAMPLE, {"margins": "ms2-gjr-t"}, "one regime"),
        (SAMPLE, {"margins": "lau-cripps-dp"}, "one regime"),
        (SAMPLE, {"margins": gz.Model(gz.RealizedGARCH())}, "needs the regressors .*rk"),
        (SAMPLE, {"margins": {"AAA": "gjr-t"}}, "no model for 'BBB'"),
        (SAMPLE, {"correlation": gz.DCC}, "with the brackets"),
        (
            SAMPLE,
            {
                "margins": gz.Model(gz.RealizedGARCH()),
                "correlation": gz.Factors(),
                "regressors": {"rk": SAMPLE["AAA"] ** 2 + 0.5},
            },
            "only its residual",
        ),
        (SAMPLE, {"joint_draws": 50}, "multiple of 4"),
    ],
)
def test_a_bad_table_or_model_is_refused_before_any_fit(frame, options, message, monkeypatch):
    monkeypatch.setattr("garchzoo.portfolio.dependence.fit_each", pytest.fail)
    with pytest.raises(gz.InputError, match=message):
        gz.fit_portfolio(frame, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: p.risk({"AAB": 1}), "Unknown asset 'AAB'"),
        (lambda p: p.risk({"AAA": np.nan}), "The weight of 'AAA' is nan"),
        (lambda p: p.risk({"AAA": 0}), "Every weight is zero"),
        (lambda p: p.risk([0.5, 0.5]), "one for each of the 3"),
        (lambda p: p.risk(pd.Series([1, 2], ["AAA", "AAA"])), "'AAA' twice"),
        (lambda p: p.risk([1, 1, 1], 0.99), "lower tail"),
        (lambda p: p.risk([1, 1, 1], paths=100), "paths=4000"),
        (lambda p: p.simulate(1000, 10**6), "too many"),
        (lambda p: p.covariance(0), "horizon must be"),
        (lambda p: p.correlations(("AAA", "BBB")), "list of pairs"),
        (lambda p: p.score(LATER[["AAA"]]), "no column 'BBB'"),
        (lambda p: p.score(LATER.assign(DDD=1.0)), "'DDD', which was not fitted"),
        (lambda p: p.score(100 + LATER.cumsum()), "look like prices"),
        (lambda p: p.update(SAMPLE[-3:]), "new returns"),
        (lambda p: p.risk([1, 1, 1], positions=[1, 1, 1]), "not both"),
        (lambda p: p.risk(positions={"AAA": "5m"}), "The position of 'AAA' is '5m'"),
        (lambda p: p.risk(level=[0.01, 0.01]), "list of different ones"),
        (lambda p: p.stress({}), "no shocks"),
        (lambda p: p.stress({"AAB": -10}), "Unknown asset 'AAB'"),
        (lambda p: gz.Factors(0), "count must be"),
        (lambda p: gz.backtest(SAMPLE, weights=[1, 1, 1], horizon=5), "horizon= is not for"),
        (lambda p: gz.backtest(SAMPLE, start=12, weights=[1, 1, 1]), "needs 20 of its days"),
        (lambda p: gz.backtest(SAMPLE["AAA"], refit=5), "refit= is not for"),
        (lambda p: gz.backtest(SAMPLE), "needs weights or positions"),
        (lambda p: gz.DCC("cauchy"), "Unknown copula"),
        (lambda p: gz.CCC(shrinkage=2), "from 0 to 1"),
        (lambda p: gz.CCC("normal", composite=True), "Leave composite out"),
    ],
)
def test_a_bad_argument_is_refused(call, message):
    with pytest.raises(gz.InputError, match=message):
        call(with_draws(SAMPLE, ["garch-normal"] * 3, [twin.GARCH] * 3, gz.DCC(), TRUTH))


def test_holidays_do_not_weaken_the_correlation_and_cost_the_margins_nothing():
    frame = twin.returns(np.random.default_rng(5), {"a": 0, "b": 0}, twin.equicorrelated(2, 0.9), 1000)
    prices = frame.cumsum()
    frame["BBB"] = prices["BBB"].drop(prices.index[5::7]).diff()
    with ThreadPoolExecutor(1) as pool:
        executor = mock.Mock(wraps=pool)
        portfolio = gz.fit_portfolio(frame, "garch-t", gz.CCC("normal"), progress=False, executor=executor)
    assert executor.submit.call_count == 2
    assert [len(fit.y) for fit in portfolio.margins.values()] == [1000, 856]
    assert "no return of 'BBB'" in portfolio.notes[0]
    table = portfolio.correlations()["AAA", "BBB"]
    assert table["correlation"].iloc[-1] == pytest.approx(0.9, abs=4 * 0.19 / np.sqrt(713))
    assert table.index.equals(frame.index[2:])


def test_margins_may_differ_and_have_lags_or_nothing_to_estimate(tmp_path):
    margins = {"AAA": "garch-t", "BBB": gz.Model(mean=gz.AR(1)), "CCC": "riskmetrics"}
    portfolio = gz.fit_portfolio(SAMPLE, margins, gz.CCC("normal"), progress=False, joint_draws=8)
    assert portfolio.correlations().index.equals(SAMPLE.index)
    assert portfolio.covariance().loc["CCC", "CCC"] == pytest.approx(
        portfolio.margins["CCC"].forecast(1)["variance"][1]
    )
    assert np.isnan(portfolio.to_arviz().posterior["margin_nu"].sel(asset="BBB")).all()
    portfolio.save(tmp_path / "portfolio.nc")
    assert repr(gz.load(tmp_path / "portfolio.nc")) == repr(portfolio)


@pytest.mark.slow
def test_more_assets_than_days_are_fitted_with_shrinkage():
    portfolio = gz.fit_portfolio(WIDE, "riskmetrics", progress=False, joint_draws=16)
    assert "composite one over 120 pairs" in portfolio.notes[0]
    assert np.linalg.eigvalsh(portfolio.covariance(paths=4000))[0] > 0.01


def test_a_saved_portfolio_gives_the_same_figures(tmp_path):
    fitted().save(tmp_path / "portfolio.nc")
    loaded = gz.load(tmp_path / "portfolio.nc")
    assert (repr(loaded), loaded.correlation) == (repr(fitted()), gz.DCC())
    assert loaded.returns.equals(SAMPLE)
    assert loaded.margins["BBB"].model.learned == fitted().margins["BBB"].model.learned
    assert loaded.risk([1, 2, -1]).contributions.equals(fitted().risk([1, 2, -1]).contributions)


def test_arviz_gets_draws_that_belong_together():
    data = fitted().to_arviz()
    assert data.posterior["margin_beta"].shape == (4, 250, 3)
    assert np.isin(data.posterior["margin_beta"].sel(asset="BBB"), fitted().margins["BBB"].draws["beta"]).all()
    by_joint_draw = data.posterior["margin_beta"].to_numpy().reshape(200, 5, 3)
    assert (by_joint_draw == by_joint_draw[:, :1]).all()
    np.testing.assert_array_equal(data.posterior["a"], fitted().draws["a"])


@pytest.mark.slow
def test_arviz_finds_the_monte_carlo_error_that_the_summary_gives():
    """ArviZ is given each joint draw's mean, as it misses part of the negative correlation among a joint draw's five.

    From 8,000 independent values its estimate of the error has a standard deviation of 1.8%.
    """
    import arviz

    portfolio = gz.fit_portfolio(SAMPLE, "garch-t", joint_draws=8000, progress=False)
    posterior = portfolio.to_arviz().posterior
    means = xarray.Dataset({name: posterior[name] for name in portfolio.draws})
    errors = arviz.mcse(means.coarsen(draw=5, coord_func="min").mean())
    for name, error in portfolio.summary()["mcse"].items():
        assert float(errors[name]) == pytest.approx(error, rel=4.5 * 0.018), name


def test_the_plots_show_the_figures():
    first, second = matplotlib.figure.Figure().subplots(2)
    gz.plots.correlations(fitted(), ax=first)
    assert first.lines[2].get_ydata() == pytest.approx(fitted().correlations()["BBB", "CCC", "correlation"].to_numpy())
    risk = fitted().risk({"AAA": 1, "BBB": -0.2})
    gz.plots.contributions(risk, ax=second)
    assert [bar.get_width() for bar in second.patches] == risk.contributions[:2].tolist()


def test_the_command_fits_the_assets_that_are_held_and_its_file_serves_again(run, tmp_path):  # noqa: F811
    prices = 100 * np.exp(SAMPLE.cumsum() / 100).rename(columns={"CCC": "=CCC"}).rename_axis("Date")
    prices.to_csv("prices.csv")
    (tmp_path / "weights.csv").write_text("Ticker;Weight\nAAA;60%\n=CCC;-0,4\n")
    line = "portfolio prices.csv --weights weights.csv --model garch-t --out p.nc --csv parts.csv --plot p.png --json"
    found, saved = run(line), gz.load("p.nc")
    assert list(saved.margins) == ["AAA", "=CCC"]
    assert found["risk"]["var"] == saved.risk({"AAA": 0.6, "=CCC": -0.4}).var
    assert pd.read_csv("parts.csv")["asset"].tolist() == ["AAA", "'=CCC"]
    assert run("portfolio p.nc --weights AAA=0.6,=CCC=-0.4 --json")["risk"] == found["risk"]
    assert "expected shortfall" in run("portfolio p.nc").out
    for line, message in {
        "portfolio prices.csv --weights AAB=1": "Unknown asset 'AAB'",
        "portfolio prices.csv --weights AAA=1,AAA=2": "twice",
        "portfolio prices.csv --weights AAA=much": "a name and a number",
        "portfolio prices.csv --weights absent.csv": "no file absent.csv",
        "portfolio prices.csv --weights weights.csv --csv weights.csv": "write over the weights",
        "portfolio p.nc --copula normal": "--copula means nothing",
        "forecast p.nc": "holds a portfolio",
    }.items():
        assert message in run(line, code=2).err
