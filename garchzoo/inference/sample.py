"""Draws together with all that they came from. `Fit` adds what a user does with them."""

import functools
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Generic

import cloudpickle
import pandas as pd

import garchzoo
from garchzoo.data.asset import Asset
from garchzoo.data.observations import Observations
from garchzoo.data.units import unit_of
from garchzoo.exceptions import unknown_name, whole_number
from garchzoo.inference.sampler import Chains, Density, Sampler
from garchzoo.models.model import AnyModel
from garchzoo.runtime import float64
from garchzoo.runtime.devices import CALLS_PER_GPU
from garchzoo.runtime.run import Run

PRECISIONS = ("float64", "float32")


@functools.cache
def library_versions() -> dict[str, str]:
    libraries = "jax", "jaxlib", "numpyro", "blackjax", "numpy", "pandas"
    return {"garchzoo": garchzoo.__version__} | {name: version(name) for name in libraries}


@dataclass(frozen=True)
class Settings:
    """What `gz.fit` was asked for.

    `sampler`, `chains`, `draws`, `seed`, `thin`, `device` and `precision` are its arguments of those names. `versions`
    holds the version of each library that the draws depend on.
    """

    sampler: Sampler
    chains: int
    draws: int
    seed: int
    thin: int = 1
    device: str | None = None
    precision: str = "float64"
    versions: dict[str, str] = field(default_factory=lambda: dict(library_versions()))

    def __post_init__(self) -> None:
        if self.precision not in PRECISIONS:
            raise unknown_name("precision", self.precision, PRECISIONS)

    def run(self, purpose: str = "", progress: bool = False, series: int = 1) -> Run:
        """Return a run of this size, which shows `progress` if asked. Each `purpose` has its own random stream.

        Its device is one that suits so many `series` of this size at once.
        """
        chains, draws, thin = (whole_number(name, getattr(self, name), 1) for name in ("chains", "draws", "thin"))
        fills_gpu = self.sampler.fills_gpu(chains * min(series, CALLS_PER_GPU), series * chains * draws * thin)
        return Run(
            chains,
            draws,
            self.seed,
            thin=thin,
            progress=progress,
            purpose=purpose,
            device=self.device,
            fills_gpu=fills_gpu,
        )


class Sample(Generic[Density]):
    """A posterior sample. `Fit` describes its attributes."""

    def __init__(
        self,
        y: pd.Series | Observations,
        regressors: pd.DataFrame | None,
        model: AnyModel[Density],
        settings: Settings,
        chains: Chains,
    ) -> None:
        if not isinstance(y, Observations):
            columns = (
                {} if regressors is None else {name: regressors[name].to_numpy(float) for name in regressors.columns}
            )
            y = Observations.of(Asset(y, unit_of(y), columns, model.measures))
        self.observed, self.y, self.model, self.settings, self.chains = y, y.asset.y, model, settings, chains
        self.regressors = pd.DataFrame(y.asset.columns, self.y.index) if y.asset.columns else None
        self.sampler, self.draws, self.stats, self.latent = chains.sampler, chains.draws, chains.stats, chains.latent
        self.info, self.warnings, self.notes = chains.info, chains.warnings, chains.notes

    @functools.cached_property
    def posterior(self) -> Density:
        """The density that was sampled. The days keep the order in which they were fitted, whatever their labels."""
        return self.model.posterior(self.observed)

    def __reduce__(self) -> tuple[object, ...]:
        arguments = self.observed, None, self.model, self.settings, self.chains
        return _unpickle, (type(self), cloudpickle.dumps(arguments))


@float64
def _unpickle(kind: type[Sample], arguments: bytes) -> Sample:
    """Rebuild a sample in double precision, without which JAX would round the arrays in a prior."""
    return kind(*cloudpickle.loads(arguments))
