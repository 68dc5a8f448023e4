"""The forecast origin: the draws after the last known return, from which every forecast starts."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from garchzoo.data.dates import is_dated
from garchzoo.data.regressors import RegressorTable, columns_of, later_regressors, with_blanks_filled
from garchzoo.data.returns import NewReturns, as_later_returns
from garchzoo.exceptions import InputError, whole_number
from garchzoo.inference.sampler import spread_over
from garchzoo.models.conditional import Conditional
from garchzoo.models.simulation import Simulated
from garchzoo.prediction import next_day
from garchzoo.prediction.members import Member, shares, weights_of
from garchzoo.reading.provenance import unit_of
from garchzoo.runtime import Keys, parallel_map, stream_of
from garchzoo.runtime.arrays import Columns

MAX_HORIZON = 5000
MAX_SIMULATED = 500_000_000
CHUNK_VALUES = 2**20
CHUNKS_AT_ONCE = 4


class Origin(NamedTuple):
    """The draws on the eve of a forecast of `horizon` days, those days' regressors, and a stream of random keys."""

    members: Sequence[Member]
    horizon: int
    x: Columns
    keys: Keys

    @property
    def unit(self) -> str:
        """A phrase for the returns' unit."""
        return unit_of(self.members[0].predictor.y)

    def next_law(self) -> Conditional:
        """The predictive law of the first day's return, as a stack of one."""
        laws = [next_day.predictive(member.next_day(self.x)) for member in self.members]
        return next_day.averaged(weights_of(self.members), laws)

    def shares(self, count: int) -> list[int]:
        """How many of `count` paths each member simulates. Too many paths are refused."""
        if whole_number("paths", count, 1) * self.horizon > MAX_SIMULATED:
            raise InputError(
                f"{count:,} paths of {self.horizon:,} days are {count * self.horizon * 8e-9:,.0f} GB of returns, and "
                f"the limit is {MAX_SIMULATED:,} simulated days. Ask for fewer paths."
            )
        return shares(self.members, count)

    def simulate(self, count: int) -> Iterator[Simulated[np.ndarray]]:
        """`count` paths in chunks, divided among the members by weight."""
        for member, share in zip(self.members, self.shares(count), strict=True):
            yield from self.simulate_member(member, share, count)

    def simulate_member(self, member: Member, share: int, count: int) -> Iterator[Simulated[np.ndarray]]:
        """One member's `share` of `count` paths in chunks, spread evenly over its draws.

        The size of a chunk depends on `count` alone, so that new weights compile nothing.
        """
        size = math.ceil(count / math.ceil(count * self.horizon / CHUNK_VALUES))
        chunks, predictor, x = math.ceil(share / size), member.predictor, member.own(self.x)
        rows = np.resize(spread_over(predictor.count, share), (chunks, size))
        keys = self.keys(chunks)
        for first in range(0, chunks, CHUNKS_AT_ONCE):
            group = range(first, min(first + CHUNKS_AT_ONCE, chunks))
            results = parallel_map(lambda i: predictor.paths(rows[i], self.horizon, x, keys[i]), group)
            for chunk, paths in zip(group, results, strict=True):
                yield Simulated(*(values[: share - chunk * size] for values in paths))


def forecast_origin(
    members: Sequence[Member],
    horizon: int,
    new_returns: NewReturns | None,
    regressors: RegressorTable | None,
    seed: int = 0,
) -> Origin:
    """Move the draws on by any `new_returns`. `regressors` has a row for each of those, and then for each day ahead."""
    if whole_number("horizon", horizon, 1) > MAX_HORIZON:
        raise InputError(f"The horizon is limited to {MAX_HORIZON:,} days, and {horizon:,} is beyond it. Shorten it.")
    y = np.zeros(0) if new_returns is None else as_later_returns(members[0].predictor.y, new_returns).to_numpy()
    x = _with_days_ahead(members, regressors, len(y), int(horizon))
    keys = Keys(seed, f"forecast {stream_of(members[0].predictor.y.to_numpy())}")
    members = [member.looking_ahead(len(y) + int(horizon)) for member in members]
    members = next(itertools.islice(day_by_day(members, y, x, seed), len(y), None))
    return Origin(members, int(horizon), {name: values[len(y) :] for name, values in x.items()}, keys)


def _names(members: Sequence[Member]) -> list[str]:
    return list(dict.fromkeys(name for member in members for name in member.predictor.regressors))


def _with_days_ahead(members: Sequence[Member], regressors: RegressorTable | None, seen: int, horizon: int) -> Columns:
    """The regressors on the `seen` days and those ahead. There a realized measure is a 1, which is never read."""
    names = _names(members)
    needed = {name for each in members for name in each.predictor.regressors if name not in each.predictor.measures}
    measures = [name for name in names if name not in needed]
    if measures and not needed and not seen:
        if regressors is not None:
            raise InputError(f"A forecast simulates {measures[0]!r}, and takes no values of it. Leave regressors out.")
        return dict.fromkeys(names, np.ones(horizon))
    if measures and not needed:
        x = columns_of(checked_regressors(members, regressors, seen))
        return {name: np.append(values, np.ones(horizon)) for name, values in x.items()}
    if measures and regressors is not None:
        regressors = with_blanks_filled(regressors, measures, seen)
    return columns_of(checked_regressors(members, regressors, seen + horizon))


def checked_regressors(members: Sequence[Member], regressors: RegressorTable | None, days: int) -> pd.DataFrame:
    """The regressors that the members need on the `days` after the sample."""
    table = later_regressors(members[0].predictor.y.index, _names(members), regressors, days)
    for member in members:
        member.predictor.check_regressors(member.own(columns_of(table)))
    return table


def on_dates_of(regressors: pd.DataFrame, later: pd.Series, assumed_dates: bool) -> pd.Series:
    """Later returns on their regressors' dates, if those have any. Dates of the returns' own must be the same."""
    if not is_dated(regressors.index):
        return later
    if not assumed_dates and not (regressors.index == later.index).all():
        raise InputError("The regressors are not on the new returns' dates. Align them with .reindex(new.index).")
    return later.set_axis(regressors.index)


def day_by_day(members: Sequence[Member], y: np.ndarray, x: Columns, seed: int = 0) -> Iterator[Sequence[Member]]:
    """The members before each of the later returns `y`, and then after the last of them."""
    keys = Keys(seed, "new returns")
    yield members
    for day in range(len(y)):
        key = keys()
        members = [member.after(y, x, day, key) for member in members]
        yield members
