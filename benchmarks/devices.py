"""The same jobs on each kind of device that JAX finds, and in each precision: python -m benchmarks.devices"""

import functools

import jax
import pandas as pd

import garchzoo as gz
from benchmarks.measuring import print_machine, seconds
from benchmarks.workloads import simulated

SP500, DEM2GBP = gz.datasets.load("sp500"), gz.datasets.load("dem2gbp")[:750]


def jobs() -> dict[str, functools.partial]:
    panel = pd.DataFrame({number: simulated(2000, number) for number in range(64)})
    return {
        "gjr-t on sp500, the default size": functools.partial(gz.fit, SP500, "gjr-t"),
        "the same, 4,096 chains of 250": functools.partial(gz.fit, SP500, "gjr-t", chains=4096, draws=250),
        "gjr-t on 100,000 returns": functools.partial(gz.fit, simulated(100_000), "gjr-t"),
        "garch-t on 64 series of 2,000": functools.partial(gz.fit_many, panel, "garch-t"),
        "griddy, 64 chains of 100": functools.partial(gz.fit, DEM2GBP, "garch-t", "griddy", chains=64, draws=100),
    }


def main() -> None:
    print_machine()
    rows = {}
    for label, job in jobs().items():
        for device in sorted({"cpu", jax.default_backend()}):
            for precision in ("float64", "float32"):
                work = functools.partial(job, device=device, precision=precision, progress=False)
                rows[label, device, precision] = {"first call, s": seconds(work), "second call, s": seconds(work)}
    print(pd.DataFrame(rows).T.round(2).to_string())


if __name__ == "__main__":
    main()
