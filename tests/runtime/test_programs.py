import threading
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
import pytest

from garchzoo.runtime import Program, parallel_map, programs, threads
from tests.fits import python

FINGERPRINT = """
import jax, numpyro.distributions as dist, garchzoo as gz
from garchzoo.inference.sample import Settings
from garchzoo.storage.identity import fingerprint

priors = {"omega": dist.Gamma(2.0, 3.0), "beta": dist.TruncatedNormal(0.8, 0.2, low=0.0, high=1.0)}
model = gz.get_model("ardia-hoogerheide").replace(priors=priors)
with jax.enable_x64(True):
    print(fingerprint(model, model.posterior(gz.datasets.load("smi")), Settings(gz.Auto(), 4, 100, 0)))
"""


@pytest.mark.slow
def test_a_posterior_is_the_same_program_and_the_same_checkpoint_in_every_process():
    results = [python(FINGERPRINT, environment={"PYTHONHASHSEED": seed}) for seed in "12"]
    assert [result.returncode for result in results] == [0, 0], results[0].stderr
    assert results[0].stdout == results[1].stdout


def test_pickled_priors_keep_their_arguments_in_another_process(tmp_path):
    """NumPyro lists a normal law's two fields one way round under the first seed, and the other under the second."""
    code = """
import pathlib, pickle, sys, numpyro.distributions as dist
from garchzoo.models.priors.packed import PackedPriors

path = pathlib.Path(sys.argv[1])
if not path.exists():
    path.write_bytes(pickle.dumps(PackedPriors.of([dist.Normal(0.5, 5.0)])))
(prior,) = pickle.loads(path.read_bytes())
print(prior.loc, prior.scale)
"""
    for seed in "16":
        assert python(code, tmp_path / "priors", environment={"PYTHONHASHSEED": seed}).stdout == "0.5 5.0\n"


def test_a_program_runs_inside_another_and_under_an_xla_that_lacks_an_option(monkeypatch):
    assert jax.jit(Program(lambda x: x + 1).__call__)(1.0) == 2
    monkeypatch.setitem(programs.CPU_TUNING, "xla_cpu_no_such_option", 1)
    assert Program(lambda x: x + 2)(1.0) == 3
    with pytest.raises(ValueError, match="invalid literal"):
        Program(lambda x: int("x"))(1.0)


def test_threads_take_turns_except_while_they_wait():
    turns, both_waiting, inside = threads.Turns(), threading.Barrier(2, timeout=30), []

    def work():
        for _ in range(2):
            inside.append(1)
            threading.Event().wait(0.02)
            inside.append(-1)
            with threads.out_of_turn():
                both_waiting.wait()

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(turns.take, [work, work]))
    assert inside == [1, -1] * 4


def test_threads_keep_the_order_and_the_precision(x64):
    def work(item):
        threading.Event().wait(0.001)
        return item, jax.numpy.zeros(1).dtype, parallel_map(abs, [-item, item])

    assert parallel_map(work, range(40)) == [(item, np.float64, [item, item]) for item in range(40)]


@pytest.mark.parametrize("bad", [0, 1, 7])
def test_an_error_in_any_thread_is_raised_and_stops_the_rest(bad):
    done = []

    def work(item):
        done.append(1 / (item - bad))
        threading.Event().wait(0.01)

    with pytest.raises(ZeroDivisionError):
        parallel_map(work, range(1000))
    assert len(done) < 999
