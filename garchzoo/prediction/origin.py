"""The forecast origin: the draws after the last known return, from which every forecast starts."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from garchzoo.data.implied import Implied
from garchzoo.data.observations import Extension, Observations
from garchzoo.data.regressors import RegressorTable
from garchzoo.data.returns import NewReturns
from garchzoo.exceptions import InputError, warn, whole_number
from garchzoo.inference.sampler import spread_over
from garchzoo.models.conditional import Conditional
from garchzoo.models.simulation import Simulated
from garchzoo.prediction import next_day
from garchzoo.prediction.members import Member, shares, weights_of
from garchzoo.runtime import Keys, parallel_map, stream_of
from garchzoo.runtime.arrays import Columns

MAX_HORIZON = 5000
MAX_SIMULATED = 500_000_000
CHUNK_VALUES = 2**20
CHUNK_PATHS = 2**14
CHUNKS_AT_ONCE = 4

Chunk = TypeVar("Chunk")


class Origin(NamedTuple):
    """The draws on the eve of a forecast of `horizon` days, those days' regressors, and a stream of random keys.

    `later` holds all that was observed until then.
    """

    members: Sequence[Member]
    horizon: int
    x: Columns
    keys: Keys
    later: Extension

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
            yield from self.simulate_member(member, share)

    def simulate_member(self, member: Member, share: int) -> Iterator[Simulated[np.ndarray]]:
        """One member's `share` of the paths in chunks, spread evenly over its draws."""
        return self._in_chunks(member.predictor.paths, member, share)

    def sums(self, count: int) -> np.ndarray:
        """The sums of the returns on the paths of `simulate`."""
        each = zip(self.members, self.shares(count), strict=True)
        return np.hstack(
            [sums for member, share in each for sums in self._in_chunks(member.predictor.sums, member, share)]
        )

    def _in_chunks(
        self, simulate: Callable[[np.ndarray, int, Columns, np.ndarray], Chunk], member: Member, share: int
    ) -> Iterator[Chunk]:
        size = min(2 ** (CHUNK_VALUES // self.horizon).bit_length() // 2, CHUNK_PATHS)
        rows, x = spread_over(member.predictor.count, share), member.own(self.x)
        chunks = ((rows[first : first + size], self.keys()) for first in range(0, share, size))
        while some := list(itertools.islice(chunks, CHUNKS_AT_ONCE)):
            yield from parallel_map(lambda chunk: simulate(chunk[0], self.horizon, x, chunk[1]), some)


def forecast_origin(
    members: Sequence[Member],
    observed: Observations,
    horizon: int,
    new_returns: NewReturns | None,
    regressors: RegressorTable | None,
    seed: int = 0,
    implied: Implied | None = None,
) -> Origin:
    """Move the draws on by any `new_returns`, to the eve of a forecast."""
    later = observed.extended(new_returns, regressors, horizon := checked_horizon(horizon), implied)
    y, x = later_arrays(members, later)
    keys = Keys(seed, f"forecast {stream_of(observed.asset.y.to_numpy())}")
    members = [member.looking_ahead(len(y) + horizon) for member in members]
    members = next(itertools.islice(day_by_day(members, y, x, seed), len(y), None))
    return Origin(members, horizon, {name: values[len(y) :] for name, values in x.items()}, keys, later)


def checked_horizon(horizon: int) -> int:
    """The number of days, unless it is beyond the limit."""
    if whole_number("horizon", horizon, 1) > MAX_HORIZON:
        message = f"The horizon is limited to {MAX_HORIZON:,} days, and {horizon:,} is beyond it. Shorten it."
        raise InputError(message, option="horizon")
    return int(horizon)


def later_arrays(members: Sequence[Member], later: Extension) -> tuple[np.ndarray, Columns]:
    """The `later` returns and columns, if the members can use them. Any doubts about them are issued as warnings."""
    for member in members:
        member.predictor.check_regressors(member.own(later.x[None]))
    for doubt in later.warnings:
        warn(doubt)
    return later.new_days.y.to_numpy(), later.x[None]


def day_by_day(members: Sequence[Member], y: np.ndarray, x: Columns, seed: int = 0) -> Iterator[Sequence[Member]]:
    """The members before each of the later returns `y`, and then after the last of them."""
    keys = Keys(seed, "new returns")
    yield members
    for day in range(len(y)):
        key = keys()
        members = [member.after(y, x, day, key) for member in members]
        yield members
