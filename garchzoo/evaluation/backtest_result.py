"""The result of `gz.backtest`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from garchzoo.catalog import ModelLike
from garchzoo.data.dates import is_dated, label_text
from garchzoo.data.units import OWN_UNIT
from garchzoo.evaluation import losses, shortfall
from garchzoo.evaluation.coverage import coverage_tests
from garchzoo.evaluation.rolling import Outcomes
from garchzoo.exceptions import InputError
from garchzoo.results.display import remarks


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """The record of a backtest.

    Each row of `tests` rejects for another fault:

    - kupiec: Breaches come at the wrong rate.
    - independence: A breach changes the chance of one on the next day.
    - christoffersen: Either of those.
    - dynamic_quantile: The last four breaches, or the VaR itself, predict a breach.
    - acerbi_szekely: The breaches are together larger than the shortfall said, which makes their Z2 negative. Its
      p-value is one-sided, and comes from 2,000 series that are simulated from the forecasts.
    - du_escanciano: The returns fall too deep into the tail, which makes it positive, or not deep enough. Its p-value
      is two-sided and normal.

    The first four are chi-square with "df" degrees of freedom.

    Attributes:
        model, level: The model, or a phrase for an average or a book's model, and the probability of the tail.
        table: For each day, its "return", the "var" and "es" forecast the day before, whether it was a "hit"
            (a breach), the "log_score" of the predictive density, the effective draws ("ess"), whether those were
            new ("refit"), whether the window "failed" and so gave no figures, any "warning", the forecast "variance",
            the predictive probability of a return as low ("pit"), and the losses "fz0" and "qlike".
        tests: The tests of the VaR and of the shortfall, over the days that have figures.
        log_score: The mean log score over those days. Higher is better.
        warnings: Reasons to distrust the data or some days' figures.
        horizon: The days in each forecast. Beyond one, a row is the period from its day on, and has no log score.
        unit: A phrase for the unit of the returns and risk figures.
    """

    model: ModelLike
    level: float
    table: pd.DataFrame
    tests: pd.DataFrame
    log_score: float
    warnings: list[str]
    horizon: int = 1
    unit: str = OWN_UNIT

    @property
    def _scored(self) -> pd.DataFrame:
        return self.table[~self.table["failed"]]

    @property
    def traffic_light(self) -> str:
        """The Basel zone of the number of breaches: "green", "yellow" or "red"."""
        return shortfall.traffic_light(int(self._scored["hit"].sum()), len(self._scored), self.level)

    @property
    def losses(self) -> pd.Series:
        """The mean losses: "fz0" of the VaR and shortfall, and "qlike" of the variance. Lower is better."""
        return self.table[["fz0", "qlike"]].mean().rename("loss")

    def diebold_mariano(self, other: "Backtest") -> pd.DataFrame:
        """Test whether this model's losses differ from another's, over the days that both backtests have.

        Args:
            other: A backtest of the same series, at the same level and horizon.

        Returns:
            A row for "fz0", for "qlike" and, at a horizon of one day, for the "log_loss", which is minus the log score.
            "difference" is this model's mean loss less the other's, so it is negative where this one is better.
            "statistic" is that over its Newey-West standard error, and the "p_value" is two-sided.
        """
        if not isinstance(other, Backtest):
            raise InputError("diebold_mariano takes another backtest. Of several levels pick one, as in other[0.01].")
        if (self.level, self.horizon) != (other.level, other.horizon):
            raise InputError("The two backtests differ in their level or horizon. Run both with the same.")
        mine, theirs = self.table.align(other.table, join="inner", axis=0)
        if mine.empty or not np.allclose(mine["return"], theirs["return"], rtol=1e-9, atol=0):
            raise InputError("The two backtests are not of the same returns. Run both on one series, from one start.")
        differences = {name: mine[name] - theirs[name] for name in ("fz0", "qlike")}
        if self.horizon == 1:
            differences["log_loss"] = theirs["log_score"] - mine["log_score"]
        rows = [losses.diebold_mariano(values.to_numpy()) for values in differences.values()]
        return pd.DataFrame(rows, index=list(differences), columns=["difference", "statistic", "p_value"])

    def text(self) -> str:
        """Return the summary as text, without the warnings."""
        days, means = self._scored, self.losses
        periods = "days" if self.horizon == 1 else f"periods of {self.horizon} days"
        score = f" Mean log score {self.log_score:.4f}." if self.horizon == 1 else ""
        span = [("" if is_dated(days.index) else "day ") + label_text(day) for day in self.table.index[[0, -1]]]
        tests = self.tests.round(3).astype({"df": str}).replace({"df": {"0": ""}})
        return (
            f"{self.model}: {days['hit'].sum()} breaches of the {100 * self.level:g}% VaR in {len(days):,} {periods}, "
            f"where {self.level * len(days):.1f} are expected.{score}\n"
            f"The first forecast is for {span[0]}, and the last {'is for' if self.horizon == 1 else 'begins on'} "
            f"{span[1]}.\n"
            f"The Basel traffic light is {self.traffic_light}. Mean losses: FZ0 {means['fz0']:.4f}, "
            f"QLIKE {means['qlike']:.4f}. The figures are in {self.unit}.\n\n{tests}"
        )

    def __repr__(self) -> str:
        return "\n\n".join([self.text(), *remarks("Warning", self.warnings)])


def backtests_of(
    model: ModelLike, record: Outcomes, levels: Sequence[float], warnings: list[str], horizon: int, unit: str
) -> dict[float, Backtest]:
    """Test a `record` of forecasts at each of its `levels`."""
    results = {}
    for column, level in enumerate(levels):
        days = record.table(column, level)
        scored = days[~days["failed"]]
        coverage = coverage_tests(scored["hit"].to_numpy(), scored["var"].to_numpy(), level)
        tests = pd.concat([coverage, shortfall.shortfall_tests(scored, level, record.null_totals[column])])
        log_score = float(scored["log_score"].mean())
        results[level] = Backtest(model, level, days, tests, log_score, list(warnings), horizon, unit)
    return results
