"""Effective draws a second beside the peers, the likelihood's cost, the time to a first result, and peak memory.

python -m benchmarks.speed [start] [after] [peers] [others] [lengths] [likelihood]
"""

import collections
import compileall
import functools
import itertools
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import jax
import numpy as np

import garchzoo as gz
from benchmarks.measuring import gigabytes, print_machine, print_target, run_process, seconds, typical_seconds
from benchmarks.peers import PEERS
from garchzoo.catalog import serving
from garchzoo.models import likelihood
from garchzoo.runtime import CORES, Program
from samplers.diagnostics import convergence

#: From a seed to (chain, draw, parameter) draws.
Sample = Callable[[int], np.ndarray]

HERE = Path(__file__).parent
IS_OLDEST_JAX = jax.__version__.startswith("0.10.")
TRUTH = {"mu": 0.03, "omega": 0.02, "alpha": 0.03, "gamma": 0.1, "beta": 0.9, "nu": 7.0}
# Model, series, its length, the draws in all, and the target for auto over the fastest peer.
CASES = [
    ("ardia-hoogerheide", "dem2gbp", 750, 32_000, 130 if IS_OLDEST_JAX else 50),
    ("ausin-galeano", "smi", None, 16_000, 60),
    ("gjr-t", "sp500", None, 24_000, 100),
]
JOB = """
import sys, garchzoo as gz
y = gz.read_returns(sys.argv[1])
fit = {}
print(fit, fit.check(), fit.forecast(10), fit.risk(0.01, 10))
"""


def rates(samplers: dict[str, Sample], rounds: int) -> dict[str, float]:
    """For each, the median of the smallest bulk ESS over the seconds of a whole call.

    They take turns, so that a slow spell of the machine falls on all. A turn is as many calls as fill a second.
    """
    seeds, calls = itertools.count(1), collections.defaultdict(list)
    for label, sample in [*samplers.items()] * rounds:
        spent = 0.0
        while spent < 1:
            began = time.perf_counter()
            draws = sample(next(seeds))
            seconds = time.perf_counter() - began
            size = min(convergence(values).ess_bulk for values in np.moveaxis(draws, 2, 0))
            calls[label].append((size / seconds, size, seconds))
            spent += seconds
    medians = {label: np.median(rows, axis=0) for label, rows in calls.items()}
    for label, (speed, size, seconds) in medians.items():
        print(f"  {label:18}{speed:12,.1f} a second   ESS {size:8,.0f} in {seconds:.3g} s", flush=True)
    return {label: speed for label, (speed, *_) in medians.items()}


def ours(name: str, y: np.ndarray, sampler: str, draws: int) -> Sample:
    model = gz.get_model(name).replace(prior_set="flat")  # the priors that the peers are written with

    def sample(seed: int) -> np.ndarray:
        return np.dstack(list(gz.fit(y, model, sampler, draws=draws, seed=seed, progress=False).draws.values()))

    sample(0)  # compiles
    return sample


def race(model: str, y: np.ndarray, draws: int, rounds: int) -> tuple[float, dict[str, float]]:
    """`auto` and the peers, each with `draws` draws in all."""
    with jax.enable_x64(True):
        rivals = {name: peer(model, y, draws // CORES) for name, peer in PEERS.items()}
        speeds = rates({"auto": ours(model, y, "auto", draws // 4), **rivals}, rounds)
    return speeds.pop("auto"), speeds


def peers() -> None:
    for model, name, length, draws, target in CASES:
        y = gz.datasets.load(name).to_numpy()[:length]
        print(f"\n{model} on {len(y)} returns of {name}")
        auto, speeds = race(model, y, draws, 3)
        print_target("auto over NumPyro's NUTS", auto / speeds["NumPyro NUTS"], 20)
        print_target("auto over the fastest peer", auto / max(speeds.values()), target)


def others() -> None:
    for model, name, length, *_ in CASES:
        y = gz.datasets.load(name).to_numpy()[:length]
        print(f"\n{model} on {len(y)} returns of {name}, with 4 chains of 1,000 draws")
        rates({sampler: ours(model, y, sampler, 1000) for sampler in serving(gz.get_model(model))}, 1)


def lengths() -> None:
    for length, draws in ((1000, 16_000), (10_000, 4000), (100_000, 600)):
        print(f"\ngjr-t on {length:,} simulated returns")
        auto, speeds = race("gjr-t", gz.get_model("gjr-t").simulate(TRUTH, length)["returns"].to_numpy(), draws, 1)
        print_target("auto over the fastest peer", auto / max(speeds.values()), 50 if length > 1000 else 1)


def likelihoods() -> None:
    print("\nGARCH-t at T = 2,048: nanoseconds for one observation of one parameter set")
    model = gz.get_model("garch-t")
    truth = {name: TRUTH[name] for name in model.parameters}
    with jax.enable_x64(True):
        posterior = model.posterior(model.simulate(truth, 2048)["returns"])
        data = jax.device_put(posterior.data)
        for sets in (1, 32, 1024):
            params = jax.device_put({name: value * np.linspace(0.9, 1, sets) for name, value in truth.items()})
            costs = []
            for form in (likelihood.plain, likelihood.blocked):
                program = Program(jax.vmap(form, (None, 0, None)), static_argnums=0)
                work = functools.partial(program, posterior.dynamics, params, data)
                costs.append(typical_seconds(lambda work=work: work().block_until_ready(), 21) / (2048e-9 * sets))
            print(f"  {sets:5} sets: plain {costs[0]:6.2f}, blocked {costs[1]:6.2f}")
    print_target("blocked over plain", costs[0] / costs[1], 15)


def start() -> None:
    print("\nFrom process start: a file of 1,001 prices to a printed fit, check, 10-day forecast and VaR")
    for package in ("garchzoo", "samplers"):
        compileall.compile_dir(HERE.parent / package, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        prices = 100 * np.exp(gz.datasets.load("sp500")[-1001:].cumsum() / 100)
        prices.rename("Close").to_csv(file := f"{folder}/prices.csv")
        jobs = {
            "gjr-t": ["-c", JOB.format("gz.fit(y, 'gjr-t')"), file],
            "average": ["-c", JOB.format("gz.average(y)"), file],
            "report": ["-m", "garchzoo", "report", file, "--out", f"{folder}/report.html"],
        }
        runs = collections.defaultdict(list)
        for turn, (name, job), which in itertools.product(range(3), jobs.items(), ("first", "later", "later")):
            runs[f"{name}, {which} process"].append(run_process(job, GARCHZOO_CACHE=f"{folder}/{name}-{turn}"))
            runs["arch"].append(run_process([str(HERE / "arch_peer.py"), file]))
    times = {label: np.median(each, axis=0) for label, each in runs.items()}
    for label, (spent, memory) in times.items():
        print(f"  {label:24}{spent:6.2f} s {memory:6.2f} GB")
    for label, target in {"gjr-t, first process": 3, "gjr-t, later process": 1}.items():
        print_target(f"{label} over arch", times[label][0] / times["arch"][0], target, at_most=True)


def after() -> None:
    print("\nWhat follows a fit of gjr-t to 1,000 returns, once compiled. Each call is the first on its fit.")
    y, later = gz.datasets.load("sp500").to_numpy()[:1000], 2 * gz.datasets.load("dem2gbp").to_numpy()[:125]
    jobs = {
        "check": (gz.Fit.check, 2),
        "score of 125 days": (lambda fit: fit.score(later), 3),
        "10-day risk": (lambda fit: fit.risk(0.01, 10), 5),
        "10-day forecast": (gz.Fit.forecast, 3),
        "volatility": (gz.Fit.volatility, 3),
    }
    times, fits = collections.defaultdict(list), []
    for seed, (label, (job, _)) in enumerate([*jobs.items()] * 21):
        times["fit"].append(seconds(lambda seed=seed: fits.append(gz.fit(y, "gjr-t", seed=seed, progress=False))))
        times[label].append(seconds(lambda job=job: job(fits.pop())))
    print(f"  The fit takes {1000 * (fitting := np.median(times['fit'])):.0f} ms.")
    for label, (_, target) in jobs.items():
        print_target(f"{label} over the fit", np.median(times[label]) / fitting, target, at_most=True)


SECTIONS = {
    "start": start,
    "after": after,
    "peers": peers,
    "others": others,
    "lengths": lengths,
    "likelihood": likelihoods,
}

if __name__ == "__main__":
    print_machine()
    for section in sys.argv[1:] or SECTIONS:
        SECTIONS[section]()
    print(f"\nPeak memory of this run: {gigabytes():.2f} GB")
