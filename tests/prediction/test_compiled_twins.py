"""The fast forms of the forecasts' arithmetic, each against its plain twin."""

import jax
import numpy as np
import pytest
from scipy import special, stats

import garchzoo as gz
from garchzoo.models.errors import t_functions
from garchzoo.prediction import adequacy, next_day
from garchzoo.prediction.predictor import Predictor
from garchzoo.prediction.tails import low_quantile
from tests.fits import sp500_fit

pytestmark = pytest.mark.usefixtures("x64")
KEY = np.array([3, 2**32 - 2], np.uint32)


def test_the_t_law_s_tail_is_scipy_s_to_ten_digits():
    nu, t = np.geomspace(*t_functions.NU_RANGE, 200)[:, None], -np.r_[0, np.geomspace(1e-6, 1e6, 2000)]
    found, expected = jax.jit(t_functions.lower_tail)(nu, t), special.stdtr(nu, t)
    assert np.allclose(found.probability, expected, rtol=1e-10, atol=1e-280)
    assert np.allclose(found.density, stats.t.pdf(t, nu), rtol=1e-10, atol=1e-280)


def test_the_cosine_is_numpy_s():
    shares = np.linspace(0, 1, 1001)
    assert np.abs(t_functions.cosine_of_turn(shares) - np.cos(2 * np.pi * shares)).max() < 2e-15


@pytest.mark.parametrize(
    ("errors", "shape"),
    [
        (gz.Normal(), {}),
        (gz.StudentT(), {"nu": [2.1, 5, 300]}),
        (gz.UnitScaleT(), {"nu": [0.8, 1.5, 9]}),
        (gz.SkewT(), {"nu": [2.5, 5, 40], "skew": [-0.6, 0, 0.3]}),
    ],
)
def test_compiled_tails_are_those_of_the_plain_methods(errors, shape):
    y = np.tile([-30.0, -3.0, -0.1, 0.0, 0.4, 6.0], 3)
    laws = gz.LocationScale(np.full(18, 0.2), np.full(18, 1.7), errors, {k: np.repeat(v, 6) for k, v in shape.items()})
    found = next_day._compiled_tails(laws, y)
    assert found.probability == pytest.approx(laws.cdf(y), rel=1e-9, abs=0)
    assert found.mean() == pytest.approx(laws.tail_mean(y), rel=1e-9, abs=0)
    assert found.density == pytest.approx(np.exp(laws.log_density(y)), rel=1e-9, abs=0)


def test_a_law_beyond_the_program_s_range_and_a_subclass_get_the_plain_methods():
    class Shifted(gz.StudentT):
        def cdf(self, params, z):
            return super().cdf(params, z - 1)

    for errors, nu, expected in [(gz.StudentT(), 1e12, stats.norm.cdf(1)), (Shifted(), 5.0, 0.5)]:
        laws = gz.LocationScale(np.zeros(1), np.ones(1), errors, {"nu": np.array([nu])})
        assert next_day.cdf(laws, np.ones(1)) == pytest.approx([expected])


def test_a_log_score_too_low_for_a_density_is_still_exact():
    laws = gz.LocationScale(np.zeros(2), np.ones(2), gz.Normal(), {})
    assert next_day.log_score_and_pit(laws, np.array([1.0, -50.0]))[0] == pytest.approx(stats.norm.logpdf([1, -50]))


def test_sums_under_common_shocks_are_those_of_the_paths():
    predictor, rows = sp500_fit()._predictor, np.arange(23) * 300
    plain = Predictor.common_sums(predictor, rows, 1100, 19, {}, KEY)
    assert predictor.common_sums(rows, 1100, 19, {}, KEY) == pytest.approx(plain, abs=1e-9)


@pytest.mark.parametrize(("count", "horizon"), [(300, 16), (4500, 35)])
def test_sums_by_blocks_are_those_of_the_paths(count, horizon):
    predictor, rows = sp500_fit()._predictor, np.arange(count)
    assert predictor.sums(rows, horizon, {}, KEY) == pytest.approx(Predictor.sums(predictor, rows, horizon, {}, KEY))


@pytest.mark.parametrize("count", [1, 2, 7, 4000])
@pytest.mark.parametrize("level", [1e-4, 0.01, 0.5, 0.99])
def test_the_quantile_from_the_lowest_sums_is_that_of_all(count, level):
    sums = np.random.default_rng(count).standard_t(3, (5, count))
    assert low_quantile(sums, level) == pytest.approx(np.quantile(sums, level, 1, method="median_unbiased"), rel=1e-10)


def test_a_sum_that_is_not_a_number_leaves_its_row_without_a_quantile():
    sums = np.tile(np.arange(1000.0), (2, 1))
    sums[0, 500] = np.nan
    assert np.isnan(low_quantile(sums, 0.01)).tolist() == [True, False]


def test_no_two_blocks_of_paths_share_their_shocks():
    returns, variances, means = sp500_fit()._predictor.paths(np.zeros(9000, int), 40, {}, KEY)
    shocks = (returns - means) / np.sqrt(variances)
    assert len(np.unique(shocks.round(12))) == shocks.size
    assert np.abs(np.corrcoef(np.sign(shocks.T)) - np.eye(40)).max() < 4.5 / np.sqrt(9000)
    assert np.abs(np.corrcoef(np.sign(shocks[1:]).ravel(), np.sign(shocks[:-1]).ravel())[0, 1]) < 4 / 600


def test_mean_residuals_and_later_laws_are_those_of_the_general_forms():
    predictor, y = sp500_fit()._predictor, np.array([0.3, -2.0, 1.0])
    assert np.hstack(list(predictor.residual_history())) == pytest.approx(
        np.hstack(list(Predictor.residual_history(predictor)))
    )
    fast, plain = (
        np.vstack([laws.h for laws in form(predictor, y, {}, 2)])
        for form in (type(predictor).later_laws, Predictor.later_laws)
    )
    assert fast == pytest.approx(plain)


@pytest.mark.parametrize("days", [7, 140, 141, 300, 1000, 20_000])
@pytest.mark.parametrize("bend", [0.0, 1.0, 3.0, 8.0])
def test_the_pit_test_is_scipy_s(days, bend):
    pit = np.random.default_rng(days).uniform(size=days) ** (1 + bend / np.sqrt(days))
    assert adequacy.kolmogorov_smirnov(pit) == pytest.approx(tuple(stats.kstest(pit, "uniform")), rel=1e-9, abs=0)
