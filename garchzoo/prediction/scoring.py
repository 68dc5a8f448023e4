"""Score the one-day forecasts of returns that follow the sample. The draws and their weights stay as they are.

A few stretches of days are held at a time, so memory does not grow with the number of days.
"""

import itertools
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from garchzoo.data.observations import Extension
from garchzoo.models.conditional import Conditional
from garchzoo.prediction import next_day
from garchzoo.prediction.bands import dominated_by_extremes, warn_of_extremes, warn_of_infinite_variance
from garchzoo.prediction.members import Member, representative, weights_of
from garchzoo.prediction.origin import later_arrays
from garchzoo.runtime import CORES, entry_point, parallel_map
from garchzoo.runtime.arrays import Columns, padded_range

# A last step of Newton's method below this many scales leaves an error near 1e-8.
TOLERANCE = 1e-4


def score(members: Sequence[Member], later: Extension, level: float) -> pd.DataFrame:
    """The table of `Fit.score`."""
    # In scales from the mean, the quantile hardly changes from day to day.
    first = next_day.averaged(
        weights_of(members), [next_day.predictive(each.next_day(later.x[None])) for each in members]
    )
    guess = ((next_day.quantile(first, level) - first.mean) / first.scale)[0]

    def figures(y: np.ndarray, law: Conditional, by_draw: Sequence[Conditional]) -> Columns:
        var, es = next_day.quantile_and_shortfall(law, level, guess, TOLERANCE)
        log_score, pit = next_day.log_score_and_pit(law, y)
        variances = [next_day.variances(laws) for laws in by_draw]
        typical = representative(members, [each.T for each in variances])
        return {
            "variance": weights_of(members) @ [each.mean(1, where=np.isfinite(each)) for each in variances],
            "var": var,
            "es": es,
            "pit": pit,
            "hit": y < var,
            "log_score": log_score,
            "finite_share": np.min([np.isfinite(each).mean(1) for each in variances], axis=0),
            "is_dominated": dominated_by_extremes(typical.T.compress(np.isfinite(typical[:, 0]), axis=1).T),
        }

    table = _by_day(members, later, figures)
    warn_of_infinite_variance(table.pop("finite_share").iloc[0])
    if days := table.pop("is_dominated").sum():
        warn_of_extremes(f"The mean variance on {days:,} of the days", "The VaR, PIT and log score are not affected.")
    return table


@entry_point
def log_scores_and_pits(members: Sequence[Member], later: Extension) -> pd.DataFrame:
    """The columns "log_score" and "pit" of `score`, without the cost of solving for the VaR.

    A day's VaR is breached exactly when its PIT is below the level.
    """
    names = "log_score", "pit"
    return _by_day(members, later, lambda y, law, _: dict(zip(names, next_day.log_score_and_pit(law, y), strict=True)))


def _by_day(
    members: Sequence[Member],
    later: Extension,
    figures: Callable[[np.ndarray, Conditional, Sequence[Conditional]], Columns],
) -> pd.DataFrame:
    """The `figures` of the later returns, from their predictive laws and each member's (day, draw) laws of them."""
    y, x = later_arrays(members, later)
    length = min(member.predictor.days_in_stretch for member in members)
    days = padded_range(0, len(y) + -len(y) % length, len(y))
    y, x = y[days], {name: values[days] for name, values in x.items()}
    each = (member.looking_ahead(len(y)).predictor.later_laws(y, member.own(x), length) for member in members)
    stretches, pieces = zip(y.reshape(-1, length), zip(*each, strict=True), strict=True), []

    def of(stretch: tuple[np.ndarray, Sequence[Conditional]]) -> Columns:
        law = next_day.averaged(weights_of(members), [next_day.predictive(laws) for laws in stretch[1]])
        return figures(stretch[0], law, stretch[1])

    while some := list(itertools.islice(stretches, 4 * CORES)):
        pieces += parallel_map(of, some)
    index = later.new_days.y.index
    return pd.DataFrame({name: np.hstack([piece[name] for piece in pieces])[: len(index)] for name in pieces[0]}, index)
