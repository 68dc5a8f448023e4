"""One-day forecasts against those of `arch`'s GJR-t, under priors that were learned without the market being scored.

Run: python -m benchmarks.forecasts FOLDER, where FOLDER has a CSV file of daily percent returns for each market.
With --keep, finished steps are kept in a folder and are not repeated.
"""

import argparse
import functools
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from warnings import simplefilter

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax

import garchzoo as gz
from benchmarks.arch_peer import gjr_scores
from benchmarks.corpus import Case, cases_of, gains, read_markets, typical_gain
from benchmarks.measuring import kept, print_machine, print_target, typical_seconds
from garchzoo.data.observations import as_given
from garchzoo.evaluation.default_average import DEFAULT_MEMBERS, DEFAULT_WEIGHTS
from garchzoo.inference import empirical_bayes
from garchzoo.models.priors.learned import PriorSet
from garchzoo.prediction.scoring import log_scores_and_pits
from garchzoo.results.weights import METHODS, left_out_scores, log_evidence, stacking_weights
from garchzoo.runtime import float64, parallel_map

LENGTHS = (250, 1000)
LEVELS = (0.01, 0.05)
DRAWS = 500
#: The least gain and share of cases won, by length.
TARGETS = {"gjr-t": {250: (3.5, 0.75), 1000: (0.6, 0.63)}, "average": {250: (4.3, 0.76), 1000: (1.4, 0.70)}}


class Scores(NamedTuple):
    """A model's (case, day) log scores and PITs of the later returns, and what an average weighs it by."""

    log_scores: np.ndarray
    pits: np.ndarray
    log_evidence: np.ndarray
    left_out: np.ndarray


class Study:
    """The steps of the benchmark. Each is done once, and kept in the folder `keep`."""

    def __init__(self, folder: Path, keep: Path) -> None:
        self.markets, self.kept = read_markets(folder), functools.partial(kept, keep)

    def learn(self, name: str) -> dict[str, PriorSet]:
        """For each market, the priors that the model learns from the other markets."""
        wide = empirical_bayes.with_wide_priors(gz.get_model(name))
        fits = {
            market: empirical_bayes.fit_stretches(wide, empirical_bayes.stretches_of(map(as_given, panel)))
            for market, panel in self.markets.items()
        }
        others = {market: [fit for other in fits if other != market for fit in fits[other]] for market in fits}
        return {market: empirical_bayes.learn_from_fits(wide, others[market]) for market in fits}

    def models(self, name: str) -> dict[str, gz.Model]:
        """The model for each market. As in the shipped set, laws are learned with GJR and equations with t errors."""
        equation, law = name.split("-")
        teachers = [f"{equation}-t", f"gjr-{law}", "gjr-t"]
        sets = [self.kept(f"priors-{each}", functools.partial(self.learn, each)) for each in teachers]
        return {m: gz.get_model(name).replace(learned=sets[0][m] | sets[1][m] | sets[2][m]) for m in self.markets}

    def scores(self, name: str, length: int) -> Scores:
        def work() -> tuple[np.ndarray, ...]:
            model, _, flat = name.partition(" ")
            if flat:
                models = dict.fromkeys(self.markets, gz.get_model(model).replace(prior_set="flat"))
            else:
                models = self.models(model)
            rows = parallel_map(lambda case: score(models[case.market], case), cases_of(self.markets, length))
            return tuple(map(np.array, zip(*rows, strict=True)))

        return Scores(*self.kept(f"scores-{name}-{length}", work))

    def arch(self, length: int) -> np.ndarray:
        """The log scores and the PITs of `arch`."""
        cases = cases_of(self.markets, length)
        return self.kept(f"arch-{length}", lambda: np.stack([gjr_scores(c.fitted, c.later) for c in cases], axis=1))


@float64
def score(model: gz.Model, case: Case) -> tuple[np.ndarray, np.ndarray, float, np.ndarray]:
    fit = gz.fit(case.fitted, model, draws=DRAWS, progress=False)
    table = log_scores_and_pits(fit._members, fit.observed.extended(case.later))
    return table["log_score"].to_numpy(), table["pit"].to_numpy(), log_evidence(fit), left_out_scores(fit)


def averaged(members: Sequence[Scores], method: str) -> tuple[np.ndarray, np.ndarray]:
    """The log scores and PITs of the mixture that `gz.average` makes of the members."""
    stacked = Scores(*(np.stack(each, axis=1) for each in zip(*members, strict=True)))
    if method == "stacking":
        weights = np.array([stacking_weights(case) for case in stacked.left_out])
    else:
        weights = softmax(stacked.log_evidence * (method == "evidence"), axis=1)
    return logsumexp(stacked.log_scores, axis=1, b=weights[..., None]), (weights[..., None] * stacked.pits).sum(1)


def table_of(study: Study, length: int, members: Sequence[str], others: Sequence[str]) -> pd.DataFrame:
    names = dict.fromkeys(["gjr-t flat", "gjr-t", *members, *others])
    forecasts = {"arch": study.arch(length)} | {name: study.scores(name, length)[:2] for name in names}
    for method in METHODS:
        label = "average" if method == DEFAULT_WEIGHTS else f"average, {method}"
        forecasts[label] = averaged([study.scores(name, length) for name in members], method)
    rows = {}
    for name, (log_scores, pits) in forecasts.items():
        gain = gains(log_scores, forecasts["arch"][0])
        rows[name] = [*typical_gain(gain), np.mean(gain > 0), *(np.mean(pits < level) for level in LEVELS)]
    return pd.DataFrame(rows, ["gain", "se", "won", *LEVELS]).T


def report(study: Study, members: Sequence[str], others: Sequence[str]) -> None:
    for length in LENGTHS:
        table = table_of(study, length, members, others)
        print(
            f"\nT = {length:,}, {study.arch(length).shape[1]} cases. The last columns are the shares of VaR breaches."
        )
        print(table.to_string(float_format="{:.4f}".format))
        for name, targets in TARGETS.items():
            print_target(f"{name}, gain in nats a year", table.loc[name, "gain"], targets[length][0])
            print_target(f"{name}, share of cases won", table.loc[name, "won"], targets[length][1])
            for level in LEVELS:
                ours, theirs = (100 * abs(table.loc[each, level] - level) for each in (name, "arch"))
                print_target(f"{name}, breaches' distance from {level:.0%}, in points", ours, theirs, at_most=True)


def report_cost() -> None:
    print()
    for length in LENGTHS:
        y = gz.datasets.load("sp500")[-length:]
        one = typical_seconds(functools.partial(gz.fit, y, "gjr-t", progress=False), 9)
        many = typical_seconds(functools.partial(gz.average, y, progress=False), 9)
        print_target(f"T = {length:,}: the average's time over one fit's {one:.3f} s", many / one, 5, at_most=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--keep", type=Path, help="a folder for finished steps. Empty it after a change to the code")
    parser.add_argument("--members", nargs="+", default=DEFAULT_MEMBERS, help="the members of the average")
    parser.add_argument("--others", nargs="+", default=(), help="further models to score")
    options = parser.parse_args()
    print_machine()
    simplefilter("ignore")  # some stretches of the early years have many zeros
    with tempfile.TemporaryDirectory() as scratch:
        (keep := options.keep or Path(scratch)).mkdir(parents=True, exist_ok=True)
        report(Study(options.folder, keep), options.members, options.others)
    report_cost()


if __name__ == "__main__":
    main()
