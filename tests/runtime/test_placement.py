"""Which work goes to a GPU, counted on a default CPU device that is taken for one."""

import json
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import garchzoo as gz
from tests.fits import python

COUNTING = """
import json, jax
jax.config.update("jax_num_cpu_devices", 2)
from jax._src import pjit
from jax._src.interpreters import pxla
import pandas as pd, garchzoo as gz
from garchzoo.inference.methods import auto
from garchzoo.runtime import devices

gpu, execute, counts = jax.devices()[0], pxla.ExecuteReplicated.__call__, {}
devices.is_accelerator = lambda device: device == gpu
# Every execution then passes through Python.
pjit._get_fastpath_data = pxla.MeshExecutable.create_cpp_call = lambda *_, **__: None

def counted(self, *arguments):
    counts[label][gpu in self.xla_executable.local_devices()] += 1
    return execute(self, *arguments)

def with_default(device, work):
    with jax.default_device(device):
        return work()

def falling_back():
    auto.efforts_for, auto._failure = lambda steps: (1,), lambda chains: "asked to"
    assert gz.fit(y, model, chains=2, draws=100, thin=1400, progress=False).sampler == "nuts"

y, model, quiet = gz.datasets.load("sp500")[:200], gz.get_model("garch-normal"), {"progress": False}
frame, large = pd.DataFrame({"one": y, "two": 0.6 * y + y.to_numpy()[::-1]}), {"chains": 4096, "draws": 5, **quiet}
fit = gz.fit(y, model, **large, device="cpu")
pxla.ExecuteReplicated.__call__ = counted
for label, work in {
    "default": lambda: gz.fit(y, model, **quiet),
    "nuts": lambda: gz.fit(y, model, gz.NUTS(warmup=50), draws=50, **quiet),
    "mixture": lambda: gz.fit(y[:20], "lau-cripps-dp", gz.Restaurant(warmup=10), draws=10, **quiet),
    "small panel": lambda: gz.fit_many(frame, model, **quiet),
    "many chains on the cpu": lambda: gz.fit(y, model, **large, device="cpu"),
    "refit of those": lambda: fit.update(3 * y.to_numpy(), **quiet),
    "evidence": lambda: fit.log_evidence(**quiet),
    "forecasts": lambda: (fit.forecast(5), fit.risk(horizon=2, paths=10_000), fit.volatility()),
    "backtest": lambda: gz.backtest(y, model, 195, **quiet),
    "portfolio": lambda: gz.fit_portfolio(frame, model, joint_draws=8, device="cpu", **quiet).risk([0.5, 0.5]),
    "cpu over a default": lambda: with_default(gpu, lambda: gz.compare([model], y, device="cpu", **quiet)),
    "GPU many chains": lambda: gz.fit(y, model, **large),
    "GPU large panel": lambda: gz.fit_many(frame, model, draws=40_000, **quiet).summary(),
    "GPU by default device": lambda: with_default(gpu, lambda: gz.fit(y, model, **quiet)),
}.items():
    counts[label] = [0, 0]
    work()
counts[label := "GPU until the fallback"] = [0, 0]
auto.LeapfrogBudget = lambda *_: None
auto.NUTS = lambda **_: type("Short", (gz.NUTS,), {"sample": lambda self, target, run, _: (
    setattr(run, "thin", 1) or gz.NUTS.sample(self, target, run))})(warmup=50)
falling_back()
print(json.dumps(counts))
"""


@pytest.mark.slow
def test_only_large_runs_go_to_a_gpu_unasked():
    result = python(COUNTING)
    assert result.returncode == 0, result.stderr
    counts = json.loads(result.stdout)
    assert {label: on_gpu for label, (_, on_gpu) in counts.items()} == {
        label: label.startswith("GPU") for label in counts
    }
    assert min(on_cpu for on_cpu, _ in counts.values()) > 0


def test_no_number_of_chains_takes_a_mixture_there():
    assert gz.NUTS().fills_gpu(4096, 10**9)
    assert not gz.NUTS().fills_gpu(64, 10**9)
    assert not gz.Restaurant().fills_gpu(10**6, 10**9)


@pytest.mark.slow
def test_worker_processes_do_not_preallocate_a_gpu_and_this_one_is_left_alone(monkeypatch):
    setting, frame = "XLA_PYTHON_CLIENT_PREALLOCATE", {"flat": [0.0] * 100}
    monkeypatch.delenv(setting, raising=False)
    for executor, expected in (
        (ThreadPoolExecutor(1), None),
        (ProcessPoolExecutor(1, multiprocessing.get_context("spawn")), "false"),
    ):
        with executor:
            with pytest.warns(UserWarning, match="could not be fitted"):
                gz.fit_many(frame, executor=executor, progress=False)
            assert executor.submit(os.getenv, setting).result() == expected
