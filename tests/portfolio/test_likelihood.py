"""The copulas and the recursion, against SciPy's densities, plain loops and rmgarch."""

import numpy as np
import pytest
from scipy import stats

import garchzoo as gz
from garchzoo.models.conditional import normal_scores
from garchzoo.portfolio.dcc.copula import COPULAS
from garchzoo.portfolio.dcc.likelihood import log_densities, padded, pair_correlations, ring_of_pairs
from garchzoo.portfolio.dcc.recursion import recursion_of
from tests.portfolio import twin
from tests.portfolio.given import TARGET, TRUTH, with_draws
from tests.references import zoo_series, zoo_values

SCORES = twin.scores(np.random.default_rng(1), TRUTH, TARGET, 60)


@pytest.mark.parametrize("nu", [2.05, 3.0, 8.0, 60.0, 5000.0])
def test_the_t_quantile_is_scipys(nu):
    scores = np.r_[np.linspace(-9, 9, 181), 1e-5]
    expected = twin.converted(scores, stats.norm(), twin.unit_t(nu))
    assert COPULAS["t"].shocks({"nu": nu}, scores) == pytest.approx(expected, rel=2e-6, abs=1e-9)


def test_normal_scores_keep_their_digits_in_both_tails(x64):
    z = np.array([[-20.0, -9.0, 0.3, 6.5, 9.0, 20.0]])
    assert normal_scores(gz.LocationScale(1.0, 4.0, gz.Normal(), {}), 1 + 2 * z) == pytest.approx(z, rel=1e-6)


@pytest.mark.parametrize(
    ("errors", "params", "pairs"),
    [
        ("t", {"a": 0.04, "g": 0.05, "b": 0.85, "nu": 6.0}, None),
        ("normal", {"a": 0.04, "b": 0.85}, None),
        ("t", {"nu": 4.0}, ring_of_pairs(3)),
        ("t", TRUTH, ring_of_pairs(3)),
    ],
)
def test_the_density_is_that_of_a_plain_loop(errors, params, pairs, x64):
    nu = params.get("nu")
    x = twin.converted(SCORES, stats.norm(), twin.unit_t(nu))
    groups = [[0, 1, 2]] if pairs is None else pairs.T
    expected = [
        [twin.copula_log_density(today[group], r[np.ix_(group, group)], nu) for group in groups]
        for today, r in zip(x, twin.correlations(x, params, 0.2), strict=False)
    ]
    found = np.asarray(log_densities(COPULAS[errors], params, padded(SCORES), 0.2, pairs))
    assert found[:60] == pytest.approx(np.array(expected), abs=1e-5)
    assert not found[60:].any()


@pytest.mark.parametrize("pairs", [None, ring_of_pairs(3)], ids=["full", "pairs"])
def test_a_score_that_was_filled_in_moves_the_recursion_and_has_no_likelihood(pairs, x64):
    seen = np.random.default_rng(0).random(SCORES.shape) > 0.15
    seen[:, 0] = True
    x, expected = twin.converted(SCORES, stats.norm(), twin.unit_t(7)), 0.0
    for today, r, is_seen in zip(x, twin.correlations(x, TRUTH, 0.2), seen, strict=False):
        groups = [np.flatnonzero(is_seen)] if pairs is None else [pair for pair in pairs.T if is_seen[pair].all()]
        expected += sum(twin.copula_log_density(today[group], r[np.ix_(group, group)], 7) for group in groups)
    assert log_densities(COPULAS["t"], TRUTH, padded(SCORES, None, seen), 0.2, pairs).sum() == pytest.approx(
        expected, abs=1e-4
    )


def test_the_intercept_stays_positive_definite_however_large_the_asymmetry(x64):
    recursion = recursion_of({"a": 0.02, "g": 0.5, "b": 0.95}, SCORES, np.ones(60), 0.0)
    assert 0 < np.linalg.eigvalsh(recursion.intercept)[0] < 1e-6


@pytest.mark.parametrize("assets", [3, 6, 7, 40])
def test_every_asset_is_in_equally_many_pairs_and_no_pair_is_repeated(assets):
    pairs = ring_of_pairs(assets)
    assert set(np.bincount(pairs.ravel())) == {min(6, assets - 1)}
    assert len(set(map(frozenset, pairs.T))) == pairs.shape[1]


def rmgarch(name):
    """Its figures, the returns, the margins' parameters and variances, and the standardised residuals."""
    figures, y = zoo_values()[name], zoo_series("dji5")
    margins = [dict(zip(twin.GARCH, row, strict=True)) for row in figures["params"].pop("margins")]
    e = y.to_numpy() - [p["mu"] for p in margins]
    h = np.column_stack([twin.variances(y[c], p, (u**2).mean()) for c, p, u in zip(y, margins, e.T, strict=True)])
    return figures, y, margins, h, e / np.sqrt(h[:-1])


@pytest.mark.external
@pytest.mark.parametrize(("name", "log_likelihood"), [("dcc_normal", -10111.314280), ("dcc_t", -9826.222062)])
def test_the_figures_of_rmgarch(name, log_likelihood, x64):
    figures, _, _, h, z = rmgarch(name)
    params, pairs = figures["params"], np.indices((5, 5)).reshape(2, -1)
    recursion = recursion_of(params, z, np.ones(len(z)), 0.0)
    last, coming = np.reshape(pair_correlations(np.vstack([z, z[0]]), recursion, pairs)[-2:], (2, 5, 5))
    assert last == pytest.approx(np.array(figures["R_last"]), abs=1e-11)
    assert coming * twin.outer(np.sqrt(h[-1])) == pytest.approx(np.array(figures["H_next"]), abs=1e-10)
    # With margins that have the copula's own nu, the joint law is rmgarch's multivariate t.
    law = twin.unit_t(params.get("nu"))
    scores = padded(twin.converted(z, law, stats.norm()))
    copula = log_densities(COPULAS[name.removeprefix("dcc_")], params, scores, 0.0, None).sum()
    assert copula + (law.logpdf(z) - np.log(h[:-1]) / 2).sum() == pytest.approx(log_likelihood, abs=1e-4)


@pytest.mark.external
def test_a_portfolio_at_rmgarchs_parameters_gives_its_correlations_and_covariance():
    figures, y, margins, h, _ = rmgarch("dcc_normal")
    models = [gz.Model(start=float(first), prior_set="flat") for first in h[0]]
    portfolio = with_draws(y, models, margins, gz.DCC("normal", shrinkage=0), figures["params"])
    last = portfolio.correlations().iloc[-1].xs("correlation", level=2)
    assert last.to_numpy() == pytest.approx(np.array(figures["R_last"])[np.triu_indices(5, 1)], abs=1e-6)
    found, expected = portfolio.covariance().to_numpy(), np.array(figures["H_next"])
    assert np.diag(found) == pytest.approx(np.diag(expected), rel=1e-9)
    assert twin.scaled(found) == pytest.approx(twin.scaled(expected), abs=4 / np.sqrt(200_000))
