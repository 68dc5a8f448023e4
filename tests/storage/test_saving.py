import dataclasses
import datetime
import json
import os
import pickle

import h5py
import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest
import xarray

import garchzoo as gz
from garchzoo.catalog import ALL_PRESETS, COMBINED
from garchzoo.storage.description import build, describe
from tests.fits import fit_with_draws, python, sp500_fit
from tests.storage import fixtures

SP500 = gz.datasets.load("sp500")
PLAIN = {"mu": 0.0, "omega": 0.1, "alpha": np.linspace(0.05, 0.1, 8), "beta": 0.8}


def reopened(fit, folder, **options):
    fit.save(folder / "fit.nc")
    return gz.load(folder / "fit.nc", **options)


def assert_same(loaded, fit):
    pd.testing.assert_series_equal(loaded.y, fit.y, check_exact=True)
    assert describe(loaded.model) == describe(fit.model)
    assert (loaded.settings, loaded.sampler, loaded.warnings, loaded.notes) == (
        fit.settings,
        fit.sampler,
        fit.warnings,
        fit.notes,
    )
    for part in ("draws", "stats", "latent", "info"):
        assert list(getattr(loaded, part)) == list(getattr(fit, part))
        for name, values in getattr(fit, part).items():
            np.testing.assert_array_equal(getattr(loaded, part)[name], values, strict=isinstance(values, np.ndarray))


@pytest.mark.slow
def test_a_new_process_gets_identical_summaries_and_forecasts(tmp_path):
    fits = fixtures.every_kind()
    for name, fit in fits.items():
        fit.save(tmp_path / f"{name}.nc")
        for loaded, member in zip(*map(fixtures.members, (gz.load(tmp_path / f"{name}.nc"), fit)), strict=True):
            assert_same(loaded, member)
    code = """
import json, sys, garchzoo as gz
from tests.storage.fixtures import figures
print(json.dumps({name: figures(gz.load(f"{sys.argv[1]}/{name}.nc")) for name in sys.argv[2:]}))
"""
    result = python(code, tmp_path, *fits, cwd=fixtures.FOLDER.parents[2])
    assert result.stdout.strip() == json.dumps({name: fixtures.figures(fit) for name, fit in fits.items()}), (
        result.stderr
    )


@pytest.mark.parametrize("path", sorted(fixtures.FOLDER.glob("*.nc")), ids=lambda path: path.stem)
def test_fits_saved_by_earlier_releases_open_whole(path):
    found, expected = fixtures.figures(gz.load(path)), json.loads(path.with_suffix(".json").read_text())
    for name, tolerance in expected["tolerance"].items():
        assert found[name] == pytest.approx(expected[name], rel=tolerance)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_opens_the_file(tmp_path):
    import arviz

    sp500_fit().save(tmp_path / "fit.nc")
    data = arviz.from_netcdf(tmp_path / "fit.nc")
    assert np.array_equal(data.posterior["beta"], sp500_fit().draws["beta"])
    assert np.array_equal(data.observed_data["y"], SP500)


def test_every_named_model_is_described_without_code(x64):
    for name in [*COMBINED, *ALL_PRESETS]:
        description = json.loads(json.dumps(describe(gz.get_model(name))))
        assert describe(build(description)) == description


@pytest.mark.parametrize(
    "prior",
    [
        lambda: dist.Gamma(3.0, 7.0),
        lambda: dist.LogNormal(-2.0, 0.5),
        lambda: dist.InverseGamma(3.0, 0.2),
        lambda: dist.TruncatedNormal(0.1, 0.3, low=0.0),
        lambda: dist.TruncatedNormal(0.1, 0.3, low=0.0, high=1.0),
        lambda: gz.priors.flat(0),
        lambda: gz.priors.inverse_square(0.01),
    ],
)
def test_a_prior_comes_back_with_its_density(prior, tmp_path, x64):
    fit = fit_with_draws(SP500, gz.Model(priors={"omega": prior()}), **PLAIN)
    point = {**PLAIN, "alpha": 0.1}
    assert reopened(fit, tmp_path).posterior.log_prior(point) == fit.posterior.log_prior(point) > -np.inf


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(5, 45, 2),
        pd.Index(np.arange(20) ** 2, name=7),
        pd.date_range("2024-03-30", periods=20, freq="3h", tz="Europe/Zurich", name="when"),
        pd.date_range("2024-01-01", periods=20, freq="B", unit="s"),
        pd.date_range("2024-01-01", periods=20, tz=datetime.timezone(datetime.timedelta(hours=5, minutes=30))),
        pd.period_range("2001-01", periods=20, freq="M"),
        pd.to_timedelta(np.arange(20), "min"),
        pd.Index([datetime.date(2024, 1, day + 1) for day in range(20)]),
        pd.Index([f"día/{day}" for day in range(20)]),
        pd.MultiIndex.from_product([["a", "b"], pd.date_range("2024-01-01", periods=10)], names=["x", "t"]),
    ],
    ids=lambda index: str(index.dtype),
)
def test_any_index_comes_back(index, tmp_path):
    fit = fit_with_draws(pd.Series(SP500.to_numpy()[:20], index, name=("€", 1)), "garch-normal", **PLAIN)
    assert_same(reopened(fit, tmp_path), fit)


class Halved(gz.GARCH):
    def step(self, params, state, u):
        return super().step(params, state, u / 2)


def test_a_users_own_code_is_asked_for_again_and_checked(tmp_path):
    model = gz.Model(Halved(), constraint=lambda p: p["alpha"] < 0.2)
    fit = fit_with_draws(SP500, model, **PLAIN)
    with pytest.raises(gz.InputError, match=r"your own 'Halved'.*model=model"):
        reopened(fit, tmp_path)
    assert reopened(fit, tmp_path, model=model).forecast(2).equals(fit.forecast(2))
    for other in (model.replace(constraint=lambda p: p["alpha"] < 0.07), model.replace(variance=gz.GARCH())):
        with pytest.raises(gz.InputError, match="Pass the same model"):
            reopened(fit, tmp_path, model=other)


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    sp500_fit().save(tmp_path / "fit.nc")

    def fail(self, path, **_):
        path.write(b"half")
        raise KeyboardInterrupt

    monkeypatch.setattr(xarray.DataTree, "to_netcdf", fail)
    with pytest.raises(KeyboardInterrupt):
        fit_with_draws(SP500, "garch-normal", **PLAIN).save(tmp_path / "fit.nc")
    assert os.listdir(tmp_path) == ["fit.nc"]
    assert_same(gz.load(tmp_path / "fit.nc"), sp500_fit())


def test_files_that_are_not_whole_fits_get_a_clear_error(tmp_path):
    path = tmp_path / "fit.nc"
    sp500_fit().save(path)
    whole = path.read_bytes()
    middle = len(whole) // 2
    for content, message in [
        (whole[:middle], "cut short or damaged"),
        (whole[:middle] + bytes(5000) + whole[middle + 5000 :], "cut short or damaged"),
        (b"", "not a garchzoo fit"),
        (pickle.dumps({}), "not a garchzoo fit"),
    ]:
        path.write_bytes(content)
        with pytest.raises(gz.InputError, match=message):
            gz.load(path)
    xarray.Dataset({"a": ("x", [1])}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    with pytest.raises(gz.InputError, match="not a garchzoo fit"):
        gz.load(tmp_path / "other.nc")
    (tmp_path / "newer.nc").write_bytes(whole)
    with h5py.File(tmp_path / "newer.nc", "r+") as file:
        file.attrs["garchzoo_format"] = 4
    with pytest.raises(gz.InputError, match=r"format 4.*Upgrade"):
        gz.load(tmp_path / "newer.nc")
    with pytest.raises(gz.InputError, match="no file"):
        gz.load(tmp_path / "absent.nc")
    with pytest.raises(gz.InputError, match="does not exist"):
        sp500_fit().save(tmp_path / "absent" / "fit.nc")


@pytest.mark.parametrize("description", [{"garchzoo": "Path", "state": {}}, {"numpyro": "constraints", "state": {}}])
def test_only_listed_classes_are_built(description):
    with pytest.raises((KeyError, ValueError)):
        build(description)


@pytest.mark.parametrize(
    "sampler",
    [
        gz.NUTS(warmup=7),
        gz.Griddy(),
        gz.BlockMH(),
        gz.Takaishi(),
        gz.Metropolis(),
        gz.Importance(),
        gz.LaplaceIMH(),
        gz.Slice(),
    ],
    ids=lambda sampler: sampler.name,
)
def test_a_samplers_options_come_back(sampler, tmp_path):
    fit = fit_with_draws(SP500, "garch-normal", **PLAIN)
    fit.settings = dataclasses.replace(fit.settings, sampler=sampler)
    assert reopened(fit, tmp_path).settings.sampler == sampler
