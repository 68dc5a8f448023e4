"""Functions of the parameters, draw by draw."""

import functools
import math

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from garchzoo.data.returns import as_series
from garchzoo.exceptions import InputError
from garchzoo.inference.draws import pooled, thinned
from garchzoo.inference.sample import Sample
from garchzoo.models.dynamics import Dynamics
from garchzoo.models.parts import Array, Params
from garchzoo.models.posterior import Posterior
from garchzoo.prediction import mixture_laws
from garchzoo.prediction.bands import band, with_finite_variance
from garchzoo.prediction.dominance import RULED_BY_FEW, ruled_by_few, warn_of_few
from garchzoo.runtime import float64

CONDITIONS = ("weakly_stationary", "strictly_stationary")
QUANTITIES = ("persistence", "half_life", *CONDITIONS, "variance", "conditional_kurtosis", "kurtosis")
NEWS_DRAWS = 2000


@float64
def derived(fit: Sample) -> pd.DataFrame:
    """A row for each (chain, draw). What does not exist is inf, and what has no known formula is NaN.

    Columns:
        persistence: The share of a shock that survives a day. With several lags, the sum over them.
        half_life: The days in which a shock's effect halves. With several lags, that of the slowest root.
        weakly_stationary, strictly_stationary: 1 or 0.
        variance, kurtosis: Of the residual, unconditionally. Variance regressors are held at their means.
        conditional_kurtosis: Of the errors. A normal law has 3.
    """
    if isinstance(fit.posterior, Posterior):
        columns = jax.device_get(_derived(fit.posterior.dynamics, _typical_day(fit)))
    else:
        columns = mixture_laws.moments(fit)
    size = np.abs(columns["decay_rate"])
    with np.errstate(divide="ignore"):
        columns["half_life"] = np.where(size < 1, np.log(0.5) / np.log(size), np.inf)
    index = pd.MultiIndex.from_product(map(range, fit._chains.shape), names=["chain", "draw"])
    return pd.DataFrame(columns, index=index, columns=list(QUANTITIES), dtype=float)


@float64
def derived_summary(fit: Sample, interval: float = 0.95) -> pd.DataFrame:
    """For each column of `derived`, the probability that it exists or holds, and its posterior where it exists.

    The median comes before the mean, as these quantities grow without bound when persistence nears 1.
    """
    rows, ruled = {}, []
    for name, column in derived(fit).items():
        values = column.to_numpy()
        existing = values[np.isfinite(values)]
        probability = np.nan if np.isnan(values).any() else len(existing) / len(values)
        if name in CONDITIONS:
            rows[name] = [values.mean(), *[np.nan] * 5]
        elif len(existing):
            lower, median, upper = band(existing, interval)
            rows[name] = [probability, median, lower, upper, existing.mean(), existing.std()]
            if ruled_by_few(existing[:, None]).any():
                ruled.append(str(name))
        else:
            rows[name] = [probability, *[np.nan] * 5]
    rows["variance"][0] = rows["weakly_stationary"][0]  # known even where the variance has no formula
    if ruled:
        warn_of_few(f"The mean of {' and of '.join(ruled)}", 'Use the "median" column and the interval.')
    return pd.DataFrame(rows, index=["probability", "median", "lower", "upper", "mean", "sd"]).T


@float64
def news_impact(fit: Sample, shocks: Array = None, interval: float = 0.95) -> pd.DataFrame:
    """Tomorrow's variance against today's residual (Engle and Ng 1993), when today's is the sample variance.

    `shocks` are in the returns' units, by default a grid over five standard deviations each way. The columns are
    the posterior mean ("variance"), the band ("lower", "upper") and the "median".
    """
    sd = fit.y.std(ddof=0)
    shocks = np.linspace(-5 * sd, 5 * sd, 101) if shocks is None else as_series(np.atleast_1d(shocks)).to_numpy()
    if not len(shocks):
        raise InputError("There are no shocks to evaluate the curve at. Pass some, or leave them out.")
    if isinstance(fit.posterior, Posterior):
        params = thinned(_typical_day(fit), min(NEWS_DRAWS, math.prod(fit._chains.shape)))
        curves = np.asarray(_news_impact(fit.posterior.dynamics, params, shocks, sd**2))
    else:
        curves = mixture_laws.news_impact(fit, shocks, sd**2)
    lower, median, upper = band(curves, interval)
    curves = curves[with_finite_variance(curves[:, 0])]
    columns = {"variance": curves.mean(0), "lower": lower, "upper": upper, "median": median}
    table = pd.DataFrame(columns, index=pd.Index(shocks, name="shock"))
    table.attrs[RULED_BY_FEW] = bool(ruled_by_few(curves).any())
    if table.attrs[RULED_BY_FEW]:
        warn_of_few("The mean news impact", 'Use the "median" column and the band.')
    return table


def _typical_day(fit: Sample) -> Params:
    """The draws, with the variance regressors' means folded into omega."""
    return fit.posterior.dynamics.with_regressors(pooled(fit.draws), fit.posterior.data.scale.regressor_mean)


@functools.partial(jax.jit, static_argnums=0)
def _derived(dynamics: Dynamics, draws: Params) -> dict[str, Array]:
    def of(params: Params) -> dict[str, Array]:
        return {
            "persistence": dynamics.variance.persistence(params, dynamics.errors),
            "decay_rate": dynamics.variance.decay_rate(params, dynamics.errors),
            "weakly_stationary": dynamics.variance.is_weakly_stationary(params, dynamics.errors),
            "conditional_kurtosis": dynamics.errors.kurtosis(params),
            **dynamics.variance.moments(params, dynamics.errors)._asdict(),
        }

    return jax.lax.map(of, draws, batch_size=500)


@functools.partial(jax.jit, static_argnums=0)
def _news_impact(dynamics: Dynamics, draws: Params, shocks: Array, today: Array) -> Array:
    def curve(params: Params) -> Array:
        equation, inflation = dynamics.variance, dynamics.errors.variance(params)
        state = equation.start(params, jnp.where(jnp.isfinite(inflation), today / inflation, today), dynamics.errors)
        return inflation * jax.vmap(lambda u: equation.variance(params, equation.step(params, state, u)))(shocks)

    return jax.vmap(curve)(draws)
