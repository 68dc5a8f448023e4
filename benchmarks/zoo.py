"""Every VARIANCE-ERRORS name fits every shipped series with no setting touched. Run: python -m benchmarks.zoo

Most of the few minutes that this takes is compilation. Give names as arguments to fit only those.
"""

import sys
import time

import pandas as pd

import garchzoo as gz
from garchzoo.catalog import COMBINED
from samplers.diagnostics import convergence

SERIES = ("dem2gbp", "smi", "sp500")


def measure(name: str, series: str) -> dict[str, object]:
    start = time.perf_counter()
    fit = gz.fit(gz.datasets.load(series), name, progress=False)
    seconds = time.perf_counter() - start
    checks = pd.DataFrame([convergence(draws) for draws in fit.draws.values()])
    return {
        "model": name,
        "series": series,
        "nuts": "divergences" in fit.info,
        "retries": sum("adapted further" in note for note in fit.notes),
        "acceptance": fit.info["acceptance"],
        "pareto_k": fit.info.get("pareto_k"),
        "r_hat": checks.r_hat.max(),
        "ess": checks[["ess_bulk", "ess_tail"]].min(axis=None),
        "warnings": len(fit.warnings),
        "seconds": seconds,
    }


def main() -> None:
    table = pd.DataFrame([measure(name, series) for name in sys.argv[1:] or COMBINED for series in SERIES])
    print(table.to_string(index=False, float_format="{:.3f}".format), end="\n\n")
    print(f"{'':22}{'measured':>10}  target")
    print(f"{'largest R-hat':22}{table.r_hat.max():10.4f}  below 1.01")
    print(f"{'smallest ESS':22}{table.ess.min():10.0f}  at least 400")
    print(f"{'fits that needed NUTS':22}{table.nuts.sum():10d}  under {len(table) / 10:g} of {len(table)}")


if __name__ == "__main__":
    main()
