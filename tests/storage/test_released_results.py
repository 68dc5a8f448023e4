"""Averages, portfolios and fits that release 0.3.0 saved open whole, with the priors that they were fitted under."""

import json

import numpy as np
import pytest

import garchzoo as gz
from tests.storage import figures as prior_sets, released_results as released
from tests.storage.released_results import FOLDER, MAKERS


def expected(name):
    found = json.loads((FOLDER / f"{name}.json").read_text())
    if name == "realized":  # The flat set was the only one for this model, and is now named as the choice that it is.
        fit = found["contents"]["fits"][""]
        fit["model"] = fit["model"].removesuffix(")") + ", prior_set='flat')"
    return found


@pytest.mark.parametrize("name", MAKERS)
def test_it_opens_whole_and_can_be_saved_again(name, tmp_path):
    gz.load(FOLDER / f"{name}.nc").save(tmp_path / "again.nc")
    for folder, stem in ((FOLDER, name), (tmp_path, "again")):
        assert released.contents(gz.load(folder / f"{stem}.nc")) == expected(name)["contents"]


@pytest.mark.slow
@pytest.mark.parametrize("name", MAKERS)
def test_it_gives_the_same_results_whatever_priors_are_shipped_now(name):
    with prior_sets.shipping(prior_sets.made_up(3.0)):
        result, old = gz.load(FOLDER / f"{name}.nc"), expected(name)
        for figure, values in released.figures(result).items():
            assert values == pytest.approx(old["figures"][figure], rel=1e-6), figure
    if isinstance(result, gz.Portfolio):
        for (value, _), (then, error) in zip(released.simulated(result), old["simulated"], strict=True):
            assert value == pytest.approx(then, abs=4.5 * np.sqrt(2) * error)
