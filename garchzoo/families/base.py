"""What differs between parametric models and nonparametric mixtures, behind one object that is chosen once."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np
import pandas as pd

from garchzoo.data.observations import Observations
from garchzoo.inference.checks.convergence import convergence_warnings
from garchzoo.inference.importance_sampling import Estimate
from garchzoo.inference.optimum import Optimum
from garchzoo.inference.sample import Sample, Settings
from garchzoo.inference.sampler import Chains
from garchzoo.prediction.predictor import Predictor
from garchzoo.prediction.rolling.day_forecast import DayForecast
from garchzoo.prediction.rolling.windows import Windows
from garchzoo.runtime.run import Run

Density = TypeVar("Density")


class Family(ABC, Generic[Density]):
    """A kind of model, whose `model.posterior(y)` gives a `Density`. `catalog.family_of` picks a model's family.

    Attributes:
        default_sampler: The sampler that the name "auto" stands for.
        reference_samplers: Those that `gz.cross_check` compares by default.
    """

    default_sampler: str
    reference_samplers: tuple[str, ...]

    @abstractmethod
    def sample(self, posterior: Density, settings: Settings, run: Run) -> Chains:
        """Draw from the posterior with the sampler, and in the precision, that `settings` name."""

    @abstractmethod
    def model_warnings(self, y: pd.Series, posterior: Density, fitted: int | None) -> list[str]:
        """Warnings that the returns may not suit the model. In a backtest, `fitted` is the first window's length."""

    def data_warnings(self, observed: Observations, posterior: Density, fitted: int | None = None) -> list[str]:
        """Those, and the warnings about the calendar and the measures."""
        return self.model_warnings(observed.asset.y, posterior, fitted) + observed.doubts()

    def add_warnings(self, chains: Chains, observed: Observations, posterior: Density) -> Chains:
        """Give new chains every warning that applies. Those on the data come first, as they often cause the rest."""
        chains.info["sampler_warnings"] = len(chains.warnings)
        chains.warnings[:0] = self.data_warnings(observed, posterior)
        chains.notes[:0] = observed.asset.notes()
        chains.warnings += convergence_warnings(chains)
        self.check_draws(posterior, chains)
        return chains

    def check_draws(self, posterior: Density, chains: Chains) -> None:
        """Add to the chains' warnings and notes whatever the draws show about the model."""

    @abstractmethod
    def predictor(self, fit: Sample[Density]) -> Predictor:
        """The draws, ready for forecasting."""

    @abstractmethod
    def log_evidence(self, fit: Sample[Density], first: int, run: Run, effort: int) -> Estimate:
        """log p(the later returns | the `first` returns)."""

    @abstractmethod
    def reweight(self, fit: Sample[Density], posterior: Density, run: Run) -> tuple[np.ndarray, Chains]:
        """Each draw's log weight under the `posterior` of a longer series, and the draws carried over to it."""

    @abstractmethod
    def refit(self, fit: Sample[Density], carried: Chains, posterior: Density, run: Run) -> Chains:
        """New draws of the `posterior` of a longer series, from a warm start."""

    @abstractmethod
    def forecaster(self, windows: Windows) -> Callable[[int], DayForecast]:
        """A function that gives a backtest the forecast of each day in turn."""

    @abstractmethod
    def mode(self, fit: Sample[Density]) -> Optimum:
        """The posterior mode, or an InputError if there is no such thing."""
