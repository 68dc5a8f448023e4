"""Maximum likelihood by `arch`, in a module that its worker processes can import without JAX."""

import sys

import numpy as np
import pandas as pd
from arch import arch_model
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox


def fit_each(panel: np.ndarray) -> None:
    for y in panel:
        arch_model(y, dist="t", rescale=False).fit(disp="off", show_warning=False)


def refit_daily(y: np.ndarray, days: np.ndarray) -> None:
    """GJR-t on the returns before each day, started from the day before's estimate, and its forecast."""
    estimate = None
    for day in days:
        model = arch_model(y[:day], o=1, dist="t", rescale=False)
        result = model.fit(disp="off", show_warning=False, starting_values=estimate)
        result.forecast(horizon=1)
        estimate = result.params.to_numpy()


def gjr_scores(fitted: np.ndarray, later: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The log density and the PIT of each later return, under GJR-t at the estimates from the `fitted` returns."""
    result = arch_model(fitted, o=1, dist="t", rescale=False).fit(disp="off", show_warning=False)
    mu, omega, alpha, gamma, beta, nu = result.params
    h, variances = result.conditional_volatility[-1] ** 2, []
    for u in np.append(fitted[-1], later[:-1]) - mu:
        h = omega + (alpha + gamma * (u < 0)) * u**2 + beta * h
        variances.append(h)
    law = stats.t(nu, mu, np.sqrt(np.array(variances) * (nu - 2) / nu))
    return law.logpdf(later), law.cdf(later)


def gjr_variances(y: np.ndarray, horizon: int) -> np.ndarray:
    """The expected squared return on each of the days after `y`, under GJR-t at the estimates from `y`."""
    scale = y.std()  # its optimiser does best on returns of about this size
    forecast = (
        arch_model(y / scale, o=1, dist="t", rescale=False)
        .fit(disp="off", show_warning=False)
        .forecast(horizon=horizon)
    )
    return scale**2 * (forecast.variance + forecast.mean**2).to_numpy()[0]


def whole_job(file: str) -> None:
    """From a price file to a printed fit, its checks, a 10-day forecast and a 10-day VaR."""
    y = 100 * np.log(pd.read_csv(file, index_col=0, parse_dates=True)["Close"]).diff().dropna()
    result = arch_model(y, o=1, dist="t").fit(disp="off")
    z = result.std_resid
    print(result.summary(), acorr_ljungbox(z, [10]), acorr_ljungbox(z**2, [10]), result.arch_lm_test(10, True))
    forecast = result.forecast(horizon=10, method="simulation", simulations=100_000)
    print(forecast.variance, np.quantile(forecast.simulations.values[0].sum(1), 0.01))


if __name__ == "__main__":
    whole_job(sys.argv[1])
