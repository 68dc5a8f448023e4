"""Prediction, against importance sampling from the prior on a series short enough for it."""

import functools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import garchzoo as gz
from garchzoo.inference.sample import Settings
from garchzoo.inference.sampler import Chains
from garchzoo.nonparametric import prediction
from garchzoo.nonparametric.draws import flat_draws
from garchzoo.nonparametric.prediction import MixturePredictor
from samplers.diagnostics import mcse
from tests.nonparametric.support import Y, plain_log_densities, plain_variances

PAST, LATER = Y[15:], np.array([-3.0, 0.2, 1.1])
ALL = np.r_[PAST, LATER]
KEY = np.array([0, 1], np.uint32)
INDEX = pd.date_range("2020-01-01", periods=len(PAST))


@functools.cache
def fitted():
    fit = gz.fit(PAST, "lau-cripps-pd", chains=2, draws=2000, progress=False)
    chains = Chains(fit.sampler, fit.draws, latent=fit.latent)
    return chains, MixturePredictor(fit.y, fit.model.posterior(PAST), chains)


def as_fit(chains, y=PAST):
    dated = pd.Series(y, pd.date_range(INDEX[0], periods=len(y)))
    return gz.Fit(dated, None, gz.get_model("lau-cripps-pd"), Settings(gz.Restaurant(), *chains.shape, 0), chains)


@functools.cache
def prior_paths(count=200_000, discount=0.5, theta=0.6769):
    """Labels and atoms for every day of ALL."""
    generator, rows = np.random.default_rng(0), np.arange(count)
    labels, sizes = np.zeros((count, len(ALL)), int), np.zeros((count, len(ALL)))
    for day in range(len(ALL)):
        weights = np.maximum(sizes - discount, 0)
        weights[:, day] = theta + discount * np.count_nonzero(sizes, axis=1)
        labels[:, day] = np.argmax(weights / generator.exponential(size=weights.shape), axis=1)
        sizes[rows, labels[:, day]] += 1
    atoms = np.dstack([generator.exponential(size=labels.shape), generator.dirichlet([1, 1, 1], labels.shape)[..., :2]])
    path = atoms[rows[:, None], labels]
    return labels, path, plain_log_densities(ALL, path)


def assert_expectation(values, prior_values):
    """Values by draw, and values by prior path weighted by the likelihood of PAST, have the same mean."""
    weights = np.exp(prior_paths()[2][:, : len(PAST)].sum(1))
    weights /= weights.sum()
    expected = weights @ prior_values
    error = np.hypot(mcse(np.reshape(values, (2, -1))), np.linalg.norm(weights * (prior_values - expected)))
    assert error < 0.06 * abs(expected)
    assert abs(np.mean(values) - expected) < 4.5 * error


@pytest.mark.parametrize("value", [0.0, 1.5, -4.0])
def test_the_next_days_density_is_a_ratio_of_evidences(value):
    law = fitted()[1].next_day({})
    h = plain_variances(ALL, prior_paths()[1])[:, len(PAST)]
    np.testing.assert_allclose(law.weights.sum(1), 1)
    assert_expectation(
        (law.weights * stats.norm.pdf(value, law.components.mean, np.sqrt(law.components.variance))).sum(1),
        stats.norm.pdf(value, 0, h**0.5),
    )


def test_observed_days_weigh_and_move_the_draws():
    predictor = fitted()[1]
    halfway, first = predictor.observe(LATER[:1], {}, KEY)
    moved, rest = halfway.observe(LATER[1:], {}, KEY + 1)
    weights, prior_weights = np.exp(first[:, 0] + rest.sum(1)), np.exp(prior_paths()[2][:, len(PAST) :].sum(1))
    assert_expectation(weights, prior_weights)
    h = np.hstack([stretch.variance for stretch in moved.history()])
    assert_expectation(weights * h[:, -1], prior_weights * plain_variances(ALL, prior_paths()[1])[:, -1])
    assert sum(stretch.variance.shape[1] for stretch in predictor.history()) == len(PAST)


def test_paths_follow_the_urn():
    predictor, path = fitted()[1], prior_paths()[1]
    paths = predictor.paths(np.repeat(np.arange(predictor.count), 5), len(LATER), {}, KEY)
    expected = plain_variances(ALL, path)[:, len(PAST)]
    for day in range(len(LATER)):
        if day:
            omega, alpha, beta = path[:, len(PAST) + day].T
            expected = omega + (alpha + beta) * expected
        assert_expectation(paths.variance[:, day], expected)
        assert_expectation(paths.returns[:, day] ** 2, expected)


def test_a_replicate_starts_from_rest_with_the_draws_measure():
    predictor = fitted()[1]
    series = predictor.replicate(np.repeat(np.arange(predictor.count), 5), KEY)
    assert series.shape == (5 * predictor.count, len(PAST))
    assert_expectation(series[:, 0] ** 2, prior_paths()[1][:, len(PAST), 0])


def test_history_in_several_stretches(monkeypatch):
    (chains, predictor), y = fitted(), np.array(PAST)
    monkeypatch.setattr(prediction, "STRETCH_CELLS", 3 * predictor.count)
    stretches = list(predictor.history())
    mean, variance, log_density = (np.hstack(parts) for parts in zip(*stretches, strict=True))
    assert len(stretches) == 4
    np.testing.assert_allclose(variance[:, -1], chains.draws["h_last"].ravel())
    np.testing.assert_allclose(log_density, stats.norm.logpdf(y, mean, np.sqrt(variance)))
    np.testing.assert_allclose(log_density.sum(1), chains.draws["log_likelihood"].ravel())


def test_each_dates_parameters_and_which_dates_cluster_together():
    chains, (prior_labels, prior_path, _) = fitted()[0], prior_paths()
    labels, atoms = flat_draws(chains)
    path = np.take_along_axis(atoms, labels[..., None], axis=1)
    table, together = as_fit(chains).parameter_paths(), as_fit(chains).co_clustering()
    np.testing.assert_allclose(table[["omega", "alpha", "beta"]], path.mean(0))
    np.testing.assert_allclose(table["persistence"], path[..., 1:].sum(-1).mean(0))
    np.testing.assert_allclose(together, (labels[:, :, None] == labels[:, None]).mean(0))
    assert table.index.equals(INDEX)
    assert together.columns.equals(INDEX)
    assert_expectation(path[:, 7, 0], prior_path[:, 7, 0])
    assert_expectation(1.0 * (labels[:, 5] == labels[:, 7]), prior_labels[:, 5] == prior_labels[:, 7])


def test_the_representative_partition_has_the_least_binder_loss():
    whole = fitted()[0]
    draws, latent = ({name: values[:, :150] for name, values in part.items()} for part in (whole.draws, whole.latent))
    chains = Chains("restaurant", draws, latent=latent)
    together, chosen = as_fit(chains).co_clustering().to_numpy(), as_fit(chains).partition()

    def loss(labels):
        return np.abs((labels[:, None] == labels) - together).sum()

    assert loss(chosen.to_numpy()) == pytest.approx(min(map(loss, flat_draws(chains)[0])))
    assert (np.diff(np.bincount(chosen)) <= 0).all()


def test_too_many_dates_for_a_table_of_pairs():
    with pytest.raises(gz.InputError, match="limit is 5,000 dates"):
        as_fit(fitted()[0], np.resize(PAST, 20_000)).co_clustering()
