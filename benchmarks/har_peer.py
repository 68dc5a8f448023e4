"""A HAR regression (Corsi 2009) for the mean squared return over some days, on the inputs that our models get.

It is given its best form for the loss that judges it: the predictors are in logs, and the fit minimises QLIKE.
"""

import numpy as np
import pandas as pd
from scipy.optimize import minimize

SPANS = (1, 5, 22)


def har_variance(y: np.ndarray, squared_ranges: np.ndarray, implied: np.ndarray | None, horizon: int) -> float:
    """The forecast for the `horizon` days after `y`. A day without a range counts by its squared return."""
    squares, floor = pd.Series(y**2), 0.01 * y.var()
    measure = pd.Series(np.where(squared_ranges > 0, squared_ranges, squares))
    levels = [*(measure.rolling(span).mean() for span in SPANS), squares.rolling(SPANS[-1]).mean()]
    logs = [np.log(each + floor) for each in levels] + ([] if implied is None else [np.log(implied)])
    design = np.column_stack([np.ones(len(y)), *logs])
    target, rows = squares.rolling(horizon).mean().shift(-horizon).to_numpy(), slice(SPANS[-1] - 1, -horizon)
    x, outcome = design[rows], target[rows]

    def qlike(slopes: np.ndarray) -> tuple[float, np.ndarray]:
        ratios = outcome * np.exp(-x @ slopes)
        return np.mean(ratios + x @ slopes), (1 - ratios) @ x / len(x)

    start = np.linalg.lstsq(x, np.log(outcome + floor))[0]
    forecast = np.exp(design[-1] @ minimize(qlike, start, jac=True).x)
    # Such a regression can go far astray, so its forecast is kept within the range of the sample.
    return float(np.clip(forecast, outcome.min() + floor, outcome.max()))
