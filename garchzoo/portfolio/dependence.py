"""What `correlation=` takes: a way to fit many assets together."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from typing import ClassVar, NamedTuple

import pandas as pd

from garchzoo.data.asset import Asset
from garchzoo.data.observations import Extension, Observations, unfitted
from garchzoo.fitting.many import fit_each
from garchzoo.fitting.single import Sampling
from garchzoo.models.model import Model
from garchzoo.portfolio.joint import Joint, SecondStage
from garchzoo.results import Fit
from garchzoo.runtime.executors import Workers


class Fitting(NamedTuple):
    """How and where the single series are fitted, and how many of their draws go on to the second stage."""

    sampling: Sampling
    joint_draws: int
    executor: "Workers | None" = None

    @classmethod
    def like(cls, fits: Mapping[Hashable, Fit], second: SecondStage, progress: bool) -> "Fitting":
        """A fitting of the same size and seed as an earlier one, by the default sampler."""
        settings = next(iter(fits.values())).settings
        sampling = Sampling("auto", settings.chains, settings.draws, second.seed, settings.thin, progress=progress)
        return cls(sampling, second.rows.shape[1])

    def fits(
        self, series: Mapping[Hashable, Asset], models: Mapping[Hashable, Model], calendar: str | None
    ) -> dict[Hashable, Fit]:
        """The fit of each of the `series`, by name."""
        jobs = [(models[name], functools.partial(Observations.of, own, calendar)) for name, own in series.items()]
        fits = {}
        for name, outcome in zip(series, fit_each(jobs, self.sampling, self.executor), strict=True):
            if isinstance(outcome, str):
                raise unfitted(name, outcome)
            fits[name] = outcome
        return fits


class Dependence(ABC):
    """A model of how assets move together. Each asset has one fit in it, of its returns or of a part of them."""

    #: What those fits are called.
    fitted_parts: ClassVar[str] = "margins"

    @abstractmethod
    def fit(self, observed: Observations, models: Mapping[Hashable, Model], fitting: Fitting) -> Joint:
        """Fit the `observed` table as `fitting` says, with these `models` for the assets."""

    @abstractmethod
    def joint(self, returns: pd.DataFrame, fits: Mapping[Hashable, Fit], second: SecondStage) -> Joint:
        """Return the draws of the whole model again, from the `returns`, their `fits` and the `second` stage."""

    def update(self, fits: Mapping[Hashable, Fit], later: Extension, fitting: Fitting) -> Joint:
        """Fit a table that has grown by some `later` days, after these `fits`, as `fitting` says."""
        joint = self.fit(later.whole, models_of(fits), fitting)
        joint.second.warnings[:0] = later.warnings
        return joint

    def asset(self, fit: Fit, returns: pd.Series) -> Asset:
        """Return the asset that has this `fit` and this column of `returns`."""
        return fit.observed.asset

    def own_fits(
        self, observed: Observations, fits: Mapping[Hashable, Fit], fitting: Fitting
    ) -> Mapping[Hashable, Fit]:
        """Return the fit of each `observed` asset's own returns: one of the `fits`, or a new one by this `fitting`."""
        return fits


def models_of(fits: Mapping[Hashable, Fit]) -> dict[Hashable, Model]:
    """The assets' models, with the priors that they were fitted under."""
    return {name: fit.model for name, fit in fits.items() if isinstance(fit.model, Model)}
