"""What only a nonparametric fit has."""

import pandas as pd

from garchzoo.exceptions import InputError
from garchzoo.inference.base import Chains
from garchzoo.inference.sample import Sample
from garchzoo.prediction import clusters


def parameter_paths(fit: Sample) -> pd.DataFrame:
    """Each date's posterior mean of omega, alpha, beta and persistence."""
    return clusters.parameter_paths(_mixture_chains(fit), fit.y.index)


def co_clustering(fit: Sample) -> pd.DataFrame:
    """For each pair of dates, the posterior probability that they share their parameters."""
    return clusters.co_clustering(_mixture_chains(fit), fit.y.index)


def partition(fit: Sample) -> pd.Series:
    """A representative grouping of the dates, with clusters numbered from the largest."""
    return clusters.partition(_mixture_chains(fit), fit.y.index)


def _mixture_chains(fit: Sample) -> Chains:
    if "n_clusters" not in fit.draws:
        raise InputError(f'{fit.model} has no clusters. Fit a nonparametric mixture, such as "lau-cripps-dp".')
    return fit._chains
