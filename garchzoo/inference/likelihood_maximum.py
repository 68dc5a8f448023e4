"""The maximum-likelihood estimate, with information criteria and robust standard errors."""

import dataclasses
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pandas as pd

from garchzoo.inference.optimum import Optimum, posterior_mode
from garchzoo.models.likelihood import pointwise
from garchzoo.models.posterior import Posterior
from garchzoo.models.priors.packed import PackedPriors
from garchzoo.runtime import Program
from garchzoo.runtime.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class LikelihoodMaximum(Optimum):
    """The maximum of the likelihood, in the returns' units.

    Attributes:
        robust_covariance: Bollerslev and Wooldridge's sandwich C J C, where C is `covariance` and J sums the outer
            products of the days' scores. Under normal errors it stays valid when the true errors are not normal.
        observations: The number of days in the likelihood.
    """

    robust_covariance: np.ndarray
    observations: int

    @property
    def robust_se(self) -> dict[str, float]:
        """The standard errors from `robust_covariance`."""
        return dict(zip(self.params, np.sqrt(np.diag(self.robust_covariance)).tolist(), strict=True))

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2 k - 2 log L for k parameters. Lower is better."""
        return 2 * len(self.params) - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """Schwarz's criterion, k log n - 2 log L for k parameters and n observations. Lower is better."""
        return float(len(self.params) * np.log(self.observations) - 2 * self.log_likelihood)

    def summary(self) -> pd.DataFrame:
        """One row for each parameter, with the columns "estimate", "se" and "robust_se"."""
        return super().summary().assign(robust_se=pd.Series(self.robust_se, dtype=float))

    def _fit_text(self) -> str:
        return f"{super()._fit_text()}, AIC {self.aic:.3f}, BIC {self.bic:.3f}"


def likelihood_maximum(posterior: Posterior) -> LikelihoodMaximum:
    """The maximum of the likelihood, inside the region that stationarity and the constraint allow."""
    flat = PackedPriors.of([dist.ImproperUniform(dist.constraints.real, (), (len(posterior.names),))])
    found = posterior_mode(dataclasses.replace(posterior, priors=flat, prior_keys=(posterior.names,), supports={}))
    posterior.check_search({name: [value] for name, value in found.params.items()}, is_stalled=True)
    outer = np.asarray(_outer_product_of_scores(posterior, np.array(list(found.params.values()))))
    robust = found.covariance @ outer @ found.covariance
    return LikelihoodMaximum(**vars(found), robust_covariance=robust, observations=int(posterior.data.n))


@Program
def _outer_product_of_scores(posterior: Posterior, values: Array) -> Array:
    def terms(values: Array) -> Array:
        return pointwise(posterior.dynamics, dict(zip(posterior.names, values, strict=True)), posterior.data)

    scores = jax.jacfwd(terms)(values)
    return jnp.dot(scores.T, scores)
