import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import garchzoo as gz
from tests.fits import fit_with_draws, sp500_fit
from tests.prediction import twin
from tests.prediction.given import PLAIN, STEADY, steady

SP500 = gz.datasets.load("sp500")
SPREAD = np.linspace(-1, 1, 8)
AR_GJR = gz.Model(gz.GJR(), gz.StudentT(), mean=gz.AR(1))
CASES = {
    "gjr": (
        AR_GJR,
        twin.gjr_step,
        {"mu": 0.1, "phi": 0.4, "omega": 0.05, "alpha": 0.02, "gamma": 0.2, "beta": 0.8, "nu": 9},
    ),
    "egarch": (
        "egarch-normal",
        twin.egarch_step,
        {"mu": 0.1, "omega": 0.02, "alpha": 0.25, "gamma": -0.15, "beta": 0.9},
    ),
}


def case(name):
    model, step, centre = CASES[name]
    params = {key: value * (1 + (0.05 if key == "beta" else 0.2) * SPREAD) for key, value in centre.items()}
    return fit_with_draws(SP500, model, **params), step, params


def test_a_forecast_by_hand():
    table = steady(gz.Normal(), [*STEADY, 3.0]).forecast(3)
    assert list(table.index) == [1, 2, 3]
    assert table["variance"].tolist() == pytest.approx([1.8, 1.72, 1.648], abs=1e-12)


def test_var_and_shortfall_by_hand():
    risk = steady(gz.StudentT(), nu=5).risk(0.01)
    assert (risk.var, risk.es) == pytest.approx((-2.6065, -3.4488), abs=5e-5)
    assert (risk.var_se, risk.var_sd) == pytest.approx((0, 0), abs=1e-12)


@pytest.mark.parametrize("level", [1e-6, 0.01, 0.5])
def test_one_day_risk_is_that_of_the_mixture_over_draws(level):
    fit, step, p = case("gjr")
    scale = np.sqrt(twin.variances(step, p, SP500)[-1] * (1 - 2 / p["nu"]))
    law = stats.t(p["nu"], p["mu"] + p["phi"] * SP500.iloc[-1], scale)
    risk = fit.risk(level)
    assert law.cdf(risk.var).mean() == pytest.approx(level, rel=1e-8)
    assert risk.es == pytest.approx(integrate.quad(lambda y: y * law.pdf(y).mean() / level, -np.inf, risk.var)[0])
    assert risk.var_sd == pytest.approx(law.ppf(level).std(), rel=1e-5)
    assert fit.predictive_density([-3, 0.2]).tolist() == pytest.approx([law.pdf(-3).mean(), law.pdf(0.2).mean()])


@pytest.mark.parametrize("name", CASES)
def test_ten_days_agree_with_brute_force(name):
    fit, step, params = case(name)
    returns, variances = twin.futures(step, params, SP500, 10, 50_000)
    count = returns.shape[1]
    table, risk, sums = fit.forecast(10), fit.risk(0.01, 10), returns.sum(0)
    both = np.sqrt(1 / count + 1 / 100_000)
    assert (abs(table["variance"] - variances.mean(1)) < 4.5 * both * variances.std(1)).all()
    assert (abs(table["return_mean"] - returns.mean(1)) < 4.5 * returns.std(1) / np.sqrt(count)).all()
    assert (abs(table["return_sd"] ** 2 - returns.var(1)) < 4.5 * both * np.square(returns).std(1)).all()
    for column, values, share in (("upper", variances, 0.975), ("return_lower", returns, 0.025)):
        assert (values[-1] < table[column][10]).mean() == pytest.approx(share, abs=4.5 * both * np.sqrt(0.025))
    var = np.quantile(sums, 0.01)
    assert risk.var == pytest.approx(var, abs=4.5 * np.sqrt(2) * risk.var_se)
    assert risk.es == pytest.approx(sums[sums < var].mean(), abs=4.5 * np.sqrt(2) * risk.es_se)
    assert 0 < risk.var_se < 0.01 * abs(var)
    # One estimate of the spread has a simulation error of about 12%, so eight are averaged.
    spread = np.mean([fit.risk(0.01, 10, paths=4000, seed=seed).var_sd for seed in range(8)])
    assert spread == pytest.approx(np.quantile(sums.reshape(-1, 8), 0.01, axis=0).std(), rel=0.3)


def test_paths_have_the_shape_asked_for_and_follow_the_recursion():
    returns, variance = steady(gz.Normal()).simulate(5, 1001)
    assert returns.shape == (1001, 5)
    assert np.allclose(variance[:, 1:], 0.1 + 0.1 * returns[:, :-1] ** 2 + 0.8 * variance[:, :-1])


def test_volatility_and_residuals_are_those_of_a_plain_filter():
    fit, step, p = case("gjr")
    h, table = twin.variances(step, p, SP500)[:-1], fit.volatility(0.999)
    assert table.index.equals(SP500.index)
    assert table.iloc[0].isna().all()
    expected = np.column_stack([np.sqrt(h).mean(1), np.sqrt(h).min(1), np.sqrt(h).max(1), h.mean(1)])
    assert np.allclose(table[["volatility", "lower", "upper", "variance"]][1:], expected)
    y = SP500.to_numpy()[:, None]
    assert np.allclose(fit.residuals()[1:], ((y[1:] - p["mu"] - p["phi"] * y[:-1]) / np.sqrt(h)).mean(1))


def test_unit_scale_errors_report_the_true_variance():
    fit = steady(gz.UnitScaleT(), nu=4)
    assert fit.volatility()["variance"].tolist() == pytest.approx([2.0] * 20)
    assert fit.forecast(2)["variance"].tolist() == pytest.approx([2.0, 2 * (0.1 + 0.1 * 2 + 0.8)])


def test_draws_with_no_variance_are_left_out_aloud():
    fit = steady(gz.UnitScaleT(), nu=[1.5] + [4] * 7)
    with pytest.warns(UserWarning, match="infinite in 12.50% of the draws"):
        assert fit.forecast(2)["variance"][1] == pytest.approx(2.0)
    assert fit.derived_summary().loc["conditional_kurtosis", "probability"] == 0


def test_new_returns_move_the_forecast_on():
    assert steady(gz.Normal()).forecast(3, new_returns=[1.0, 3.0])["variance"].tolist() == pytest.approx(
        [1.8, 1.72, 1.648]
    )
    assert steady(gz.Normal()).risk(new_returns=3.0).var == pytest.approx(stats.norm.ppf(0.01) * np.sqrt(1.8))
    with pytest.raises(gz.InputError, match="not after the fit's last day"):
        sp500_fit().forecast(new_returns=SP500[-3:])


def test_regressors_enter_on_their_own_day():
    model = gz.Model(mean_regressors="a", variance_regressors="b", start=1.0)
    past = pd.DataFrame({"a": [0.0, 1.0] + [0.0] * 18, "b": [1.0] + [0.0] * 19})
    fit = fit_with_draws(STEADY + 2 * past["a"], model, past, mu=0, mean_a=2, variance_b=0.5, **PLAIN)
    table = fit.forecast(2, regressors={"a": [1, 3], "b": [2, 4]})
    assert table["variance"].tolist() == pytest.approx([2.0, 0.1 + 0.9 * 2 + 2])
    assert table["return_mean"].tolist() == pytest.approx([2, 6])
    later = fit.forecast(1, new_returns=[2.0], regressors={"a": [1, 3], "b": [2, 4]})
    assert later["variance"][1] == pytest.approx(0.1 + 0.8 * 2 + 2)
    for bad, message in [
        (None, "Pass their values"),
        (past, "20 values where 2"),
        ({"a": [1, 1], "b": [1, -1]}, "negative"),
    ]:
        with pytest.raises(gz.InputError, match=message):
            fit.forecast(2, regressors=bad)


def test_functions_of_the_parameters():
    fit = steady(gz.NormalMixture(), alpha=[0.15] * 6 + [0.31, 3.0], beta=0.7, rho=0.9, lam=0.15)
    first = fit.derived().iloc[0]
    # Ausin and Galeano print these cut to two decimals: 3.53 and 8.84.
    assert (first["conditional_kurtosis"] - 3, first["kurtosis"] - 3) == pytest.approx((3.532, 8.846), abs=5e-4)
    assert (first["persistence"], first["variance"], 0.85 ** first["half_life"]) == pytest.approx(
        (0.85, 0.1 / 0.15, 0.5)
    )
    exists = fit.derived_summary()["probability"]
    assert exists[["half_life", "weakly_stationary", "strictly_stationary"]].tolist() == [0.75, 0.75, 0.875]


def test_the_news_impact_curve():
    fit, _, p = case("gjr")
    expected = [twin.gjr_step(p, SP500.var(ddof=0), u).mean() for u in (-2.0, 0.0, 2.0)]
    assert fit.news_impact([-2, 0, 2])["variance"].tolist() == pytest.approx(expected)


def test_the_wide_components_probability():
    fit = steady(gz.NormalMixture(), [*STEADY, 3.0], rho=0.9, lam=0.15)
    narrow = (0.9 + 0.1 / 0.15) ** -0.5
    wide = 0.1 * stats.norm.pdf(3, scale=narrow / 0.15**0.5)
    assert fit.wide_probability().iloc[-1] == pytest.approx(wide / (wide + 0.9 * stats.norm.pdf(3, scale=narrow)))


def test_predictive_checks_pass_the_true_model_and_fail_a_wrong_one():
    """Under the true model each p-value is uniform from series to series."""
    truth = {"omega": 0.1, "alpha": 0.2, "beta": 0.7}
    panel = [gz.Model(mean=gz.ZeroMean()).simulate(truth, 1000, seed=seed)["returns"] for seed in range(30)]
    right = [steady(gz.Normal(), y, alpha=0.2, beta=0.7).predictive_check() for y in panel]
    assert right[0]["observed"]["kurtosis"] == pytest.approx(stats.kurtosis(panel[0], fisher=False))
    for p_values in np.transpose([table["p_value"] for table in right]):
        assert stats.kstest(p_values, "uniform").pvalue > 0.002
    wrong = [steady(gz.Normal(), y, alpha=0.0, beta=0.9).predictive_check(lags=[1]) for y in panel]
    assert (np.median([table["p_value"] for table in wrong], axis=0) < 0.005).all()


def test_option_prices_under_a_constant_variance_are_lognormal():
    rate, days, sd = 2e-4, 25, 0.05
    table = steady(gz.Normal(), alpha=0.0, beta=0.9).option_prices([95, 110], [1, days], rate=rate)
    law, neutral = (stats.lognorm(sd, scale=100 * np.exp(move)) for move in (0, rate * days - sd**2 / 2))
    for (strike, kind), row in table.loc[days].iterrows():
        ends = {"lb": strike} if kind == "call" else {"ub": strike}
        direct, plug_in = (
            each.expect(lambda s, k=strike: abs(s - k), **ends) / np.exp(rate * days) for each in (law, neutral)
        )
        assert row["direct"] == pytest.approx(direct, abs=4 * row["direct_se"])
        assert row["black_scholes"] == pytest.approx(plug_in, rel=1e-6)
        assert 0 < row["direct_se"] < 0.02


def test_option_prices_stay_finite_under_heavy_tails_and_report_the_cap():
    call = steady(gz.StudentT(), nu=2.1).option_prices(100, 25).iloc[0]
    assert 0 < call["capped"] < 0.01
    assert call["direct_se"] < 0.02 * call["direct"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.forecast(0), "horizon must be"),
        (lambda fit: fit.forecast(10**6), "limited to"),
        (lambda fit: fit.simulate(1000, 10**9), "GB"),
        (lambda fit: fit.risk(0.99), "use 0.01"),
        (lambda fit: fit.risk(5), "write 1% as 0.01"),
        (lambda fit: fit.risk(1e-5, 10, paths=400_000), "paths=4000000"),
        (lambda fit: fit.volatility(95), "interval"),
        (lambda fit: fit.option_prices(-1), "strike"),
        (lambda fit: fit.option_prices(rate=5), "one period"),
        (lambda fit: steady(gz.Normal(), fit.y / 100).option_prices(), "percent=True or percent=False"),
        (lambda fit: fit.wide_probability(), "no wide component"),
        (lambda fit: fit.forecast(regressors={"a": [1] * 10}), "makes no use"),
    ],
)
def test_bad_requests_are_refused(call, message):
    with pytest.raises(gz.InputError, match=message):
        call(steady(gz.Normal()))


def test_the_bands_of_a_long_series_rest_on_draws_from_all_over_the_chains(monkeypatch):
    fit = sp500_fit()
    every_eighth = {name: values.ravel()[::8] for name, values in fit.draws.items()}
    expected = fit_with_draws(fit.y, fit.model, count=1000, **every_eighth).volatility()
    assert not np.allclose(fit.volatility(), expected)
    assert np.allclose(fit.volatility(draws=1000), expected)
    monkeypatch.setattr("garchzoo.prediction.in_sample.MOST_VALUES", 1)
    assert np.allclose(fit.volatility(), expected)
    with pytest.raises(gz.InputError, match="draws"):
        fit.volatility(draws=0)
