"""The result of `gz.race`."""

import functools
import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from garchzoo.data.dates import is_dated, wall_clock
from garchzoo.evaluation import losses
from garchzoo.evaluation.racing.confidence_set import confidence_p_values
from garchzoo.exceptions import unknown_name
from garchzoo.results.display import remarks

#: What turns each column into a loss, of which less is better.
SIGNS = {"log_score": -1, "qlike": 1, "fz0": 1}
_TITLES = {"log_score": "the log score", "qlike": "QLIKE", "fz0": "FZ0"}
_NOT_FINITE = "{}: In {:,} periods a loss is not finite. They are left out of that loss for every model."
_FEW_PERIODS = (
    "At a horizon of {:,} there are too few periods for a test, so every model stays in the confidence set. Start "
    "earlier, or shorten the horizon."
)
LEAST_BREACHES = 5
_FEW_BREACHES = (
    f"At a horizon of {{:,}} fewer than {LEAST_BREACHES} separate breaches are expected. In a sample with none, FZ0 "
    "favours the boldest model, with a p-value that is far too small. Raise the level, or go by the log score."
)


class Rules(NamedTuple):
    """The `level` of FZ0, the `loss` and `confidence` of the confidence set, and the `seed` of its bootstrap."""

    level: float
    loss: str
    confidence: float
    seed: int


class _Sample(NamedTuple):
    """(period, model) values of one loss, where each period shares days with `overlap` later ones."""

    values: np.ndarray
    overlap: int

    @property
    def bandwidth(self) -> int:
        return losses.bandwidth_for(len(self.values), self.overlap)

    @property
    def is_enough(self) -> bool:
        """Whether the periods make two blocks, without which nothing can be said of their spread."""
        return len(self.values) >= 2 * max(self.bandwidth, 1)

    def means(self) -> np.ndarray:
        return self.values.mean(0) if len(self.values) else np.full(self.values.shape[1], np.nan)

    def errors(self) -> list[float]:
        return [losses.standard_error(own, self.bandwidth) if self.is_enough else np.nan for own in self.values.T]


class Race:
    """Several models' forecasts out of sample. `gz.race` makes one, and `race[name]` is that of one series alone.

    Each loss counts the periods for which it is finite under every model. Each standard error allows for the overlap.

    Args:
        tables: By series, its part of `periods`.
        doubts: By series, the warnings about its data and its fits.
        rules: The options that the tests follow.
    """

    def __init__(
        self, tables: Mapping[Hashable, pd.DataFrame], doubts: Mapping[Hashable, Sequence[str]], rules: Rules
    ) -> None:
        self._tables, self._doubts, self._rules = tables, doubts, rules
        index = next(iter(tables.values())).index
        self._horizons, self._models = index.unique("horizon").tolist(), index.unique("model").tolist()

    def __getitem__(self, name: Hashable) -> "Race":
        if name not in self._tables:
            raise unknown_name("series", name, map(str, self._tables))
        return Race({name: self._tables[name]}, {name: self._doubts[name]}, self._rules)

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._tables)

    @functools.cached_property
    def periods(self) -> pd.DataFrame:
        """Every forecast, by series, horizon, model and the period's first day.

        The columns are the forecast "variance", "var" and "es", the "log_score", "qlike" and "fz0", QLIKE's "proxy" for
        the variance, and the "return". Variances, proxies and returns are sums over the period.
        """
        return self._by_series([table.reset_index() for table in self._tables.values()], ["horizon", "model", "day"])

    @functools.cached_property
    def losses(self) -> pd.DataFrame:
        """By series, horizon and model: the number of "periods", and the means of the three losses.

        A higher "log_score" is better, and a lower "qlike" or "fz0". Each has the standard error of that mean, as in
        "qlike_se". Those are mostly noise that all the models share, so judge a difference by `tests`.
        """
        tables = [pd.concat(self._losses(name, horizon) for horizon in self._horizons) for name in self._tables]
        return self._by_series(tables, ["horizon", "model"])

    def _losses(self, name: Hashable, horizon: int) -> pd.DataFrame:
        table = pd.DataFrame({"horizon": horizon, "model": self._models})
        table["periods"] = len(self._finite(name, horizon, "log_score"))
        for loss in SIGNS:
            sample = _Sample(self._finite(name, horizon, loss).to_numpy(), horizon - 1)
            table[loss], table[f"{loss}_se"] = sample.means(), sample.errors()
        return table

    def _by_series(self, tables: list[pd.DataFrame], levels: list[str]) -> pd.DataFrame:
        named = [
            table.assign(series=pd.Index([name] * len(table), tupleize_cols=False))
            for name, table in zip(self._tables, tables, strict=True)
        ]
        return _indexed(pd.concat(named), ["series", *levels])

    @functools.cached_property
    def tests(self) -> pd.DataFrame:
        """By loss, horizon and model, over all the series together.

        "gain" is the mean by which the model beats the first one, so it is positive for a better model under every
        loss. It has a standard error "se", and Diebold and Mariano's two-sided "p_value". "mcs_p_value" is that of the
        model confidence set. The series' losses are summed by date, so series that move together are not counted as
        independent evidence. The tests of FZ0 hold only where several separate breaches are expected.
        """
        tables = [self._tests(loss, horizon) for loss in SIGNS for horizon in self._horizons]
        return _indexed(pd.concat(tables), ["loss", "horizon", "model"])

    def _tests(self, loss: str, horizon: int) -> pd.DataFrame:
        pooled = self._pooled(horizon, loss)
        gains = pooled._replace(values=pooled.values[:, :1] - pooled.values)
        table = pd.DataFrame({"loss": loss, "horizon": horizon, "model": self._models})
        table = table.assign(gain=gains.means(), se=gains.errors(), p_value=np.nan, mcs_p_value=np.nan)
        if pooled.is_enough:
            table["p_value"] = [losses.diebold_mariano(own, gains.overlap)[2] for own in gains.values.T]
            generator = np.random.default_rng(self._rules.seed)
            table["mcs_p_value"] = confidence_p_values(-gains.values, gains.bandwidth, generator)
        return table

    @property
    def confidence_set(self) -> dict[int, list[str]]:
        """By horizon, the models that cannot be told from the best one over all the series, the best first."""
        tests = self.tests.reset_index().sort_values("gain", ascending=False, kind="stable")
        kept = tests[
            (tests["loss"] == self._rules.loss) & ~(tests["mcs_p_value"] < round(1 - self._rules.confidence, 9))
        ]
        return {horizon: kept["model"][kept["horizon"] == horizon].tolist() for horizon in self._horizons}

    def _finite(self, name: Hashable, horizon: int, loss: str) -> pd.DataFrame:
        """One series' (period, model) values, on the periods in which every model's is finite."""
        column = self._tables[name][loss].xs(horizon)
        values = column.to_numpy().reshape(len(self._models), -1).T
        rows = np.flatnonzero(np.isfinite(values).all(1))
        return pd.DataFrame(values[rows], column.index.get_level_values("day")[rows])

    def _pooled(self, horizon: int, loss: str) -> _Sample:
        """The series' losses summed by first day, and scaled so that their mean is that over every series' periods."""
        each = [SIGNS[loss] * self._finite(name, horizon, loss) for name in self._tables]
        if not (each := [own for own in each if len(own)]):
            return _Sample(np.zeros((0, len(self._models))), horizon - 1)
        each = [own.set_axis(days) for own, days in zip(each, _common_labels([own.index for own in each]), strict=True)]
        totals = pd.concat(each).groupby(level=0).sum()
        # Where the calendars differ, one series' period reaches over rows that only the others have.
        spread = max((np.ptp(totals.index.get_indexer(own.index)) + 1) / len(own) for own in each)
        return _Sample(totals.to_numpy() * len(totals) / sum(map(len, each)), math.ceil((horizon - 1) * spread))

    @functools.cached_property
    def warnings(self) -> list[str]:
        """Reasons to distrust the data, some forecasts or the tests."""
        found = []
        for name, table in self._tables.items():
            scored = table.dropna(subset="log_score")
            odd = scored[~np.isfinite(scored[list(SIGNS)].to_numpy()).all(1)].index.get_level_values("model")
            own = [*self._doubts[name], *(_NOT_FINITE.format(*each) for each in odd.value_counts().items())]
            found += own if len(self._tables) == 1 else [f"{name}: {text}" for text in own]
        for horizon in self._horizons:
            pooled = self._pooled(horizon, self._rules.loss)
            if not pooled.is_enough:
                found.append(_FEW_PERIODS.format(horizon))
            elif self._rules.loss == "fz0" and len(pooled.values) / horizon * self._rules.level < LEAST_BREACHES:
                found.append(_FEW_BREACHES.format(horizon))
        return found

    def __repr__(self) -> str:
        rules, count = self._rules, len(self._tables)
        sets = [
            f"  {horizon} day{'s' * (horizon > 1)}: {', '.join(own)}" for horizon, own in self.confidence_set.items()
        ]
        parts = [
            f"Mean losses out of sample, with FZ0 at {100 * rules.level:g}%. A higher log score is better, and a lower "
            "QLIKE or FZ0.",
            self.losses[["periods", *SIGNS]].round(4).to_string(),
            f"The {100 * rules.confidence:g}% confidence set by {_TITLES[rules.loss]}"
            f"{f', over the {count} series together' * (count > 1)}:\n" + "\n".join(sets),
        ]
        return "\n\n".join([*parts, *remarks("Warning", self.warnings)])


def _indexed(table: pd.DataFrame, levels: list[str]) -> pd.DataFrame:
    """The table on these columns. Names are coded in the order in which they come, so that pandas finds it sorted."""
    sorts = {level: level == "day" and table[level].dtype != object for level in levels}
    codes, labels = zip(*(table[level].factorize(sort=sort) for level, sort in sorts.items()), strict=True)
    return table.drop(columns=levels).set_axis(pd.MultiIndex(labels, codes, names=levels))


def _common_labels(indexes: list[pd.Index]) -> list[pd.Index]:
    """Labels that line up several series' days: their dates, or their rows' numbers, or else their positions."""
    if all(map(is_dated, indexes)):
        times = [wall_clock(index) for index in indexes]
        return [own.normalize() for own in times] if all(own.normalize().is_unique for own in times) else [*times]
    if all(index.dtype.kind in "iu" for index in indexes):
        return indexes
    return [pd.RangeIndex(len(index)) for index in indexes]
