"""The parts that docs/extending.md writes outside the package are right, and not only runnable."""

import numpy as np
import pytest
from scipy import stats

import garchzoo as gz
from tests.models.parts import manual_example, run

EQUATION, LAW = manual_example("NAGARCH"), manual_example("Logistic")


def test_a_new_equation_takes_under_40_lines():
    assert len(EQUATION.splitlines()) < 40
    example = run(EQUATION)
    draws, y = example["fit"].draws, example["y"]
    assert (draws["alpha"] * (1 + draws["gamma"] ** 2) + draws["beta"] < 1).all()
    assert np.mean(draws["gamma"] > 0) > 0.99  # shares have leverage
    params = {"mu": 0.0, "omega": 0.02, "alpha": 0.1, "beta": 0.85}
    symmetric = gz.Model(example["NAGARCH"]()).log_likelihood(y, params | {"gamma": 0.0})
    assert symmetric == pytest.approx(gz.Model().log_likelihood(y, params), rel=1e-12)


def test_a_new_law_gets_its_cdf_and_moments_by_quadrature(x64):
    law, z = run("import jax.numpy as jnp\n" + LAW)["Logistic"](), np.array([-3.0, 0.5])
    assert law.cdf({}, z) == pytest.approx(stats.logistic.cdf(z, scale=law.scale))
    assert sum(law.half_moments({}, 2)) == pytest.approx(1)
    assert law.kurtosis({}) == pytest.approx(4.2)
