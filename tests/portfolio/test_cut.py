"""The second stage's sampler: against quadrature, and by the coverage of its intervals."""

import jax
import numpy as np
import pytest
from scipy import special, stats

import garchzoo as gz
from garchzoo.portfolio.dcc.copula import COPULAS
from garchzoo.portfolio.dcc.correlation import PRIORS
from garchzoo.portfolio.dcc.cut import sample_cut
from garchzoo.portfolio.dcc.law import CorrelatedShocks
from garchzoo.portfolio.dcc.recursion import recursion_of
from garchzoo.portfolio.summaries import summary
from garchzoo.runtime.run import Run
from tests.portfolio import twin
from tests.portfolio.given import TRUTH, fitted


def on_a_grid(scores, a, b):
    """The normal copula's log-likelihood of two assets, at arrays of a and b."""
    target, total = twin.shrunk(np.cov(scores.T), 0.0)[..., None], 0.0
    q = target + 0 * a
    for x, y in scores:
        rho = q[0, 1] / np.sqrt(q[0, 0] * q[1, 1])
        total += -np.log(1 - rho**2) / 2 - (x * x - 2 * rho * x * y + y * y) / (2 * (1 - rho**2))
        q = (1 - a - b) * target + a * twin.outer(np.array([x, y]))[..., None] + b * q
    return total


@pytest.mark.parametrize("a", [0.0, 0.08], ids=["b is not identified", "both are"])
def test_the_draws_are_those_of_quadrature_within_each_draw_of_the_margins(a, x64):
    """The two draws of the margins fit unequally well, and must count equally all the same."""
    rng = np.random.default_rng(2)
    scores = twin.scores(rng, {"a": a, "b": 0.88}, twin.equicorrelated(2, 0.6), 500)
    both = np.stack([scores, scores + 0.15 * rng.standard_normal(scores.shape)])
    steps = np.linspace(-4.5, 4.5, 91)
    first, second = (values.ravel() for values in np.meshgrid(steps, steps))
    grid = {"a": special.expit(PRIORS["a"][0] + PRIORS["a"][1] * first)}
    grid["b"] = (1 - grid["a"]) * special.expit(PRIORS["b"][0] + PRIORS["b"][1] * second)
    weights = sum(special.softmax(on_a_grid(own, **grid) - (first**2 + second**2) / 2) for own in both) / 2
    found = sample_cut(gz.DCC("normal"), np.tile(both, (200, 1, 1)), Run(1, 1, 0), np.full(2, 2 / 502))
    assert found.warnings == []
    for name, row in summary(found.params, 0.9).iterrows():
        mean, sd = weights @ grid[name], np.sqrt(np.cov(grid[name], aweights=weights))
        assert row["mean"] == pytest.approx(mean, abs=4 * min(row["mcse"], sd / np.sqrt(800))), name
        for end, level in (("lower", 0.05), ("median", 0.5), ("upper", 0.95)):
            assert weights[grid[name] < row[end]].sum() == pytest.approx(
                level, abs=0.02 + 4 * np.sqrt(level * (1 - level) / 800)
            )


def test_a_fit_recovers_the_truth():
    table = fitted().summary(0.999)
    assert fitted().warnings == []
    assert table["ess"].min() > 400
    for name, value in TRUTH.items():
        assert table["lower"][name] < value < table["upper"][name]
    assert table["sd"]["a"] < 0.015


@pytest.mark.slow
@pytest.mark.parametrize(("assets", "composite"), [(3, False), (12, True)])
def test_intervals_have_the_width_of_the_errors(assets, composite, x64):
    """Uncorrected, the composite likelihood's errors would be about twice its standard deviations."""
    runs, errors, rng = 40, [], np.random.default_rng(3)
    for seed in range(runs):
        scores = twin.scores(rng, TRUTH, twin.equicorrelated(assets, 0.6), 640)
        draws = sample_cut(
            gz.DCC(composite=composite),
            np.tile(scores, (16, 1, 1)),
            Run(1, 1, seed),
            np.full(assets, assets / (assets + 640)),
        ).params
        errors.append([(draws[name].mean() - value) / draws[name].std() for name, value in TRUTH.items()])
    lowest, highest = np.sqrt(stats.chi2(runs - 1).ppf([1e-4, 1 - 1e-4]) / (runs - 1))
    assert (lowest < np.std(errors, axis=0, ddof=1)).all()
    assert (np.std(errors, axis=0, ddof=1) < highest).all()
    assert (np.abs(errors) < 1.645).sum(0).min() >= stats.binom(runs, 0.9).ppf(1e-4)


@pytest.mark.parametrize("params", [{"a": 0.05, "b": 0.9, "nu": 6.0}, {"a": 0.03, "g": 0.06, "b": 0.88}], ids=str)
def test_replicas_follow_the_fitted_model(params, x64):
    """Whitened by the twin's correlations, which they did not see, the shocks are uncorrelated on every kind of day."""
    rng, copula = np.random.default_rng(0), COPULAS["t" if "nu" in params else "normal"]
    scores = twin.scores(rng, {"a": 0.0, "b": 0.0}, twin.equicorrelated(2, 0.5), 4000)
    recursion = jax.device_get(recursion_of(params, copula.shocks(params, scores), np.ones(4000), 0.0))
    simulated = CorrelatedShocks(copula, params, recursion, recursion.target).simulate(np.arange(2), 8, 4000, rng)
    replicas = copula.scores(params, simulated.transpose(1, 2, 0))
    assert stats.kstest(replicas[..., 0].ravel(), "norm").pvalue > 1e-4
    shocks = twin.converted(replicas, stats.norm(), twin.unit_t(params.get("nu")))
    rho = np.concatenate([twin.correlations(x, params)[:-1, 0, 1] for x in shocks])
    slope = stats.linregress(rho, shocks.prod(2).ravel())
    assert slope.slope == pytest.approx(1, abs=4 * min(slope.stderr, 0.06))


@pytest.mark.slow
def test_the_target_does_not_bias_the_posterior_of_many_assets(x64):
    """Uncorrected, nu would be about two standard deviations too high, and a and b one too low."""
    runs, errors, rng = 16, [], np.random.default_rng(4)
    for seed in range(runs):
        scores = twin.scores(rng, TRUTH, twin.equicorrelated(20, 0.5), 640)
        draws = sample_cut(gz.DCC(), np.tile(scores, (16, 1, 1)), Run(1, 1, seed), np.full(20, 20 / 660)).params
        errors.append([(draws[name].mean() - value) / draws[name].std() for name, value in TRUTH.items()])
    assert np.abs(np.mean(errors, axis=0)).max() < 4 / np.sqrt(runs)
