"""Whatever part or Dynamics the package exports can be saved, wherever its module lies."""

import inspect
import json

import numpy as np
import numpyro.distributions as dist
import pytest

import garchzoo as gz
from garchzoo.models.parts import Piece
from garchzoo.storage.description import build, describe
from tests.fits import fit_with_draws

EXPORTED = [kind for name in gz.__all__ if inspect.isclass(kind := getattr(gz, name)) and issubclass(kind, Piece)]


class Smoothed(gz.Dynamics):
    """It derives its parameters, which JSON cannot hold, from its argument."""

    def __init__(self, least=0.5):
        self.least = least
        self.parameters = (gz.Parameter("decay", dist.Uniform(least, 1.0), 0.9, low=lambda params: least),)

    def init(self, params, data):
        return data.h1

    def predict(self, params, h, x):
        return gz.LocationScale(0.0, h, gz.Normal(), {})

    def update(self, params, h, y, x):
        return params["decay"] * h + (1 - params["decay"]) * y**2


@pytest.mark.parametrize("kind", EXPORTED, ids=lambda kind: kind.__name__)
def test_it_comes_back_and_names_no_module(kind):
    arguments = inspect.signature(kind).parameters.values()
    part = kind(*[2 for each in arguments if each.default is each.empty])
    text = json.dumps(describe(part))
    assert "garchzoo." not in text
    assert build(json.loads(text)) == part


def test_exporting_a_dynamics_is_all_that_saving_needs(tmp_path, monkeypatch):
    fit = fit_with_draws(gz.datasets.load("sp500"), Smoothed(0.7), decay=np.linspace(0.9, 0.95, 8))
    monkeypatch.setattr(gz, "Smoothed", Smoothed, raising=False)
    monkeypatch.setattr(gz, "__all__", [*gz.__all__, "Smoothed"])
    fit.save(tmp_path / "fit.nc")
    dynamics = gz.load(tmp_path / "fit.nc").model.dynamics
    assert (type(dynamics), dynamics.least, dynamics.parameters[0].bounds({})) == (Smoothed, 0.7, (0.7, None))
