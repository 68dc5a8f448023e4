"""Posteriors and predictive figures in plain NumPy, for the tests of whole models."""

import numpy as np
import pytest
from scipy import optimize, stats

from tests.references import assert_matches


def weighted_draws(log_posterior, fit, count=60_000):
    """Draws by name and their weights, by importance sampling. The fit only says where to look."""
    flat = np.stack([values.ravel() for values in fit.draws.values()], axis=1)
    proposal = stats.multivariate_t(flat.mean(0), 1.5 * np.cov(flat.T), df=3, seed=0)
    points = proposal.rvs(count)
    with np.errstate(all="ignore"):
        log_weights = log_posterior(dict(zip(fit.draws, points.T, strict=True))) - proposal.logpdf(points)
    kept = np.isfinite(log_weights)
    weights = np.exp(log_weights[kept] - log_weights[kept].max())
    weights /= weights.sum()
    assert 1 / (weights @ weights) > 2000
    return dict(zip(fit.draws, points[kept].T, strict=True)), weights


def assert_is_the_posterior(fit, params, weights):
    reference = {}
    for name, values in params.items():
        squares = (values - weights @ values) ** 2
        reference[name] = {
            "mean": weights @ values,
            "sd": (weights @ squares) ** 0.5,
            "mcse": (weights**2 @ squares) ** 0.5,
        }
    assert_matches(fit.draws, reference)


def assert_is_the_backtest_day(day, weights, shares, means, sds, level):
    """Each draw predicts a mixture of normals, whose `shares`, `means` and `sds` are (component, draw) arrays."""

    def cdf(y):
        return (shares * stats.norm.cdf(y, means, sds)).sum(0)

    def error(values):
        """That of a posterior mean from the backtest's draws, which are taken to be worth at least 500."""
        return np.sqrt(weights @ (values - weights @ values) ** 2 / 500)

    def density(y):
        return (shares * stats.norm.pdf(y, means, sds)).sum(0)

    var = optimize.brentq(lambda y: weights @ cdf(y) - level, -50, 50)
    z = (var - means) / sds
    excess = (shares * sds * (z * stats.norm.cdf(z) + stats.norm.pdf(z))).sum(0) / level
    scored = density(day["return"])
    assert not day["failed"]
    assert day["var"] == pytest.approx(var, abs=4 * error(cdf(var)) / (weights @ density(var)))
    assert day["es"] == pytest.approx(var - weights @ excess, abs=4 * error(excess))
    assert np.exp(day["log_score"]) == pytest.approx(weights @ scored, abs=4 * error(scored))


def assert_mean_of(values, claimed, paths):
    """`claimed`, an average over `paths` other futures, is the mean of `values` along their first axis."""
    error = values.std(0) * np.sqrt(1 / len(values) + 1 / paths)
    assert (np.abs(np.asarray(claimed) - values.mean(0)) <= 4.5 * error + 1e-9).all()


def assert_forecasts(table, returns, paths):
    """A forecast's `return_mean` and `return_sd` are those of (path, day) `returns`."""
    assert_mean_of(returns, table["return_mean"], paths)
    assert_mean_of((returns - returns.mean(0)) ** 2, table["return_sd"] ** 2, paths)
