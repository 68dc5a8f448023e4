"""Many chains, thinning and single precision."""

import tracemalloc

import numpy as np
import pytest

import garchzoo as gz
from garchzoo.inference import precision
from garchzoo.inference.methods import tempered_smc
from tests.references import POSTERIORS, assert_matches, series

ROW = POSTERIORS[0]
Y = series(ROW["series"])


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def fit(sampler="auto", y=Y, model=ROW["preset"], **options):
    return gz.fit(y, model, sampler, progress=False, **options)


@pytest.mark.parametrize(
    ("sampler", "chains"), [("auto", 4096), slow(gz.Metropolis(warmup=2000), 2048), slow(gz.Griddy(warmup=30), 256)]
)
def test_many_short_chains_pass_the_nested_r_hat(sampler, chains):
    result = fit(sampler, chains=chains, draws=5)
    assert result.draws["nu"].shape == (chains, 5)
    assert result.warnings == []
    assert_matches(result.draws, ROW["posterior"], least_ess=200)


@pytest.mark.slow
def test_the_islands_of_smc_are_the_groups_of_its_many_short_chains(monkeypatch):
    """Each island's draws are marked, by the remainder of nu."""
    sweep = tempered_smc.Cloud.sweep

    def marked(cloud, moves):
        sweep(cloud, moves)
        for number, island in enumerate(cloud.islands):
            island.params["nu"] = 4 * island.params["nu"].round() + number

    monkeypatch.setattr(tempered_smc.Cloud, "sweep", marked)
    result = fit("smc", chains=70, draws=9)
    assert result.chains.superchains == 4
    assert (result.draws["nu"] % 4 == np.arange(70)[:, None] % 4).all()


@pytest.mark.slow
def test_many_short_chains_with_no_warm_up_fail_it():
    warnings = fit(gz.NUTS(warmup=1, max_tree_depth=1), chains=64, draws=2).warnings
    assert any("The chains disagree" in warning for warning in warnings)


@pytest.mark.slow
def test_thinning_raises_the_ess_and_not_the_memory():
    peaks = []
    for thin in (1, 60, 180):
        tracemalloc.start()
        result = fit(draws=1000, thin=thin)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]
    assert result.summary()["ess_bulk"].min() > 0.85 * 4000
    assert_matches(result.draws, ROW["posterior"])


@pytest.mark.parametrize("sampler", ["auto", slow("nuts"), slow("griddy")])
def test_single_precision_gives_the_reference_posterior(sampler):
    result = fit(sampler, precision="float32", draws=1000)
    assert result.draws["nu"].dtype == np.float64
    assert 0 < result.info["float32_noise"] < 0.005
    assert result.warnings == []
    assert_matches(result.draws, ROW["posterior"], least_ess=200)


@pytest.mark.slow
def test_single_precision_stays_accurate_on_a_long_series():
    truth = {"mu": 0.0, "omega": 0.02, "alpha": 0.08, "beta": 0.9, "nu": 6.0}
    y = gz.get_model("garch-t").simulate(truth, 20_000)["returns"]
    assert fit(y=y, model="garch-t", precision="float32", draws=500).info["float32_noise"] < precision.LARGEST_NOISE


def test_single_precision_is_refused_or_warned_of_where_it_is_not_accurate(monkeypatch):
    for options in ({"sampler": "block-mh"}, {"y": Y * 1e-12}, {"y": Y + 1e4}):
        with pytest.raises(gz.InputError, match="Single precision cannot serve"):
            fit(precision="float32", **options)
    monkeypatch.setattr(precision, "LARGEST_NOISE", 1e-9)
    assert "Single precision moves" in fit(precision="float32").warnings[0]
