"""Warnings about returns that can be used, but probably should not be as they are."""

import numpy as np
import pandas as pd

SHORT_LENGTH = 100


def doubts(y: pd.Series) -> list[str]:
    """Warnings about a series that can be fitted, but probably should not be as it is."""
    values = y.to_numpy()
    found = []
    if values.min() > 0 and np.diff(values).var() < 0.4 * values.var():
        found.append(
            "The series looks like prices, not returns: it is positive and moves slowly. "
            "Fit 100 * np.log(prices).diff().dropna() instead."
        )
    if len(values) < SHORT_LENGTH:
        found.append(
            f"The series is very short ({len(values)} returns), so the posterior leans on the priors. "
            "Use several hundred returns if you have them."
        )
    zero = values == 0
    edges = np.flatnonzero(np.diff(zero, prepend=False, append=False))
    longest = (edges[1::2] - edges[::2]).max(initial=0)
    if zero.mean() > 0.1 or longest >= 10:
        found.append(
            f"{zero.mean():.0%} of the returns are exactly zero, with a longest run of {longest}. Stale prices "
            "distort the volatility and the tails: drop the days without trading, or use a lower frequency."
        )
    return found
