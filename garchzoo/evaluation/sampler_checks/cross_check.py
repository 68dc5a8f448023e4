"""`gz.cross_check`: judge whether several samplers, fits or sets of draws give one posterior."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from garchzoo.catalog import ModelLike, get_model
from garchzoo.data.observations import Observations, observe
from garchzoo.data.regressors import RegressorTable
from garchzoo.data.returns import Returns
from garchzoo.evaluation.sampler_checks.differences import (
    AGREE,
    DISAGREE,
    LEAST_ESS,
    LOG_DENSITY,
    MOST_R_HAT,
    THEORY,
    TOO_POOR,
    DrawSet,
    differences,
)
from garchzoo.evaluation.sampler_checks.sources import Sources, labelled
from garchzoo.exceptions import InputError, spelled, whole_number
from garchzoo.fitting.single import Sampling
from garchzoo.inference.sampler import Chains, Sampler
from garchzoo.results import Fit
from garchzoo.runtime import entry_point

PHRASES = {"5%": "5% quantile", "95%": "95% quantile", "score": "mean score", "stein": "mean of Stein's identity"}


@dataclass(frozen=True, eq=False, repr=False)
class CrossCheck:
    """How the samplers compare.

    Each "statistic" of the table has a "detectable" error in a unit of its own:

    - mean, sd: Of each parameter and of the log density. It is in posterior sds, and in the log of the sd.
    - 5%, 95%: The share of the draws beyond the pooled quantile. It is in that share.
    - correlation: Of two parameters' normal scores, on which a long tail has no hold. It is in Fisher's transform.
    - score, stein: The mean of g(x) d log p / dx + g'(x) along a coordinate x of the position, with g = 1 and with g a
      tanh. Under the posterior both are 0. It is in about sds.
    - impossible: The share of draws that are not finite, or that the posterior rules out. It must be 0.

    Attributes:
        outcome: "agree", "disagree" or "too poor to judge".
        verdict: The outcome as a sentence, with its grounds.
        table: A row for each comparison. `z` is the difference in Monte Carlo errors, `limit` the largest |z| that
            chance explains, `outcome` that row's own, and `detectable` the difference that it would find nine times in
            ten. The second of a pair is "theory" in the rows that need no reference.
        speed: The effective draws a second of each sampler that was run, for its worst parameter, with its warm-up and
            compilation.
        fits: The fits that were given or made.
        warnings: Those of all the draws, each after its label.
    """

    outcome: str
    verdict: str
    table: pd.DataFrame
    speed: pd.Series
    fits: dict[str, Fit]
    warnings: list[str]

    @property
    def agree(self) -> bool:
        """Whether every comparison could be made, and none found a difference."""
        return self.outcome == AGREE

    def text(self, remarks: Iterable[str] = ()) -> str:
        """Return as text the differences, the speeds, any `remarks` and the verdict."""
        lines = ["Differences in Monte Carlo errors:"]
        is_correlation, is_theory = self.table.statistic == "correlation", self.table.second == THEORY
        for rows in self.table[~is_correlation & ~is_theory], self.table[is_theory]:
            table = rows.pivot_table("z", ["first", "second", "parameter"], "statistic", sort=False)
            scores = table.rename_axis(columns=None).to_string(index_names=False, float_format="{:.1f}".format)
            lines += [scores] * (not table.empty)
        if (z := self.table[is_correlation].set_index("parameter").z.abs()).notna().any():
            lines.append(f"Correlations: at most {z.max():.1f}, for {z.idxmax()}")
        if speeds := ", ".join(f"{label} {speed:,.0f}" for label, speed in self.speed.items()):
            lines.append(f"Effective draws a second: {speeds}")
        return "\n".join([*lines, *remarks, self.verdict])

    def __repr__(self) -> str:
        return self.text(f"Warning from {warning}" for warning in self.warnings)


@entry_point
def cross_check(
    y: Returns | Observations,
    model: ModelLike = "garch-t",
    samplers: Sources | None = None,
    *,
    chains: int = 4,
    draws: int = 2000,
    seed: int = 0,
    progress: bool = True,
    thin: int = 1,
    regressors: RegressorTable | None = None,
    device: str | None = None,
    precision: str = "float64",
    unit: str | None = None,
    calendar: str | None = None,
) -> CrossCheck:
    """Judge whether several samplers give one posterior, and say how large an error could have been missed.

    Every pair is compared in its means, sds, tail quantiles, correlations and log density. Each set of draws must also
    meet identities that hold under the true posterior, such as a mean score of 0.

    Args:
        samplers: Two or more, in a list or in a dict by label. Each is a sampler or its name, a fit of this series and
            model, ArviZ's data, or a dict with a (chain, draw) array for each parameter. Their sizes may differ. The
            default is "adaptive-imh" and "nuts", or all three samplers of a nonparametric model.
        y, model, regressors, unit, calendar: As for `gz.fit`.
        chains, draws, seed, progress, thin, device, precision: As for `gz.fit`, for each sampler that is yet to run.

    Returns:
        Whether they `.agree`, the `.verdict` as a sentence, the `.table` of differences, `.speed` and `.fits`.

    Examples:
        >>> gz.cross_check(y, "gjr-t", {"mine": fit.draws, "reference": "adaptive-imh"}, progress=False).agree
        True
    """
    model = get_model(model)
    observed = observe(y, regressors, [model], unit, calendar)
    sources, sampling = labelled(samplers, model, observed), Sampling("auto", chains, draws, 0, thin, device, precision)
    if sampling != Sampling() and not any(isinstance(source, Sampler) for source in sources.values()):
        raise InputError("These draws are all made already, so leave out chains, draws, thin, device and precision.")
    seeds = np.random.SeedSequence(whole_number("seed", seed, 0)).generate_state(len(sources)).tolist()
    fits, found, speed = {}, {}, {}
    for (label, source), own_seed in zip(sources.items(), seeds, strict=True):
        if isinstance(source, Sampler):
            began = time.perf_counter()
            source = sampling._replace(sampler=source, seed=own_seed, progress=progress).fit(observed, model)
            speed[label] = _least_ess(source.chains) / (time.perf_counter() - began)
        if isinstance(source, Fit):
            fits[label], source = source, source.chains
        found[label] = source
    posterior = model.posterior(observed)
    table = differences(sets := {label: DrawSet(own, posterior) for label, own in found.items()})
    warnings = [f"{label}: {warning}" for label, own in found.items() for warning in own.warnings]
    speeds = pd.Series(speed, name="effective draws a second", dtype=float)
    return CrossCheck(*_judge(table, sets), table, speeds, fits, warnings)


def _least_ess(chains: Chains) -> float:
    return float(np.nan_to_num([[row.ess_bulk, row.ess_tail] for row in chains.convergence.values()]).min())


def _judge(table: pd.DataFrame, sets: Mapping[str, DrawSet]) -> tuple[str, str]:
    """The outcome and the verdict."""
    poor = {label: [name for name, size in own.effective.items() if not size] for label, own in sets.items()}
    lacking = "; ".join(f"{label} for {', '.join(names)}" for label, names in poor.items() if names)
    if len(apart := table[table.outcome == DISAGREE]):
        return DISAGREE, _disagreement(apart) + f" Some chains are also too poor to judge: {lacking}." * bool(lacking)
    if faulty := [
        f"The chains of {label} are too poor to judge. {own.faults[0]}" for label, own in sets.items() if own.faults
    ]:
        return TOO_POOR, faulty[0]
    if (table.outcome == TOO_POOR).any():
        return TOO_POOR, (
            f"The chains are too poor to judge, as that needs an ESS of {LEAST_ESS} and an R-hat below {MOST_R_HAT}: "
            f"{lacking}. Ask for more draws, or run longer with {spelled('thin')}."
        )
    sizes = table[table.parameter != LOG_DENSITY].groupby("statistic").detectable.max()
    sds = f"of {np.expm1(sizes['sd']):.1%} in any sd" if sizes["sd"] < 1 else "only a gross one in the least certain sd"
    # A gap in Fisher's transform is widest, as one in correlations, around 0.
    gap = 2 * np.tanh(sizes.get("correlation", 0.0) / 2)
    correlations = f", or of {gap:.2g} in any correlation" if gap else ""
    return AGREE, (
        f"The samplers agree: in {len(table)} comparisons the largest difference is {table.z.abs().max():.1f} Monte "
        f"Carlo errors, which chance explains. Nine times in ten, this check would detect an error of "
        f"{sizes['mean']:.2g} posterior sds in any mean, {sds}{correlations}. "
        "It could miss smaller errors."
    )


def _disagreement(apart: pd.DataFrame) -> str:
    """The largest difference in words. One in a parameter's own law is the easiest to follow, so it is preferred."""
    if len(impossible := apart[apart.statistic == "impossible"]):
        return (
            f"The samplers disagree with the model: {100 * impossible.first_value.iloc[0]:.3g}% of the draws of "
            f"{impossible['first'].iloc[0]} are impossible, as they are not finite or lie outside its support."
        )
    in_pairs, in_theory = apart[apart.second != THEORY], apart[apart.second == THEORY]
    in_margins = in_pairs[(in_pairs.statistic != "correlation") & (in_pairs.parameter != LOG_DENSITY)]
    rows = next(each for each in (in_margins, in_pairs, in_theory) if len(each))
    worst = rows.iloc[int(rows.z.abs().argmax())]
    names = ("; " if (rows.statistic == "correlation").any() else ", ").join(rows.parameter.unique())
    verdict = (
        f"The samplers disagree {'with theory ' * in_pairs.empty}on {names}: the "
        f"{PHRASES.get(worst.statistic, worst.statistic)} of {worst.parameter} is {worst.first_value:.4g} by "
        f"{worst['first']} and {worst.second_value:.4g} by {worst.second}, {abs(worst.z):.1f} Monte Carlo errors apart "
        f"where chance explains {worst.limit:.1f}."
    )
    if in_theory.empty:
        return verdict
    return f"{verdict} The draws of {', '.join(in_theory['first'].unique())} fail identities that need no reference."
