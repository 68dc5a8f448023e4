"""Every error law against quadrature of its own density, and the densities against SciPy's."""

import itertools
import math

import jax
import numpy as np
import pytest
from scipy import integrate, special, stats

import garchzoo as gz
from tests.models.parts import LAWS, typical

pytestmark = pytest.mark.usefixtures("x64")

CASES = [
    *((law, typical(law)) for law in LAWS),
    (gz.SkewT(), {"nu": 4.6, "skew": 0.85}),
    (gz.GED(), {"nu": 0.7}),
    (gz.GED(), {"nu": 3.5}),
    (gz.KNormalMixture(), {"rho": 0.3, "lam": 0.05, "shift": 0.8}),
]
each_law = pytest.mark.parametrize(("law", "params"), CASES, ids=[repr(law) for law, _ in CASES])
log_density = jax.jit(lambda law, params, z: law.log_density(params, z), static_argnums=0)


def integral(law, params, function, low=-np.inf, high=np.inf):
    ends = [low, *(z for z in (-3.0, 0.0, 3.0) if low < z < high), high]
    return sum(
        integrate.quad(lambda z: function(z) * np.exp(float(log_density(law, params, z))), a, b, epsabs=1e-11)[0]
        for a, b in itertools.pairwise(ends)
    )


@each_law
def test_the_density_has_mass_one_mean_zero_and_the_stated_moments(law, params):
    mass, mean, second, fourth = (integral(law, params, lambda z, k=k: z**k) for k in (0, 1, 2, 4))
    assert (mass, mean) == pytest.approx((1, 0), abs=1e-7)
    assert law.variance(params) == pytest.approx(second, rel=1e-7)
    assert law.kurtosis(params) == pytest.approx(fourth / second**2, rel=1e-6)


def test_the_peak_of_the_t_density_and_its_slope_in_nu_are_exact_to_rounding():
    def log_peak(nu):
        return gz.UnitScaleT().log_density({"nu": nu}, 0.0)

    for half in (1, 2, 3, 10, 500, 20_000):  # at an even nu the gamma functions leave whole numbers
        exact = math.comb(2 * half, half) / 4**half * math.sqrt(half / 2)
        assert log_peak(2.0 * half) == pytest.approx(math.log(exact), abs=2e-15)
    assert log_peak(1.0) == pytest.approx(-math.log(math.pi), abs=2e-15)
    assert log_peak(1e200) == pytest.approx(stats.norm.logpdf(0), abs=2e-15)
    nu = np.array([0.001, 0.3, 2.01, 7.0, 60.0])
    slopes = (special.digamma((nu + 1) / 2) - special.digamma(nu / 2) - 1 / nu) / 2
    assert jax.jit(jax.vmap(jax.grad(log_peak)))(nu) == pytest.approx(slopes, rel=1e-10)


@each_law
@pytest.mark.parametrize("power", [1, 2, 3, 0.8])
def test_half_moments(law, params, power):
    sides = [integral(law, params, lambda z: abs(z) ** power, *ends) for ends in ((-np.inf, 0), (0, np.inf))]
    assert np.array(law.half_moments(params, power)) == pytest.approx(sides, rel=1e-7)


@each_law
def test_cdf_and_tail_mean_for_arrays_of_parameters(law, params):
    z = np.array([-6.0, -1.5, -0.1, 0.0, 0.1, 2.5])
    rows = {name: np.full((2, 1), value) for name, value in params.items()}
    for method, function in ((law.cdf, np.ones_like), (law.tail_mean, np.positive)):
        expected = [integral(law, params, function, high=end) for end in z]
        assert np.atleast_2d(method(rows, z))[-1] == pytest.approx(expected, abs=1e-8)


@each_law
def test_samples_follow_the_cdf(law, params):
    z = np.asarray(jax.jit(law.sample, static_argnums=2)(params, jax.random.key(0), (100_000,)))
    assert stats.kstest(z, lambda z: law.cdf(params, z)).pvalue > 1e-4


def test_the_general_defaults_agree_with_closed_forms():
    law, params, z = gz.StudentT(), {"nu": np.float64(5.0)}, np.array([-4.0, -0.5, 0.0, 1.0])
    for method in ("cdf", "tail_mean"):
        assert getattr(gz.Errors, method)(law, params, z) == pytest.approx(getattr(law, method)(params, z), abs=1e-9)


@pytest.mark.parametrize(
    ("law", "params", "peer"),
    [
        (gz.StudentT(), {"nu": 5.0}, stats.t(5, scale=0.6**0.5)),
        (gz.StudentT(), {"nu": 5000.0}, stats.t(5000, scale=0.9996**0.5)),
        (gz.UnitScaleT(), {"nu": 0.7}, stats.t(0.7)),
        (gz.SkewT(), {"nu": 5.0, "skew": 0.0}, stats.t(5, scale=0.6**0.5)),
        (gz.GED(), {"nu": 1.0}, stats.laplace(scale=0.5**0.5)),
        (gz.GED(), {"nu": 2.0}, stats.norm()),
    ],
)
def test_densities_against_scipy(law, params, peer):
    z = np.array([-30.0, -1.0, 0.0, 2.0])
    assert np.asarray(log_density(law, params, z)) == pytest.approx(peer.logpdf(z), rel=1e-10)


def test_two_components_with_no_shift_are_the_papers_mixture():
    params, z = {"rho": 0.9, "lam": 0.15, "shift": 0.0}, np.array([-30.0, -1.0, 0.0, 2.0])
    assert np.allclose(log_density(gz.KNormalMixture(), params, z), log_density(gz.NormalMixture(), params, z))


@pytest.mark.parametrize("law", [gz.StudentT(), gz.UnitScaleT(), gz.SkewT()], ids=repr)
@pytest.mark.parametrize("nu", [2.5, 4.0])
def test_a_kurtosis_that_does_not_exist_is_infinite(law, nu):
    assert law.kurtosis({"nu": nu, "skew": 0.3}) == np.inf


@each_law
def test_the_volatility_score_is_the_slope_of_the_log_density_in_the_log_scale(law, params):
    u, sd, step = np.array([-4.0, -0.7, 0.4, 2.5]), 1.3, 1e-5
    below, above = (log_density(law, params, u / (sd * np.exp(move))) - move for move in (-step, step))
    assert law.volatility_score(params, u, sd**2) == pytest.approx(np.asarray(above - below) / (2 * step), abs=1e-6)
