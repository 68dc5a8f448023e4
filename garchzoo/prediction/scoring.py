"""Score the one-day forecasts of returns that follow the sample. The draws and their weights stay as they are.

One day is held at a time, so memory does not grow with the number of days.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from garchzoo.data.observations import Extension
from garchzoo.models.conditional import Conditional
from garchzoo.prediction import next_day
from garchzoo.prediction.bands import dominated_by_extremes, warn_of_extremes, with_finite_variance
from garchzoo.prediction.members import Member, representative, weights_of
from garchzoo.prediction.origin import day_by_day, later_arrays
from garchzoo.runtime import float64

# Newton's method starts from the day before, and a last step below this many scales leaves an error near 1e-8.
TOLERANCE = 1e-4


def score(members: Sequence[Member], later: Extension, level: float) -> pd.DataFrame:
    """The table of `Fit.score`."""
    weights, guess, ruled_days = weights_of(members), None, 0
    rows: list[tuple[float, ...]] = []
    for y, by_draw in _laws_by_day(members, later):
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
    return pd.DataFrame(
        rows, index=later.new_days.y.index, columns=["variance", "var", "es", "pit", "hit", "log_score"]
    )


def _laws_by_day(members: Sequence[Member], later: Extension) -> Iterator[tuple[np.ndarray, list[Conditional]]]:
    """Each of the later returns in turn, with every member's laws of it by draw."""
    y, x = later_arrays(members, later)
    for day, moved in enumerate(day_by_day([member.looking_ahead(len(y)) for member in members], y[:-1], x)):
        yield y[day : day + 1], [member.next_day(x, day) for member in moved]


@float64
def log_scores_and_pits(members: Sequence[Member], later: Extension) -> pd.DataFrame:
    """The columns "log_score" and "pit" of `score`, without the cost of solving for the VaR.

    A day's VaR is breached exactly when its PIT is below the level.
    """
    rows = []
    for y, by_draw in _laws_by_day(members, later):
        law = next_day.averaged(weights_of(members), [next_day.predictive(laws) for laws in by_draw])
        rows.append((next_day.log_density(law, y)[0], law.cdf(y)[0]))
    return pd.DataFrame(rows, index=later.new_days.y.index, columns=["log_score", "pit"])
