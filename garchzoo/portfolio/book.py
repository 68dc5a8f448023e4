"""What is held: weights, whose return is a weighted sum, or positions in money, whose values are compounded."""

import math
import numbers
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from garchzoo.data.asset import Asset
from garchzoo.data.observations import Observations
from garchzoo.exceptions import InputError, Option, spelled, unknown_name, warn
from garchzoo.prediction.position import WORST_SHARE, Position
from garchzoo.reading.wording import listed

#: Weights or positions by the assets' names, or one for each asset in the table's order.
Weights: TypeAlias = Mapping[Hashable, float] | Mapping[str, float] | pd.Series | Sequence[float] | np.ndarray

#: A larger weight is probably an amount of money.
LARGEST_WEIGHT = 100
WHOLE_FROM = 10_000
#: In `Book.bounded`, a gain lies within so many interquartile ranges of the median.
FARTHEST = 15


class Book(NamedTuple):
    """An amount for each asset, and a phrase for the `unit` of the book's gains.

    If the amounts are money, `to_fraction` turns a return into a fraction. For weights it is None.
    """

    amounts: pd.Series
    unit: str
    to_fraction: float | None = None

    @classmethod
    def of(cls, observed: Observations, weights: Weights | None, positions: Weights | None) -> "Book":
        """The book of these `weights` or `positions`. Without either, the weights are equal and sum to 1."""
        assets = observed.table.columns
        if weights is not None and positions is not None:
            raise InputError("Give either ", Option("weights"), " or ", Option("positions"), ", and not both.")
        if positions is None:
            amounts = by_asset(np.full(len(assets), 1 / len(assets)) if weights is None else weights, assets, "weight")
        else:
            amounts = by_asset(positions, assets, "position")
        if not (amounts := amounts.fillna(0.0)).any():
            raise InputError(f"Every {amounts.name} is zero, so there is no portfolio. Hold at least one asset.")
        if positions is None:
            if (largest := amounts.abs().max()) > LARGEST_WEIGHT:
                warn(f"A weight of {largest:,.0f} looks like money. For the risk in money, use {spelled('positions')}.")
            names = set(assets[amounts != 0])
            held: dict[Hashable, Asset] = {name: asset for name, asset in observed.assets.items() if name in names}
            return cls(amounts, replace(observed, assets=held).unit)
        # The assets are all in one unit, so the one about which most is known speaks for them.
        asset = max(observed.assets.values(), key=lambda own: (own.unit.is_known, own.unit.name == "percent"))
        guess = "" if asset.unit.is_known else ", with the returns taken to be in percent"
        return cls(amounts, f"money{guess}", Position.of(1.0, asset).unit)

    @property
    def held(self) -> np.ndarray:
        """The columns of the assets that are held."""
        return np.flatnonzero(self.amounts)

    def growth(self, returns: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """What one unit of each amount gains when its asset's log returns add up to `returns`."""
        if self.to_fraction is None:
            return returns
        with np.errstate(over="ignore"):
            return np.asarray(np.expm1(np.multiply(self.to_fraction, returns, out), out))

    def gains(self, returns: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """Each held asset's gain, from its `returns` along the last axis.

        `out` may be the returns' own array. For a wide book, fresh memory costs more than the arithmetic.
        """
        with np.errstate(invalid="ignore", over="ignore"):
            amounts = self.amounts.to_numpy(returns.dtype)[self.held]
            return np.asarray(np.multiply(self.growth(returns, out), amounts, out))

    def tamed(self, totals: np.ndarray, level: float) -> np.ndarray:
        """For each path along the last axis of the book's `totals`, the path that stands for it.

        That is the path itself, except among the very worst of a book that is short in money. See `WORST_SHARE`.
        """
        paths = np.broadcast_to(np.arange(totals.shape[-1]), totals.shape).copy()
        if self.to_fraction is not None and (self.amounts < 0).any():
            rank = math.ceil(WORST_SHARE * level * (totals.shape[-1] - 1))
            order = np.argpartition(totals, rank)
            np.put_along_axis(paths, order[..., :rank], order[..., rank, None], -1)
        return paths

    def bounded(self, gains: np.ndarray, axis: int) -> np.ndarray:
        """Simulated `gains` whose moments can be taken along the `axis` of the paths.

        Under t tails a price has no finite mean or variance, and one wild path would decide those of a position.
        """
        if self.to_fraction is None:
            return gains
        lower, median, upper = np.quantile(gains, [0.25, 0.5, 0.75], axis, method="lower", keepdims=True)
        return np.asarray(gains.clip(median - FARTHEST * (upper - lower), median + FARTHEST * (upper - lower)))


def writer(amounts: pd.Series) -> Callable[[float], str]:
    """How to write a book's figures: with four digits, or whole with commas if its `amounts` are large positions."""
    is_whole = amounts.name == "position" and amounts.abs().max() >= WHOLE_FROM
    return ("{:z,.0f}" if is_whole else "{:.4g}").format


def column_of(name: Hashable, assets: pd.Index) -> int:
    """The column of the asset that has this `name`."""
    if name not in (columns := list(assets)):
        raise unknown_name("asset", name, names := list(map(str, assets)), listed(names, 12))
    return columns.index(name)


def by_asset(given: Weights, assets: pd.Index, kind: str) -> pd.Series:
    """A weight, a position or a shock, as `kind` says, for each of the `assets`. It is NaN where none was named."""
    pairs: list[tuple[Hashable, object]]
    example = {"weight": "0.6", "position": "5e6", "shock": "-10.0"}[kind]
    if isinstance(given, Mapping | pd.Series):
        pairs = list(given.items())
    elif np.ndim(given) == 1 and len(given) == len(assets):
        pairs = list(zip(assets, given, strict=True))
    else:
        raise InputError(
            f"{kind}s must be given by name, as in {{{assets[0]!r}: {example}}}, or as a list with one for each of the "
            f"{len(assets)} assets."
        )
    if twice := [name for name, count in Counter(name for name, _ in pairs).items() if count > 1]:
        raise InputError(f"The {kind}s name {twice[0]!r} twice. Add the two up.")
    vector, columns = np.full(len(assets), np.nan), {name: column for column, name in enumerate(assets)}
    for name, number in pairs:
        if not isinstance(number, numbers.Real) or not np.isfinite(float(number)):
            raise InputError(f"The {kind} of {name!r} is {number!r}. Give a number, such as {example}.")
        vector[columns[name] if name in columns else column_of(name, assets)] = number
    return pd.Series(vector, assets, name=kind)
