"""The nonparametric mixture as a user writes it down.

First come the three priors on the mixing measure, then the model, and last Lau and Cripps's presets.
"""

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar

import numpy as np
import numpyro.distributions as dist
import pandas as pd

from garchzoo.data.observations import Observations, observe
from garchzoo.data.regressors import RegressorTable
from garchzoo.data.returns import Returns
from garchzoo.exceptions import InputError, whole_number
from garchzoo.nonparametric import simulation
from garchzoo.nonparametric.atoms import AlphaBetaLaw, BaseMeasure, base_measure, check_alpha_beta, check_scalar_law
from garchzoo.runtime import Keys, entry_point, float64
from samplers import gibbs_priors
from samplers.gibbs_priors import GibbsPrior

#: With this many exact zeros among the returns, the posterior is improper unless omega has a floor.
IMPROPER_ZEROS = 6
# Floors on omega, as shares of the mean squared return.
FLOOR = 1e-4
SLIGHT_FLOOR = 1e-12


class DirichletProcess(gibbs_priors.DirichletProcess):
    """The Dirichlet process, under which n days fall into about theta log(n) clusters.

    Args:
        theta: The concentration. A day opens a new cluster with weight theta, and joins one with its size as weight.

    Examples:
        >>> gz.MixtureModel(gz.DirichletProcess(theta=2.0))
        MixtureModel(DirichletProcess(theta=2.0))
    """

    error = InputError


class PoissonDirichlet(gibbs_priors.PoissonDirichlet):
    """The Poisson-Dirichlet (Pitman-Yor) process, under which the number of clusters grows as n ** discount.

    Args:
        discount: From 0 up to, but not including, 1. A larger value gives more small clusters.
        theta: The concentration. Given k clusters, a day opens a new one with weight theta + k discount.

    Examples:
        >>> model = gz.MixtureModel(gz.PoissonDirichlet(discount=0.25, theta=1.0))
    """

    error = InputError


class GeneralisedGamma(gibbs_priors.GeneralisedGamma):
    """The normalised generalised gamma process, under which the number of clusters grows as n ** discount.

    Args:
        discount: Between 0 and 1. A larger value gives more small clusters.
        beta: A positive number. A larger value gives more clusters. It is not the beta of the variance equation.

    Examples:
        >>> model = gz.MixtureModel(gz.GeneralisedGamma(discount=0.5, beta=1.0))
    """

    error = InputError


@dataclass(frozen=True, eq=False)
class MixturePosterior:
    """A mixture joined to a series: the returns `y`, the prior `process` of the partition, and the `base` measure."""

    y: np.ndarray
    process: GibbsPrior
    base: BaseMeasure


@dataclass(frozen=True, eq=False, repr=False)
class MixtureModel:
    """A nonparametric mixture of GARCH(1,1) models (Lau and Cripps 2012).

        y_t ~ N(0, h_t),  h_t = omega_t + alpha_t y_(t-1)^2 + beta_t h_(t-1),  h_1 = omega_1.

    Each day draws its own (omega_t, alpha_t, beta_t) from a discrete random measure G, so days fall into clusters
    that share their values. G follows `process`, and its atoms come from a base measure.

    Args:
        process: A DirichletProcess, PoissonDirichlet or GeneralisedGamma.
        omega: The base measure's law of omega, in the returns' units. The default is exponential, with the mean
            squared return for its mean.
        alpha_beta: Its law of the other two: a Dirichlet of (alpha, beta, 1 - alpha - beta), or a pair of
            independent laws. The default is flat on alpha + beta < 1.
        name: What displays call the model.

    Examples:
        >>> import numpyro.distributions as dist
        >>> gz.MixtureModel(gz.DirichletProcess(theta=1.0), omega=dist.Exponential(1.0))
        MixtureModel(DirichletProcess(theta=1.0), omega=...)
    """

    process: GibbsPrior = field(default_factory=DirichletProcess)
    _: KW_ONLY
    omega: dist.Distribution | None = None
    alpha_beta: AlphaBetaLaw = None
    name: str | None = None

    #: The likelihood conditions on no first returns, and needs no regressors.
    lags: ClassVar[int] = 0
    regressors: ClassVar[tuple[str, ...]] = ()
    measures: ClassVar[tuple[str, ...]] = ()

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
        """Make a copy with some arguments changed.

        Args:
            **changes: Arguments of `MixtureModel`.

        Returns:
            The new model. It has no name unless one is given.
        """
        changes.setdefault("name", None)
        return dataclasses.replace(self, **changes)

    @float64
    def posterior(self, y: Returns | Observations, regressors: RegressorTable | None = None) -> MixturePosterior:
        """Join the model to a series.

        Args:
            y: The returns, oldest first.
            regressors: Must be None, as a mixture takes none.

        Returns:
            The returns and the priors, as the samplers take them.
        """
        _refuse_regressors(regressors)
        values = observe(y).asset.y.to_numpy()
        return MixturePosterior(values, self.process, self._base(float(np.mean(values**2)), floor_for(values)))

    @entry_point
    def simulate(
        self,
        params: simulation.MixingMeasure | None,
        n: int,
        *,
        seed: int = 0,
        regressors: RegressorTable | None = None,
    ) -> pd.DataFrame:
        """Simulate a series from a given mixing measure G, or from the prior.

        Args:
            params: G, as lists of "omega", "alpha", "beta" and "weight" with one value for each atom. None draws G
                from the prior, in which the default law of omega then has a mean of 1.
            n: The number of days.
            seed: The same seed gives the same series.
            regressors: Must be None, as a mixture takes none.

        Returns:
            A table with the columns "returns", "variance", "cluster", "omega", "alpha" and "beta".

        Examples:
            >>> atoms = {"omega": [0.1, 1.0], "alpha": [0.1, 0.2], "beta": [0.8, 0.5], "weight": [0.9, 0.1]}
            >>> gz.MixtureModel().simulate(atoms, 500).shape
            (500, 6)
        """
        _refuse_regressors(regressors)
        n, generator = whole_number("n", n, 1), np.random.default_rng(Keys(seed, "simulate")())
        if params is None:
            labels = simulation.draw_labels(self.process, n, generator)
            atoms = self._base().sample(generator, labels.max() + 1)
        else:
            atoms, weights = simulation.as_measure(params)
            labels = generator.choice(len(weights), n, p=weights)
        return simulation.draw_series(labels, atoms, generator)

    @entry_point
    def stationarity(self) -> simulation.Stationarity:
        """Check Lau and Cripps's condition (2.8) for strict stationarity, by simulating from the base measure.

        Returns:
            Whether it `.holds`, with the estimate of E log(alpha z^2 + beta) and its standard error.
        """
        return simulation.stationarity(self._base())

    def _base(self, mean_square: float = 1.0, floor: float = 0.0) -> BaseMeasure:
        omega = dist.Exponential(1 / mean_square) if self.omega is None else self.omega
        return base_measure(omega, self.alpha_beta, floor)

    def __repr__(self) -> str:
        given = "".join(f", {name}=..." for name in ("omega", "alpha_beta") if getattr(self, name) is not None)
        return f"MixtureModel({self.process!r}{given})"

    def __str__(self) -> str:
        return self.name or repr(self)


def _refuse_regressors(regressors: RegressorTable | None) -> None:
    if regressors is not None:
        raise InputError("A nonparametric mixture takes no regressors. Leave them out, or use a gz.Model.")


def floor_for(y: np.ndarray) -> float:
    """Return the smallest omega that a cluster may have, which is 0 unless some returns are exactly zero.

    A cluster of m exact zeros whose atom is within e of the origin has a likelihood of e^(-m/2) and a prior mass
    of e^3, so six zeros make the posterior improper. Fewer can do so too, if they are consecutive or under another
    base measure. They get a floor that is too small to matter otherwise.
    """
    zeros = np.count_nonzero(y == 0)
    return float(np.mean(y**2)) * (FLOOR if zeros >= IMPROPER_ZEROS else SLIGHT_FLOOR if zeros else 0.0)


def _lau_cripps(process: GibbsPrior) -> MixtureModel:
    return MixtureModel(process, omega=dist.Exponential(1.0))


MIXTURE_PRESETS: dict[str, Callable[[], MixtureModel]] = {
    "lau-cripps-dp": functools.partial(_lau_cripps, DirichletProcess(theta=2.3538)),
    "lau-cripps-pd": functools.partial(_lau_cripps, PoissonDirichlet(discount=0.5, theta=0.6769)),
    "lau-cripps-ngg": functools.partial(_lau_cripps, GeneralisedGamma(discount=0.5, beta=1.0)),
}
