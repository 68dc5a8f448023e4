"""How often a race's 90% confidence set drops one of several equally good models: python -m benchmarks.race_size"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from garchzoo.evaluation.losses import bandwidth_for
from garchzoo.evaluation.racing.confidence_set import confidence_p_values, eliminate, t_statistics

RACES = 1000


def shares_dropping(periods: int, horizon: int, models: int) -> np.ndarray:
    """With the correction for few blocks, and without it."""
    generator, block, found = np.random.default_rng(0), bandwidth_for(periods, horizon - 1), []
    for _ in range(RACES):
        days = generator.standard_t(6, (periods + horizon - 1, models))
        losses = sliding_window_view(days, horizon, axis=0).sum(-1)
        both = confidence_p_values(losses, block, generator), eliminate(*t_statistics(losses, block, generator))
        found.append(np.min(both, axis=1) < 0.1)
    return np.mean(found, axis=0)


if __name__ == "__main__":
    for periods, horizon in [(500, 1), (500, 5), (500, 22), (2000, 22)]:
        cells = [
            "{} models: {:.0%}, {:.0%}".format(count, *shares_dropping(periods, horizon, count)) for count in (3, 8)
        ]
        print(f"{periods:,} periods of {horizon} days.", "; ".join(cells), flush=True)
