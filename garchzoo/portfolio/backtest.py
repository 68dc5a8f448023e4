"""The backtest of a book: refit the portfolio now and then, and forecast each day from the days before it."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from garchzoo.catalog import ModelLike
from garchzoo.data.dates import day_text
from garchzoo.data.observations import Observations, unfitted
from garchzoo.data.regressors import PanelRegressors
from garchzoo.data.returns import ReturnsTable, as_table, fittable
from garchzoo.evaluation.backtest_result import Backtest, backtests_of
from garchzoo.evaluation.rolling import SCENARIOS, Outcomes, flag_warnings
from garchzoo.evaluation.shortfall import breach_sizes
from garchzoo.evaluation.start import BacktestPlan, if_also_a_year, position_of
from garchzoo.exceptions import InputError, whole_number
from garchzoo.models.model import Model
from garchzoo.portfolio.book import Book, Weights
from garchzoo.portfolio.dcc.models import DCC, dependence_for
from garchzoo.portfolio.dependence import Dependence, Fitting
from garchzoo.portfolio.fitting import DEFAULT_MARGIN, checked_table
from garchzoo.portfolio.joint import Joint
from garchzoo.portfolio.overlap import LEAST_DAYS, check_overlap
from garchzoo.portfolio.scoring import Forecasts, forecasts
from garchzoo.portfolio.summaries import all_warnings, description
from garchzoo.prediction.tails import pit_of
from garchzoo.reading.wording import listed
from garchzoo.runtime import Keys
from garchzoo.runtime.run import Run

#: The days between two fits, and the joint draws of each.
REFIT, JOINT_DRAWS = 125, 48
#: The kernel for a book's density has this share of a width that grows in the tails, where few paths are.
BANDWIDTH = 0.05


class Refits(NamedTuple):
    """A table and how to fit it: on each of the `days`, to all the days before or to the last `window` of them."""

    observed: Observations
    models: Mapping[Hashable, Model]
    correlation: Dependence
    fitting: Fitting
    days: range
    window: int | None

    def before(self, day: int) -> Observations:
        """The window before `day`, with the assets that have enough returns in it."""
        table, first = self.observed.table, 0 if self.window is None else max(day - self.window, 0)
        earlier, within = table.iloc[:first].count(), table.iloc[first:day].count()
        is_fitted = within >= min(LEAST_DAYS, day - first)
        if not is_fitted.any():
            raise InputError(f"No asset has {LEAST_DAYS} returns before {day_text(table.index, day)}. Start later.")
        each = zip(self.observed.assets.items(), earlier, within, is_fitted, strict=True)
        assets = {name: asset.days(slice(low, low + count)) for (name, asset), low, count, is_in in each if is_in}
        for name, asset in assets.items():
            try:
                fittable(asset.y)
            except InputError as error:
                raise unfitted(name, str(error)) from None
        return replace(self.observed, returns=table.iloc[first:day].loc[:, is_fitted].dropna(how="all"), assets=assets)


def backtest_table(
    frame: ReturnsTable,
    margins: ModelLike | Mapping[Hashable, ModelLike] | None,
    correlation: Dependence | None,
    regressors: PanelRegressors | None,
    unit: str | Mapping[Hashable, str] | None,
    calendar: str | None,
    weights: Weights | None,
    positions: Weights | None,
    refit: int | None,
    plan: BacktestPlan,
) -> dict[float, Backtest]:
    """What `gz.backtest` gives for a book. A position counts the rows of the table as it was given."""
    (start, labels, window, levels, sampling), correlation = plan, DCC() if correlation is None else correlation
    observed, models = checked_table(frame, margins or DEFAULT_MARGIN, correlation, regressors, unit, calendar)
    book, given, table = Book.of(observed, weights, positions), as_table(frame), observed.table
    position = position_of(given, labels, start)
    first = int(given.index[:position].isin(table.index).sum())
    if not min(first, window or first) >= LEAST_DAYS or first == len(table):
        raise InputError(
            f"A book needs {LEAST_DAYS} of its days in each fit, and one to forecast. Change start or window."
        )
    days = range(first, len(table), REFIT if refit is None else whole_number("refit", refit, 1))
    refits = Refits(observed, models, correlation, Fitting(sampling, JOINT_DRAWS), days, window)
    (results,) = backtest_books(refits, [book], levels)
    for result in results.values():
        result.warnings[:0] = if_also_a_year(given, start, position)
    return results


def backtest_books(refits: Refits, books: Sequence[Book], levels: Sequence[float]) -> list[dict[float, Backtest]]:
    """Each book's backtest at each level, all from the same fits."""
    table, sampling = refits.observed.table, refits.fitting.sampling
    fitting, run = (
        refits.fitting._replace(sampling=sampling._replace(progress=False)),
        Run(1, 1, 0, progress=sampling.progress),
    )
    records: list[list[Outcomes]] = [[] for _ in books]
    remarks: list[str] = []
    left_out: set[Hashable] = set()
    with run.stage("backtest", len(refits.days)):
        for day in refits.days:
            rows = table.iloc[day : day + refits.days.step]
            try:
                sample = refits.before(day)
                check_overlap(sample.table)
                joint = dependence_for(refits.correlation, len(sample.assets)).fit(sample, refits.models, fitting)
            except InputError as error:
                for record, book in zip(records, books, strict=True):
                    record.append(_failed(book, rows, str(error), len(levels)))
            else:
                for record, found in zip(records, _until_refit(refits, joint, rows, books, levels), strict=True):
                    record += found
                left_out |= set(rows.dropna(axis=1, how="all").columns.difference(joint.returns.columns, sort=False))
                remarks = remarks or _remarks(joint, day_text(table.index, day))
            run.tick()
    name = description(refits.correlation, refits.models.values())
    results: list[dict[float, Backtest]] = []
    for book, record in zip(books, records, strict=True):
        if not record:
            raise InputError("No asset of the book has both a history and a return to forecast. Start later.")
        periods, var, es, totals = zip(*record, strict=True)
        whole = Outcomes(pd.concat(periods), np.vstack(var), np.vstack(es), np.sum(totals, axis=0))
        absent = [str(each) for each in table.columns[book.held] if each in left_out]
        warnings = [
            f"The forecasts and the outcomes leave out {listed(absent, 5)} while there is too little history to fit."
        ] * bool(absent)
        results.append(
            backtests_of(name, whole, levels, warnings + flag_warnings(whole.periods) + remarks, 1, book.unit)
        )
    return results


def _remarks(joint: Joint, day: str) -> list[str]:
    """One sentence on the warnings of a fit, if it has any."""
    found = all_warnings(joint.fits, joint.second)
    return [f"The fit for {day} is the first with warnings, and has {len(found):,}. {text}" for text in found[:1]]


def _until_refit(
    refits: Refits, joint: Joint, rows: pd.DataFrame, books: Sequence[Book], levels: Sequence[float]
) -> list[list[Outcomes]]:
    """Each book's record on some `rows`, block by block."""
    names, observed = joint.returns.columns, refits.observed
    found: list[list[Outcomes]] = [[] for _ in books]
    held = [number for number, book in enumerate(books) if rows[names].loc[:, book.amounts[names] != 0].count().any()]
    if not held:
        return found
    dependence = dependence_for(refits.correlation, len(names))
    assets = {
        name: replace(dependence.asset(fit, joint.returns[name]), came_in=None) for name, fit in joint.fits.items()
    }
    x = {name: pd.DataFrame(observed.assets[name].columns, observed.assets[name].y.index) for name in names}
    rows = rows[names].dropna(how="all")
    regressors = {name: own.reindex(rows.index) for name, own in x.items() if own.shape[1]}
    later = Observations(joint.returns, assets, observed.calendar).extended(rows, regressors or None)
    own_books = [books[number]._replace(amounts=books[number].amounts[names]) for number in held]
    seed = refits.fitting.sampling.seed
    for block in forecasts(joint, later, own_books, min(levels), None, seed):
        for number, own in zip(held, block, strict=True):
            if len(own.days):
                rng = np.random.default_rng(Keys(seed, f"scenarios {own.days[0]}")())
                found[number].append(_judged(own, levels, joint.count, not found[number], rng))
    return found


def _judged(own: Forecasts, levels: Sequence[float], draws: int, is_refit: bool, rng: np.random.Generator) -> Outcomes:
    var, es = np.transpose([own.tail(level) for level in levels], (1, 2, 0))
    simulated, bounded = own.tamed(min(levels)), own.book.bounded(own.simulated, 1)
    mean, variance = bounded.mean(1), bounded.var(1)
    widths = BANDWIDTH * (np.sqrt(variance) + np.abs(own.gains - mean))
    scenarios = np.take_along_axis(simulated, rng.integers(simulated.shape[1], size=(len(var), SCENARIOS)), 1)
    log_scores = _log_density(simulated, own.gains, widths)
    figures: dict[str, object] = {"pit": pit_of(simulated, own.gains), "log_score": log_scores}
    figures |= {"variance": variance, "ess": float(draws), "refit": is_refit & (np.arange(len(var)) == 0)}
    periods = pd.DataFrame({**figures, "warning": "", "return": own.gains, "failed": np.isnan(var[:, 0])}, own.days)
    return Outcomes(periods, var, es, breach_sizes(scenarios[:, None], var[..., None], es[..., None]).sum(0))


def _failed(book: Book, rows: pd.DataFrame, reason: str, levels: int) -> Outcomes:
    rows = rows.iloc[:, book.held].dropna(how="all")
    figures = dict.fromkeys(("pit", "log_score", "variance", "ess"), np.nan) | {"refit": False, "warning": reason}
    periods = pd.DataFrame({**figures, "return": np.nansum(book.gains(rows.to_numpy()), 1), "failed": True}, rows.index)
    return Outcomes(periods, missing := np.full((len(rows), levels), np.nan), missing, np.zeros((levels, SCENARIOS)))


def _log_density(simulated: np.ndarray, gains: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Each day's log density of the book's gain, by a kernel of a t law with five degrees of freedom."""
    kernel = 1 / (1 + ((simulated - gains[:, None]) / widths[:, None]) ** 2 / 5)
    return np.asarray(np.log((kernel * kernel * kernel).mean(1) * 8 / (3 * np.pi * 5**0.5) / widths))
