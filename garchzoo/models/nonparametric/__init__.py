"""Nonparametric mixtures of GARCH(1,1), after Lau and Cripps (2012)."""

from garchzoo.models.nonparametric.model import MixtureModel
from garchzoo.models.nonparametric.processes import DirichletProcess, GeneralisedGamma, PoissonDirichlet

__all__ = ["DirichletProcess", "GeneralisedGamma", "MixtureModel", "PoissonDirichlet"]
