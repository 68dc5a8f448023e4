"""The factor on one day's variance, from scale regressors and from implied volatility."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import garchzoo as gz
from garchzoo.data.bars import SQUARED_RANGE
from garchzoo.models.implied import ImpliedLaw
from tests.bars import RANGE, fit_at, made_bars, made_implied, returns_of, squared_ranges_of

BARS, VIX = made_bars(), made_implied()
Y = returns_of(BARS)
GARCH = {"omega": 0.05, "alpha": 0.1, "beta": 0.85}
EVENTS = pd.DataFrame({"event": np.arange(len(Y)) % 30 == 7}, Y.index)
SCALED = gz.Model(mean=gz.ZeroMean(), scale_regressors="event")
FOLLOWING = gz.Model(mean=gz.ZeroMean(), implied=True)


def variances(y, factors, first):
    """GARCH on the returns without their factors. The last one is the next day's, before its factor."""
    own = [first]
    for value, factor in zip(y, factors, strict=True):
        own.append(0.05 + 0.1 * value**2 / factor + 0.85 * own[-1])
    return np.array(own)


def log_likelihood(factors, first):
    return stats.norm.logpdf(Y, scale=np.sqrt(factors * variances(Y, factors, first)[:-1])).sum()


def implied_factors(vix, fitted=None):
    """For each return and the day after the last. The first return has no earlier value, and takes the usual one."""
    logs = np.log(vix[1:].to_numpy())
    return np.exp(2 * 0.7 * np.append(0.0, logs - logs[:fitted].mean()))


def test_a_scale_regressor_multiplies_its_own_days_variance():
    x = EVENTS["event"].to_numpy(float)
    expected = log_likelihood(9.0**x, Y.var(ddof=0) / 9.0 ** x.mean())
    assert SCALED.log_likelihood(Y, GARCH | {"scale_event": np.log(9)}, EVENTS) == pytest.approx(expected, rel=1e-12)


def test_the_range_is_measured_against_the_whole_variance():
    """Bars that are three times as large on the days of an event leave the other days' variances as they were."""
    model, size = gz.get_model("range-t").replace(start=1.0), np.where(EVENTS["event"], 3.0, 1.0)
    scaled = model.replace(scale_regressors="event", start=9.0 ** EVENTS["event"].mean())
    params, squares = RANGE | {"mu": 0.0}, squared_ranges_of(BARS)
    x = EVENTS.assign(**{SQUARED_RANGE: size**2 * squares})
    found = scaled.log_likelihood(size * Y, params | {"scale_event": np.log(9)}, x)
    assert found == pytest.approx(model.log_likelihood(BARS, params) - np.log(size).sum(), rel=1e-12)


def test_an_event_leaves_no_trace_in_a_forecast():
    fit, coming = fit_at(Y, SCALED, GARCH | {"scale_event": np.log(9)}, EVENTS), np.array([0.0, 1.0, 0.0, 0.0])
    quiet, eventful = (fit.forecast(4, regressors={"event": x})["variance"].to_numpy() for x in (0 * coming, coming))
    assert eventful == pytest.approx(quiet * 9**coming)
    assert quiet[1] == pytest.approx(0.05 + 0.95 * quiet[0])
    simulated = fit.simulate(4, 40_000, regressors={"event": coming}).returns.var(0)
    assert simulated == pytest.approx(eventful, rel=0.035)  # 4.5 errors
    assert fit.derived()["variance"].iloc[0] == pytest.approx(9 ** EVENTS["event"].mean())


def test_the_priors_do_not_depend_on_where_a_regressor_has_its_zero(x64):
    x = EVENTS.astype(float)
    near, far = SCALED.posterior(Y, x), SCALED.posterior(Y, 3 * x + 10)
    position = near.initial_position() + 0.3
    assert far.log_density(position) == pytest.approx(float(near.log_density(position)), rel=1e-9)
    with pytest.raises(gz.InputError, match="Subtract a constant"):
        SCALED.posterior(Y, x + 2000)


@pytest.mark.parametrize("unit", [1.0, 0.01])
def test_implied_volatility_is_lagged_and_has_any_unit(unit):
    fit = fit_at(Y[:200], FOLLOWING, GARCH | {"implied_power": 0.7}, implied=unit * VIX)
    factors = implied_factors(VIX, 200)
    expected = factors * variances(Y, factors[:-1], Y[:200].var(ddof=0))
    assert fit.volatility()["variance"].to_numpy() == pytest.approx(expected[:200])
    assert fit.score(Y[200:], implied=unit * VIX)["variance"].to_numpy() == pytest.approx(expected[200:-1])
    assert fit.forecast(1, new_returns=Y[200:], implied=unit * VIX)["variance"][1] == pytest.approx(expected[-1])


def test_the_law_of_implied_volatility_is_estimated():
    rng, v = np.random.default_rng(0), np.zeros(20_000)
    y, noise = rng.normal(0, 2, len(v)), rng.normal(0, 0.04, len(v))
    for day in range(1, len(v)):
        v[day] = 0.95 * v[day - 1] - 0.02 * y[day] * np.exp(-v[day - 1]) + noise[day]
    law = ImpliedLaw.of(20 * np.exp(v), y)
    assert law.centre == pytest.approx(np.log(20), abs=0.04)
    assert (law.memory, law.leverage, law.sd) == pytest.approx((0.95, -0.02, 0.04), rel=0.03)
    assert law.closeness == pytest.approx(np.hypot(*np.corrcoef([np.diff(v), y[1:], abs(y[1:])])[0, 1:]))


def test_a_forecast_simulates_implied_volatility():
    vix = VIX * np.exp(-0.1 * Y.ewm(alpha=0.1).sum().reindex(VIX.index, fill_value=0.0))
    fit, law = (
        fit_at(Y, FOLLOWING, GARCH | {"implied_power": 0.7}, implied=vix),
        ImpliedLaw.of(vix[1:].to_numpy(), Y.to_numpy()),
    )
    factors = implied_factors(vix)
    own, gap = variances(Y, factors[:-1], Y.var(ddof=0))[-1], np.log(factors[-1]) / 1.4

    def second_day(z):
        response = np.clip(law.leverage * z * np.sqrt(own * factors[-1]) * np.exp(-gap), -0.5, 0.5)
        return (0.05 + (0.1 * z**2 + 0.85) * own) * np.exp(
            1.4 * (law.memory * gap + response) + (1.4 * law.sd) ** 2 / 2
        )

    assert fit.forecast(2)["variance"][2] == pytest.approx(stats.norm.expect(second_day), rel=0.005)  # 5 errors
    paths = fit.simulate(2, 4000)
    assert np.corrcoef(paths.returns[:, 0], np.log(paths.variance[:, 1]))[0, 1] < -0.2


@pytest.mark.slow
def test_earnings_are_not_smeared_and_the_check_tells_when_they_are():
    """With much larger events, the wrong model gives up the clustering, and it is Ljung-Box that fails."""
    days = pd.DataFrame({"earnings": (np.arange(2520) % 63 == 62).astype(float)})
    model = gz.get_model("gjr-t").replace(scale_regressors="earnings")
    truth = {"mu": 0.05, "omega": 0.1, "alpha": 0.04, "gamma": 0.06, "beta": 0.9, "nu": 7.0, "scale_earnings": 2.0}
    y = model.simulate(truth, len(days), regressors=days)["returns"]
    right = gz.fit(y, model, regressors=days, progress=False)
    for name, draws in right.draws.items():
        assert abs(draws.mean() - truth[name]) < 3.5 * draws.std()
    assert right.check()["p_value"].filter(like="earnings").min() > 0.01
    smeared = gz.fit(
        y, model.replace(scale_regressors=(), variance_regressors="earnings"), regressors=days, progress=False
    )
    assert smeared.check()["p_value"]["variance_on_earnings"] < 1e-4 < smeared.check()["p_value"][:5].min()
    assert smeared.check()["verdict"]["variance_on_earnings"] == "failed: try it in scale_regressors"
