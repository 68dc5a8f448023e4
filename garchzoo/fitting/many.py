"""`gz.fit_many`: one model on many series."""

import functools
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from garchzoo.catalog import ModelLike, with_fixed, with_implied
from garchzoo.data.implied import Implied
from garchzoo.data.many_series import Label, ManySeries, taken_apart
from garchzoo.data.observations import Observations, observe
from garchzoo.data.regressors import PanelRegressors
from garchzoo.exceptions import InputError, warn
from garchzoo.fitting.single import Sampling
from garchzoo.inference.sampler import Sampler
from garchzoo.results import Fit
from garchzoo.runtime import entry_point
from garchzoo.runtime.executors import Workers, submit

#: A model, and a function that checks the series to which it is to be fitted.
Job: TypeAlias = tuple[ModelLike, Callable[[], Observations]]


class Panel(Mapping[Hashable, Fit]):
    """The result of `gz.fit_many`: a mapping from each series' name to its fit.

    Args:
        outcomes: For each series, its fit or the reason why it has none.

    Attributes:
        failures: The reason for each series that could not be fitted, by name.
    """

    def __init__(self, outcomes: Mapping[Hashable, Fit | str]) -> None:
        self._outcomes = outcomes
        self._fits = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, Fit)}
        self.failures = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, str)}

    def __getitem__(self, name: Hashable) -> Fit:
        if name in self.failures:
            raise KeyError(f"{name!r} was not fitted. {self.failures[name]}")
        return self._fits[name]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    def summary(self) -> pd.DataFrame:
        """Return a row for each series: posterior means and sds, the worst ESS and R-hat, and any warning."""
        rows = [_row(each) if isinstance(each, Fit) else {"warnings": each} for each in self._outcomes.values()]
        table = pd.DataFrame(rows, index=pd.Index(list(self._outcomes), name="series", tupleize_cols=False))
        return table[[*table.columns.drop("warnings"), "warnings"]]

    def __repr__(self) -> str:
        return f"{len(self)} series fitted, {len(self.failures)} failed\n\n{self.summary()}"


def _row(each: Fit) -> dict[str, object]:
    row: dict[str, object] = {"n": len(each.y)}
    for name, values in each.draws.items():
        row |= {name: values.mean(), f"{name}_sd": values.std()}
    r_hat, ess_bulk, _ = np.transpose(list(each.chains.convergence.values()) if each.draws else np.full((1, 3), np.nan))
    checks = {"ess_bulk": ess_bulk.min(), "r_hat": r_hat.max()}
    return {**row, **checks, "sampler": each.sampler, "warnings": " ".join(each.warnings)}


@entry_point
def fit_many(
    frame: ManySeries[Label],
    model: ModelLike = "garch-t",
    sampler: str | Sampler = "auto",
    *,
    chains: int = 4,
    draws: int = 2000,
    seed: int = 0,
    progress: bool = True,
    thin: int = 1,
    device: str | None = None,
    precision: str = "float64",
    executor: "Workers | None" = None,
    regressors: PanelRegressors | None = None,
    fixed: Mapping[str, float] | None = None,
    unit: str | Mapping[Hashable, str] | None = None,
    calendar: str | None = None,
    implied: Implied | Mapping[Hashable, Implied] | None = None,
) -> Panel:
    """Fit each series as `gz.fit` would with this seed, so that none depends on its neighbours.

    Each series has random numbers of its own, so the draws of different series are independent and can be summed.

    Args:
        frame: A table with a column of returns for each series, or a dict of series. Missing values before a
            series starts and after it ends are dropped, and in a table from `gz.read_panel` all of them are.
            The dict may hold bars, and yfinance's table of several assets' bars serves as it is.
        model, sampler, chains, draws, seed, progress, thin, device, precision, fixed, calendar: As for `gz.fit`.
        regressors: One table for all the series, or a dict with a table for each.
        implied: One series of implied volatility for them all, or a dict with one for each.
        unit: "percent" or "fraction", for the series whose unit nothing has recorded. Or a dict of those by series.
        executor: A `dask.distributed` client, or a `concurrent.futures` executor. By default this machine's cores.
            A `ProcessPoolExecutor` needs `mp_context=multiprocessing.get_context("spawn")`.

    Returns:
        A mapping from name to fit, with `.summary()`. A series that cannot be fitted is listed in `.failures`.

    Examples:
        >>> list(gz.fit_many({"early": y[:600], "late": y[-600:]}, "gjr-t", progress=False))
        ['early', 'late']
    """
    model = with_fixed(with_implied(model, implied is not None), fixed)
    series = taken_apart(frame, regressors, model.regressors, unit, calendar, implied)
    jobs = [
        (model, functools.partial(observe, each.y, each.regressors, [model], each.unit, each.calendar, each.implied))
        for each in series.values()
    ]
    outcomes = fit_each(jobs, Sampling(sampler, chains, draws, seed, thin, device, precision, progress), executor)
    panel = Panel(dict(zip(series, outcomes, strict=True)))
    if panel.failures:
        name, reason = next(iter(panel.failures.items()))
        count = f"{len(panel.failures)} of {len(series)} series could not be fitted"
        warn(f"{count}; .failures lists them. The first is {name!r}: {reason}")
    return panel


def fit_each(jobs: Sequence[Job], sampling: Sampling, executor: "Workers | None") -> list[Fit | str]:
    """For each job, its fit or the reason why it has none."""
    here = sampling._replace(device=None) if executor else sampling  # the workers may have a device that this lacks
    run, *_ = [here.checked_run(model, len(jobs)) for model in {id(model): model for model, _ in jobs}.values()]
    tasks = [functools.partial(_fit, sampling._replace(progress=False), *job) for job in jobs]
    if executor is None:
        return run.each("fitting", _attempt, tasks)
    outcomes = []
    with run.stage("fitting", len(tasks)):
        for wait in [submit(executor, functools.partial(_attempt, task)) for task in tasks]:
            outcomes.append(_attempt(wait))
            run.tick()
    return outcomes


def _fit(sampling: Sampling, model: ModelLike, observed: Callable[[], Observations]) -> Fit:
    return sampling.fit(observed(), model)


def _attempt(work: Callable[[], Fit | str]) -> Fit | str:
    """The fit, or the reason why there is none."""
    try:
        return work()
    except InputError as error:
        return str(error)
    except Exception as error:  # one series must not cost a night's work on the others
        return f"{type(error).__name__}: {error}"
