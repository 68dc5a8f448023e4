"""What bars and the VIX add to the forecasts, under priors that were learned without the group being scored.

Run: python -m benchmarks.bars FOLDER [scores] [horizons] [cost], with the folder that `benchmarks.markets` describes.
With --keep, finished steps are kept in a folder and are not repeated.
"""

import argparse
import functools
import tempfile
from pathlib import Path
from typing import NamedTuple
from warnings import simplefilter

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import logsumexp

import garchzoo as gz
from benchmarks.arch_peer import gjr_variances
from benchmarks.corpus import AHEAD, FIRST_END, STEP, gains, typical_gain
from benchmarks.har_peer import har_variance
from benchmarks.markets import read_groups, read_vix
from benchmarks.measuring import kept, print_machine, print_target, typical_seconds
from garchzoo.catalog import with_implied
from garchzoo.data.bars import SQUARED_RANGE
from garchzoo.data.implied import IMPLIED
from garchzoo.data.observations import as_given
from garchzoo.evaluation.default_average import BAR_MEMBERS, DEFAULT_MEMBERS
from garchzoo.inference import empirical_bayes
from garchzoo.models.priors.learned import PriorSet
from garchzoo.prediction.scoring import log_scores_and_pits
from garchzoo.runtime import float64, parallel_map

LENGTHS = (250, 1000)
LEVELS = (0.01, 0.05)
#: The groups are dealt into so many folds, and each fold is scored under priors that the others have taught.
FOLDS = 3
#: A score needs few draws, and a thousand of them fail the default sampler's checks by chance.
SAMPLING = {"sampler": "adaptive-imh", "draws": 250, "progress": False}
RELEASED = Path(__file__).with_name("priors-0.3.json")
#: For each input, the members with their weights, and whether they follow the VIX.
INPUTS = {
    "returns": (dict.fromkeys(DEFAULT_MEMBERS, 0.5), False),
    "bars": (BAR_MEMBERS, False),
    "bars and the VIX": (BAR_MEMBERS, True),
}
TARGETS = {"bars": {250: 1.4, 1000: 1.5}, "bars and the VIX": {250: 2.5, 1000: 2.5}}
HORIZONS = (5, 22)
ORIGINS = range(0, AHEAD - max(HORIZONS), max(HORIZONS))


class Case(NamedTuple):
    """The bars of `FIRST_END` returns and of the `AHEAD` days that follow them."""

    group: str
    bars: pd.DataFrame

    def fitted(self, length: int, later: int = 0) -> pd.DataFrame:
        """The bars of the last `length` returns, after so many `later` days."""
        return self.bars.iloc[FIRST_END + later - length : FIRST_END + later + 1]

    @property
    def later(self) -> pd.DataFrame:
        return self.bars.iloc[FIRST_END + 1 :]


class Study:
    """The steps of the benchmark. Each is done once, and kept in the folder `keep`."""

    def __init__(self, folder: Path, keep: Path) -> None:
        self.vix, self.groups, self.kept = read_vix(folder), read_groups(folder), functools.partial(kept, keep)
        self.folds = {group: place % FOLDS for place, group in enumerate(self.groups)}
        self.cases = [
            Case(group, bars.iloc[end - FIRST_END : end + AHEAD + 1])
            for group, assets in self.groups.items()
            for bars in assets.values()
            for end in range(FIRST_END, len(bars) - AHEAD - 1, STEP)
        ]

    def learn(self, name: str, has_vix: bool) -> list[PriorSet]:
        """For each fold, the priors that the model learns from every second stretch of the other folds."""
        wide, fits = empirical_bayes.with_wide_priors(with_implied(name, has_vix)), []
        for fold in range(FOLDS):
            tables = [
                bars for group in self.groups if self.folds[group] == fold for bars in self.groups[group].values()
            ]
            stretches = empirical_bayes.stretches_of(as_given(bars, self.vix) for bars in tables)
            fits.append(empirical_bayes.fit_stretches(wide, stretches[::2]))
        others = ([fit for own in fits if own is not left_out for fit in own] for left_out in fits)
        return [empirical_bayes.learn_from_fits(wide, each) for each in others]

    @functools.cache  # noqa: B019
    def model(self, name: str, has_vix: bool, fold: int) -> gz.Model:
        """As in the shipped set, laws are learned with GJR, equations with t errors, and the VIX with range-t."""
        equation, law = name.split("-")
        teachers = [(f"{equation}-t", has_vix), *[("range-t", True)] * has_vix, (f"gjr-{law}", False), ("gjr-t", False)]
        sets = [self.kept(f"priors-{each}", functools.partial(self.learn, *each))[fold] for each in teachers]
        return with_implied(name, has_vix).replace(learned={key: own[key] for own in sets for key in own})

    def scores(self, name: str, has_vix: bool, length: int, *, as_released: bool = False) -> np.ndarray:
        """(case, 2, day) log scores and PITs. They are NaN for a case that is refused, as for its many zeros."""

        def work() -> np.ndarray:
            released = gz.get_model(name).replace(prior_set=RELEASED) if as_released else None
            models = [released or self.model(name, has_vix, fold) for fold in range(FOLDS)]
            implied = self.vix if has_vix else None
            return np.array(parallel_map(lambda c: score(models[self.folds[c.group]], c, length, implied), self.cases))

        return self.kept(f"scores-{name}-{has_vix}-{length}-{as_released}", work)

    def variances(self, case: Case, has_vix: bool) -> np.ndarray:
        """The average's (origin, day) expected squared returns. It is fitted once, and then only follows the bars."""
        models = {name: self.model(name, has_vix, self.folds[case.group]) for name in BAR_MEMBERS}
        implied = self.vix if has_vix else None
        fit = gz.average(case.fitted(FIRST_END), models, weights=BAR_MEMBERS, implied=implied, **SAMPLING)
        news = [{"new_returns": case.later[:days], "implied": implied} if days else {} for days in ORIGINS]
        tables = [fit.forecast(max(HORIZONS), paths=4000, **each) for each in news]
        return np.array([each["return_sd"] ** 2 + each["return_mean"] ** 2 for each in tables])


@float64
def score(model: gz.Model, case: Case, length: int, implied: pd.Series | None) -> np.ndarray:
    try:
        fit = gz.fit(case.fitted(length), model, implied=implied, **SAMPLING)
    except gz.InputError:
        return np.full((2, AHEAD), np.nan)
    return log_scores_and_pits(fit._members, fit.observed.extended(case.later, implied=implied)).to_numpy().T


def mixed(members: list[np.ndarray], weights: list[float]) -> tuple[np.ndarray, np.ndarray]:
    """The log scores and the PITs of a mixture."""
    (log_scores, pits), shares = np.moveaxis(members, 2, 0), np.array(weights)[:, None, None]
    return logsumexp(log_scores, 0, b=shares), (shares * pits).sum(0)


def scores(study: Study) -> None:
    for length in LENGTHS:
        released = mixed([study.scores(name, False, length, as_released=True) for name in DEFAULT_MEMBERS], [0.5, 0.5])
        forecasts = {"0.3": released} | {
            label: mixed([study.scores(name, has_vix, length) for name in members], list(members.values()))
            for label, (members, has_vix) in INPUTS.items()
        }
        is_scored = np.isfinite([log_scores for log_scores, _ in forecasts.values()]).all((0, 2))
        groups = np.array([case.group for case in study.cases])[is_scored]
        by_case = pd.DataFrame({label: gains(own[0], released[0])[is_scored] for label, own in forecasts.items()})
        breaches = {label: [np.mean(own[1][is_scored] < level) for level in LEVELS] for label, own in forecasts.items()}
        rows = {label: [*typical_gain(gain), np.mean(gain > 0), *breaches[label]] for label, gain in by_case.items()}
        print(
            f"\nT = {length:,}, {len(groups)} of {len(is_scored)} cases. The last columns are shares of VaR breaches."
        )
        print(pd.DataFrame(rows, ["gain", "se", "won", *LEVELS]).T.to_string(float_format="{:.4f}".format))
        by_group = by_case[list(INPUTS)].groupby(groups).agg(["mean", "sem"])
        print(by_group.to_string(float_format="{:.2f}".format))
        for label, targets in TARGETS.items():
            print_target(f"{label}, gain in nats a year", rows[label][0], targets[length])
            least = (by_group[label]["mean"] / by_group[label]["sem"]).min()
            print_target(f"{label}, the worst group's gain in standard errors", least, -2)
            for level, share in zip(LEVELS, breaches[label], strict=True):
                print_target(
                    f"{label}, breaches' relative distance from {level:.0%}", abs(share / level - 1), 0.1, at_most=True
                )


def losses(study: Study, case: Case) -> pd.Series:
    """The mean QLIKE of each forecaster at each horizon. The peers are fitted afresh on the eve of every forecast."""
    try:
        ours = {"bars": study.variances(case, False), "bars and the VIX": study.variances(case, True)}
    except gz.InputError:
        return pd.Series(dtype=float)
    squares, rows = as_given(case.bars).returns.to_numpy()[FIRST_END:] ** 2, []
    for place, origin in enumerate(ORIGINS):
        window = as_given(case.fitted(FIRST_END, origin), study.vix).asset
        y, ranges, vix = window.y.to_numpy(), window.columns[SQUARED_RANGE], window.columns[IMPLIED]
        by_day, row = {label: own[place] for label, own in ours.items()} | {"arch": gjr_variances(y, max(HORIZONS))}, {}
        for days in HORIZONS:
            forecasts = {label: own[:days].mean() for label, own in by_day.items()}
            forecasts |= {"HAR": har_variance(y, ranges, None, days), "HAR, VIX": har_variance(y, ranges, vix, days)}
            outcome = squares[origin : origin + days].mean()
            row |= {(days, label): outcome / each + np.log(each) for label, each in forecasts.items()}
        rows.append(row)
    return pd.DataFrame(rows).mean()


def horizons(study: Study) -> None:
    table = study.kept("horizons", lambda: pd.DataFrame([losses(study, case) for case in study.cases[::5]]).dropna())
    print(f"\nThe peer's QLIKE less ours, over {len(table)} cases: the mean, the trimmed mean, and the share won")
    for days in HORIZONS:
        for ours, peer in (
            ("bars", "arch"),
            ("bars", "HAR"),
            ("bars and the VIX", "arch"),
            ("bars and the VIX", "HAR, VIX"),
        ):
            gain = table[days, peer] - table[days, ours]
            trimmed, error = typical_gain(gain.to_numpy())
            figures = (
                f"{gain.mean():+.3f} ± {stats.sem(gain):.3f}, {trimmed:+.3f} ± {error:.3f}, {np.mean(gain > 0):.0%}"
            )
            print_target(f"{days} days, {ours} against {peer}: {figures}; the mean", gain.mean(), 0)


def cost(study: Study) -> None:
    """Over cases from all the groups, since some need a second attempt."""
    print()
    for length in LENGTHS:
        times = [
            [typical_seconds(functools.partial(each, case.fitted(length), progress=False), 3) for each in fitters]
            for fitters in [(functools.partial(gz.fit, model="gjr-t"), gz.average)]
            for case in study.cases[10::30]
        ]
        one, many = np.transpose(times)
        what = f"T = {length:,}: the average's time over gjr-t's {np.median(one):.3f} s, up to {max(many / one):.1f}"
        print_target(f"{what}; the median", np.median(many / one), 10, at_most=True)


SECTIONS = {"scores": scores, "horizons": horizons, "cost": cost}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("sections", nargs="*", choices=[[], *SECTIONS])
    parser.add_argument("--keep", type=Path, help="a folder for finished steps. Empty it after a change to the code")
    options = parser.parse_args()
    print_machine()
    simplefilter("ignore")  # some small stocks have many zeros
    with tempfile.TemporaryDirectory() as scratch:
        (keep := options.keep or Path(scratch)).mkdir(parents=True, exist_ok=True)
        for section in options.sections or SECTIONS:
            SECTIONS[section](Study(options.folder, keep))


if __name__ == "__main__":
    main()
