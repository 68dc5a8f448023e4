"""An average is saved as one file, and comes back with its members, labels and weights."""

import os

import numpy as np
import pandas as pd
import pytest
import xarray

import garchzoo as gz
from garchzoo.results.average import Average
from tests.fits import fit_with_draws
from tests.storage.released_fits import FOLDER, small_alpha
from tests.storage.test_saving import assert_same

SP500 = gz.datasets.load("sp500")
RISING = np.linspace(0.01, 0.08, 8)


def member(model, beta):
    return fit_with_draws(
        SP500, model, mu=RISING, omega=RISING, alpha=RISING, gamma=RISING, beta=beta + RISING, nu=8 + RISING
    )


def small_average(second="gjr-t"):
    """Its labels look like a number, a formula and a path."""
    return gz.average({"007": member("gjr-t", 0.7), "=a/b": member(second, 0.78)}, weights=[1, 3])


def assert_same_average(loaded, average):
    assert (type(loaded), list(loaded.fits), loaded.method) == (Average, list(average.fits), average.method)
    pd.testing.assert_series_equal(loaded.weights, average.weights, check_exact=True)
    for label, fit in average.fits.items():
        assert_same(loaded.fits[label], fit)


def test_it_comes_back_and_forecasts_the_same(tmp_path):
    average = small_average()
    average.save(tmp_path / "both.nc")
    loaded = gz.load(tmp_path / "both.nc")
    assert_same_average(loaded, average)
    assert loaded.risk(0.01).var == average.risk(0.01).var
    assert os.listdir(tmp_path) == ["both.nc"]


def test_many_members_of_every_kind_keep_their_order(tmp_path):
    names = ["regressors", "griddy", "parametric", "own-priors"] * 3
    fits = {f"{name} {-number}": gz.load(FOLDER / f"{name}.nc") for number, name in enumerate(names)}
    average = gz.average(fits, weights="equal")
    average.save(tmp_path / "many.nc")
    loaded = gz.load(tmp_path / "many.nc")
    assert_same_average(loaded, average)
    pd.testing.assert_frame_equal(loaded.fits["regressors 0"].regressors, fits["regressors 0"].regressors)


def test_a_member_with_own_code_is_passed_again_by_label(tmp_path):
    model, path = gz.get_model("gjr-t").replace(constraint=small_alpha), tmp_path / "both.nc"
    small_average(model).save(path)
    assert_same_average(gz.load(path, model={"=a/b": model}), small_average(model))
    for passed, message in [
        (None, r"member '=a/b' holds your own 'small_alpha'.*model=\{'=a/b': model\}"),
        (model, "as a dict by label"),
        ({"=a/c": model}, "Did you mean '=a/b'"),
        ({"=a/b": "gjr-t"}, "Pass the same model"),
    ]:
        with pytest.raises(gz.InputError, match=message):
            gz.load(path, model=passed)


def test_a_dict_of_models_is_refused_for_one_fit():
    with pytest.raises(gz.InputError, match="one fit and not an average"):
        gz.load(FOLDER / "parametric.nc", model={"gjr-t": "gjr-t"})


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    (tmp_path / "both.nc").write_text("old")

    def fail(self, path, **_):
        path.write(b"half")
        raise OSError("no room")

    monkeypatch.setattr(xarray.DataTree, "to_netcdf", fail)
    with pytest.raises(gz.InputError, match="old file is unchanged"):
        small_average().save(tmp_path / "both.nc")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
