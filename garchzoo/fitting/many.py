"""`gz.fit_many`: one model on many series."""

import functools
import os
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from typing import TYPE_CHECKING, TypeAlias, TypeVar, cast

import cloudpickle
import numpy as np
import pandas as pd

from garchzoo.catalog import ModelLike, with_fixed, with_implied
from garchzoo.data.bars import SQUARED_RANGE, are_bars, by_asset
from garchzoo.data.calendars import calendar_named
from garchzoo.data.implied import IMPLIED, Implied, as_implied
from garchzoo.data.observations import Observations, observe
from garchzoo.data.regressors import PanelRegressors, on_rows, refuse_absent, supplied_by_asset
from garchzoo.data.returns import Returns
from garchzoo.exceptions import InputError, warn
from garchzoo.fitting.single import Sampling
from garchzoo.inference.sampler import Sampler
from garchzoo.reading.panel import OWN_CALENDARS
from garchzoo.reading.provenance import recorded_unit, stated_units
from garchzoo.results import Fit
from garchzoo.runtime import entry_point, float64

if TYPE_CHECKING:
    from dask.distributed import Client

Label = TypeVar("Label", bound=Hashable)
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
    frame: pd.DataFrame | np.ndarray | Mapping[Label, Returns],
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
    executor: "Executor | Client | None" = None,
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
    series, calendar = _columns(frame), calendar and calendar_named(calendar)
    model, own_implied = (
        with_fixed(with_implied(model, implied is not None), fixed),
        _implied_by_series(implied, series),
    )
    units = stated_units(
        {name: "percent" if are_bars(y) else recorded_unit(y) for name, (y, _) in series.items()}, unit
    )
    given, jobs = supplied_by_asset(regressors, dict.fromkeys(series, model.regressors)), []
    for name, (y, rows) in series.items():
        brought = [SQUARED_RANGE] * are_bars(y) + [IMPLIED] * (implied is not None)
        refuse_absent(given[name], [each for each in model.regressors if each not in brought])
        arguments = y, on_rows(given[name], rows), [model], units[name], calendar, own_implied.get(name)
        jobs.append((model, functools.partial(observe, *arguments)))
    outcomes = fit_each(jobs, Sampling(sampler, chains, draws, seed, thin, device, precision, progress), executor)
    panel = Panel(dict(zip(series, outcomes, strict=True)))
    if panel.failures:
        name, reason = next(iter(panel.failures.items()))
        count = f"{len(panel.failures)} of {len(series)} series could not be fitted"
        warn(f"{count}; .failures lists them. The first is {name!r}: {reason}")
    return panel


def _implied_by_series(
    implied: Implied | Mapping[Hashable, Implied] | None, names: Collection[Hashable]
) -> Mapping[Hashable, Implied]:
    if not isinstance(implied, Mapping):
        return {} if implied is None else dict.fromkeys(names, as_implied(implied))
    if odd := [name for name in (*names, *implied) if name not in names or name not in implied]:
        raise InputError(f"implied and the series differ in {odd[0]!r}. Give one for each series, or one for them all.")
    return implied


def fit_each(jobs: Sequence[Job], sampling: Sampling, executor: "Executor | Client | None") -> list[Fit | str]:
    """For each job, its fit or the reason why it has none."""
    here = sampling._replace(device=None) if executor else sampling  # the workers may have a device that this lacks
    run, *_ = [here.checked_run(model, len(jobs)) for model in {id(model): model for model, _ in jobs}.values()]
    _refuse_forking(executor)
    tasks = [functools.partial(_fit, sampling._replace(progress=False), *job) for job in jobs]
    if executor is None:
        return run.each("fitting", _attempt, tasks)
    outcomes = []
    with run.stage("fitting", len(tasks)):
        for future in [executor.submit(_attempt_packed, cloudpickle.dumps(task), os.getpid()) for task in tasks]:
            outcomes.append(_attempt(future.result))
            run.tick()
    return outcomes


def _fit(sampling: Sampling, model: ModelLike, observed: Callable[[], Observations]) -> Fit:
    return sampling.fit(observed(), model)


def _refuse_forking(executor: object) -> None:
    """A forked process inherits JAX's locks but not the threads that would release them."""
    context = getattr(executor, "_mp_context", None) if isinstance(executor, ProcessPoolExecutor) else None
    if context is not None and context.get_start_method() == "fork":
        raise InputError(
            "This ProcessPoolExecutor starts its workers by fork, after which JAX deadlocks. Use "
            'ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")), under if __name__ == "__main__" '
            "in a script. Or leave out executor, and fit_many uses all the cores of this machine."
        )


def _attempt(work: Callable[[], Fit | str]) -> Fit | str:
    """The fit, or the reason why there is none."""
    try:
        return work()
    except InputError as error:
        return str(error)
    except Exception as error:  # one series must not cost a night's work on the others
        return f"{type(error).__name__}: {error}"


@float64
def _attempt_packed(packed: bytes, caller: int) -> Fit | str:
    """The task is unpacked in double precision, without which JAX would round the arrays in a prior."""
    if os.getpid() != caller:  # JAX would otherwise take 75% of a GPU's memory for each worker.
        os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    return _attempt(lambda: cloudpickle.loads(packed)())


def _columns(frame: pd.DataFrame | np.ndarray | Mapping[Label, Returns]) -> dict[Hashable, tuple[Returns, np.ndarray]]:
    """Each series by name, with flags for the rows of its column that it keeps."""
    if isinstance(frame, np.ndarray) and frame.ndim == 2:
        frame = pd.DataFrame(frame)
    if not hasattr(frame, "columns") and not isinstance(frame, Mapping):
        raise InputError("Expected a table with a column for each series, or a dict of series. For one, use gz.fit.")
    # Returns too may stand under the names of a bar, and some of those are negative.
    if isinstance(frame, pd.DataFrame) and are_bars(frame) and not (frame.select_dtypes("number") < 0).any(axis=None):
        tables = {
            frame.attrs.get("title", "close") if name is None else name: own for name, own in by_asset(frame).items()
        }
        frame = cast(Mapping[Label, Returns], tables)
    names = list(frame.columns if hasattr(frame, "columns") else frame)
    if not names:
        raise InputError("There are no series to fit. Pass a table with at least one column.")
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise InputError(f"Two series are called {repeated!r}. Give each a name of its own.")
    has_own_calendars = getattr(frame, "attrs", {}).get(OWN_CALENDARS, False)
    # A Polars table has no `items`, so the columns are taken by name.
    return {name: _without_gaps(frame[name], name, has_own_calendars) for name in names}  # type: ignore[index]


def _without_gaps(column: Returns, name: Hashable, is_every_gap: bool) -> tuple[Returns, np.ndarray]:
    """The column without its leading and trailing gaps, or without any. What is no series is left to be refused."""
    if are_bars(column):
        return column, np.zeros(0, bool)
    try:
        series = column if isinstance(column, pd.Series) else pd.Series(np.asarray(column))
    except ValueError:
        return column, np.zeros(0, bool)
    rows = series.notna().to_numpy()
    rows = rows if is_every_gap else (rows.cumsum() > 0) & (rows[::-1].cumsum()[::-1] > 0)
    (kept := series[rows]).name = name
    return kept, rows
