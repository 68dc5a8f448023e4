"""The range-driven equation against a plain twin, its simulated range, and its days without a range."""

import numpy as np
import pytest
from scipy import special, stats

import garchzoo as gz
from garchzoo.data.bars import SQUARED_RANGE
from tests.bars import RANGE, fit_at, made_bars, returns_of, squared_ranges_of

BARS = made_bars()
Y, SQUARES = returns_of(BARS).to_numpy(), squared_ranges_of(BARS).to_numpy()
MODEL = gz.get_model("range-t")


def t_law(nu, **options):
    return stats.t(nu, options.get("loc", 0.0), options.get("sd", 1.0) * np.sqrt((nu - 2) / nu))


def step(p, slow, fast, z, surprise):
    location = (p["nu"] + 1) * z / (p["nu"] - 2 + z**2)
    news = p["alpha"] * (z * location - 1) - p["gamma"] * location
    return p["beta1"] * slow + news + p["kappa1"] * surprise, p["beta2"] * fast + news + p["kappa2"] * surprise


def twin(p, y, squares, first_sd, slope=0.5):
    """Each day's volatility and the next one's, and the two components after the last day."""
    sds, slow, fast = [first_sd], 0.0, 0.0
    for value, square in zip(y, squares, strict=True):
        z = (value - p["mu"]) / sds[-1]
        gap = np.log(np.sqrt(square) / sds[-1]) - p["xi"] - slope * min(abs(z), 2.5) if square else 0.0
        slow, fast = step(p, slow, fast, z, np.clip(gap, -1, 1))
        sds.append(np.exp(p["omega"] + slow + fast))
    return np.array(sds), slow, fast


def log_likelihood(p, squares, slope=0.5):
    return t_law(p["nu"], loc=p["mu"], sd=twin(p, Y, squares, Y.std(), slope)[0][:-1]).logpdf(Y).sum()


def test_the_likelihood_is_that_of_the_returns():
    bars = BARS.assign(high=BARS["high"].mask(np.arange(len(BARS)) % 7 == 1))
    squares = np.where(np.arange(len(Y)) % 7, SQUARES, 0.0)
    assert MODEL.log_likelihood(bars, RANGE) == pytest.approx(log_likelihood(RANGE, squares), rel=1e-12)


def test_a_realized_variance_takes_the_ranges_place_in_any_unit():
    model, params = gz.Model(gz.RangeDriven("rv"), gz.StudentT()), RANGE | {"xi": RANGE["xi"] - np.log(100)}
    found = model.log_likelihood(Y, params, {"rv": SQUARES / 1e4})
    assert found == pytest.approx(log_likelihood(RANGE, SQUARES, slope=0.15), rel=1e-12)
    with pytest.raises(gz.InputError, match="not its log"):
        model.log_likelihood(Y, RANGE, {"rv": np.log(SQUARES)})


def test_a_forecast_simulates_the_range():
    sds, slow, fast = twin(RANGE, Y, SQUARES, Y.std())
    of_return = t_law(7.0).expect(lambda z: np.exp(2 * (RANGE["omega"] + sum(step(RANGE, slow, fast, z, 0.0)))))
    of_range = np.exp((2 * (RANGE["kappa1"] + RANGE["kappa2"]) * 0.3) ** 2 / 2)
    found = fit_at(BARS, MODEL, RANGE).forecast(2)["variance"].tolist()
    assert found == pytest.approx([sds[-1] ** 2, of_return * of_range], rel=0.003)  # 4.5 errors, and of_range is 1.005


def test_simulated_ranges_follow_their_law():
    days = MODEL.simulate(RANGE, 4000)
    z = (days["returns"] - RANGE["mu"]) / days["variance"] ** 0.5
    surprises = np.log(days[SQUARED_RANGE] / days["variance"]) / 2 - RANGE["xi"] - 0.5 * z.abs().clip(upper=2.5)
    assert stats.kstest(surprises / 0.3, "norm").pvalue > 0.001


def test_later_bars_that_lose_their_range_leave_the_volatility_to_the_returns():
    fit, later = fit_at(BARS[:141], MODEL, RANGE), BARS[141:]
    flat = fit.score(later.assign(open=later["close"], high=later["close"], low=later["close"]))["variance"]
    expected = twin(RANGE, Y, np.where(np.arange(len(Y)) < 140, SQUARES, 0.0), Y[:140].std())[0][140:-1]
    assert flat.to_numpy() == pytest.approx(expected**2)
    assert np.log(flat / fit.score(later)["variance"]).mean() > -0.1


def test_the_prior_of_xi_allows_for_which_days_have_a_range():
    """The days with a range are three times as wild as the others, which must not pass for wider ranges."""
    y, is_wild = np.tile([1.0, -1.0], 100), np.arange(200) < 100
    y, squares = np.where(is_wild, 3 * y, y), np.where(is_wild, 9 * 2.5, 0.0)
    scale = MODEL.posterior(y, {SQUARED_RANGE: squares}).data.scale
    assert np.exp(scale.log_mean[SQUARED_RANGE]) / y.var() == pytest.approx(2.5)


@pytest.mark.slow
def test_the_evidence_is_that_of_the_returns():
    fixed = {name: value for name, value in RANGE.items() if name != "xi"}
    fit = gz.fit(BARS, MODEL.replace(priors={"xi": gz.priors.flat(-0.5, 0.5)}), fixed=fixed, progress=False)
    heights = [log_likelihood(RANGE | {"xi": xi}, SQUARES) for xi in np.linspace(-0.495, 0.495, 100)]
    assert fit.log_evidence(progress=False).value == pytest.approx(special.logsumexp(heights, b=0.01), abs=0.03)
