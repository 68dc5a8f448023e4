"""Requests for too much work, and executors that would deadlock, are refused before any work."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import garchzoo as gz
from garchzoo.inference.limits import refuse_too_much_work
from garchzoo.runtime.run import Run
from tests.fits import sp500_fit

Y = gz.datasets.load("sp500")
HUGE = 10**12


@pytest.mark.parametrize(
    ("sampler", "options", "cause"),
    [
        ("auto", {"thin": HUGE}, "thin=1,000,000,000,000"),
        ("auto", {"thin": np.int64(2**62)}, "thin=4,611"),
        ("nuts", {"chains": 10**7, "draws": 1}, "warmup=1,000"),
        *[(kind(warmup=HUGE), {}, "warmup is") for kind in (gz.NUTS, gz.Griddy, gz.Metropolis, gz.Takaishi)],
        (gz.NUTS(max_tree_depth=1000), {}, "max_tree_depth is"),
        (gz.Griddy(points=HUGE), {}, "points is"),
        (gz.AdaptiveIMH(effort=HUGE), {}, "effort is"),
        (gz.Importance(oversampling=HUGE), {}, "oversampling is"),
        (gz.Importance(oversampling=50_000), {}, "draws x thin x oversampling"),
        (gz.LaplaceIMH(first_round=HUGE), {}, "first_round is"),
        (gz.Takaishi(interval=HUGE), {}, "interval is"),
        (gz.BlockMH(warmup=HUGE), {"model": "ardia-hoogerheide"}, "warmup is"),
        (gz.Slice(sweeps=HUGE), {"model": "lau-cripps-dp"}, "sweeps is"),
        (gz.Restaurant(sweeps=1000), {"model": "lau-cripps-dp", "thin": 1000}, "sweeps=1,000"),
    ],
)
def test_too_much_work_is_refused_with_its_limit(sampler, options, cause):
    for function, y in ((gz.fit, Y), (gz.fit_many, {"one": Y})):
        with pytest.raises(gz.InputError, match=f"{cause}.*the limit is"):
            function(y, sampler=sampler, **options)


def test_the_limit_on_steps_is_exact():
    refuse_too_much_work(gz.Auto(), Run(4, 2000, 0, thin=125_000))
    with pytest.raises(gz.InputError, match="the limit is 1,000,000,000"):
        refuse_too_much_work(gz.Auto(), Run(4, 2000, 0, thin=125_001))


def test_a_forking_executor_is_refused(monkeypatch):
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as executor:
        monkeypatch.setattr(executor, "submit", lambda *_: pytest.fail("a worker was forked"))
        with pytest.raises(gz.InputError, match=r'ProcessPoolExecutor\(mp_context=.*"spawn"'):
            gz.fit_many({"one": Y}, executor=executor)


@pytest.mark.slow
def test_a_spawning_executor_gives_the_same_draws():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        panel = gz.fit_many({"one": Y}, "gjr-t", executor=executor, progress=False)
    np.testing.assert_allclose(panel["one"].draws["beta"], sp500_fit().draws["beta"])
