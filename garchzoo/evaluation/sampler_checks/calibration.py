"""`gz.calibrate`: simulation-based calibration of a sampler (Talts et al. 2018; Modrak et al. 2023)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from garchzoo.catalog import ModelLike, family_of, get_model, get_sampler
from garchzoo.data.regressors import RegressorTable
from garchzoo.evaluation.sampler_checks.differences import AGREE, DISAGREE, FALSE_ALARMS, POWER, TOO_POOR
from garchzoo.evaluation.sampler_checks.kernel_runs import chains_on_each
from garchzoo.evaluation.sampler_checks.simulated import PriorSeries, quantities, simulated
from garchzoo.exceptions import InputError, whole_number
from garchzoo.inference.limits import refuse_too_much_work
from garchzoo.inference.methods.kernel import Kernel
from garchzoo.inference.sample import Settings
from garchzoo.inference.sampler import Sampler
from garchzoo.models.model import Model
from garchzoo.nonparametric.model import MixtureModel
from garchzoo.runtime import Keys, float64
from garchzoo.runtime.arrays import Columns
from garchzoo.runtime.run import Run
from samplers import ranks

FEWEST_RUNS, MOST_RUNS = 20, 100_000
SHORTEST = 10
MOST_DAYS = 50_000_000
# Draws of one chain that are more alike than this make even a right sampler's ranks pile up at the ends.
MOST_AUTOCORRELATION = 0.1
MOST_REFUSED = 0.02
FINDINGS = {"shift": ("too low", "too high"), "spread": ("too narrow", "too wide"), "ecdf": ("of the wrong shape",) * 2}


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """Whether a sampler's draws are calibrated.

    Attributes:
        outcome: "agree", "disagree" or "too poor to judge".
        verdict: The outcome as a sentence, with its grounds.
        table: A row for each test quantity. Its ranks' departures from uniform are in standard errors: `shift` is
            positive if the draws lie too high, `spread` is positive if they are too wide, and `ecdf` shows any other
            shape. `limit` is the largest that chance explains, and `outcome` is that row's own.
        ranks: A row for each series, and a column for each quantity: how many draws lie below the true value.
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


@float64
def calibrate(
    model: ModelLike = "garch-t",
    sampler: str | Sampler = "auto",
    *,
    length: int = 200,
    runs: int = 500,
    seed: int = 0,
    chains: int = 15,
    draws: int = 1,
    thin: int = 1,
    regressors: RegressorTable | None = None,
    progress: bool = True,
    device: str | None = None,
) -> Calibration:
    """Check a sampler against the truth, with no reference sampler, by simulation-based calibration.

    Each run draws parameters from the prior, simulates a series from them, and samples its posterior. If the sampler is
    right, each true value's rank among the draws is uniform. So is that of the log-likelihood, which also shows a
    sampler that ignores the data or the parameters' dependence.

    Args:
        model: A model or its name. Its priors must be proper. Those that follow a series' scale are held at one scale.
        sampler: A sampler or its name. A `gz.Kernel` samples all the series in one program.
        length: The days in each series.
        runs: The number of series. Four times as many detect an error half as large.
        seed: The same seed gives the same series and draws.
        chains, draws, thin: The size of each run. By default each draw has a chain of its own, so the draws are
            independent however slowly the sampler mixes. If a warm-up is costly, take several thinned draws of one chain.
        regressors: A table with the columns that the model names, and a row for each day. Measures are simulated.
        progress, device: As for `gz.fit`.

    Returns:
        Whether the draws `.agree` with the truth, the `.verdict` as a sentence, the `.table` of tests and the `.ranks`.

    Examples:
        >>> result = gz.calibrate("garch-normal", runs=100, progress=False)
        >>> result.agree, result.ranks.columns.tolist()
        (True, ['mu', 'omega', 'alpha', 'beta', 'log_likelihood'])
    """
    model = get_model(model)
    settings = Settings(get_sampler(sampler, model), chains, draws, seed, thin, device)
    if not model.parameters:
        raise InputError(f"Every parameter of {model} is fixed, so there is nothing to sample, or to calibrate.")
    if whole_number("runs", runs, FEWEST_RUNS) > MOST_RUNS or runs * whole_number("length", length, SHORTEST) > MOST_DAYS:
        raise InputError(f"Calibration is limited to {MOST_RUNS:,} runs and {MOST_DAYS:,} days in all. Ask for fewer.")
    if whole_number("chains", chains, 1) * whole_number("draws", draws, 1) < 3:
        raise InputError("A rank needs at least 3 draws. Ask for more chains or draws.")
    run = replace(settings, chains=runs * chains).run("calibration", progress)
    refuse_too_much_work(settings.sampler, run)
    series = simulated(model, length, runs, regressors, Keys(seed, "series"))
    if isinstance(settings.sampler, Kernel):
        with run.working():
            found, refusals = chains_on_each(settings.sampler, series, run), [""] * runs
    else:
        found, refusals = _one_by_one(model, settings, series, run)
    found = quantities(series.posteriors, {name: found[name].reshape(runs, -1) for name in model.parameters})
    is_made, generator = np.array(refusals) == "", np.random.default_rng(run.keys())
    found = {name: values[is_made] for name, values in found.items()}
    table = pd.DataFrame({name: ranks.ranks_among(series.truths[name][is_made], found[name], generator) for name in found})
    return _judged(table.set_axis(np.flatnonzero(is_made)), found, draws, [text for text in refusals if text])


def _one_by_one(
    model: Model | MixtureModel, settings: Settings, series: PriorSeries, run: Run
) -> tuple[Columns, list[str]]:
    """(series, draw) draws, and for each series the reason why the sampler refused it, if it did."""
    size = settings.chains * settings.draws

    def sample(number: int) -> tuple[np.ndarray, str]:
        own = settings.run(f"calibration {number}")
        try:
            with own.working():
                draws = family_of(model).sample(series.posteriors[number], settings, own).draws
        except InputError as error:
            return np.full((len(model.parameters), size), np.nan), str(error)
        if (made := draws[model.parameters[0]].size) != size:
            raise InputError(f"The sampler made {made} draws where {size} were asked for. Follow run.chains and run.draws.")
        return np.array([draws[name].ravel() for name in model.parameters]), ""

    rows, refusals = zip(*run.each("calibrating", sample, range(len(series.posteriors))), strict=True)
    if sum(not text for text in refusals) < FEWEST_RUNS / 2:
        raise InputError(next(filter(None, refusals)))
    return dict(zip(model.parameters, np.swapaxes(rows, 0, 1), strict=True)), list(refusals)


def _judged(found_ranks: pd.DataFrame, draws: Columns, per_chain: int, refusals: list[str]) -> Calibration:
    count, size = next(iter(draws.values())).shape
    table = pd.DataFrame({name: ranks.departures(own.to_numpy(), size) for name, own in found_ranks.items()}).T
    # Bonferroni's bound, over two moments and each step of the distribution function.
    limit = float(-special.ndtri(FALSE_ALARMS / (2 * len(table) * (2 + size))))
    is_apart = table.abs().max(axis=1) > limit
    is_sticky = pd.Series({name: _autocorrelation(draws[name], per_chain) > MOST_AUTOCORRELATION for name in draws})
    outcomes = np.select([is_apart & is_sticky, is_apart], [TOO_POOR, DISAGREE], AGREE)
    if impossible := float(np.mean(~np.isfinite(list(draws.values())).all(0))):
        outcome, verdict = DISAGREE, (
            f"The sampler is not calibrated: {100 * impossible:.3g}% of its draws are impossible, as they are not "
            "finite or lie outside the posterior's support."
        )
    elif DISAGREE in outcomes:
        outcome, verdict = DISAGREE, _miscalibration(table[outcomes == DISAGREE], limit)
    elif TOO_POOR in outcomes:
        outcome, verdict = TOO_POOR, (
            f"The draws of {', '.join(table.index[outcomes == TOO_POOR])} are too poor to judge. Their ranks are not "
            "uniform, but a chain's draws are so alike that this may be the cause. Raise thin, or take draws=1."
        )
    elif len(refusals) > MOST_REFUSED * count:
        outcome, verdict = TOO_POOR, "The runs are too poor to judge, as too many gave no draws."
    else:
        outcome, verdict = AGREE, (
            f"The sampler is calibrated: over {count:,} series the largest departure from uniform ranks is "
            f"{table.abs().max(axis=None):.1f} standard errors, which chance explains. Nine times in ten, this check "
            f"would detect a bias of {ranks.detectable_shift(count, size, limit + POWER):.2g} posterior sds in any "
            "quantity. It could miss a smaller one."
        )
    verdict += f" The sampler refused {len(refusals)} series. The first: {refusals[0]}" if refusals else ""
    return Calibration(outcome, verdict, table.assign(limit=limit, outcome=outcomes), found_ranks, size)


def _miscalibration(apart: pd.DataFrame, limit: float) -> str:
    """The largest departure in words. One in a moment says more than one in the distribution function."""
    moments = apart[["shift", "spread"]]
    departures = (moments if (moments.abs() > limit).any(axis=None) else apart).stack()
    name, kind = departures.index[int(departures.abs().argmax())]
    return (
        f"The sampler is not calibrated for {', '.join(apart.index)}: the draws of {name} are "
        f"{FINDINGS[kind][int(departures[name, kind] > 0)]}, by {abs(departures[name, kind]):.1f} standard errors "
        f"where chance explains {limit:.1f}. Either it is wrong, or its warm-up is too short for some of the series."
    )


def _autocorrelation(draws: np.ndarray, per_chain: int) -> float:
    """That of successive draws of a chain, over all the series, from von Neumann's ratio of their ranks in a series."""
    if per_chain == 1:
        return 0.0
    count, size = draws.shape
    steps = np.diff(draws.argsort(1, stable=True).argsort(1).reshape(count, -1, per_chain))
    return float(1 - np.square(steps).mean() / (size * (size + 1) / 6))
