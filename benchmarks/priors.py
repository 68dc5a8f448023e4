"""What the shipped learned priors do to series that they do not describe, their intervals, and how often fits warn.

Run: python -m benchmarks.priors FOLDER [harm] [coverage] [warnings], with the folder of `benchmarks.forecasts`.
"""

import collections
import sys
from collections.abc import Iterator
from pathlib import Path
from warnings import simplefilter

import numpy as np

import garchzoo as gz
from benchmarks.corpus import AHEAD, Case, cases_of, gains, read_markets
from benchmarks.measuring import print_machine, print_target
from garchzoo.prediction.scoring import log_scores_and_pits
from garchzoo.runtime import parallel_map

SERIES = 100
DRAWS = 500
LEARNED = gz.get_model("gjr-t")
FLAT = LEARNED.replace(prior_set="flat")
SHORT_MEMORY = {"mu": 0.0, "omega": 0.5, "alpha": 0.15, "beta": 0.35}
TYPICAL = {
    "a stock index": {"mu": 0.03, "omega": 0.015, "alpha": 0.02, "gamma": 0.1, "beta": 0.915, "nu": 8.0},
    "a stock": {"mu": 0.05, "omega": 0.06, "alpha": 0.04, "gamma": 0.04, "beta": 0.92, "nu": 6.0},
}

Markets = dict[str, list[np.ndarray]]


def simulated(model: str, params: dict[str, float], length: int) -> list[np.ndarray]:
    return [gz.get_model(model).simulate(params, length, seed=seed)["returns"].to_numpy() for seed in range(SERIES)]


def unlike_daily_returns(markets: Markets) -> Iterator[tuple[str, list[Case]]]:
    for length in (250, 1000):
        kinds = {
            "white noise": np.random.default_rng(0).normal(size=(SERIES, length + AHEAD)),
            "persistence 0.5": simulated("garch-normal", SHORT_MEMORY, length + AHEAD),
            "persistence 0.5, t errors": simulated("garch-t", {**SHORT_MEMORY, "nu": 6.0}, length + AHEAD),
        }
        for kind, panel in kinds.items():
            yield f"{kind}, T = {length:,}", [Case(kind, y[:length], y[length:]) for y in panel]
    for kind, days, length, ahead in (("weekly", 5, 250, 125), ("monthly", 21, 120, 60)):
        sums = [y[: len(y) // days * days].reshape(-1, days).sum(1) for panel in markets.values() for y in panel]
        ends = [(y, end) for y in sums for end in range(length, len(y) - ahead + 1, length + ahead)]
        yield f"{kind} sums, T = {length}", [Case(kind, y[end - length : end], y[end : end + ahead]) for y, end in ends]


def harm(markets: Markets) -> None:
    def both(case: Case) -> list[np.ndarray]:
        fits = [gz.fit(case.fitted, model, draws=DRAWS, progress=False) for model in (LEARNED, FLAT)]
        return [
            log_scores_and_pits(fit._members, fit.observed.extended(case.later))["log_score"].to_numpy() for fit in fits
        ]

    print("\ngjr-t's mean gain over the flat priors, in nats for 250 returns")
    for kind, cases in unlike_daily_returns(markets):
        learned, flat = np.moveaxis(parallel_map(both, cases), 1, 0)
        gain = gains(learned, flat)
        paired, of_score = (each.std(ddof=1) / len(cases) ** 0.5 for each in (gain, gains(flat, 0 * flat)))
        print_target(f"{kind}, {len(cases)} cases, paired standard error {paired:.2f}", gain.mean(), -of_score)


def coverage(markets: Markets) -> None:
    print("\nThe share of gjr-t's 90% intervals that cover the truth")
    for kind, truth in TYPICAL.items():
        for length in (250, 1000):
            panel = simulated("gjr-t", truth, length)
            fits = parallel_map(lambda y: gz.fit(y, LEARNED, draws=DRAWS, progress=False).draws, panel)
            ranks = {name: np.array([np.mean(draws[name] < truth[name]) for draws in fits]) for name in truth}
            shares = {name: np.mean(np.abs(rank - 0.5) < 0.45) for name, rank in ranks.items()}
            listing = ", ".join(f"{name} {share:.0%}" for name, share in shares.items())
            print_target(f"{kind}, T = {length:,}: {listing}; least", min(shares.values()), 0.85)


def warnings(markets: Markets) -> None:
    print()
    for model in ("garch-t", "gjr-t"):
        for length in (250, 1000):
            fitted = [case.fitted for case in cases_of(markets, length)]
            found = parallel_map(lambda y, model=model: gz.fit(y, model, progress=False).warnings, fitted)
            print_target(f"{model}, T = {length:,}: fits that warn", np.mean([*map(bool, found)]), 0.05, at_most=True)
            openings = (" ".join(w for w in text.split()[:8] if w.isalpha()) for each in found for text in each)
            for opening, count in collections.Counter(openings).most_common():
                print(f"  {count:4} {opening} ...")


SECTIONS = {"harm": harm, "coverage": coverage, "warnings": warnings}

if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(SECTIONS):
        sys.exit(__doc__)
    print_machine()
    simplefilter("ignore")  # some stretches of the early years have many zeros
    for section in sys.argv[2:] or SECTIONS:
        SECTIONS[section](read_markets(Path(sys.argv[1])))
