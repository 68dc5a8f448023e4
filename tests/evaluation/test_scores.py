"""Backtests and comparisons of models whose priors are so narrow that every predictive law is a known normal."""

import functools

import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import special, stats

import garchzoo as gz
from tests.fits import fit_with_draws

Y = 1.3 * np.random.default_rng(0).standard_normal(64)
START, LEVEL = 40, 0.2
VARIANCES = {"narrow": 0.7, "right": 1.5, "wide": 3.0}


def pinned(variance):
    priors = {"omega": dist.Uniform(variance, variance + 1e-4), "alpha": dist.Uniform(0.0, 1e-4)}
    return gz.Model(gz.ARCH(), mean=gz.ZeroMean(), priors=priors, start="omega")


def log_densities(name):
    return stats.norm.logpdf(Y, scale=np.sqrt(VARIANCES[name]))


@functools.cache
def compared():
    fits = {name: fit_with_draws(Y, pinned(h), omega=h + 5e-5, alpha=5e-5) for name, h in VARIANCES.items()}
    return gz.compare(fits, holdout=len(Y) - START, progress=False)


@functools.cache
def backtested():
    return gz.backtest(Y, pinned(1.5), START, LEVEL, progress=False)


def test_models_are_ranked_by_their_evidence():
    table = compared()
    evidence = np.array([log_densities(name).sum() for name in table.index])
    assert (np.diff(evidence) < 0).all()
    assert table["log_evidence"].tolist() == pytest.approx(evidence, abs=0.05)
    assert table["log_bayes_factor"].tolist() == pytest.approx(evidence - evidence[0], abs=0.05)
    assert table["probability"].tolist() == pytest.approx(special.softmax(evidence), rel=0.05)


def test_the_holdout_score_its_difference_from_the_best_and_that_differences_error():
    table = compared()
    scores = np.array([log_densities(name)[START:] for name in table.index])
    differences = scores - max(scores, key=sum)
    assert table["lfo"].tolist() == pytest.approx(scores.sum(1), abs=0.02)
    assert table["lfo_difference"].tolist() == pytest.approx(differences.sum(1), abs=0.02)
    assert table["lfo_se"].tolist() == pytest.approx(np.sqrt(len(Y) - START) * differences.std(1), abs=0.02)


def test_a_backtests_figures_are_those_of_the_known_law():
    result, law = backtested(), stats.norm(scale=np.sqrt(1.5))
    var = law.ppf(LEVEL)
    assert np.allclose(result.table["var"], var, atol=2e-3)
    assert np.allclose(result.table["es"], law.expect(ub=var, conditional=True), atol=2e-3)
    assert result.table["hit"].tolist() == (Y[START:] < var).tolist()
    assert np.allclose(result.table["log_score"], law.logpdf(Y[START:]), atol=2e-3)
    assert result.log_score == pytest.approx(law.logpdf(Y[START:]).mean(), abs=2e-3)


def test_a_backtests_coverage_tests_are_those_of_its_breaches():
    result = backtested()
    hits, var = result.table["hit"].to_numpy(), result.table["var"].to_numpy()
    counts = [hits.sum(), (~hits).sum()]
    rate = stats.power_divergence(counts, len(hits) * np.array([LEVEL, 1 - LEVEL]), lambda_="log-likelihood")[0]
    transitions = stats.contingency.crosstab(hits[:-1], hits[1:]).count
    clustering = stats.chi2_contingency(transitions, False, "log-likelihood")[0]
    design = np.array([[1, var[day], *hits[day - 4 : day]] for day in range(4, len(hits))])
    explained = np.linalg.qr(design)[0].T @ (hits[4:] - LEVEL)
    expected = [rate, clustering, rate + clustering, explained @ explained / (LEVEL * (1 - LEVEL))]
    assert result.tests["statistic"][:4].tolist() == pytest.approx(expected, rel=1e-5)
    assert result.tests["p_value"][:4].tolist() == pytest.approx(stats.chi2.sf(expected, [1, 1, 2, 6]), rel=1e-5)
