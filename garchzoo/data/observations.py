"""What was observed, as one type. `observe` and `observe_table` make it at the door, and all else takes only that."""

import functools
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from garchzoo.data import calendars
from garchzoo.data.asset import Asset, UsesColumns, roles_in
from garchzoo.data.bars import SQUARED_RANGE, are_bars, as_bars
from garchzoo.data.book_days import OffDays, later_on_book_days, on_book_days
from garchzoo.data.dates import Dates, fitted_index, is_dated, wall_clock
from garchzoo.data.implied import IMPLIED, Implied, implied_on
from garchzoo.data.regressors import PanelRegressors, RegressorTable, Supplied, on_rows, supplied, supplied_by_asset
from garchzoo.data.returns import (
    NewReturns,
    Returns,
    ReturnsTable,
    as_table,
    fittable,
    later_series,
    later_table,
)
from garchzoo.data.units import OWN_UNIT, refuse_mixed_units, unit_of
from garchzoo.data.warnings import later_warnings
from garchzoo.exceptions import InputError, Option
from garchzoo.reading.provenance import in_unit, recorded_unit, stated_units, with_stated_unit

NO_LATER_RANGE = "The new returns have no highs and lows, so they count as days without a range. Pass bars if you can."


@dataclass(frozen=True, eq=False)
class Observations:
    """The returns of one asset or of many, with their columns, unit and calendar.

    Attributes:
        returns: One series, or a (day, asset) table with NaN where an asset did not trade.
        assets: Each asset's own days, by name. That of a lone series has the name None.
        calendar: An exchange's code or "weekdays". Without one, the dates themselves show the calendar.
        off_days: For a table, what its assets earned on other dates than its own.
    """

    returns: pd.Series | pd.DataFrame
    assets: Mapping[Hashable, Asset]
    calendar: str | None = None
    off_days: OffDays = field(default_factory=OffDays)

    @classmethod
    def of(cls, asset: Asset, calendar: str | None = None) -> "Observations":
        """A lone series."""
        return cls(asset.y, {None: asset}, calendar)

    @classmethod
    def shared_by(cls, each: Sequence["Observations"]) -> "Observations":
        """One series that several models have observed, with all their columns and whatever any of them knows."""
        assets = [own.asset for own in each]
        merged = replace(
            assets[0],
            unit=max((asset.unit for asset in assets), key=lambda unit: unit.is_known),
            columns={name: values for asset in assets for name, values in asset.columns.items()},
            measures=roles_in(assets)[1],
            later_columns={name: values for asset in assets for name, values in asset.later_columns.items()},
            last_close=next((asset.last_close for asset in assets if asset.last_close), None),
        )
        return cls.of(merged, next((own.calendar for own in each if own.calendar), None))

    @property
    def asset(self) -> Asset:
        """That of a lone series."""
        return self.assets[None]

    @property
    def table(self) -> pd.DataFrame:
        """The returns of many assets."""
        assert isinstance(self.returns, pd.DataFrame)
        return self.returns

    @functools.cached_property
    def index(self) -> pd.Index:
        """The days, as dates if their labels are such."""
        return fitted_index(self.returns.index)

    @property
    def unit(self) -> str:
        """A phrase for the unit that all the assets have."""
        units = {asset.unit for asset in self.assets.values()}
        if len({unit.name for unit in units}) > 1:
            return OWN_UNIT
        return str(min(units, key=lambda unit: unit.is_known))

    @property
    def periods_per_year(self) -> float:
        """The number that annualises a variance. A series without dates is taken as daily."""
        return calendars.periods_per_year(self.index) if is_dated(self.index) else calendars.TRADING_DAYS

    def doubts(self) -> list[str]:
        """Warnings about the calendar and the measures of a lone series."""
        return (
            calendars.calendar_doubts(self.index, self.calendar) if self.calendar else []
        ) + self.asset.measure_doubts()

    def days(self, first: int, last: int | None = None) -> "Observations":
        """A lone series from one position up to another."""
        return Observations.of(self.asset.days(slice(first, last)), self.calendar)

    def on_calendar(self, name: str | None) -> "Observations":
        """The same under the calendar of this `name`, if there is one."""
        if name is None:
            return self
        calendars.calendar_doubts(self.index, calendar := calendars.calendar_named(name))
        return replace(self, calendar=calendar)

    def with_columns(
        self, regressors: PanelRegressors | None, models: Mapping[Hashable, UsesColumns]
    ) -> "Observations":
        """A table with the columns that each asset's model names."""
        given = supplied_by_asset(regressors, {name: model.regressors for name, model in models.items()})
        assets = {}
        for (name, asset), rows in zip(self.assets.items(), self.table.notna().to_numpy().T, strict=True):
            assets[name] = asset.with_columns([models[name]], on_rows(given[name], rows))
        return replace(self, assets=assets)

    def in_one_unit(self) -> "Observations":
        """A table with its fractions in percent, if it has both. An asset that may be in another unit is refused."""
        assets, factors = dict(self.assets), np.ones(len(self.assets))
        if any(asset.unit.name == "percent" for asset in assets.values()):
            for column, (name, asset) in enumerate(self.assets.items()):
                if asset.unit.known == "fraction":
                    y, factors[column] = in_unit(asset.y, "fraction", "percent"), 100
                    assets[name] = replace(asset, y=y, unit=unit_of(y), came_in="fraction")
        refuse_mixed_units({name: (asset.y, asset.unit) for name, asset in assets.items()})
        waiting = None if self.off_days.waiting is None else self.off_days.waiting * factors
        off_days = self.off_days._replace(waiting=waiting)
        return replace(self, returns=self.table * factors, assets=assets, off_days=off_days)

    def extended(
        self,
        new_returns: NewReturns | ReturnsTable | None,
        regressors: PanelRegressors | None = None,
        horizon: int = 0,
        implied: Implied | None = None,
    ) -> "Extension":
        """Line up and check what follows: any `new_returns`, and the `regressors` on their days and a `horizon` more.

        Returns are brought to each asset's unit. Without dates they take those of the regressors, or of the calendar.
        A lone series may go on with bars, and with `implied` volatility.
        """
        if new_returns is None and not horizon:
            raise InputError("There are no new returns. Pass at least one.")
        bars = as_bars(new_returns, self.index) if None in self.assets and are_bars(new_returns) else None
        later, units, off_days = self._later_returns(new_returns if bars is None else self.asset.returns_of(bars))
        given = supplied_by_asset(
            regressors, {name: asset.regressors for name, asset in self.assets.items()}, self.index
        )
        given = {name: {**asset.later_columns, **given[name]} for name, asset in self.assets.items()}
        seen, offered = len(later), _dates_of(given)
        labels = calendars.labels_after(self.index, later.index) if seen else self.index[:0]
        has_columns = is_dated(self.index) and any(given.values())
        dates = self._dates(labels, seen, horizon, offered) if labels is None or has_columns else None
        days = pd.RangeIndex(seen + horizon) if dates is None else dates
        later.index = days[:seen] if labels is None else labels
        assets, x, warnings = {}, {}, []
        if dates is not None and offered is not None and self.calendar is None:
            warnings = calendars.long_closures(self.index.append(dates), len(dates) if labels is None else horizon)
        for (name, asset), (_, column) in zip(self.assets.items(), later.items(), strict=True):
            rows = np.append(column.notna(), np.ones(horizon, bool))
            own, given[name] = asset.in_own_unit(column.dropna(), units.get(name)), on_rows(given[name], rows)
            lacks_range = len(own) and bars is None and SQUARED_RANGE in {*asset.measures} - given[name].keys()
            given[name] = asset.measures_of(own, bars, implied) | given[name]
            x[name] = asset.columns_on(given[name], days[rows], len(own))
            earlier = replace(asset, y=asset.y.set_axis(fitted_index(asset.y.index))) if len(own) else asset
            assets[name], doubts = earlier.joined(own, x[name], given[name], bars), asset.regressor_doubts(x[name])
            if len(own):
                doubts += later_warnings(earlier.y, own) + assets[name].measure_doubts(len(asset.y))
                doubts += [NO_LATER_RANGE] if lacks_range else []
            warnings += [text if name is None else f"{name}: {text}" for text in doubts]
        whole = replace(self._with(later, assets) if seen else self, off_days=off_days)
        ahead = None if dates is None else dates[seen:]
        of_join = bars.doubts(whole.asset.y, seen, self.calendar) if bars else []
        return Extension(whole, seen, x, given, ahead, labels is None and offered is None, warnings + of_join, of_join)

    def _later_returns(
        self, new_returns: NewReturns | ReturnsTable | None
    ) -> tuple[pd.DataFrame, dict[Hashable, str | None], OffDays]:
        """Checked returns with a column for each asset, the units that they are known to have, and their off days."""
        if new_returns is None:
            return pd.DataFrame(np.zeros((0, len(self.assets)))), {}, self.off_days
        if isinstance(self.returns, pd.Series):
            later = later_series(new_returns, self.index)
            return pd.DataFrame(later.to_numpy(), later.index), {None: recorded_unit(later)}, self.off_days
        table = later_table(new_returns, self.returns.columns, self.index)  # type: ignore[arg-type]
        units, one = _recorded_units(new_returns, table.columns), pd.Series([1.0])
        table *= [asset.in_own_unit(one, units.get(name))[0] for name, asset in self.assets.items()]
        if is_dated(self.index) and (dates := calendars.labels_after(self.index, table.index)) is not None:
            table = table.set_axis(dates)
        table, off_days = later_on_book_days(self.table, self.off_days, table, self.calendar)
        return table, {name: asset.unit.known for name, asset in self.assets.items()}, off_days

    def _dates(self, labels: pd.Index | None, seen: int, horizon: int, offered: Dates | None) -> pd.Index:
        """The dates of the later returns, which are their own `labels` if they have any, and of the days ahead."""
        index = self.index
        assert is_dated(index)
        is_later = offered is not None and wall_clock(offered[:1])[0] > wall_clock(index[-1:])[0]
        table = self.calendar, offered, (seen, seen + horizon) if is_later else ()
        labels = calendars.coming_dates(index, seen, *table) if labels is None else labels
        known = index.append(labels) if seen else index
        assert is_dated(known)
        return labels.append(calendars.coming_dates(known, horizon, *table))

    def _with(self, later: pd.DataFrame, assets: dict[Hashable, Asset]) -> "Observations":
        """The same with the `later` rows, whose returns the `assets` now end with."""
        if isinstance(self.returns, pd.Series):
            return Observations.of(assets[None], self.calendar)
        values = np.full(later.shape, np.nan)
        for own, rows, (name, asset) in zip(values.T, later.notna().to_numpy().T, assets.items(), strict=True):
            own[rows] = asset.y.to_numpy()[len(self.assets[name].y) :]
        return Observations(
            pd.concat([self.returns, pd.DataFrame(values, later.index, later.columns)]), assets, self.calendar
        )


@dataclass(frozen=True, eq=False)
class Extension:
    """What `Observations.extended` found.

    Attributes:
        whole: The earlier days, and so many later ones that were `seen`.
        x: By asset, its columns on its own later days and then on the days ahead.
        given: By asset, the columns that those came from.
        ahead: The dates of the days ahead, if they had to be worked out for those columns.
        has_assumed_dates: Whether the later returns had no dates, and were given the next ones of the calendar.
        warnings: Signs that the later data are wrong.
        of_join: Those of them that doubt the first return of later bars, which the joined series no longer shows.
    """

    whole: Observations
    seen: int
    x: dict[Hashable, dict[str, np.ndarray]]
    given: dict[Hashable, Supplied]
    ahead: pd.Index | None
    has_assumed_dates: bool
    warnings: list[str]
    of_join: list[str]

    @property
    def new_days(self) -> Asset:
        """The later days of a lone series."""
        return self.whole.asset.days(slice(len(self.whole.returns) - self.seen, None))

    def dates_ahead(self, horizon: int) -> pd.Index:
        """The dates of so many days after the last return."""
        if not is_dated(index := self.whole.index):
            raise InputError(
                "A forecast on dates needs returns with dates. Fit a series that has them, or number the days."
            )
        dates = calendars.next_dates(index, horizon, self.whole.calendar) if self.ahead is None else self.ahead
        return dates.rename(index.name or "date")


def as_given(y: Returns | Observations, implied: Implied | None = None) -> Observations:
    """One checked series with all that came with it: the ranges of its bars, and any `implied` volatility."""
    observed = y if isinstance(y, Observations) else Observations.of(Asset.of(y))
    if implied is None:
        return observed
    columns = {**observed.asset.columns, IMPLIED: implied_on(implied, observed.index)}
    measures = tuple(dict.fromkeys([*observed.asset.measures, IMPLIED]))
    return Observations.of(replace(observed.asset, columns=columns, measures=measures), observed.calendar)


def observe(
    y: Returns | Observations,
    regressors: RegressorTable | None = None,
    models: Sequence[UsesColumns] = (),
    unit: str | None = None,
    calendar: str | None = None,
    implied: Implied | None = None,
) -> Observations:
    """One checked series, with the columns that the `models` name. `Observations` are not checked again."""
    asset = (y := as_given(y, implied)).asset
    if unit is not None:
        unit = stated_units({None: asset.unit.known}, unit)[None]
        asset = replace(asset, y=(series := with_stated_unit(asset.y, unit)), unit=unit_of(series))
    given = supplied(regressors, roles_in(models)[0])
    if implied is not None and IMPLIED in given:
        raise InputError(
            f"The regressor {IMPLIED!r} would take the place of ", Option("implied"), ". Pass one of them."
        )
    return Observations.of(asset.with_columns(models, given), y.calendar).on_calendar(calendar)


def observe_table(frame: ReturnsTable, unit: str | Mapping[Hashable, str] | None, calendar: str | None) -> Observations:
    """A checked table of returns on one calendar, each asset of which is in its own unit."""
    (table, off_days), assets = on_book_days(as_table(frame), calendar and calendars.calendar_named(calendar)), {}
    for name, own in stated_units(dict.fromkeys(table.columns) | _recorded_units(frame, table.columns), unit).items():
        try:
            y = with_stated_unit(fittable(table[name].dropna()), own)
        except InputError as error:
            raise unfitted(name, str(error)) from None
        assets[name] = Asset(y, unit_of(y))
    return Observations(table, assets, off_days=off_days).on_calendar(calendar)


def unfitted(name: Hashable, reason: str) -> InputError:
    """The error for one asset of a table."""
    return InputError(f"The asset {name!r} cannot be fitted, so mend or drop its column. {reason}")


def _recorded_units(frame: object, names: pd.Index) -> dict[Hashable, str | None]:
    frame = frame.to_frame().T.infer_objects() if isinstance(frame, pd.Series) else frame  # one day, by asset
    return {name: recorded_unit(frame[name]) for name in names} if isinstance(frame, pd.DataFrame | Mapping) else {}


def _dates_of(given: Mapping[Hashable, Supplied]) -> Dates | None:
    """The dates of the longest of the columns that have any."""
    labels = [own.index for columns in given.values() for own in columns.values() if isinstance(own, pd.Series)]
    return max((index for index in labels if is_dated(index) and len(index)), key=len, default=None)
