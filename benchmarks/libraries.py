"""Our resampling and diagnostics beside the libraries' own. Run: python -m benchmarks.libraries

All times are CPU time, so other work on the machine hardly changes them.
"""

import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial

import arviz as az
import jax
import numpy as np
from blackjax.smc.resampling import systematic

from benchmarks.measuring import print_machine
from samplers import diagnostics, importance

REPEATS = 15
CHAINS = 4
DRAWS = (1000, 8000)
# What a fit has imported before it needs any of these.
ALREADY_IMPORTED = "import jax, numpy, numpyro, pandas, scipy.special"


def milliseconds(work: Callable[[], object]) -> float:
    """The least CPU time of several calls, after one that compiles."""
    times = []
    for _ in range(1 + REPEATS):
        began = time.process_time()
        jax.block_until_ready(work())
        times.append(time.process_time() - began)
    return 1e3 * min(times[1:])


def import_milliseconds(module: str) -> float:
    """The CPU time that importing a module adds to a new process."""
    code = (
        f"{ALREADY_IMPORTED}, time; jax.devices(); began = time.process_time(); import {module}; "
        "print(time.process_time() - began)"
    )
    return 1e3 * float(subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout)


def print_row(what: str, ours: float, theirs: float) -> None:
    print(f"{what:56}{ours:10.2f}{theirs:10.2f}{theirs / ours:8.1f}", flush=True)


def independence_chains(draws: int) -> np.ndarray:
    """Chains that repeat a draw at three steps in ten, as the default sampler's do."""
    rng = np.random.default_rng(0)
    held = np.maximum.accumulate(np.where(rng.random((CHAINS, draws)) < 0.7, np.arange(draws), 0), axis=1)
    return np.take_along_axis(rng.gamma(5.0, size=held.shape), held, axis=1)


def arviz_convergence(draws: np.ndarray) -> tuple[float, float, float]:
    return az.rhat(draws), az.ess(draws, method="bulk"), az.ess(draws, method="tail", prob=(0.05, 0.95))


def blackjax_resample(key: jax.Array, log_weights: jax.Array, count: int) -> jax.Array:
    return systematic(key, jax.nn.softmax(log_weights), count)


def compare(draws: int) -> None:
    chains = independence_chains(draws)
    log_weights = np.log(chains.ravel())
    np.testing.assert_allclose(diagnostics.convergence(chains), arviz_convergence(chains), rtol=0.01)
    resamplers = (jax.jit(each, static_argnums=2) for each in (importance.resample, blackjax_resample))
    cases = {
        "resampling (BlackJAX)": [partial(each, jax.random.key(0), log_weights, draws) for each in resamplers],
        "R-hat, bulk and tail ESS (ArviZ)": [
            partial(each, chains) for each in (diagnostics.convergence, arviz_convergence)
        ],
        "Pareto k (ArviZ)": [partial(each, log_weights) for each in (diagnostics.pareto_k, az.psislw)],
    }
    for what, pair in cases.items():
        print_row(f"{what}, {chains.size:,} draws", *map(milliseconds, pair))


def main() -> None:
    print_machine()
    print(f"{'CPU milliseconds':56}{'ours':>10}{'theirs':>10}{'ratio':>8}")
    with jax.enable_x64(True):
        for draws in DRAWS:
            compare(draws)
    for ours, theirs in (("samplers.importance", "blackjax.smc.resampling"), ("samplers.diagnostics", "arviz")):
        print_row(f"import {theirs}", import_milliseconds(ours), import_milliseconds(theirs))


if __name__ == "__main__":
    main()
