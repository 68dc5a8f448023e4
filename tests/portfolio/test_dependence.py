"""The likelihood's gradient, and margins that break down."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import garchzoo as gz
from garchzoo.portfolio.dcc.cut import Conditionals
from garchzoo.runtime.run import Run
from tests.portfolio import twin
from tests.portfolio.given import LATER, SAMPLE, TARGET, TRUTH


@pytest.mark.parametrize("correlation", [gz.DCC(asymmetric=True), gz.DCC(composite=True)], ids=["full", "pairs"])
def test_the_gradient_is_that_of_differences(correlation, x64):
    scores = twin.scores(np.random.default_rng(1), TRUTH, TARGET, 100)
    scores[3, 0] = 0.0
    at, size = correlation.prior_moments()[0], len(correlation.parameters)
    stretch = np.eye(size) + np.tri(size, k=-1) / 4
    posteriors = Conditionals(
        correlation, scores[None], np.full(3, 3 / 103), None, 0.6, Run(1, 1, 0), 0.5, at + 0.1, stretch
    )
    above, below = (posteriors.log_density(0, at + step * np.eye(size)) for step in (1e-5, -1e-5))
    value, gradient = posteriors.downhill(at)
    assert -value == pytest.approx(posteriors.log_density(0, at[None])[0])
    assert -gradient == pytest.approx((above - below) / 2e-5, rel=1e-5, abs=1e-7)


class LostAfterACrash(gz.GARCH):
    def step(self, params, state, u):
        return jax.tree.map(lambda h: jnp.where(u < -9, jnp.nan, h), super().step(params, state, u))


def test_a_margin_that_breaks_down_is_not_taken_for_a_holiday():
    margin = gz.Model(LostAfterACrash(), fixed={"mu": 0.0, "omega": 0.1, "alpha": 0.1, "beta": 0.8})
    portfolio = gz.fit_portfolio(SAMPLE, margin, gz.CCC("normal"), joint_draws=4, progress=False)
    later = LATER.iloc[:3].copy()
    later.iloc[1, 0] = -9.5
    assert portfolio.score(later, paths=4000)[["var", "log_score"]].isna().sum(axis=1).tolist() == [0, 0, 2]
