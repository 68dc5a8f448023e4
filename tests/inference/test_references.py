"""The default sampler and the reference sampler, against posteriors that were computed elsewhere."""

import numpy as np
import pandas as pd
import pytest

import garchzoo as gz
from tests.references import POSTERIORS, SHARED, assert_matches, row_id, series

ENOUGH_DRAWS = 4000


def long_enough(y, model, sampler, draws):
    """A fit with enough effective draws. A run that falls short is made once more, at twice the length.

    A chain of NUTS that sticks does so in the longer run too, so that run takes the smaller steps that the fit advises.
    """
    fit = gz.fit(y, model, sampler, draws=draws, progress=False)
    if fit.summary()["ess_bulk"].min() >= ENOUGH_DRAWS:
        return fit
    if any("NUTS(target_acceptance=0.99)" in warning for warning in fit.warnings):
        sampler = gz.NUTS(target_acceptance=0.99)
    return gz.fit(y, model, sampler, draws=2 * draws, progress=False)


def assert_close(fit, draws, reference):
    """Within Monte Carlo error, and within 0.08 sd and 10% at 4,000 effective draws."""
    assert fit.summary()["ess_bulk"].min() >= ENOUGH_DRAWS
    assert_matches(draws, reference)
    for name, values in draws.items():
        assert abs(values.mean() - reference[name]["mean"]) < 0.08 * reference[name]["sd"], name
        assert values.std() == pytest.approx(reference[name]["sd"], rel=0.1), name


@pytest.mark.parametrize("row", POSTERIORS, ids=row_id)
def test_auto_gives_the_posterior_the_next_variance_and_the_evidence(row, x64):
    fit = gz.fit(series(row["series"]), row["preset"], draws=10_000, progress=False)
    assert fit.warnings == []
    h_next = np.square(fit._predictor.next_day({}).scale).reshape(4, -1)
    assert_close(fit, {**fit.draws, "h_next": h_next}, row["posterior"])
    evidence = fit.log_evidence()
    assert 0 < evidence.se < 0.02
    assert abs(evidence.value - row["log_evidence"]) < min(0.1, 4 * np.hypot(evidence.se, 0.01))


@pytest.mark.slow
@pytest.mark.parametrize("row", POSTERIORS, ids=row_id)
def test_nuts_gives_the_posterior(row):
    # On the weekly returns omega has a kurtosis of 36, so 10% is three errors of its sd only after a long run.
    draws = 24_000 if row["series"] == "smi-weekly" else 8000 if row["n"] < 500 else 5000
    fit = long_enough(series(row["series"]), row["preset"], "nuts", draws)
    assert_close(fit, fit.draws, row["posterior"])
    assert fit.summary()["r_hat"].max() < 1.01


@pytest.mark.external
@pytest.mark.parametrize("sampler", ["auto", pytest.param("nuts", marks=pytest.mark.slow)])
def test_posteriordb(sampler):
    y = pd.read_csv(SHARED / "reference" / "posteriordb_garch.csv")["y"]
    table = pd.read_csv(SHARED / "reference" / "posteriordb_garch11_summary.csv", index_col="param")
    table = table.rename(index={"alpha0": "omega", "alpha1": "alpha", "beta1": "beta"}, columns={"mcse_mean": "mcse"})
    model = gz.Model(priors={"mu": gz.priors.flat(), "omega": gz.priors.flat(0)}, start=0.25, prior_set="flat")
    fit = long_enough(y, model, sampler, 4000)
    assert_close(fit, fit.draws, table.to_dict("index"))
    with pytest.raises(gz.InputError, match="mu, omega is improper"):
        fit.log_evidence()


def test_the_likelihood_of_fiorentini_calzolari_and_panattoni():
    published = {"mu": -0.00619041, "omega": 0.0107613, "alpha": 0.153134, "beta": 0.805974}
    value = gz.Model(start="presample").log_likelihood(gz.datasets.load("dem2gbp"), published)
    assert value == pytest.approx(-1106.60788, abs=1e-5)
