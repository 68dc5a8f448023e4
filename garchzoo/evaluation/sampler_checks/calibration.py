"""`gz.calibrate`: simulation-based calibration of a sampler (Talts et al. 2018; Modrak et al. 2023)."""

import functools
from dataclasses import replace

import numpy as np
import pandas as pd

from garchzoo.catalog import ModelLike, family_of, get_model, get_sampler
from garchzoo.data.regressors import RegressorTable
from garchzoo.evaluation.sampler_checks.kernel_runs import chains_on_each, geweke_chains
from garchzoo.evaluation.sampler_checks.simulated import LOG_LIKELIHOOD, PriorSeries, quantities, simulated
from garchzoo.evaluation.sampler_checks.uniformity import Calibration, judge_draws, judge_ends
from garchzoo.exceptions import InputError, whole_number
from garchzoo.inference.limits import refuse_too_much_work
from garchzoo.inference.methods.auto import Auto
from garchzoo.inference.methods.kernel import Kernel
from garchzoo.inference.sample import Settings
from garchzoo.inference.sampler import Sampler
from garchzoo.models.model import Model
from garchzoo.nonparametric.model import MixtureModel
from garchzoo.runtime import Keys, entry_point
from garchzoo.runtime.arrays import Columns
from garchzoo.runtime.run import Run
from samplers.ranks import ranks_among

FEWEST_RUNS, MOST_RUNS = 20, 100_000
SHORTEST = 10
MOST_DAYS = 50_000_000
# Geweke's test ranks the end of each chain among so many draws of the prior.
PRIOR_DRAWS = 15


@entry_point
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
    geweke: int = 0,
    regressors: RegressorTable | None = None,
    progress: bool = True,
    device: str | None = None,
) -> Calibration:
    """Check a sampler against the truth, with no reference sampler, by simulation-based calibration.

    Each run draws parameters from the prior, simulates a series from them, and samples its posterior. If the sampler is
    right, each true value's rank among the draws is uniform. So is that of the log-likelihood, which also shows a
    sampler that ignores the data or the parameters' dependence.

    Priors that follow a series' scale are held at a standard deviation of 1, or the size that the other priors imply.
    The first variance is held there too, and start="presample" counts as "sample". A series more than 10 times larger
    or smaller is drawn again, which leaves the ranks uniform.

    Args:
        model: A model or its name. Its priors must be proper. Those that follow a series' scale are held at one scale.
        sampler: A sampler or its name. A `gz.Kernel` samples all the series in one program.
        length: The days in each series.
        runs: The number of series. Four times as many detect an error half as large.
        seed: The same seed gives the same series and draws.
        chains, draws, thin: The size of each run. By default each draw has a chain of its own, so the draws are
            independent however slowly the sampler mixes. If a warm-up is costly, take thinned draws of one chain.
        geweke: If not 0, make Geweke's (2004) joint test of a `gz.Kernel` instead, with so many rounds. Each run starts
            at its truth, and in turn draws new returns and takes one step. It must end with the prior's law. A small
            error adds up over the rounds, above all with short series. This tests the step alone, and no warm-up.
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
    if (
        whole_number("runs", runs, FEWEST_RUNS) > MOST_RUNS
        or runs * whole_number("length", length, SHORTEST) > MOST_DAYS
    ):
        raise InputError(f"Calibration is limited to {MOST_RUNS:,} runs and {MOST_DAYS:,} days in all. Ask for fewer.")
    if whole_number("chains", chains, 1) * whole_number("draws", draws, 1) < 3:
        raise InputError("A rank needs at least 3 draws. Ask for more chains or draws.")
    refuse_too_much_work(settings.sampler, replace(settings, chains=runs * chains).run())
    if whole_number("geweke", geweke, 0):
        if not isinstance(settings.sampler, Kernel):
            raise InputError("Geweke's test takes single steps, so it needs a gz.Kernel. Leave geweke out.")
        if (chains, draws, thin) != (15, 1, 1):
            raise InputError("Geweke's test has one chain for each run. Leave out chains, draws and thin.")
        refuse_too_much_work(Auto(), replace(settings, chains=runs, thin=geweke).run())
    keys = Keys(seed, "series")
    simulate = functools.partial(simulated, model, length, regressors=regressors, keys=keys)
    series, generator = simulate(runs), np.random.default_rng(keys())

    def ranked(values: Columns, among: Columns) -> pd.DataFrame:
        names = dict.fromkeys([*model.parameters, LOG_LIKELIHOOD])
        return pd.DataFrame({name: ranks_among(values[name], among[name], generator) for name in names})

    if not isinstance(settings.sampler, Kernel):
        found, refusals = _one_by_one(model, settings, series, settings.run(progress=progress, series=runs))
    elif geweke:
        prior, run = simulate(runs * PRIOR_DRAWS), replace(settings, chains=runs).run("geweke", progress)
        with run.working():
            ends = geweke_chains(settings.sampler, series, prior.posteriors[:FEWEST_RUNS], geweke, run)
        among = {name: values.reshape(runs, -1) for name, values in prior.truths.items()}
        return judge_ends(ranked(ends, among), series.truths, ends, PRIOR_DRAWS)
    else:
        with (run := replace(settings, chains=runs * chains).run("calibration", progress)).working():
            found, refusals = chains_on_each(settings.sampler, series, run), [""] * runs
    found = quantities(series.posteriors, {name: found[name].reshape(runs, -1) for name in model.parameters})
    is_made = np.array(refusals) == ""
    made = {name: values[is_made] for name, values in found.items()}
    return judge_draws(ranked(series.truths, found)[is_made], made, draws, list(filter(None, refusals)))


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
            raise InputError(
                f"The sampler made {made} draws where {size} were asked for. Follow run.chains and run.draws."
            )
        return np.array([draws[name].ravel() for name in model.parameters]), ""

    rows, refusals = zip(*run.each("calibrating", sample, range(len(series.posteriors))), strict=True)
    if sum(not text for text in refusals) < FEWEST_RUNS / 2:
        raise InputError(next(filter(None, refusals)))
    return dict(zip(model.parameters, np.swapaxes(rows, 0, 1), strict=True)), list(refusals)
