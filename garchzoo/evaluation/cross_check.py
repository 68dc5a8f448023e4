"""`gz.cross_check`: run several samplers on one posterior, and judge whether they agree."""

import itertools
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from garchzoo.catalog import ModelLike, family_of, get_model, get_sampler
from garchzoo.data.observations import Observations, observe
from garchzoo.data.regressors import RegressorTable
from garchzoo.data.returns import Returns
from garchzoo.exceptions import InputError, spelled, whole_number
from garchzoo.fitting.single import Sampling
from garchzoo.inference.sampler import Sampler
from garchzoo.models.model import Model
from garchzoo.nonparametric.model import MixtureModel
from garchzoo.results import Fit
from samplers import agreement
from samplers.diagnostics import Convergence, convergence

FALSE_ALARMS = 0.002
# Beyond these limits the Monte Carlo errors are themselves too uncertain to measure a difference with.
LEAST_ESS = 100
MOST_R_HAT = 1.05

AGREE, DISAGREE, TOO_POOR = "agree", "disagree", "too poor to judge"
STATISTICS = {"mean": "mean", "sd": "sd", "5%": "5% quantile", "95%": "95% quantile"}


@dataclass(frozen=True, eq=False, repr=False)
class CrossCheck:
    """How the samplers compare.

    Attributes:
        outcome: "agree", "disagree" or "too poor to judge".
        verdict: The outcome as a sentence, with its grounds.
        table: A row for each pair of samplers, parameter and statistic. `z` is the difference in Monte Carlo
            errors, `limit` the largest |z| that chance explains, and `outcome` that row's own.
        speed: Each sampler's effective draws a second for its worst parameter, warm-up and compilation included.
        fits: Each sampler's fit.
    """

    outcome: str
    verdict: str
    table: pd.DataFrame
    speed: pd.Series
    fits: dict[str, Fit]

    @property
    def agree(self) -> bool:
        """Whether every comparison could be made, and none found a difference."""
        return self.outcome == AGREE

    @property
    def warnings(self) -> list[str]:
        """The fits' warnings, each after its sampler's label."""
        return [f"{label}: {warning}" for label, one in self.fits.items() for warning in one.warnings]

    def text(self, remarks: Iterable[str] = ()) -> str:
        """Return as text the differences, the speeds, any `remarks` and the verdict."""
        table = self.table.pivot_table("z", ["first", "second", "parameter"], "statistic", sort=False)
        scores = table.rename_axis(columns=None).to_string(index_names=False, float_format="{:.1f}".format)
        speeds = ", ".join(f"{label} {speed:,.0f}" for label, speed in self.speed.items())
        lines = ["Differences in Monte Carlo errors:", scores, f"Effective draws a second: {speeds}"]
        return "\n".join([*lines, *remarks, self.verdict])

    def __repr__(self) -> str:
        return self.text(f"Warning from {warning}" for warning in self.warnings)


def cross_check(
    y: Returns | Observations,
    model: ModelLike = "garch-t",
    samplers: Iterable[str | Sampler] | None = None,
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
    """Fit one model with several samplers, and compare the means, sds and tail quantiles of every pair.

    Args:
        samplers: Two or more names or sampler objects, each of which gets its own random stream. The default is
            "adaptive-imh" and "nuts", or all three samplers of a nonparametric model.
        y, model, chains, draws, seed, progress, thin, regressors, device, precision, unit, calendar: As for `gz.fit`.

    Returns:
        Whether they `.agree`, the `.verdict` as a sentence, the `.table` of differences, `.speed` and `.fits`.

    Examples:
        >>> gz.cross_check(y, "gjr-t", ["auto", "adaptive-imh"], progress=False).table.shape
        (24, 9)
    """
    model = get_model(model)
    chosen = _labelled(samplers, model)
    seeds = np.random.SeedSequence(whole_number("seed", seed, 0)).generate_state(len(chosen)).tolist()
    observed, fits, seconds = observe(y, regressors, [model], unit, calendar), {}, {}
    for (label, sampler), own_seed in zip(chosen.items(), seeds, strict=True):
        began = time.perf_counter()
        fits[label] = Sampling(sampler, chains, draws, own_seed, thin, device, precision, progress).fit(observed, model)
        seconds[label] = time.perf_counter() - began

    found = {label: one.draws for label, one in fits.items()}
    health = {label: {name: convergence(values) for name, values in own.items()} for label, own in found.items()}
    table = _compare(found, health)
    speed = {label: min(map(_effective, rows.values())) / seconds[label] for label, rows in health.items()}
    return CrossCheck(*_judge(table, health), table, pd.Series(speed, name="effective draws a second"), fits)


def _labelled(samplers: Iterable[str | Sampler] | None, model: Model | MixtureModel) -> dict[str, Sampler]:
    """The samplers by name. Those that share one are numbered."""
    if samplers is None:
        samplers = family_of(model).reference_samplers
    listed = list(samplers) if isinstance(samplers, Iterable) and not isinstance(samplers, str) else []
    if len(listed) < 2:
        raise InputError(f'samplers must list two or more, as in ["griddy", "nuts"], not {samplers!r}.')
    chosen = [get_sampler(sampler, model) for sampler in listed]
    names = [sampler.name for sampler in chosen]
    labels = [
        name if names.count(name) == 1 else f"{name} #{names[: i + 1].count(name)}" for i, name in enumerate(names)
    ]
    return dict(zip(labels, chosen, strict=True))


def _effective(row: Convergence) -> float:
    return float(np.nan_to_num(np.minimum(row.ess_bulk, row.ess_tail)))


def _is_sound(row: Convergence) -> bool:
    return _effective(row) >= LEAST_ESS and row.r_hat < MOST_R_HAT


def _compare(
    draws: Mapping[str, Mapping[str, np.ndarray]], health: Mapping[str, Mapping[str, Convergence]]
) -> pd.DataFrame:
    cases = [(a, b, name) for a, b in itertools.combinations(draws, 2) for name in draws[a] if name in draws[b]]
    if not cases:
        raise InputError("The samplers' draws have no name in common. Name them as the model's parameters are named.")
    rows = []
    for a, b, name in cases:
        both = health[a][name], health[b][name]
        effective = max(LEAST_ESS, min(map(_effective, both)))
        limit = agreement.threshold(len(cases) * len(STATISTICS), FALSE_ALARMS, effective)
        for statistic, found in agreement.differences(draws[a][name], draws[b][name]).items():
            can_judge = all(map(_is_sound, both)) and not np.isnan(found.z)
            outcome = (DISAGREE if abs(found.z) > limit else AGREE) if can_judge else TOO_POOR
            rows.append((a, b, name, statistic, *found, limit, outcome))
    columns = ["first", "second", "parameter", "statistic", "first_value", "second_value", "z", "limit", "outcome"]
    return pd.DataFrame(rows, columns=columns)


def _judge(table: pd.DataFrame, health: Mapping[str, Mapping[str, Convergence]]) -> tuple[str, str]:
    """The outcome and the verdict."""
    poor = {label: [name for name, row in rows.items() if not _is_sound(row)] for label, rows in health.items()}
    lacking = "; ".join(f"{label} for {', '.join(names)}" for label, names in poor.items() if names)
    apart = table[table.outcome == DISAGREE]
    if len(apart):
        worst = apart.iloc[int(apart.z.abs().argmax())]
        verdict = (
            f"The samplers disagree on {', '.join(apart.parameter.unique())}: the {STATISTICS[worst.statistic]} of "
            f"{worst.parameter} is {worst.first_value:.4g} by {worst['first']} and {worst.second_value:.4g} by "
            f"{worst.second}, {abs(worst.z):.1f} Monte Carlo errors apart where chance explains {worst.limit:.1f}."
        )
        return DISAGREE, verdict + (f" Some chains are also too poor to judge: {lacking}." if lacking else "")
    if (table.outcome == TOO_POOR).any():
        return TOO_POOR, (
            f"The chains are too poor to judge, as that needs an ESS of {LEAST_ESS} and an R-hat below {MOST_R_HAT}: "
            f"{lacking}. Ask for more draws, or run longer with {spelled('thin')}."
        )
    return AGREE, (
        f"The samplers agree: in {len(table)} comparisons the largest difference is {table.z.abs().max():.1f} "
        "Monte Carlo errors, which chance explains."
    )
