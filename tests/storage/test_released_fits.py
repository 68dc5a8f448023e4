"""Fits that release 0.2.0 saved open whole, with the priors that they were fitted under."""

import json

import numpy as np
import numpyro.distributions as dist
import pytest

import garchzoo as gz
from tests.storage import released_fits
from tests.storage.released_fits import FOLDER

NOT_STATIONARY = ("unmarked-weights", "curved-persistence")
OWN_CODE = ("ignored-bound-own-code", *NOT_STATIONARY)
LOST = ("lost", "mixed", "nonparametric-beta")
NAMES = sorted(path.stem for path in FOLDER.glob("*.nc"))
QUICK = ("parametric", "own-priors", "ignored-bound")


def opened(name, with_model=False):
    return gz.load(FOLDER / f"{name}.nc", model=released_fits.models()[name] if with_model else None)


def expected(name):
    return json.loads((FOLDER / f"{name}.json").read_text())


@pytest.mark.parametrize("name", NAMES)
def test_it_opens_whole(name):
    record = released_fits.record(opened(name, name in OWN_CODE))
    # A model's text now also shows the priors that it was really fitted under.
    record["model"] = record["model"].replace(", prior_set='flat'", "").replace(", stationary=False", "")
    assert record == expected(name)["record"]


@pytest.mark.parametrize(
    "name", [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in NAMES]
)
def test_it_gives_the_same_results_under_the_same_priors(name):
    fit, old = opened(name, name in (*OWN_CODE, *LOST)), expected(name)
    for figure, values in released_fits.figures(fit).items():
        is_simulated = name.startswith("nonparametric") and figure == "risk"
        assert values == pytest.approx(old["figures"][figure], rel=0.05 if is_simulated else 1e-8)
    if old["log_priors"]:
        assert released_fits.log_priors(fit) == pytest.approx(old["log_priors"], abs=1e-5)


def test_the_arguments_of_a_beta_prior_are_recovered(tmp_path):
    opened("own-priors").save(tmp_path / "again.nc")
    beta = gz.load(tmp_path / "again.nc").model.priors["beta"]
    assert (type(beta), beta.concentration1, beta.concentration0) == (dist.Beta, 8, 2)
    priors = opened("two-betas").model.priors
    laws = priors["beta"], priors["alpha"].base_dist
    assert [(law.concentration1, law.concentration0) for law in laws] == [(20, 1.5), (2.5, 7.3)]


def test_the_model_may_still_be_passed_and_another_is_refused():
    model = released_fits.models()["own-priors"]
    assert gz.load(FOLDER / "own-priors.nc", model=model).model.priors["beta"] is model.priors["beta"]
    with pytest.raises(gz.InputError, match="Pass the same model"):
        gz.load(FOLDER / "own-priors.nc", model=model.replace(priors={"beta": dist.Beta(8, 3)}))


@pytest.mark.parametrize("with_model", [False, True])
def test_a_bound_that_was_ignored_stays_out_of_the_prior(with_model):
    fit = opened("ignored-bound", with_model)
    assert (fit.draws["alpha"][0, :5] < 0.2).all()
    assert np.isfinite(released_fits.log_priors(fit)).all()


def test_a_prior_that_the_file_lacks_is_never_made_up(tmp_path):
    fit = opened("lost")
    assert "beta" in (data := fit.to_arviz()).posterior
    assert not hasattr(data, "log_prior")
    assert "did not save the prior of 'beta'" in fit.notes[-1]
    assert released_fits.figures(fit)["risk"] == pytest.approx(expected("lost")["figures"]["risk"])
    for needs_prior in (fit.log_evidence, fit.mode, lambda: fit.save(tmp_path / "again.nc")):
        with pytest.raises(gz.InputError, match="did not save the prior"):
            needs_prior()


@pytest.mark.parametrize("name", NOT_STATIONARY)
def test_a_stationarity_that_was_not_enforced_stays_out_of_the_prior(name, tmp_path):
    model, fit = released_fits.models()[name], opened(name, True)
    assert (model.variance.persistence(fit.draws, None) > 1).any()
    assert released_fits.log_priors(fit) == pytest.approx(expected(name)["log_priors"], abs=1e-5)
    fit.save(tmp_path / "again.nc")
    for each in (fit, gz.load(tmp_path / "again.nc", model=model)):
        assert not each.model.stationary
        assert sum("not held to stationarity" in note for note in each.notes) == 1


def test_a_fit_with_ignored_bounds_that_is_saved_again_takes_the_same_model(tmp_path):
    name = "ignored-bound-own-code"
    opened(name, True).save(tmp_path / "again.nc")
    again = gz.load(tmp_path / "again.nc", model=released_fits.models()[name])
    assert released_fits.log_priors(again) == pytest.approx(expected(name)["log_priors"], abs=1e-5)


def test_days_that_were_fitted_newest_first_keep_that_order():
    fit, old = opened("newest-first"), expected("newest-first")
    assert fit.y.index[0] > fit.y.index[-1]
    assert fit.forecast(3)["variance"].tolist() == pytest.approx(old["forecast"], rel=1e-9)
    later = fit.forecast(3, new_returns=[1.0, -2.0])
    assert later["variance"].tolist() == pytest.approx(old["forecast_later"], rel=1e-9)
