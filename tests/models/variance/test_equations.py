"""What each variance equation claims about itself, against its own step."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import garchzoo as gz
from garchzoo.models.parts import Scale
from tests.models.parts import EQUATIONS, SKEWED, typical

pytestmark = pytest.mark.usefixtures("x64")
each_equation = pytest.mark.parametrize("equation", EQUATIONS, ids=repr)
SMALL_STATES = [equation for equation in EQUATIONS if not equation.days_at_once]  # FIGARCH has its own tests
LAW = gz.SkewT()
sample = jax.jit(lambda law, *arguments: law.sample(*arguments), static_argnums=(0, 3))


def after(equation, params, state, z, law=LAW):
    return equation.step_under(params, state, z * jnp.sqrt(equation.variance(params, state)), law)


@functools.partial(jax.jit, static_argnums=0)
def averaged_step(equation, params, state):
    """Tomorrow's state, averaged over skewed shocks by the trapezoid rule."""
    z = jnp.sinh(jnp.linspace(-7, 7, 40_001))
    density = jnp.exp(LAW.log_density(params, z))
    return jax.tree.map(lambda leaf: jnp.trapezoid(leaf * density, z), after(equation, params, state, z))


@functools.partial(jax.jit, static_argnums=(0, 1))
def moments(equation, law, params):
    return equation.moments(params, law)


@pytest.mark.parametrize("equation", [e for e in SMALL_STATES if not e.integrated], ids=repr)
def test_the_state_is_expected_to_rest_at_the_resting_variance(equation):
    params = typical(equation) | SKEWED
    if isinstance(equation, gz.ScoreDriven):
        params["gamma"] = 0.0  # it rests where d is zero, though under skew the leverage term has a small mean
    state = equation.start(params, equation.resting_variance(params, LAW), LAW)
    assert equation.variance(params, state) == pytest.approx(equation.resting_variance(params, LAW))
    assert np.array(averaged_step(equation, params, state)) == pytest.approx(np.array(state), rel=1e-5, abs=1e-8)


@pytest.mark.parametrize("equation", SMALL_STATES, ids=repr)
def test_the_expected_step_is_the_average_over_shocks(equation):
    params = typical(equation) | SKEWED
    state = after(equation, params, equation.start(params, 3.0, LAW), -2.0)
    expected = equation.expected_step(params, state, LAW)
    assert expected is not None or type(equation) not in (gz.ARCH, gz.GARCH, gz.GJR, gz.SplitGJR, gz.QGARCH)
    if expected is not None:
        assert np.array(expected) == pytest.approx(np.array(averaged_step(equation, params, state)), rel=1e-6)


@each_equation
@pytest.mark.parametrize("z", [-1.7, 0.6])
def test_growth_multiplies_the_gap_between_two_states(equation, z):
    params = typical(equation) | SKEWED
    states = [equation.start(params, h, LAW) for h in (0.5, 3.0)]
    growth = equation.growth(params, z, LAW)
    assert growth is not None or equation not in (
        gz.ARCH(),
        gz.GARCH(),
        gz.GJR(),
        gz.TGARCH(),
        gz.EGARCH(),
        gz.APARCH(),
    )
    if growth is not None:
        moved = [after(equation, params, state, z) for state in states]
        assert np.subtract(*moved) == pytest.approx(growth * np.subtract(*states))


@pytest.mark.slow
@pytest.mark.parametrize(
    "equation",
    [
        *(e for e in SMALL_STATES if e not in (gz.ScoreDriven(2), gz.RangeDriven(), gz.IGARCH(), gz.RealizedGARCH())),
        gz.TGARCH(shock_lags=2),
    ],
    ids=repr,
)
@pytest.mark.parametrize("shift", [0.0, -0.7])
def test_moments_match_long_simulations(equation, shift):
    law = gz.KNormalMixture()
    params = typical(equation) | {"rho": 0.7, "lam": 0.6, "shift": shift}
    if isinstance(equation, gz.APARCH):
        params["delta"] = 2.0
    if isinstance(equation, gz.ScoreDriven):  # so that 80 days forget the start, and h^2 has a variance
        params |= {"beta": 0.8, "alpha": 0.02, "gamma": 0.01}
    if isinstance(equation, gz.ComponentGARCH):
        equation = equation.beside(["rho"])
        params |= {"rho_h": 0.88, "beta": 0.5, "alpha": 0.12, "phi": 0.08}
    if isinstance(equation, gz.NAGARCH):
        params |= {"gamma": 0.8, "beta": 0.65}
    _, variance, kurtosis = moments(equation, law, params)
    h = np.asarray(final_variances(equation, law, params, sample(law, params, jax.random.key(1), (80, 50_000))))
    for claimed, values in ((variance, h), (kurtosis * variance**2 / law.kurtosis(params), h**2)):
        assert np.isnan(claimed) or abs(values.mean() - claimed) < 4.5 * values.std() / np.sqrt(h.size)
    no_formula = isinstance(equation, gz.APARCH) or equation == gz.TGARCH(shock_lags=2)
    assert np.isfinite(variance)
    assert np.isnan(kurtosis) == (no_formula or (isinstance(equation, gz.QGARCH) and shift != 0))


@functools.partial(jax.jit, static_argnums=(0, 1))
def final_variances(equation, law, params, shocks):
    def path(shocks):
        start = equation.start(params, jnp.float64(1.0), gz.Normal())
        state, _ = jax.lax.scan(lambda state, z: (after(equation, params, state, z, law), None), start, shocks)
        return equation.variance(params, state)

    return jax.vmap(path, 1)(shocks)


def test_ausin_and_galeanos_kurtoses():
    params = {"omega": 0.1, "alpha": 0.15, "beta": 0.7, "rho": 0.9, "lam": 0.15}
    assert gz.NormalMixture().kurtosis(params) - 3 == pytest.approx(3.53, abs=0.005)
    assert 8.84 <= moments(gz.GARCH(), gz.NormalMixture(), params).kurtosis - 3 < 8.85  # the paper cuts 8.846 short


@pytest.mark.parametrize(
    ("alpha", "expected"),
    # ARCH(1) has a kurtosis below 3^(-1/2), a variance below 1, and is strictly stationary below 3.562.
    [(0.5, (1, 2, 9)), (0.6, (1, 2.5, np.inf)), (3.55, (1, np.inf, np.inf)), (3.57, (0, np.inf, np.inf))],
)
def test_where_the_moments_of_arch_end(alpha, expected):
    assert np.array(moments(gz.ARCH(), gz.Normal(), {"omega": 1.0, "alpha": alpha})) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("nu", "variance", "kurtosis"), [(6.0, 1.5 / 0.35, 6 / (1 - 5 * 0.15**2 / (1 - 0.65**2))), (1.5, np.inf, np.inf)]
)
def test_moments_with_unit_scale_errors(nu, variance, kurtosis):
    params = {"omega": 1.0, "alpha": 0.1, "beta": 0.5, "gamma": 0.0, "nu": nu}
    for equation in (gz.GARCH(), gz.QGARCH()):
        assert np.array(moments(equation, gz.UnitScaleT(), params)) == pytest.approx((1, variance, kurtosis))


def test_egarch_has_no_variance_under_t_errors():
    params = typical(gz.EGARCH()) | {"nu": 30.0}
    assert np.array(moments(gz.EGARCH(), gz.StudentT(), params)) == pytest.approx((1, np.inf, np.inf))


def test_egarchs_variance_is_nelsons_product():
    from scipy.special import ndtr

    params = {"omega": 0.001, "alpha": 0.15, "gamma": -0.1, "beta": 0.995}
    weights = params["beta"] ** np.arange(20_000)
    slopes = np.outer([0.15 - 0.1, 0.15 + 0.1], weights)
    logs = np.log((np.exp(slopes**2 / 2) * ndtr(slopes)).sum(0)) - 0.15 * np.sqrt(2 / np.pi) * weights
    assert moments(gz.EGARCH(), gz.Normal(), params).variance == pytest.approx(np.exp(0.2 + logs.sum()), rel=1e-7)


@pytest.mark.parametrize(
    ("equation", "measure"),
    [
        (gz.GJR(), lambda r: r),
        (gz.TGARCH(), np.sqrt),
        (gz.EGARCH(), np.log),
        (gz.ScoreDriven(), lambda r: np.log(r) / 2),
    ],
    ids=["gjr", "tgarch", "egarch", "gas"],
)
def test_level_units_measure_the_resting_variance_against_the_sample_variance(equation, measure):
    params, dynamics = typical(equation) | SKEWED, gz.Model(equation, LAW).dynamics
    own = equation.parameters()[0].shift_and_factor(params, Scale(0.0, 3.0, {}, {}))
    shift, factor = dynamics.level_units(params, *own)
    assert (params["omega"] - shift) / factor == pytest.approx(measure(equation.resting_variance(params, LAW) / 9))


@each_equation
def test_the_roles_are_marked_and_the_weights_are_linear(equation):
    assert [p.role for p in equation.parameters()] == [p.role for p in equation.parameters_with_roles()]
    has_weights = any(parameter.weight for parameter in equation.parameters())
    assert gz.Dynamics.has_linear_weights(gz.Model(equation, gz.UnitScaleT()).dynamics) == has_weights


@each_equation
def test_moments_run_under_vmap(equation):
    rows = {name: np.full(3, value) for name, value in (typical(equation) | SKEWED).items()}
    shapes = jax.eval_shape(jax.vmap(lambda params: equation.moments(params, LAW)), rows)
    assert [leaf.shape for leaf in shapes] == [(3,)] * 3
