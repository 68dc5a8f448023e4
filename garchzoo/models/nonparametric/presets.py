"""Lau and Cripps's three mixtures, whose random measures all have the same variance."""

import functools
from collections.abc import Callable

import numpyro.distributions as dist

from garchzoo.models.nonparametric.model import MixtureModel
from garchzoo.models.nonparametric.processes import DirichletProcess, GeneralisedGamma, PoissonDirichlet
from samplers.gibbs_priors import GibbsPrior


def _lau_cripps(process: GibbsPrior) -> MixtureModel:
    return MixtureModel(process, omega=dist.Exponential(1.0))


MIXTURE_PRESETS: dict[str, Callable[[], MixtureModel]] = {
    "lau-cripps-dp": functools.partial(_lau_cripps, DirichletProcess(theta=2.3538)),
    "lau-cripps-pd": functools.partial(_lau_cripps, PoissonDirichlet(discount=0.5, theta=0.6769)),
    "lau-cripps-ngg": functools.partial(_lau_cripps, GeneralisedGamma(discount=0.5, beta=1.0)),
}
