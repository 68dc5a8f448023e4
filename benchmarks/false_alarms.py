"""How often `gz.cross_check` finds right samplers to disagree: python -m benchmarks.false_alarms [TRIALS]"""

import collections
import functools
import sys

import garchzoo as gz
from benchmarks.planted_bugs import mala

SP500 = gz.datasets.load("sp500")
MALA = gz.Kernel(functools.partial(mala, step_size=0.3), warmup=300, whiten=True)
#: In the first of these posteriors nu has a long tail. In the second omega and beta have, and MALA seldom reaches it.
LONG_TAIL, SLOW_TAIL = ("garch-t", 250), ("garch-normal", 150)
#: The model and its days, and the sampler, chains and draws that meet four chains of the default sampler.
CASES = {
    "4 chains of 500, auto": (*LONG_TAIL, "auto", 4, 500),
    "256 chains of 10, auto": (*LONG_TAIL, "auto", 256, 10),
    "64 chains of 40, MALA": (*LONG_TAIL, MALA, 64, 40),
    "4 chains of 1,500, MALA": (*SLOW_TAIL, MALA, 4, 1500),
}


def checks(case, trials):
    model, days, sampler, chains, draws = CASES[case]
    y = SP500[-days:]
    for seed in range(trials):
        fit = gz.fit(y, model, sampler, chains=chains, draws=draws, seed=seed, progress=False)
        yield gz.cross_check(y, model, {"mine": fit.draws, "auto": "auto"}, seed=seed, progress=False)


def main(trials: int = 1000) -> None:
    for case in CASES:
        outcomes = collections.Counter()
        for result in checks(case, trials):
            outcomes[result.outcome] += 1
            if result.outcome == "disagree":
                print(f"  {result.verdict}")
        print(f"{case}: {dict(outcomes)}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
