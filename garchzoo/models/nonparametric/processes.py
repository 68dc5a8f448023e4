"""The three random measures. They are those of `samplers.gibbs_priors`, raising garchzoo's own error."""

from garchzoo.exceptions import InputError
from samplers import gibbs_priors


class DirichletProcess(gibbs_priors.DirichletProcess):
    __doc__ = gibbs_priors.DirichletProcess.__doc__
    error = InputError


class PoissonDirichlet(gibbs_priors.PoissonDirichlet):
    __doc__ = gibbs_priors.PoissonDirichlet.__doc__
    error = InputError


class GeneralisedGamma(gibbs_priors.GeneralisedGamma):
    __doc__ = gibbs_priors.GeneralisedGamma.__doc__
    error = InputError
