"""The result of `gz.calibrate`: whether ranks are uniform, and what it means if they are not."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from garchzoo.evaluation.sampler_checks.differences import AGREE, DISAGREE, FALSE_ALARMS, POWER, TOO_POOR
from garchzoo.runtime.arrays import Columns
from samplers import ranks

# Draws of one chain that are more alike than this make even a right sampler's ranks pile up at the ends.
MOST_AUTOCORRELATION = 0.1
MOST_REFUSED = 0.02
FINDINGS = {"shift": ("too low", "too high"), "spread": ("too narrow", "too wide"), "ecdf": ("of the wrong shape",) * 2}
# A chain of Geweke's starts with the right law, so it shows a fault only as far as it has forgotten its start.
MOST_MEMORY = 0.5


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """Whether a sampler's draws are calibrated.

    Attributes:
        outcome: "agree", "disagree" or "too poor to judge".
        verdict: The outcome as a sentence, with its grounds.
        table: A row for each test quantity. Its ranks' departures from uniform are in standard errors: `shift` is
            positive if the draws lie too high, `spread` is positive if they are too wide, and `ecdf` shows any other
            shape. `limit` is the largest that chance explains, and `outcome` is that row's own.
        ranks: A row for each series, and a column for each quantity: how many draws lie below the true value. In
            Geweke's test it is how many draws of the prior lie below the end of a chain.
        draws: The number of draws among which each rank is taken.
    """

    outcome: str
    verdict: str
    table: pd.DataFrame
    ranks: pd.DataFrame
    draws: int

    @property
    def agree(self) -> bool:
        """Whether the ranks of every quantity could be judged, and are uniform."""
        return self.outcome == AGREE

    def __repr__(self) -> str:
        table = self.table.to_string(index_names=False, float_format="{:.1f}".format)
        return f"Departures from uniform ranks, in standard errors:\n{table}\n{self.verdict}"


def judge_draws(found: pd.DataFrame, draws: Columns, per_chain: int, refusals: list[str]) -> Calibration:
    """Judge the ranks `found` among (series, draw) `draws`, of which `per_chain` in a row come from one chain."""
    count, size = next(iter(draws.values())).shape
    table = _departures(found, size)
    is_sticky = [_autocorrelation(draws[name], per_chain) > MOST_AUTOCORRELATION for name in table.index]
    table.loc[(table.outcome == DISAGREE) & np.array(is_sticky), "outcome"] = TOO_POOR
    if impossible := _impossible(draws):
        outcome, verdict = DISAGREE, f"The sampler is not calibrated: {impossible}"
    elif (table.outcome == DISAGREE).any():
        outcome = DISAGREE
        verdict = (
            f"The sampler is not calibrated {_largest_departure(table)} Either it is wrong, or its warm-up is too "
            "short for some of the series."
        )
    elif len(poor := table.index[table.outcome == TOO_POOR]):
        outcome = TOO_POOR
        verdict = (
            f"The draws of {', '.join(poor)} are too poor to judge. Their ranks are not uniform, but a chain's draws "
            "are so alike that this may be the cause. Raise thin, or take draws=1."
        )
    elif len(refusals) > MOST_REFUSED * count:
        outcome, verdict = TOO_POOR, "The runs are too poor to judge, as too many gave no draws."
    else:
        outcome, verdict = AGREE, f"The sampler is calibrated: {_agreement(table, count, size, 'posterior')}"
    verdict += f" The sampler refused {len(refusals)} series. The first: {refusals[0]}" if refusals else ""
    return Calibration(outcome, verdict, table, found, size)


def judge_ends(found: pd.DataFrame, starts: Columns, ends: Columns, size: int) -> Calibration:
    """Judge the ranks `found` of the `ends` of Geweke's chains among `size` draws of the prior."""
    memory = pd.DataFrame(starts).rank().corrwith(pd.DataFrame(ends).rank()).clip(lower=0)
    table = _departures(found, size)
    table[["shift", "spread"]] *= -1  # Here the kernel's draw is the one that is ranked.
    if impossible := _impossible(ends):
        outcome, verdict = DISAGREE, f"The kernel fails Geweke's test: {impossible}"
    elif (table.outcome == DISAGREE).any():
        outcome = DISAGREE
        verdict = (
            f"The kernel fails Geweke's test {_largest_departure(table)} Its step does not preserve the posterior."
        )
    elif len(poor := memory.index[memory > MOST_MEMORY]):
        outcome = table.loc[poor, "outcome"] = TOO_POOR
        verdict = (
            f"The chains are too poor to judge in {', '.join(poor)}: the correlation of their ends with their starts "
            f"reaches {memory.max():.2f}, and should be below {MOST_MEMORY}. Take more rounds or shorter series, or "
            "tune the step so that it moves further."
        )
    else:
        outcome = AGREE
        verdict = f"The kernel passes Geweke's test: {_agreement(table, len(found), size, 'prior', memory.max())}"
    return Calibration(outcome, verdict, table, found, size)


def _departures(found: pd.DataFrame, size: int) -> pd.DataFrame:
    table = pd.DataFrame({name: ranks.departures(own.to_numpy(), size) for name, own in found.items()}).T
    # Bonferroni's bound, over two moments and each step of the distribution function.
    limit = float(-special.ndtri(FALSE_ALARMS / (2 * len(table) * (2 + size))))
    return table.assign(limit=limit, outcome=np.where(table.abs().max(axis=1) > limit, DISAGREE, AGREE))


def _impossible(draws: Columns) -> str:
    share = np.mean(~np.isfinite(list(draws.values())).all(0))
    return f"{100 * share:.3g}% of its draws are not finite, or lie outside the posterior's support." if share else ""


def _agreement(table: pd.DataFrame, count: int, size: int, law: str, memory: float = 0.0) -> str:
    """Chains that keep some `memory` of a right start show only the rest of a bias."""
    largest = np.abs(table[list(FINDINGS)].to_numpy()).max()
    shift = ranks.detectable_shift(count, size, table.limit.iloc[0] + POWER) / (1 - memory)
    return (
        f"over {count:,} runs the largest departure from uniform ranks is {largest:.1f} standard errors, which chance "
        f"explains. Nine times in ten, this check would detect a bias of {shift:.2g} {law} sds in any quantity. It "
        "could miss a smaller one."
    )


def _largest_departure(table: pd.DataFrame) -> str:
    """In words. A departure in a moment says more than one in the distribution function."""
    apart = table[table.outcome == DISAGREE]
    sizes = np.abs(apart[list(FINDINGS)].to_numpy()).max(1)
    row = apart.iloc[sizes.argmax()]
    kinds = [kind for kind in ("shift", "spread") if abs(row[kind]) > row.limit] or ["ecdf"]
    findings = " and ".join(FINDINGS[kind][int(row[kind] > 0)] for kind in kinds)
    return (
        f"for {', '.join(apart.index)}: the draws of {row.name} are {findings}, by {sizes.max():.1f} standard errors "
        f"where chance explains {row.limit:.1f}."
    )


def _autocorrelation(draws: np.ndarray, per_chain: int) -> float:
    """That of successive draws of a chain, over all the series, from von Neumann's ratio of their ranks in a series."""
    if per_chain == 1:
        return 0.0
    count, size = draws.shape
    steps = np.diff(draws.argsort(1, stable=True).argsort(1).reshape(count, -1, per_chain))
    return float(1 - np.square(steps).mean() / (size * (size + 1) / 6))
