"""How often `gz.cross_check` finds right samplers to disagree: python -m benchmarks.false_alarms [TRIALS]"""

import collections
import functools
import sys

import garchzoo as gz
from benchmarks.planted_bugs import mala

Y = gz.datasets.load("sp500")[-250:]
MODEL = "garch-t"
MALA = gz.Kernel(functools.partial(mala, step_size=0.2), warmup=300, whiten=True)
#: The sampler, chains and draws that meet four chains of 500 by the default sampler.
CASES = {
    "4 chains of 500, auto": ("auto", 4, 500),
    "256 chains of 10, auto": ("auto", 256, 10),
    "4 chains of 1,500, MALA": (MALA, 4, 1500),
    "64 chains of 40, MALA": (MALA, 64, 40),
}


def checks(case, trials):
    sampler, chains, draws = CASES[case]
    for seed in range(trials):
        fit = gz.fit(Y, MODEL, sampler, chains=chains, draws=draws, seed=seed, progress=False)
        yield gz.cross_check(Y, MODEL, {"mine": fit.draws, "auto": "auto"}, draws=500, seed=seed, progress=False)


def main(trials: int = 1500) -> None:
    for case in CASES:
        outcomes = collections.Counter()
        for result in checks(case, trials):
            outcomes[result.outcome] += 1
            if result.outcome == "disagree":
                print(f"  {result.verdict}")
        print(f"{case}: {dict(outcomes)}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
