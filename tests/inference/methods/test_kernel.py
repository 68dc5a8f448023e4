"""`gz.Kernel`, on a posterior that is known exactly and on a reference one."""

import functools
from typing import NamedTuple

import blackjax
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import garchzoo as gz
from garchzoo.runtime import run
from samplers import uniform_walk
from samplers.base import sampling_algorithm
from tests.fits import python
from tests.normal_posterior import MODEL, NAMES, Y, law_of
from tests.references import POSTERIORS, assert_matches, series

MEAN, COVARIANCE = law_of(Y)
EXACT = {name: {"mean": MEAN[at], "sd": COVARIANCE[at, at] ** 0.5, "mcse": 0.0} for at, name in enumerate(NAMES)}


def mala(step_size, **options):
    return gz.Kernel(lambda logdensity_fn: blackjax.mala(logdensity_fn, step_size), **{"warmup": 200, **options})


def fit(sampler, **options):
    return gz.fit(Y, MODEL, sampler, progress=False, **options)


class Place(NamedTuple):
    position: jax.Array


def test_mala_gives_the_exact_posterior_with_grouped_starts_and_its_statistics():
    result = fit(mala(0.08), chains=1024, draws=10)
    assert_matches(result.draws, EXACT)
    assert (result.warnings, result.chains.superchains) == ([], 8)
    moves = np.diff(result.draws["a"]) != 0
    assert (moves == result.stats["is_accepted"][:, 1:]).all()
    assert result.info["acceptance"] == result.stats["is_accepted"].mean()


def test_the_steps_are_those_that_were_asked_for_and_groups_share_a_start():
    counter = gz.Kernel(lambda _: sampling_algorithm(Place, lambda key, old: (Place(old.position - 1), None)), warmup=0)
    starts = fit(counter, chains=64, draws=1).draws["a"] + 1
    assert len(np.unique(starts)) == 8
    assert (starts == np.tile(starts[:8], (8, 1))).all()
    later = fit(gz.Kernel(counter.algorithm, warmup=7), chains=64, draws=30, thin=3).draws["a"]
    np.testing.assert_allclose(starts - later, np.tile(7 + 3 * np.arange(1, 31), (64, 1)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algorithm", "options"),
    [
        (functools.partial(blackjax.mala, step_size=0.3), {"thin": 5}),
        (lambda fn: blackjax.hmc(fn, 0.25, jnp.ones(4), 6), {"precision": "float32"}),
        (lambda fn: blackjax.ghmc(fn, 0.25, jnp.ones(4), 0.3, 0.15), {"thin": 5}),
        (lambda fn: uniform_walk.as_top_level_api(fn, 2.5), {"thin": 10}),
    ],
    ids=["mala", "hmc", "ghmc", "uniform walk"],
)
def test_a_whitened_kernel_gives_the_reference_posterior(algorithm, options):
    row, kernel = POSTERIORS[0], gz.Kernel(algorithm, warmup=500, whiten=True)
    result = gz.fit(series(row["series"]), row["preset"], kernel, chains=128, draws=100, progress=False, **options)
    assert_matches(result.draws, row["posterior"])


@pytest.mark.slow
def test_steps_that_are_too_long_are_warned_of():
    warnings = " ".join(fit(gz.Kernel(lambda fn: blackjax.hmc(fn, 2.0, jnp.ones(3), 10), warmup=10)).warnings)
    assert "whiten=True" in warnings
    assert "divergent" in warnings
    assert "whiten" not in " ".join(fit(mala(50.0, whiten=True), draws=100).warnings)


@pytest.mark.slow
def test_a_checkpoint_resumes_a_kernel_and_refuses_another(tmp_path, monkeypatch):
    first = fit(mala(0.08), draws=100, checkpoint=tmp_path)
    with pytest.raises(gz.InputError, match="belongs to a run with other"):
        fit(mala(0.07), draws=100, checkpoint=tmp_path)
    monkeypatch.setattr(run, "compute", None)
    np.testing.assert_equal(fit(mala(0.08), draws=100, checkpoint=tmp_path).draws, first.draws)


@pytest.mark.slow
def test_its_fit_is_saved_and_updated_and_a_panel_takes_it(tmp_path):
    y, kernel = gz.datasets.load("sp500")[:200], mala(0.3, whiten=True)
    result = gz.fit_many({"one": y[:-1], "two": y[1:]}, "garch-normal", kernel, progress=False)["one"]
    result.save(tmp_path / "fit.nc")
    loaded = gz.load(tmp_path / "fit.nc")
    np.testing.assert_equal((loaded.draws, loaded.stats), (result.draws, result.stats))
    assert len(loaded.update(y[-1:], progress=False).y) == 200


@pytest.mark.slow
def test_the_chains_are_one_program_over_all_the_devices():
    code = """
import jax; jax.config.update("jax_num_cpu_devices", 3)
from garchzoo.runtime import batching
from tests.inference.methods.test_kernel import EXACT, assert_matches, fit, mala
sizes, run = [], batching.sharded_map
batching.sharded_map = lambda program, calls, devices: sizes.append(len(calls)) or run(program, calls, devices)
assert_matches(fit(mala(0.08), chains=384, draws=20).draws, EXACT)
assert sizes[-6:] == [3] * 6 and len(sizes) == 9, sizes
"""
    result = python(code)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gz.Kernel(blackjax.mala(jnp.sum, 0.1)), "function from the log density"),
        (lambda: gz.Kernel(lambda fn, step_size: None), "log density alone"),
        (lambda: gz.Kernel(blackjax.mala), "log density alone"),
        (lambda: gz.Kernel(lambda fn: fn), "has init and step"),
        (lambda: gz.Kernel(lambda fn: sampling_algorithm(tuple, None)), "attribute position"),
        (lambda: gz.Kernel(lambda fn: sampling_algorithm(Place, lambda key, old: old)), "return a pair"),
        (lambda: gz.Kernel(lambda fn: blackjax.hmc(fn, 0.1, jnp.ones(4), 6)), "3 coordinates, for a, b, c"),
        (lambda: lambda fn: blackjax.mala(fn, 0.1), "gz.Kernel"),
        (lambda: mala(0.1, warmup=-1), "warmup"),
        (lambda: mala(0.1, warmup=10**9), "limit"),
        (lambda: mala(0.1, whiten="yes"), "True or False"),
    ],
)
def test_a_bad_kernel_is_refused(make, message):
    with pytest.raises(gz.InputError, match=message):
        fit(make())
