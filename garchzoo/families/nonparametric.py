"""The family of nonparametric mixtures, through which general code reaches this folder."""

import dataclasses

import pandas as pd

from garchzoo.data.warnings import doubts
from garchzoo.exceptions import InputError
from garchzoo.families.base import Family
from garchzoo.inference.checks.support import check_support
from garchzoo.inference.checks.units import prior_unit_warnings
from garchzoo.inference.importance_sampling import Estimate
from garchzoo.inference.optimum import Optimum
from garchzoo.inference.precision import refuse_single_precision
from garchzoo.inference.sample import Sample, Settings
from garchzoo.inference.sampler import Chains
from garchzoo.nonparametric import sequential
from garchzoo.nonparametric.evidence import log_evidence
from garchzoo.nonparametric.model import MixturePosterior
from garchzoo.nonparametric.prediction import MixturePredictor
from garchzoo.prediction.rolling.windows import Windows
from garchzoo.runtime.run import Run


class NonparametricFamily(Family[MixturePosterior]):
    default_sampler = "restaurant"
    reference_samplers = ("restaurant", "slice", "retrospective")

    def sample(self, posterior: MixturePosterior, settings: Settings, run: Run) -> Chains:
        if settings.precision != "float64":
            refuse_single_precision(settings.sampler)
        check_support(posterior, chains := settings.sampler.sample(posterior, run))
        return chains

    def model_warnings(self, y: pd.Series, posterior: MixturePosterior, fitted: int | None = None) -> list[str]:
        units = prior_unit_warnings(y, "omega", posterior.base.omega, 0.0, y.to_numpy().var())
        return doubts(y, fitted=fitted) + units

    def predictor(self, fit: Sample[MixturePosterior]) -> MixturePredictor:
        return MixturePredictor(fit.y, fit.posterior, fit.chains)

    def log_evidence(self, fit: Sample[MixturePosterior], first: int, run: Run, effort: int) -> Estimate:
        whole, early = log_evidence(fit.posterior, run, effort), fit.posterior.y[:first]
        return whole.less(log_evidence(dataclasses.replace(fit.posterior, y=early), run, effort)) if first else whole

    reweight = staticmethod(sequential.carry_over)
    refit = staticmethod(sequential.refit)

    def forecaster(self, windows: Windows[MixturePosterior]) -> sequential.ParticleFilter:
        return sequential.ParticleFilter(windows)

    def mode(self, fit: Sample[MixturePosterior]) -> Optimum:
        raise InputError("A nonparametric mixture has no one set of parameters, and so no mode. See fit.partition().")
