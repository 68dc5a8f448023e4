"""The nonparametric mixture that a user writes down."""

import dataclasses
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
import numpyro.distributions as dist
import pandas as pd

from garchzoo.data.returns import as_returns
from garchzoo.exceptions import InputError, whole_number
from garchzoo.models.nonparametric import simulation
from garchzoo.models.nonparametric.atoms import BaseMeasure, base_measure, check_alpha_beta, check_scalar_law
from garchzoo.models.nonparametric.posterior import MixturePosterior, floor_for
from garchzoo.models.nonparametric.processes import DirichletProcess
from garchzoo.runtime import Keys, float64
from samplers.gibbs_priors import GibbsPrior


@dataclass(frozen=True, eq=False, repr=False)
class MixtureModel:
    """y_t ~ N(0, h_t),  h_t = omega_t + alpha_t y_(t-1)^2 + beta_t h_(t-1),  h_1 = omega_1.

    Each day draws its own (omega_t, alpha_t, beta_t) from a discrete random measure G, so days fall into clusters
    that share their values. G follows `process`, and its atoms come from a base measure.

    Args:
        process: A DirichletProcess, PoissonDirichlet or GeneralisedGamma.
        omega: The base measure's law of omega, in the returns' units. The default is exponential, with the mean
            squared return for its mean.
        alpha_beta: Its law of the other two: a Dirichlet of (alpha, beta, 1 - alpha - beta), or a pair of
            independent laws. The default is flat on alpha + beta < 1.
        name: What displays call the model.
    """

    process: GibbsPrior = field(default_factory=DirichletProcess)
    _: KW_ONLY
    omega: dist.Distribution | None = None
    alpha_beta: dist.Distribution | tuple[dist.Distribution, dist.Distribution] | None = None
    name: str | None = None

    @float64
    def __post_init__(self) -> None:
        if not isinstance(self.process, GibbsPrior):
            raise InputError(f"process must be one such as gz.DirichletProcess(theta=1.0), not {self.process!r}.")
        if isinstance(self.alpha_beta, list):
            object.__setattr__(self, "alpha_beta", tuple(self.alpha_beta))
        if self.omega is not None:
            check_scalar_law("omega", self.omega)
        if self.alpha_beta is not None:
            check_alpha_beta(self.alpha_beta)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names in a fit's draws. None depends on how the clusters are numbered."""
        return "n_clusters", "log_likelihood", "h_last", "average_omega", "average_alpha", "average_beta"

    def replace(self, **changes: Any) -> "MixtureModel":
        """A copy with some arguments changed."""
        changes.setdefault("name", None)
        return dataclasses.replace(self, **changes)

    @float64
    def posterior(self, y: Any, regressors: Any = None) -> MixturePosterior:
        """The model joined to a series."""
        _refuse(regressors)
        values = as_returns(y).to_numpy()
        return MixturePosterior(values, self.process, self._base(float(np.mean(values**2)), floor_for(values)))

    @float64
    def simulate(self, params: Any, n: int, *, seed: int = 0, regressors: Any = None) -> pd.DataFrame:
        """`n` days, in the columns "returns", "variance", "cluster", "omega", "alpha" and "beta".

        `params` is G: lists of "omega", "alpha", "beta" and "weight", with one value for each atom. None draws G
        from the prior, in which the default law of omega then has a mean of 1.
        """
        _refuse(regressors)
        n, generator = whole_number("n", n, 1), np.random.default_rng(Keys(seed, "simulate")())
        if params is None:
            labels = simulation.draw_labels(self.process, n, generator)
            atoms = self._base().sample(generator, labels.max() + 1)
        else:
            atoms, weights = simulation.as_measure(params)
            labels = generator.choice(len(weights), n, p=weights)
        return simulation.draw_series(labels, atoms, generator)

    @float64
    def stationarity(self) -> simulation.Stationarity:
        """Lau and Cripps's condition (2.8) on the base measure."""
        return simulation.stationarity(self._base())

    def _base(self, mean_square: float = 1.0, floor: float = 0.0) -> BaseMeasure:
        omega = dist.Exponential(1 / mean_square) if self.omega is None else self.omega
        return base_measure(omega, self.alpha_beta, floor)

    def __repr__(self) -> str:
        given = "".join(f", {name}=..." for name in ("omega", "alpha_beta") if getattr(self, name) is not None)
        return f"MixtureModel({self.process!r}{given})"

    def __str__(self) -> str:
        return self.name or repr(self)


def _refuse(regressors: Any) -> None:
    if regressors is not None:
        raise InputError("A nonparametric mixture takes no regressors. Leave them out, or use a gz.Model.")
