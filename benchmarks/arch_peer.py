"""Maximum likelihood by `arch`, in a module that its worker processes can import without JAX."""

import sys

import numpy as np
from arch import arch_model
from scipy import stats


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


if __name__ == "__main__":
    print(arch_model(np.loadtxt(sys.argv[1]), mean="Zero", dist="t", rescale=False).fit(disp="off").summary())
