"""Bauwens and Lubrano's four priors on nu."""

import jax
import numpy as np
import pytest
from scipy import stats

import garchzoo as gz
from tests.references import series

NU = np.array([0.0005, 0.5, 3.0, 17.0, 25.0, 400.0])
OTHERS = {"omega": 0.2, "alpha": 0.2, "beta": 0.2}


@pytest.mark.parametrize(
    ("prior", "density"),
    [
        (gz.priors.half_cauchy(), stats.halfcauchy.pdf(NU)),
        (gz.priors.half_cauchy(18), (NU < 18) / (1 + NU**2) / np.arctan(18)),
        (gz.priors.inverse_square(), (NU > 0.001) * 0.001 / NU**2),
        (gz.priors.flat(0, 30), stats.uniform(0, 30).pdf(NU)),
        (gz.priors.exponential(0.1), stats.expon(scale=10).pdf(NU)),
        (gz.priors.exponential(0.01, 2), stats.expon(2, 100).pdf(NU)),
    ],
)
def test_each_enters_the_posterior_normalised(prior, density, x64):
    y = series("sim-student")
    posterior = gz.get_model("bauwens-lubrano").replace(priors={"nu": prior}).posterior(y)
    found = jax.jit(jax.vmap(lambda nu: posterior.log_prior({**OTHERS, "nu": nu})))(NU)
    assert np.exp(found) * y.var(ddof=0) == pytest.approx(density, rel=1e-9)


def test_a_flat_prior_with_no_end_is_refused_and_the_four_are_named():
    with pytest.raises(gz.InputError, match=r"half_cauchy.*inverse_square.*flat.*exponential"):
        gz.get_model("bauwens-lubrano").replace(priors={"nu": gz.priors.flat(0)})
