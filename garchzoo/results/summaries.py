"""Tables that describe the draws."""

import numpy as np
import pandas as pd

from garchzoo.exceptions import probability, unknown_name
from garchzoo.inference.sample import Sample
from samplers.diagnostics import mcse

MARGINAL_POINTS = 200


def summary(fit: Sample, interval: float = 0.95) -> pd.DataFrame:
    """A row for each parameter: its mean, sd, median and central interval, and the checks on its chains."""
    tail = (1 - probability("interval", interval)) / 2
    rows = {}
    for name, values in fit.draws.items():
        checks = fit.chains.convergence[name]
        sd, error = (values.std(ddof=1), mcse(values)) if values.size > 1 else (np.nan, np.nan)
        quantiles = np.quantile(values, [tail, 0.5, 1 - tail])
        rows[name] = values.mean(), sd, *quantiles, error, checks.ess_bulk, checks.ess_tail, checks.r_hat
    return pd.DataFrame(rows, ["mean", "sd", "lower", "median", "upper", "mcse", "ess_bulk", "ess_tail", "r_hat"]).T


def marginal(fit: Sample, name: str) -> pd.Series:
    """One parameter's posterior density: Rao-Blackwellised after Griddy-Gibbs, and otherwise a kernel estimate."""
    if name not in fit.draws:
        raise unknown_name("parameter", name, fit.draws)
    values = fit.draws[name].ravel()
    if f"density_{name}" in fit.info:
        points, density = fit.info[f"grid_{name}"], fit.info[f"density_{name}"]
    elif np.array_equal(values, values.round()) or not np.ptp(values):
        points, counts = np.unique(values, return_counts=True)
        density = counts / len(values)
    else:
        points, density = _kernel_estimate(values)
    return pd.Series(density, index=pd.Index(points, name=name), name="density")


def _kernel_estimate(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A smoothed histogram with Silverman's bandwidth, reflected at its ends as the draws may meet a bound."""
    from scipy.ndimage import gaussian_filter1d

    low, first, third, high = np.quantile(values, [0.0005, 0.25, 0.75, 0.9995])
    counts, edges = np.histogram(values, MARGINAL_POINTS, (low, high))
    width = edges[1] - edges[0]
    bandwidth = 0.9 * min(values.std(), (third - first) / 1.34 or np.inf) * len(values) ** -0.2
    return edges[:-1] + width / 2, gaussian_filter1d(counts / (len(values) * width), bandwidth / width)
