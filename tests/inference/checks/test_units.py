"""Priors that were written for returns in percent warn on data in another unit."""

import jax
import numpyro.distributions as dist
import pytest

import garchzoo as gz
from garchzoo.catalog import family_of

SP500, DEM2GBP = gz.datasets.load("sp500"), gz.datasets.load("dem2gbp")
MONTHLY = SP500.resample("ME").sum()
IN_PERCENT = ["ardia-hoogerheide", "lau-cripps-garch", "lau-cripps-dp", "lau-cripps-pd", "lau-cripps-ngg"]


def said(model, y):
    model = gz.get_model(model)
    with jax.enable_x64(True):
        warnings = family_of(model).model_warnings(y, model.posterior(y), None)
    return " ".join(warning for warning in warnings if warning.startswith("The prior of"))


@pytest.mark.parametrize("name", IN_PERCENT)
@pytest.mark.parametrize("y", [SP500, DEM2GBP[:180], DEM2GBP, MONTHLY, 2 * MONTHLY])
def test_only_percent_passes(name, y):
    assert said(name, y) == ""
    assert "in percent" in said(name, y / 100)
    assert "looks like fractions" in said(name, y / 100)
    assert "looks like basis points" in said(name, y * 100)


@pytest.mark.parametrize("name", ["gjr-t", "ausin-galeano", "bauwens-lubrano-gjr", "takaishi", gz.MixtureModel()])
def test_priors_that_follow_the_data_suit_any_unit(name):
    assert said(name, SP500 / 100) == said(name, SP500 * 100) == ""


def test_the_warning_goes_with_the_prior():
    preset, y = gz.get_model("ardia-hoogerheide"), SP500 / 100
    assert "percent" in said(preset.replace(errors=gz.SkewT()), y)
    assert "percent" in said(preset.replace(variance=gz.APARCH()), y)
    assert "percent" in said(gz.get_model("lau-cripps-dp").replace(process=gz.DirichletProcess(1.0)), y)
    for prior in (None, dist.Exponential(1e4), gz.priors.flat(0.0)):
        assert said(preset.replace(priors={"omega": prior}), y) == ""


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ardia-hoogerheide", "lau-cripps-dp"])
def test_every_entry_point_warns(name):
    y = DEM2GBP[:60] / 100
    fit = gz.fit_many({"y": y}, name, draws=200, progress=False)["y"]
    for result in (fit, fit.update(0.001, progress=False), gz.backtest(y, name, 59, draws=256, progress=False)):
        assert sum("in percent" in warning for warning in result.warnings) == 1
    assert "in percent" in gz.compare([fit], holdout=0, progress=False)["warnings"].iloc[0]
