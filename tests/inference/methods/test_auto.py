"""`auto` on posteriors that are hard for an independence sampler."""

import dataclasses

import numpy as np
import pytest

import garchzoo as gz
from garchzoo.inference.independence.driver import TargetProposer
from garchzoo.inference.methods.adaptive_imh import run_chains
from garchzoo.inference.methods.auto import _disagreement
from samplers.diagnostics import convergence, mcse
from tests.models.parts import assert_agree
from tests.references import POSTERIORS, assert_matches, capped_error, series

DEM2GBP = gz.datasets.load("dem2gbp")


def fit(*arguments, **options):
    return gz.fit(*arguments, progress=False, **options)


def assert_converged(result):
    assert max(convergence(draws).r_hat for draws in result.draws.values()) < 1.01


@pytest.mark.slow
def test_a_long_bent_tail_is_found_from_every_seed():
    """A fifth of omega's variance lies where beta is small, in under 1% of the mass."""
    row = next(row for row in POSTERIORS if row["series"] == "smi-weekly")
    fits = [fit(series("smi-weekly"), row["preset"], seed=seed) for seed in range(10)]
    assert not any("divergences" in one.info for one in fits)
    assert_matches({name: np.vstack([one.draws[name] for one in fits]) for name in fits[0].draws}, row["posterior"])


def test_the_ridge_of_white_noise_matches_a_grid():
    y = np.random.default_rng(0).normal(size=400)
    result = fit(y, gz.Model(mean=gz.ZeroMean(), prior_set="flat"))
    assert "divergences" not in result.info

    # Midpoints in alpha, in beta's share of the rest, and in the level omega / (1 - alpha - beta).
    middles = (np.arange(60) + 0.5) / 60
    root, share, log_level = np.meshgrid(0.7 * middles, middles, np.sinh(9 * (middles - 0.5)) / 12)
    alpha, beta = root**2, share * (1 - root**2)
    omega = y.var() * np.exp(log_level) * (1 - alpha - beta)
    log_mass = np.log(root * (1 - alpha) * omega * np.hypot(1, 12 * log_level)) - omega / y.var()
    h = np.full_like(omega, y.var())
    for u in y:
        log_mass -= (np.log(h) + u**2 / h) / 2
        h = omega + alpha * u**2 + beta * h
    mass = np.exp(log_mass - log_mass.max())
    reference = {}
    for name, values in {"omega": omega, "alpha": alpha, "beta": beta}.items():
        mean = np.average(values, weights=mass)
        reference[name] = {"mean": mean, "sd": np.average((values - mean) ** 2, weights=mass) ** 0.5, "mcse": 0.0}
    assert_matches(result.draws, reference)


@pytest.mark.slow
def test_a_narrow_second_mode_is_not_missed_in_silence():
    """After one early outlier, 6% of the posterior has h drifting down from its start, with beta above 0.98.

    That share is from importance sampling with 2 million draws of a fixed, broad proposal.
    """
    rng = np.random.default_rng(65)
    y = rng.standard_t(rng.uniform(2.2, 4), 500)
    result = fit(y, gz.get_model("garch-normal").replace(prior_set="flat"), gz.AdaptiveIMH(effort=4))
    drifting = (result.draws["beta"] > 0.98).astype(float)
    assert abs(drifting.mean() - 0.06) < 4.5 * mcse(drifting) < 0.05


def test_nuts_is_doubted_if_the_independence_chain_saw_more():
    rng = np.random.default_rng(0)
    one, again = (gz.Chains("", {"beta": rng.normal(size=(4, 1000))}) for _ in range(2))
    two = gz.Chains("", {"beta": rng.normal(size=(4, 1000)) + 5 * (rng.uniform(size=(4, 1000)) < 0.07)})
    assert _disagreement(again, one) == []
    assert "disagree on beta" in _disagreement(two, one)[0]


def spoil_every_proposal(monkeypatch, widening):
    def run_spoilt_chains(posterior, run, start, effort, spacing):
        good = TargetProposer(posterior, run).adapt()
        return run_chains(posterior, run, dataclasses.replace(good, roots=good.roots * widening), 0, spacing)

    monkeypatch.setattr("garchzoo.inference.methods.auto.run_chains", run_spoilt_chains)


@pytest.mark.slow
def test_a_poor_proposal_is_caught_and_nuts_takes_over(monkeypatch):
    spoil_every_proposal(monkeypatch, 1 / 8)
    row = POSTERIORS[0]
    result = fit(series(row["series"]), row["preset"], chains=2, draws=500)
    assert "fell back to NUTS" in result.notes[-1]
    assert_matches({name: result.draws[name] for name in ("omega", "alpha", "beta")}, row["posterior"], least_ess=100)


def test_a_short_run_that_fails_a_check_is_thinned_and_not_left_to_nuts(monkeypatch):
    spoil_every_proposal(monkeypatch, 1.65)
    result = fit(DEM2GBP[:750], "garch-t", chains=2, draws=500)
    assert ["adapted further" in note for note in result.notes] == [True]
    assert (result.draws["beta"].shape, result.warnings) == ((2, 500), [])


def test_a_constraint_that_nothing_meets_is_refused():
    model = gz.Model(gz.ARCH(), mean=gz.ZeroMean(), constraint=lambda p: p["alpha"] > 1)
    with pytest.raises(gz.InputError, match="Loosen the constraint"):
        fit(DEM2GBP[:200], model)


def test_egarch_gives_the_same_answer_at_any_scale():
    y = DEM2GBP[:750] / DEM2GBP[:750].std()
    usual, small = fit(y, "egarch-t").draws, dict(fit(y / 1000, "egarch-t", seed=1).draws)
    small["mu"], small["omega"] = 1000 * small["mu"], small["omega"] + np.log(1e6) * (1 - small["beta"])
    assert_agree(small, usual)


@pytest.mark.slow
@pytest.mark.parametrize("model", [gz.Model(gz.GARCH(shock_lags=2, variance_lags=2)), "gjr-skewt"], ids=str)
def test_twenty_seeds_out_of_twenty(model):
    fits = [fit(DEM2GBP, model, seed=seed) for seed in range(20)]
    pooled = {name: np.vstack([one.draws[name] for one in fits]) for name in fits[0].draws}
    for one in fits:
        assert_converged(one)
        for name, draws in one.draws.items():
            assert abs(draws.mean() - pooled[name].mean()) < 4.5 * capped_error(draws, 400, pooled[name].std())
