"""Every bound of every prior binds, whether or not NumPyro validates its arguments."""

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from numpyro.distributions import constraints
from numpyro.distributions.transforms import AffineTransform, ExpTransform, PowerTransform
from scipy import stats

import garchzoo as gz
from tests.fits import fit_with_draws
from tests.storage.prior_catalogue import flat, halves, moved

SP500 = gz.datasets.load("sp500")
POINT = {"mu": 0.0, "omega": 0.1, "alpha": 0.1, "beta": 0.8}
GRID = np.linspace(-0.95, 1.95, 30)
INF = np.inf


def split(**options):
    return dist.MixtureGeneral(halves(), [dist.Uniform(0.1, 0.3), dist.Uniform(0.5, 0.9)], **options)


def on(low, high):
    return lambda x: 1.0 * ((low < x) & (x < high))


def split_density(x):
    return 2 * on(0.1, 0.3)(x) + 1.5 * on(0.5, 0.9)(x)


# Each is a prior, the ends of its support, and its density.
CASES = {
    "above": (lambda: gz.priors.flat(0.2), (0.2, INF), on(0.2, INF)),
    "below": (lambda: gz.priors.flat(upper=0.2), (-INF, 0.2), on(-INF, 0.2)),
    "positive": (lambda: flat(constraints.positive), (0, INF), on(0, INF)),
    "between": (lambda: flat(constraints.open_interval(0.2, 0.7)), (0.2, 0.7), on(0.2, 0.7)),
    "masked": (lambda: moved(dist.Exponential(), AffineTransform(0.2, 1.0)).mask(False), (0.2, INF), on(0.2, INF)),
    "expanded": (lambda: dist.ExpandedDistribution(gz.priors.flat(0.2), ()), (0.2, INF), on(0.2, INF)),
    "folded": (lambda: dist.FoldedDistribution(dist.Uniform(-0.7, -0.2)), (0.2, 0.7), stats.uniform(0.2, 0.5).pdf),
    "truncated": (lambda: dist.TruncatedNormal(low=0.2), (0.2, INF), stats.truncnorm(0.2, INF).pdf),
    "pareto": (lambda: dist.Pareto(0.2, 1.5), (0.2, INF), stats.pareto(1.5, scale=0.2).pdf),
    "hole": (split, (0.1, 0.9), split_density),
    "masked hole": (lambda: split().mask(False), (0.1, 0.9), lambda x: 1.0 * (split_density(x) > 0)),
    "stated": (lambda: split(support=constraints.less_than(0.7)), (0.1, 0.7), lambda x: split_density(x) * (x < 0.7)),
    "decreasing": (
        lambda: moved(split(), AffineTransform(1.0, -2.0)),
        (-0.8, 0.8),
        lambda x: split_density((1 - x) / 2) / 2,
    ),
    "nested": (
        lambda: moved(moved(gz.priors.flat(0.0), ExpTransform()), PowerTransform(-1.0)),
        (0, 1),
        lambda x: on(0, 1)(x) / x,
    ),
    "shifted components": (
        lambda: dist.MixtureSameFamily(halves(), moved(dist.Gamma(2.0), AffineTransform(np.array([0.2, 0.7]), 1.0))),
        (0.2, INF),
        lambda x: 0.4 * stats.gamma(2, 0.2).pdf(x) + 0.6 * stats.gamma(2, 0.7).pdf(x),
    ),
}


def along_mu(model):
    posterior = model.posterior(SP500)
    log_prior = jax.value_and_grad(lambda mu: posterior.log_prior({**POINT, "mu": mu}))
    return map(np.asarray, jax.jit(jax.vmap(log_prior))(GRID))


@pytest.mark.parametrize("case", CASES)
def test_the_density_and_the_samplers_range_follow_the_support(case, x64):
    prior, ends, density = CASES[case]
    with numpyro.validation_enabled(False):
        model = gz.Model(priors={"mu": prior()})
    values, slopes = along_mu(model)
    found, expected = np.exp(values), density(GRID)
    np.testing.assert_allclose(found / found.sum(), expected / expected.sum(), rtol=1e-9)
    assert np.isfinite(slopes[expected > 0]).all()
    low, high = model.posterior(SP500).supports["mu"]
    assert (-INF if low is None else low, INF if high is None else high) == pytest.approx(ends)


def test_a_joint_priors_bounds_bind_or_are_refused(x64):
    with numpyro.validation_enabled(False):
        box = dist.Uniform(np.array([0.1, 0.0]), 0.3).to_event(1)
        values, _ = along_mu(gz.Model(priors={("mu", "omega"): moved(box, AffineTransform(0.0, 2.0))}))
    assert np.array_equal(np.isfinite(values), on(0.2, 0.6)(GRID))
    for prior in (box, box.mask(False), flat(constraints.positive, (), (2,))):
        with pytest.raises(gz.InputError, match="For bounds"):
            gz.Model(priors={("mu", "omega"): prior})


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["auto", "nuts", "griddy"])
def test_the_draws_keep_to_a_one_sided_bound(sampler):
    model = gz.Model(priors={"alpha": gz.priors.flat(0.2)})
    alpha = gz.fit(SP500, model, sampler, chains=2, draws=200, progress=False).draws["alpha"]
    assert 0.2 < alpha.min() < alpha.mean() < 0.23


def test_a_flat_prior_on_nu_needs_an_upper_bound():
    for prior in (dist.Gamma(2.0, 0.1).mask(False), moved(gz.priors.flat(1.0), ExpTransform())):
        with pytest.raises(gz.InputError, match="flat prior on nu"):
            gz.Model(errors=gz.StudentT(), priors={"nu": prior})
    bounded = gz.Model(errors=gz.StudentT(), priors={"nu": gz.priors.flat(upper=30)})
    assert bounded.posterior(SP500).supports["nu"] == (None, 30)


def test_a_masked_prior_has_no_evidence():
    fit = fit_with_draws(SP500, gz.Model(priors={"mu": dist.Normal().mask(False)}), **POINT)
    with pytest.raises(gz.InputError, match="prior of mu is improper"):
        fit.log_evidence()


def test_priors_without_a_density_in_range_are_refused():
    for prior, message in [
        (gz.priors.flat(upper=-0.1), "outside"),
        (moved(dist.Uniform(-0.5, 0.9), PowerTransform(2.0)), "one-to-one"),
        (dist.MixtureGeneral(halves(), [dist.Delta(0.1), dist.Normal()], support=constraints.real), "continuous"),
    ]:
        with pytest.raises(gz.InputError, match=message):
            gz.Model(priors={"alpha": prior})


def test_the_base_measure_has_the_density_of_its_draws(x64):
    with numpyro.validation_enabled(False):
        base = gz.MixtureModel(omega=split()).posterior(SP500[:25]).base
    atoms = np.column_stack([GRID, np.full((len(GRID), 2), 0.3)])
    np.testing.assert_allclose(np.exp(jax.jit(jax.vmap(base.log_density))(atoms)), 2 * split_density(GRID))
    for law, message in [(dist.Gamma(2.0).mask(False), "proper"), (split(support=constraints.less_than(0.7)), "leave")]:
        with pytest.raises(gz.InputError, match=message):
            gz.MixtureModel(omega=law)
