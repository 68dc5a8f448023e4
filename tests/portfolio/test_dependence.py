"""A dependence that never forms a matrix of assets by assets serves a portfolio as DCC does."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import garchzoo as gz
from garchzoo.portfolio.dcc.cut import Conditionals
from garchzoo.portfolio.dependence import KEPT, CutDraws, Dependence
from garchzoo.runtime.run import Run
from tests.portfolio import twin
from tests.portfolio.given import LATER, SAMPLE, TARGET, TRUTH

RHO = 0.4


class OneFactorLaw(NamedTuple):
    rho: float

    def shocks(self, scores):
        return scores

    def simulate(self, assets, paths, horizon, rng):
        own = rng.standard_normal((len(assets), paths, horizon))
        return self.rho**0.5 * rng.standard_normal((paths, horizon)) + (1 - self.rho) ** 0.5 * own

    def through(self, scores, is_common, assets, paths, rng):
        rho, n, squares = self.rho, scores.shape[1], np.square(scores).sum(1)
        length = (squares - rho * scores.sum(1) ** 2 / (1 + (n - 1) * rho)) / (1 - rho)
        log_density = (squares - length - (n - 1) * np.log(1 - rho) - np.log(1 + (n - 1) * rho)) / 2
        return self, log_density, self.simulate(assets, len(scores), paths, rng)


class OneFactor(Dependence):
    def sample(self, scores, run):
        return CutDraws({"rho": np.full((len(scores), KEPT), RHO)}, [], ["It is given."])

    def law_after(self, params, scores, weights):
        return OneFactorLaw(params["rho"])

    def correlations(self, params, scores, weights, pairs):
        return np.full((len(scores) + 1, pairs.shape[1]), params["rho"])


def test_one_factor_gives_the_figures_of_the_multivariate_normal(tmp_path):
    portfolio, w = (
        gz.fit_portfolio(SAMPLE, "riskmetrics", OneFactor(), joint_draws=8, progress=False),
        np.array([1, 2, -1]),
    )
    sds = np.array([fit.forecast(1, paths=10)["volatility"][1] for fit in portfolio.margins.values()])
    covariance, risk = twin.equicorrelated(3, RHO) * np.outer(sds, sds), portfolio.risk(w, 0.05)
    assert risk.var == pytest.approx(stats.norm.ppf(0.05) * np.sqrt(w @ covariance @ w), abs=4 * min(risk.var_se, 0.02))
    expected = stats.multivariate_normal(cov=covariance).logpdf(LATER.iloc[0])
    assert portfolio.score(LATER)["log_score"].iloc[0] == pytest.approx(expected)
    assert portfolio.correlations()["AAA", "BBB", "median"].iloc[-1] == pytest.approx(RHO)
    assert portfolio.notes == ["It is given."]
    with pytest.raises(gz.InputError, match="cannot hold your own"):
        portfolio.save(tmp_path / "p.nc")


@pytest.mark.parametrize("correlation", [gz.DCC(asymmetric=True), gz.DCC(composite=True)], ids=["full", "pairs"])
def test_the_gradient_is_that_of_differences(correlation, x64):
    scores = twin.scores(np.random.default_rng(1), TRUTH, TARGET, 100)
    scores[3, 0] = 0.0
    at, size = correlation.prior_moments()[0], len(correlation.parameters)
    stretch = np.eye(size) + np.tri(size, k=-1) / 4
    posteriors = Conditionals(correlation, scores[None], 0.6, Run(1, 1, 0), 0.5, at + 0.1, stretch)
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
