"""Score the one-day forecasts of returns that follow the sample. The draws and their weights stay as they are.

One day is held at a time, so memory does not grow with the number of days.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from garchzoo.data.regressors import RegressorTable, columns_of
from garchzoo.data.returns import NewReturns, as_later_returns, continued
from garchzoo.models.conditional import Conditional
from garchzoo.prediction import next_day
from garchzoo.prediction.bands import dominated_by_extremes, warn_of_extremes, with_finite_variance
from garchzoo.prediction.members import Member, representative, weights_of
from garchzoo.prediction.origin import checked_regressors, day_by_day, on_dates_of
from garchzoo.runtime import float64

# Newton's method starts from the day before, and a last step below this many scales leaves an error near 1e-8.
TOLERANCE = 1e-4


def score(
    members: Sequence[Member], new_returns: NewReturns, level: float, regressors: RegressorTable | None
) -> pd.DataFrame:
    """The table of `Fit.score`."""
    later, days = _laws_by_day(members, new_returns, regressors)
    weights, guess, ruled_days = weights_of(members), None, 0
    rows: list[tuple[float, ...]] = []
    for y, by_draw in days:
        law = next_day.averaged(weights, [next_day.predictive(laws) for laws in by_draw])
        var = next_day.quantile(law, level, guess, TOLERANCE)
        guess = np.ravel((var - law.mean) / law.scale)[0]
        variances = [next_day.variance(laws) for laws in by_draw]
        variance = weights @ [each[with_finite_variance(each, aloud=not rows)].mean() for each in variances]
        typical = representative(members, variances)
        ruled_days += dominated_by_extremes(typical[np.isfinite(typical), None]).sum()
        es = law.tail_mean(var) / level
        rows.append((variance, var[0], es[0], law.cdf(y)[0], y[0] < var[0], next_day.log_density(law, y)[0]))
    if ruled_days:
        warn_of_extremes(
            f"The mean variance on {ruled_days:,} of the days", "The VaR, PIT and log score are not affected."
        )
    return pd.DataFrame(rows, index=later.index, columns=["variance", "var", "es", "pit", "hit", "log_score"])


@float64
def log_scores_and_pits(
    members: Sequence[Member], new_returns: NewReturns, regressors: RegressorTable | None = None
) -> pd.DataFrame:
    """The columns "log_score" and "pit" of `score`, without the cost of solving for the VaR.

    A day's VaR is breached exactly when its PIT is below the level.
    """
    later, days = _laws_by_day(members, new_returns, regressors)
    rows = []
    for y, by_draw in days:
        law = next_day.averaged(weights_of(members), [next_day.predictive(laws) for laws in by_draw])
        rows.append((next_day.log_density(law, y)[0], law.cdf(y)[0]))
    return pd.DataFrame(rows, index=later.index, columns=["log_score", "pit"])


def _laws_by_day(
    members: Sequence[Member], new_returns: NewReturns, regressors: RegressorTable | None
) -> tuple[pd.Series, Iterator[tuple[np.ndarray, list[Conditional]]]]:
    """The checked returns, and then each of them in turn with every member's laws of it by draw."""
    sample = members[0].predictor.y
    later = as_later_returns(sample, new_returns)
    table = checked_regressors(members, regressors, len(later))
    later = on_dates_of(table, later, continued(sample, new_returns).assumed_dates)
    y, x = later.to_numpy(), columns_of(table)
    eves = enumerate(day_by_day([member.looking_ahead(len(y)) for member in members], y[:-1], x))
    return later, ((y[day : day + 1], [member.next_day(x, day) for member in moved]) for day, moved in eves)
