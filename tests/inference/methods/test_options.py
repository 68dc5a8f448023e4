"""The samplers' options, reports and refusals."""

import jax
import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest

import garchzoo as gz
from garchzoo.inference.methods import block_mh, griddy_sweep
from garchzoo.inference.methods.nuts import kinetic_energy
from garchzoo.runtime.run import Run
from tests.references import POSTERIORS, capped_error, series

Y, DEM = series("sim-student"), series("dem2gbp[:750]")
REFERENCE = next(row["posterior"] for row in POSTERIORS if row["series"] == "sim-student")
ARDIA = gz.get_model("ardia-hoogerheide")
BAYESGARCH_START = {"omega": 0.01, "alpha": 0.1, "beta": 0.7, "nu": 20}


def fit(sampler, y=Y, model="bauwens-lubrano", **options):
    return gz.fit(y, model, sampler, **{"draws": 500, "progress": False, **options})


def said(fit, words):
    return any(words in warning for warning in fit.warnings)


@pytest.mark.slow
def test_the_default_griddy_passes_its_checks_and_conditions():
    found = fit("griddy", draws=2000)
    assert found.warnings == []
    for name, expected in REFERENCE.items():
        if name in found.draws:
            x, density = found.info[f"grid_{name}"], found.info[f"density_{name}"]
            assert np.trapezoid(density, x) == pytest.approx(1)
            assert np.trapezoid(x * density, x) == pytest.approx(expected["mean"], abs=0.05 * expected["sd"])
            assert found.info[f"conditioned_sd_{name}"] == pytest.approx(expected["sd"], rel=0.06)


def test_the_published_griddy_is_quiet_on_a_fine_grid_that_ends_where_the_priors_do():
    found = fit(gz.Griddy(published=True), draws=2000)
    assert found.warnings == []
    assert found.info["grid_nu"] == pytest.approx(np.linspace(0, 18, 40), abs=1e-9)
    assert found.draws["nu"].mean() == pytest.approx(REFERENCE["nu"]["mean"], abs=0.1 * REFERENCE["nu"]["sd"])


def test_the_published_griddy_warns_of_a_cut_tail():
    found = fit(gz.Griddy(published=True, bounds={"nu": (-5, 5), "omega": (0.2, 0.6)}))
    assert found.draws["nu"].max() < 5
    assert said(found, "upper tail of nu")
    assert said(found, "lower tail of omega")
    assert not said(found, "lower tail of nu")
    assert not said(found, "coarse")


def test_the_published_griddy_warns_of_a_coarse_grid():
    assert said(fit(gz.Griddy(published=True), np.tile(Y, 2)[:256] * np.linspace(1, 12, 256)), "too coarse for omega")


@pytest.mark.parametrize("name", ["aparch-t", "egarch-normal"])
def test_standardising_has_its_inverse_and_jacobian(name, x64):
    model = gz.get_model(name).replace(mean=gz.AR(1), mean_regressors="x", variance_regressors="x")
    posterior = model.posterior(0.01 * Y + 0.003, pd.DataFrame({"x": np.linspace(1, 3, len(Y))}))

    @jax.jit
    def there_and_back(standard):
        vector, log_jacobian = griddy_sweep._restore(posterior, standard)
        jacobian = jax.jacfwd(lambda x: griddy_sweep._restore(posterior, x)[0])(standard)
        return griddy_sweep.standardise(posterior, vector), log_jacobian, jacobian

    standard = np.linspace(0.2, 0.9, len(posterior.names))
    back, log_jacobian, jacobian = there_and_back(standard)
    assert back == pytest.approx(standard)
    assert log_jacobian == pytest.approx(np.linalg.slogdet(jacobian)[1])


@pytest.mark.slow
def test_griddy_serves_another_equation_and_law_with_no_setting_touched():
    result = gz.cross_check(series("smi")[:250], "egarch-ged", ["griddy", "adaptive-imh"], draws=500, progress=False)
    assert result.agree, result.verdict


def test_normal_and_exponential_priors_are_absorbed_whole(x64):
    mean, covariance = np.array([0.05, 0.2]), np.array([[0.01, -0.004], [-0.004, 0.02]])
    priors = {"omega": None, "alpha": None, ("omega", "alpha"): dist.MultivariateNormal(mean, covariance)}
    priors |= {"beta": dist.Normal(0.6, 0.1), "nu": gz.priors.exponential(0.5, 4.0)}
    found = block_mh.absorb(ARDIA.replace(priors=priors).posterior(DEM), np.array([0.03, 0.3, 0.5, 7]), Run(1, 1, 0))
    assert found.precision[:2, :2] == pytest.approx(np.linalg.inv(covariance))
    assert found.precision[2] == pytest.approx([0, 0, 100], abs=1e-9)
    assert np.linalg.solve(found.precision, found.gradient) == pytest.approx([0.05, 0.2, 0.6])
    assert (found.rate, found.shift) == pytest.approx((0.5, 4.0))


@pytest.mark.slow
def test_block_mh_starts_where_it_is_told_and_arrives():
    first = fit(gz.BlockMH(start={**BAYESGARCH_START, "nu": (20, 20, 200, 200)}, warmup=0), DEM, ARDIA, draws=1)
    assert first.draws["nu"][:, 0] == pytest.approx([20, 20, 200, 200], rel=0.3)
    assert fit(gz.BlockMH(start=BAYESGARCH_START), DEM, ARDIA).draws["beta"].mean() == pytest.approx(0.68, abs=0.08)


@pytest.mark.slow
def test_block_mh_says_when_a_start_leaves_it_stuck():
    assert said(fit(gz.BlockMH(start=BAYESGARCH_START, warmup=0), DEM / 1000, ARDIA, draws=50), "nearly stuck")


@pytest.mark.slow
def test_lambda_100_and_delta_500_give_normal_errors():
    model = ARDIA.replace(priors={"nu": gz.priors.exponential(100, 500)})
    result = gz.cross_check(DEM, model, ["block-mh", "adaptive-imh"], draws=1000, thin=12, progress=False)
    assert result.agree, result.verdict
    nu = result.fits["block-mh"].draws["nu"]
    assert nu.mean() == pytest.approx(500.01, abs=4.5 * capped_error(nu, least_ess=400, sd=0.01))


@pytest.mark.slow
def test_takaishis_history_moves_until_it_is_frozen():
    free, frozen = (fit(gz.Takaishi(warmup=2500, freeze=freeze), draws=1000, thin=3).info for freeze in (False, True))
    assert free["acceptance_history"].shape == (4, 6)
    assert free["covariance_history"].shape == (4, 6, 4, 4)
    assert free["acceptance"] == pytest.approx(free["acceptance_history"][:, free["warmup_intervals"] :].mean())
    assert (np.diff(free["covariance_history"], axis=1) != 0).all()
    assert (frozen["covariance_history"][:, :4] == free["covariance_history"][:, :4]).all()
    assert (np.diff(frozen["covariance_history"][:, 3:], axis=1) == 0).all()


@pytest.mark.parametrize("sampler", [gz.Takaishi(warmup=0), gz.Metropolis(warmup=100), gz.Griddy(warmup=50)])
def test_thinning_keeps_every_third_step_of_the_same_chain(sampler):
    whole, thinned = fit(sampler, chains=1, draws=1200), fit(sampler, chains=1, draws=400, thin=3)
    assert (thinned.draws["nu"] == whole.draws["nu"][:, 2::3]).all()


def test_a_given_width_bounds_every_step():
    found = fit(gz.Metropolis(width=0.1, warmup=100))
    assert all(0.045 < np.abs(np.diff(values)).max() <= 0.05 for values in found.draws.values())


@pytest.mark.slow
def test_a_second_round_mends_a_poor_importance_function():
    mended = fit(gz.Importance(first_round=5000), DEM, ARDIA, draws=2000)
    assert mended.info["variation"] < 0.7 * mended.info["first_round_variation"]
    assert 0 < mended.info["share_outside"] < 1


@pytest.mark.parametrize(
    "sampler",
    [
        gz.Griddy(published=True, bounds={"omega": (0, 0.2), "alpha": (0, 1), "beta": (0, 1), "nu": (2, 30)}),
        gz.BlockMH(start={**BAYESGARCH_START, "nu": (5, 9)}, warmup=50),
        gz.Takaishi(warmup=0),
        gz.Importance(inflation={"nu": 4}, first_round=2000),
    ],
    ids=lambda sampler: sampler.name,
)
@pytest.mark.slow
def test_a_run_is_replayed_from_its_checkpoint_and_survives_saving(sampler, tmp_path):
    first, again = (fit(sampler, DEM, ARDIA, chains=2, draws=50, checkpoint=tmp_path / "work") for _ in range(2))
    again.save(tmp_path / "fit.nc")
    loaded = gz.load(tmp_path / "fit.nc")
    np.testing.assert_equal(dict(loaded.draws), dict(first.draws))
    np.testing.assert_equal(dict(loaded.info), dict(first.info))


@pytest.mark.parametrize(
    "model",
    ["garch-t", "takaishi", "bauwens-lubrano", ARDIA.replace(variance=gz.GJR()), ARDIA.replace(mean_regressors="x")],
)
def test_block_mh_refuses_other_models_and_names_the_samplers_that_serve(model):
    with pytest.raises(gz.InputError, match=r"cannot serve.*ZeroMean.*These can: auto, .*griddy"):
        fit("block-mh", model=model, regressors=dict.fromkeys(gz.get_model(model).regressors, Y**2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gz.Griddy(points=2), "at least 3"),
        (lambda: gz.Griddy(published="yes"), "True or False"),
        (lambda: gz.Griddy(bounds={"nu": (2, 9)}), "published=True"),
        (lambda: gz.Griddy(published=True, bounds={"nu": (9, 2)}), "low, high"),
        (lambda: gz.Griddy(published=True, bounds=(2, 9)), "low, high"),
        (lambda: fit(gz.Griddy(published=True, bounds={"mu": (0, 1)})), "Unknown parameter"),
        (lambda: fit(gz.Griddy(published=True, bounds={"nu": (20, 30)})), "must overlap"),
        (lambda: fit(gz.Griddy(published=True), DEM, ARDIA), "needs bounds for omega, alpha, beta, nu"),
        (lambda: gz.BlockMH(start=[0.01, 0.1, 0.7, 20]), "dict of numbers"),
        (lambda: fit(gz.BlockMH(start={"nu": 9}), DEM, ARDIA), "Give each a value"),
        (lambda: fit(gz.BlockMH(start={**BAYESGARCH_START, "nu": (5, 6)}), DEM, ARDIA), "each of the 4 chains"),
        (lambda: fit(gz.BlockMH(start={**BAYESGARCH_START, "nu": 2}), DEM, ARDIA), "rule out the start"),
        (lambda: gz.Takaishi(df=2), "df"),
        (lambda: gz.Metropolis(width=0), "positive"),
        (lambda: gz.Importance(inflation={"nu": -1}), "positive"),
        (lambda: gz.LaplaceIMH(first_round=3), "at least 100"),
        (lambda: fit(gz.Importance(inflation={"mu": 2})), "Unknown parameter"),
        (lambda: fit(gz.LaplaceIMH(inflation=1000)), "too wide"),
    ],
)
def test_bad_options(call, message):
    with pytest.raises(gz.InputError, match=message):
        call()


def test_the_kinetic_energy_of_nuts_never_overflows_downwards(x64):
    inverse_mass = np.array([[1.0, -0.9], [-0.9, 1.0]])
    assert kinetic_energy(inverse_mass, np.array([1.0, 3.0])) == pytest.approx(2.3)
    assert not jax.jit(kinetic_energy)(inverse_mass, np.array([1e155, 3e155])) < np.inf
