"""Whole jobs against `arch`'s point estimates, and how time and memory grow.

python -m benchmarks.workloads [backtest] [race] [panel] [bands] [volatility] [growth] [windows]
"""

import multiprocessing
import os
import sys
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import jax
import numpy as np
import pandas as pd

import garchzoo as gz
from benchmarks.arch_peer import fit_each, refit_daily
from benchmarks.measuring import gigabytes, print_machine, print_target, run_process, seconds, typical_seconds
from garchzoo.runtime import CORES


def simulated(length: int, seed: int = 0, gamma: float = 0.0) -> pd.Series:
    alpha, persistence, nu = np.random.default_rng(seed).uniform([0.04, 0.93, 5], [0.12, 0.99, 10])
    truth = {"mu": 0.03, "omega": 1 - persistence, "alpha": alpha, "gamma": gamma, "nu": nu}
    return gz.get_model("gjr-t").simulate({**truth, "beta": persistence - alpha - gamma / 2}, length, seed=seed)[
        "returns"
    ]


def arch_seconds(job: Callable[..., Any], shares: list[tuple[Any, ...]]) -> tuple[float, float]:
    """In one process, and with a process on each core. Starting those is not counted."""
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    with ProcessPoolExecutor(CORES, multiprocessing.get_context("spawn")) as pool:
        list(pool.map(fit_each, [[simulated(500).to_numpy()] * 20] * CORES))
        alone = seconds(lambda: [pool.submit(job, *share).result() for share in shares])
        return alone, seconds(lambda: list(pool.map(job, *zip(*shares, strict=True))))


def backtest() -> None:
    y = gz.datasets.load("smi") * 100
    first = len(y) - 1000
    result = gz.backtest(y, "gjr-t", first, progress=False)
    ours = seconds(lambda: gz.backtest(y, "gjr-t", first, seed=1, progress=False))
    alone, shared = arch_seconds(refit_daily, [(y.to_numpy(), days) for days in np.split(np.arange(first, len(y)), 10)])
    print(f"\n1,000 days of gjr-t on smi: {ours:.1f} s; arch {alone:.1f} s on one core, {shared:.1f} s on {CORES}")
    print_target("backtest over arch on all cores", ours / shared, 1, at_most=True)
    scores = []
    for day in range(first, len(y), 50):
        fit, row = gz.fit(y[:day], "gjr-t", seed=day, progress=False), result.table.iloc[day - first]
        risk = fit.risk()
        scores.append(
            (row["var"] - risk.var) / (risk.var_sd * np.sqrt(1 / row["ess"] + 1 / fit.summary()["ess_bulk"].min()))
        )
    print_target("largest gap to 20 full refits, in Monte Carlo errors", np.abs(scores).max(), 3.5, at_most=True)


def race() -> None:
    frame, models = {seed: simulated(1500, seed) for seed in range(3)}, ["garch-t", "gjr-t", "gas2-t"]
    gz.race(frame, models, 1450, [1, 5, 22], progress=False)  # compiles
    spent = seconds(lambda: gz.race(frame, models, 1000, [1, 5, 22], progress=False).tests)
    print(f"\nA race of 3 models on 3 series, over 500 days at horizons of 1, 5 and 22: {spent:.1f} s")


def panel() -> None:
    frame = pd.DataFrame({number: simulated(2500, number) for number in range(500)})
    gz.fit_many(frame.iloc[:, :2], "garch-t", draws=750, progress=False)
    results = []
    ours = seconds(lambda: results.append(gz.fit_many(frame, "garch-t", draws=750, progress=False)))
    memory, sizes = gigabytes(), results[0].summary()["ess_bulk"]
    alone, shared = arch_seconds(fit_each, [(share,) for share in np.split(frame.to_numpy().T, 10)])
    print(f"\n500 series of 2,500 returns: {ours:.1f} s; arch {alone:.1f} s on one core, {shared:.1f} s on {CORES}")
    print_target("smallest ESS", sizes.min(), 1000)
    print_target("fit_many over arch on all cores", ours / shared, 0.8, at_most=True)
    print_target("peak GB", memory, 4, at_most=True)


def bands() -> None:
    code = "import garchzoo as gz, benchmarks.workloads as w; gz.fit(w.simulated(20_000), 'gjr-t').volatility()"
    print_target(
        "\npeak GB of a fit and its volatility bands at T = 20,000", run_process(["-c", code])[1], 1, at_most=True
    )


def volatility() -> None:
    y = simulated(20_000)
    fit = gz.fit(y, "gjr-t", progress=False)
    fitting, bands = typical_seconds(lambda: gz.fit(y, "gjr-t", progress=False)), typical_seconds(fit.volatility)
    print(f"\ngjr-t at T = 20,000: the fit takes {fitting:.2f} s, and its volatility {bands:.2f} s")
    print_target("volatility over the fit", bands / fitting, 2, at_most=True)


def growth() -> None:
    short, long = simulated(2000), simulated(20_000)
    frame = pd.DataFrame({number: simulated(2000, number) for number in range(100)})
    pairs = {
        "length": [lambda y=y: gz.fit(y, progress=False) for y in (short, long)],
        "chains": [
            lambda chains=chains: gz.fit(short, chains=chains, draws=100, progress=False) for chains in (256, 2560)
        ],
        "series": [lambda count=count: gz.fit_many(frame.iloc[:, :count], progress=False) for count in (10, 100)],
    }
    print()
    for name, jobs in pairs.items():
        (small, little), (large, much) = ((typical_seconds(job, 3), allocated(job)) for job in jobs)
        print_target(f"ten times the {name}: time", large / small, 12, at_most=True)
        print_target(f"ten times the {name}: NumPy memory", much / little, 12, at_most=True)


def allocated(job: Callable[[], Any]) -> int:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def windows() -> None:
    events: list[str] = []
    jax.monitoring.register_event_duration_secs_listener(lambda event, *_, **__: events.append(event))
    y, peaks = gz.datasets.load("dem2gbp"), []
    for length in range(1100, 1900, 4):
        gz.fit(y[:length], "garch-normal", progress=False)
        peaks.append(gigabytes())
    compiled = sum(event.endswith("jaxpr_to_mlir_module_duration") for event in events)
    print_target("\nprograms compiled by 200 fits of growing length", compiled, 10, at_most=True)
    print_target("growth of peak GB from the 20th fit to the 200th", peaks[-1] - peaks[19], 0.05, at_most=True)


SECTIONS = {
    "windows": windows,
    "bands": bands,
    "panel": panel,
    "volatility": volatility,
    "backtest": backtest,
    "race": race,
    "growth": growth,
}

if __name__ == "__main__":
    print_machine()
    for section in sys.argv[1:] or SECTIONS:
        SECTIONS[section]()
