"""A saved fit opens under the set of priors that it was fitted under, whatever the default has become."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest

import garchzoo as gz
from tests.fits import fit_with_draws
from tests.storage.figures import made_up, shipping
from tests.storage.released_fits import FOLDER, log_priors, small_alpha

SP500 = gz.datasets.load("sp500")
DRAWS = {"mu": 0.0, "omega": 0.1, "alpha": np.linspace(0.02, 0.05, 8), "gamma": 0.1, "beta": 0.8, "nu": 8.0}
RELEASED = json.loads((FOLDER / "parametric.json").read_text())["log_priors"]


@pytest.fixture(autouse=True)
def first_figures():
    with shipping(made_up(0.0)):
        yield


def gjr(**options):
    return gz.Model(gz.GJR(), gz.StudentT(), **options)


@pytest.mark.parametrize("model", [None, "gjr-t", gjr], ids=["alone", "by name", "as a model"])
def test_format_1_opens_with_the_flat_priors_and_keeps_them(model, tmp_path):
    model = model() if callable(model) else model
    assert gz.get_model("gjr-t").prior_set == "learned"
    fit = gz.load(FOLDER / "parametric.nc", model=model)
    fit.save(tmp_path / "again.nc")
    for each in (fit, gz.load(tmp_path / "again.nc"), gz.load(tmp_path / "again.nc", model=model)):
        assert (each.model.prior_set, each.model.learned) == ("flat", None)
        assert log_priors(each) == pytest.approx(RELEASED, abs=1e-9)


def test_the_flat_set_is_that_of_the_release():
    old = gz.load(FOLDER / "parametric.nc")
    flat, default = (
        log_priors(gz.Fit(old.y, None, model, old.settings, old.chains)) for model in (gjr(prior_set="flat"), gjr())
    )
    assert flat == pytest.approx(RELEASED, abs=1e-9)
    assert default != pytest.approx(RELEASED, abs=0.1)


@pytest.mark.slow
def test_format_1_keeps_the_flat_priors_through_an_update(tmp_path):
    gz.load(FOLDER / "parametric.nc").update([0.5, -1.0], progress=False).save(tmp_path / "later.nc")
    later = gz.load(tmp_path / "later.nc")
    assert (len(later.y), later.model.prior_set) == (1009, "flat")


@pytest.mark.parametrize("options", [{}, {"constraint": small_alpha}], ids=["named parts", "own code"])
def test_a_file_keeps_its_figures_when_the_shipped_ones_change(options, tmp_path):
    fit = fit_with_draws(SP500, gjr(**options), **DRAWS)
    fit.save(tmp_path / "fit.nc")
    with h5py.File(tmp_path / "fit.nc") as file:
        assert file.attrs["garchzoo_format"] == 2
    with shipping(made_up(1.0)):
        assert log_priors(fit_with_draws(SP500, gjr(**options), **DRAWS)) != pytest.approx(log_priors(fit), abs=0.1)
        for model in [gjr(**options), gjr(prior_set="flat", **options), *([] if options else [None])]:
            loaded = gz.load(tmp_path / "fit.nc", model=model)
            assert (loaded.model.prior_set, loaded.model.learned) == ("learned", made_up(0.0))
            assert log_priors(loaded) == log_priors(fit)


def test_a_set_of_the_users_own_opens_without_its_file(tmp_path):
    (tmp_path / "priors.json").write_text(json.dumps({"parts": made_up(0.5)}))
    fit_with_draws(SP500, gjr(prior_set=tmp_path / "priors.json"), **DRAWS).save(tmp_path / "fit.nc")
    (tmp_path / "priors.json").unlink()
    assert gz.load(tmp_path / "fit.nc").model.learned == made_up(0.5)


@pytest.mark.parametrize("options", [{}, {"prior_set": "flat"}, {"priors": {"omega": gz.priors.flat(0)}}])
def test_a_model_is_shown_as_it_was(options, tmp_path):
    fit_with_draws(SP500, gjr(**options), **DRAWS).save(tmp_path / "fit.nc")
    assert str(gz.load(tmp_path / "fit.nc").model) == str(gjr(**options))


def test_another_stationarity_is_another_model(tmp_path):
    fit_with_draws(SP500, gjr(stationary=False), **DRAWS).save(tmp_path / "fit.nc")
    with pytest.raises(gz.InputError, match="not the one that was fitted"):
        gz.load(tmp_path / "fit.nc", model=gjr())


def test_a_prior_on_part_of_the_equation_keeps_the_set_that_it_was_fitted_under(tmp_path):
    """Release 0.3.0 gave such a model the flat set."""
    old = gz.load(Path(__file__).parent / "saved" / "0.3.0" / "weighted-average.nc").fits["own"].model
    assert (list(old.priors), old.prior_set, old.learned) == (["beta"], "flat", None)
    fit_with_draws(SP500, new := gjr(priors=old.priors), **DRAWS).save(tmp_path / "fit.nc")
    assert gz.load(tmp_path / "fit.nc").model.learned == new.learned == gjr().learned
