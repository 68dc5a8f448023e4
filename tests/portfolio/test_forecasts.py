"""A portfolio's forecasts, against closed forms, plain simulation and each asset's own fit."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import garchzoo as gz
from garchzoo.portfolio.dcc.copula import COPULAS
from garchzoo.portfolio.dcc.law import CorrelatedShocks
from garchzoo.portfolio.dcc.recursion import Recursion
from tests.portfolio import twin
from tests.portfolio.given import FRAME, LATER, SAMPLE, TAILS, TARGET, TRUTH, fitted, known

WEIGHTS = {"AAA": 0.7, "BBB": -0.5, "CCC": 0.4}
W = np.array(list(WEIGHTS.values()))


def filtered(frame, tails):
    """Variances, standardised residuals and the copula's shocks."""
    h = np.column_stack([twin.variances(frame[name], twin.GARCH, SAMPLE[name].var(ddof=0)) for name in frame])
    z = (frame.to_numpy() - twin.GARCH["mu"]) / np.sqrt(h[:-1])
    x = [twin.converted(own, twin.unit_t(nu), twin.unit_t(TRUTH["nu"])) for own, nu in zip(z.T, tails, strict=True)]
    return h, z, np.transpose(x)


def t_law(covariance, weights):
    """The portfolio's law when the margins have the copula's own nu, so that the returns are multivariate t."""
    return stats.t(7, twin.GARCH["mu"] * weights.sum(), np.sqrt(weights @ covariance @ weights * 5 / 7))


def test_one_days_risk_and_contributions_are_those_of_the_multivariate_t():
    h, _, x = filtered(SAMPLE, (7, 7, 7))
    covariance = twin.correlations(x, TRUTH)[-1] * twin.outer(np.sqrt(h[-1]))
    law, risk = t_law(covariance, W), known((7, 7, 7)).risk(WEIGHTS, 0.025)
    es = law.expect(lambda y: y, ub=law.ppf(0.025), conditional=True)
    assert max(risk.var_se, risk.es_se) < 0.01 * -es
    assert risk.var == pytest.approx(law.ppf(0.025), abs=4 * risk.var_se)
    assert risk.es == pytest.approx(es, abs=4 * risk.es_se)
    parts = W * (twin.GARCH["mu"] + covariance @ W / (W @ covariance @ W) * (es - law.mean()))
    assert risk.contributions.to_numpy() == pytest.approx(parts, abs=0.03 * -es)
    assert risk.contributions.sum() == pytest.approx(risk.es)
    found = known((7, 7, 7)).covariance().to_numpy()
    assert np.diag(found) == pytest.approx(h[-1])
    assert twin.scaled(found) == pytest.approx(twin.scaled(covariance), abs=0.012)


def test_the_shocks_of_many_days_are_those_of_a_cholesky_factor_a_day():
    params, rng = {"a": 0.15, "g": 0.1, "b": 0.75, "nu": 9.0}, np.random.default_rng(0)
    intercept, q = 0.05 * TARGET, 2 * twin.equicorrelated(3, 0.8)
    state = CorrelatedShocks(COPULAS["t"], params, Recursion(TARGET, intercept, 0.15, 0.1, 0.75), q)
    ours = state.simulate(np.arange(3), 20_000, 16, rng).transpose(1, 2, 0)
    plain = twin.shocks(rng, params, intercept, q, 16, 20_000)

    def figures(x):
        signs = np.sign(x[..., 0] * x[..., 2])
        return np.hstack([signs, signs[:, 1:] * signs[:, :-1], np.abs(x[..., 1]), signs[:, 1:] * (x[:, :-1, 0] < 0)])

    errors = np.hypot(stats.sem(figures(ours)), stats.sem(figures(plain)))
    assert (np.abs(figures(ours).mean(0) - figures(plain).mean(0)) < 4.5 * errors).all()


def test_ten_days_agree_with_plain_simulation():
    portfolio, (h, _, x), paths = known(tuple(TAILS)), filtered(SAMPLE, TAILS), 20_000
    target, q = np.cov(x.T), np.cov(x.T)
    for today in x:
        q = 0.05 * target + 0.05 * twin.outer(today) + 0.9 * q
    shocks, variance, sums = twin.shocks(np.random.default_rng(0), TRUTH, 0.05 * target, q, 10, paths), h[-1], 0.0
    for today in shocks.transpose(1, 2, 0):
        z = [twin.converted(own, twin.unit_t(7), twin.unit_t(nu)) for own, nu in zip(today, TAILS, strict=True)]
        u = np.sqrt(variance) * np.transpose(z)
        sums, variance = sums + twin.GARCH["mu"] + u, 0.04 + 0.08 * u**2 + 0.88 * variance
    risk = portfolio.risk(WEIGHTS, 0.05, 10)
    assert np.mean(sums @ W < risk.var) == pytest.approx(0.05, abs=4.5 * np.sqrt(0.05 * 0.95 / paths))
    covariance = portfolio.covariance(10).to_numpy()
    assert twin.scaled(covariance) == pytest.approx(np.corrcoef(sums.T), abs=5 / np.sqrt(paths))
    assert np.diag(covariance) == pytest.approx((1 + (h[-1] - 1) * 0.96 ** np.arange(10)[:, None]).sum(0), rel=0.01)
    futures = portfolio.simulate(10, 200_000)
    assert (futures.returns.shape, futures.assets) == ((200_000, 10, 3), list(SAMPLE))
    assert np.quantile(futures.returns.sum(1) @ W, 0.05) == pytest.approx(risk.var, rel=1e-3)


def test_scores_are_those_of_a_plain_loop_through_a_holiday():
    later = LATER.copy()
    later.iloc[5, 1] = np.nan
    h, z, x = filtered(pd.concat([SAMPLE, later]), (7, 7, 7))
    target = q = np.cov(x[:960].T)
    table = known((7, 7, 7)).score(later, WEIGHTS, 0.05)
    for day, today in enumerate(x):
        if day >= 960:
            row, open_ = table.iloc[day - 960], ~np.isnan(today)
            r = twin.scaled(q)[np.ix_(open_, open_)]
            expected = twin.joint_log_density(z[day, open_], r, 7) - np.log(h[day, open_]).sum() / 2
            assert row["log_score"] == pytest.approx(expected, abs=2e-3)
            law = t_law(r * twin.outer(np.sqrt(h[day, open_])), W[open_])
            assert row["return"] == pytest.approx(np.nansum(later.iloc[day - 960] * W))
            assert law.cdf(row["var"]) == pytest.approx(0.05, abs=4.5 * np.sqrt(0.05 * 0.95 / 20_000))
            assert row["pit"] == pytest.approx(law.cdf(row["return"]), abs=4.5 * np.sqrt(0.25 / 20_000))
            assert row["hit"] == (row["return"] < row["var"])
        products = twin.outer(today)
        if day in (
            965,
            966,
        ):  # In the place of the second asset's products stands what the other two lead one to expect.
            r, others = twin.scaled(q), [0, 2]
            slopes = np.linalg.solve(r[np.ix_(others, others)], r[others, 1])
            products = twin.outer(np.array([today[0], slopes @ today[others], today[2]]))
            products[1, 1] += 1 - slopes @ r[others, 1]
        q = 0.05 * target + 0.05 * products + 0.9 * q
    assert table.index.equals(later.index)
    assert known((7, 7, 7)).score(later.iloc[0].to_dict())["log_score"].iloc[0] == table["log_score"].iloc[0]


def test_the_correlations_are_those_of_a_plain_loop():
    expected = twin.correlations(filtered(SAMPLE, TAILS)[2], TRUTH)[:-1]
    table = known(tuple(TAILS)).correlations()
    assert table.index.equals(SAMPLE.index)
    assert table["AAA", "CCC"]["correlation"].to_numpy() == pytest.approx(expected[:, 0, 2], abs=2e-4)
    assert known(tuple(TAILS)).correlations([("CCC", "BBB")])["CCC", "BBB"].equals(table["BBB", "CCC"])


@pytest.mark.parametrize("horizon", [1, 10])
def test_a_portfolio_of_one_asset_has_that_assets_own_risk(horizon):
    ours, own = fitted().risk({"AAA": 2.0}, 0.01, horizon), fitted().margins["AAA"].risk(0.01, horizon)
    assert ours.var_se < 0.01 * -ours.var
    assert ours.var / 2 == pytest.approx(own.var, abs=4 * np.hypot(ours.var_se / 2, own.var_se))
    assert ours.es / 2 == pytest.approx(own.es, rel=0.04)
    assert ours.contributions.to_dict() == {"AAA": pytest.approx(ours.es), "BBB": 0, "CCC": 0}


def test_the_margins_uncertainty_reaches_the_forecasts():
    first_day = fitted().simulate(1, 2000).variance[:, 0, 0]
    own = fitted().margins["AAA"].forecast(1).iloc[0]
    assert np.quantile(first_day, [0.025, 0.975]) == pytest.approx([own["lower"], own["upper"]], rel=0.02)
    assert fitted().covariance().iloc[0, 0] == pytest.approx(own["return_sd"] ** 2, rel=0.003)


def test_a_table_of_one_asset_scores_as_that_asset_does():
    alone = gz.fit_portfolio(SAMPLE[["AAA"]], "garch-t", progress=False)
    assert alone.draws == {}
    assert alone.score(LATER[["AAA"]])["log_score"].to_numpy() == pytest.approx(
        alone.margins["AAA"].score(LATER["AAA"])["log_score"], abs=0.04
    )


def test_a_constant_correlation_has_the_band_of_its_sampling_error():
    frame = twin.returns(np.random.default_rng(4), {"a": 0, "b": 0}, twin.equicorrelated(2, 0.5), 1000)
    table = gz.fit_portfolio(frame, "garch-t", gz.CCC("normal"), progress=False).correlations()["AAA", "BBB"]
    error = 0.75 / np.sqrt(1000)
    assert np.ptp(table["median"]) < 1e-6
    assert table["median"].iloc[0] == pytest.approx(0.5, abs=4 * error)
    assert (table["upper"] - table["lower"]).iloc[0] == pytest.approx(3.92 * error, rel=4 / np.sqrt(2 * 31))


def test_an_update_is_a_fit_of_the_whole_table():
    updated, whole = fitted().update(LATER, progress=False), gz.fit_portfolio(FRAME, "garch-t", progress=False)
    assert updated.returns.equals(whole.returns)
    assert len(fitted().returns) == 960
    gaps = (updated.summary()["mean"] - whole.summary()["mean"]) / whole.summary()["sd"]
    assert gaps.abs().max() < 4 * np.sqrt(2 / 400)
    assert updated.risk(WEIGHTS).var == pytest.approx(whole.risk(WEIGHTS).var, rel=0.02)
