"""The cost of one sweep of `griddy` and of `block-mh`, for one chain. Run: python -m benchmarks.sweeps"""

import functools
import time
from collections.abc import Callable

import jax
import numpy as np

import garchzoo as gz
from garchzoo.inference.methods import griddy, griddy_sweep
from garchzoo.inference.proposals import parameter_space
from garchzoo.inference.proposals.starts import pilot
from garchzoo.inference.target import by_name
from garchzoo.models.posterior import Posterior
from garchzoo.runtime import Program
from garchzoo.runtime.arrays import Array
from garchzoo.runtime.run import Run

MODEL = "ardia-hoogerheide"
REPEATS = 5


def best_seconds(work: Callable[[], object]) -> float:
    """The shortest of several runs, after one that compiles."""
    times = []
    for _ in range(1 + REPEATS):
        start = time.perf_counter()
        jax.block_until_ready(work())
        times.append(time.perf_counter() - start)
    return min(times[1:])


def plain(posterior: Posterior, vector: Array) -> Array:
    return posterior.log_joint(by_name(posterior, vector))


def griddy_milliseconds(sweeps: int = 20) -> list[float]:
    """The default sweep on all of dem2gbp: as it is, and on the plain likelihood."""
    posterior, run = gz.get_model(MODEL).posterior(gz.datasets.load("dem2gbp")), Run(1, 1, seed=0)
    rough = pilot(posterior, run)
    context = jax.device_put(griddy.placed(posterior, rough, gz.Griddy().points, run))
    keys = run.keys(sweeps)

    @functools.partial(Program, static_argnums=0)
    def chain(
        densities: griddy_sweep.Densities, context: griddy_sweep.GridContext
    ) -> tuple[Array, griddy_sweep.Totals]:
        return jax.lax.scan(lambda vector, key: griddy_sweep.sweep(key, context, vector, densities), rough[0], keys)

    both = (parameter_space.lone_log_joint, parameter_space.log_joint), (plain, plain)
    np.testing.assert_allclose(*(chain(densities, context)[0] for densities in both), rtol=1e-5)
    return [1e3 * best_seconds(functools.partial(chain, densities, context)) / sweeps for densities in both]


def block_milliseconds(sweeps: int = 5000) -> float:
    """A whole `gz.fit` from bayesGARCH's start, checks included, divided by its sweeps."""
    y = gz.datasets.load("dem2gbp")[:750]
    sampler = gz.BlockMH(start={"omega": 0.01, "alpha": 0.1, "beta": 0.7, "nu": 20}, warmup=0)
    return 1e3 * best_seconds(lambda: gz.fit(y, MODEL, sampler, chains=1, draws=sweeps, progress=False).draws) / sweeps


def main() -> None:
    with jax.enable_x64(True):
        fast, slow = griddy_milliseconds()
    print(f"{'':48}{'measured':>10}  target")
    print(f"{'griddy sweep, T = 1974, ms':48}{fast:10.2f}")
    print(f"{'the same on the plain likelihood, ms':48}{slow:10.2f}")
    print(f"{'times faster':48}{slow / fast:10.1f}  at least 8")
    print(f"{'block-mh sweep, T = 750, ms':48}{block_milliseconds():10.3f}  at most 0.3")


if __name__ == "__main__":
    main()
