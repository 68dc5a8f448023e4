"""`restaurant`, `slice` and `retrospective`: the three samplers for nonparametric mixtures."""

import math
from dataclasses import dataclass
from types import ModuleType
from typing import Any, ClassVar

import numpy as np

from garchzoo.exceptions import InputError, unknown_name, whole_number
from garchzoo.inference.base import Chains, Sampler
from garchzoo.inference.nonparametric.report import as_chains
from garchzoo.inference.nonparametric.walk import SEGMENT, Mover, Record, join
from garchzoo.inference.run import Run
from garchzoo.models.nonparametric import MixtureModel
from garchzoo.models.nonparametric.posterior import MixturePosterior
from samplers import restaurant, retrospective, stick_slice
from samplers.gibbs_priors import StickBreaking
from samplers.mixture import Partition

STARTS = ("one", "singletons", "both")
MOST_SINGLETONS = 4096
MOST_LABELS = 1_000_000_000
CROWDED_SWEEPS = 10


@dataclass(frozen=True)
class MixtureSampler(Sampler):
    """The options that the three share.

    Args:
        warmup: Sweeps of each chain that are discarded.
        sweeps: Sweeps for each draw.
        start: "one" cluster, all "singletons", or "both" in alternate chains. The atoms come from the base measure.
    """

    algorithm: ClassVar[ModuleType]
    #: The slots that the kernel needs for each cluster.
    spare: ClassVar[int]
    warmup: int = 500
    sweeps: int = 2
    start: str = "one"

    def __post_init__(self) -> None:
        whole_number("warmup", self.warmup, 0)
        whole_number("sweeps", self.sweeps, 1)
        if self.start not in STARTS:
            raise unknown_name("start", self.start, STARTS)

    def objection(self, model: Any) -> str | None:
        return None if isinstance(model, MixtureModel) else "it needs a nonparametric mixture"

    def sample(self, posterior: MixturePosterior, run: Run) -> Chains:
        self._check_size(len(posterior.y), run)
        mover = Mover(self.algorithm, posterior, run)
        chains = self._warm_up(mover, self._starts(posterior, run))
        sweeps = self.sweeps * run.thin
        rows = max(1, min(SEGMENT, 2 * SEGMENT // sweeps))
        pieces: list[list[Record]] = []
        with run.stage(self.name, math.ceil(run.draws / rows) * run.chains):
            for done in range(0, run.draws, rows):
                pieces.append(mover.move(chains, min(rows, run.draws - done), sweeps))
                chains = _ends(pieces[-1])
        return as_chains(self.name, join([piece[chain] for chain in range(run.chains) for piece in pieces]), mover)

    def _check_size(self, days: int, run: Run) -> None:
        if self.start != "one" and days > MOST_SINGLETONS:
            raise InputError(f'A start from singletons is too slow beyond {MOST_SINGLETONS} returns. Use start="one".')
        if (labels := run.chains * run.draws * days) > MOST_LABELS:
            raise InputError(
                f"Keeping every day's cluster in every draw would take {labels / 1e9:.1f} GB. "
                "Ask for fewer draws with a larger thin, or fit a part of the series."
            )

    def _starts(self, posterior: MixturePosterior, run: Run) -> list[Partition]:
        generator, days = np.random.default_rng(run.keys()), np.arange(len(posterior.y))
        apart = [self.start == "singletons" or (self.start == "both" and chain % 2) for chain in range(run.chains)]
        return [
            Partition(labels[None], posterior.base.sample(generator, labels.max() + 1)[None])
            for labels in (days if is_apart else 0 * days for is_apart in apart)
        ]

    def _warm_up(self, mover: Mover, chains: list[Partition]) -> list[Partition]:
        """A sweep's cost grows with the slots and each number of them is compiled anew, so they are cut only when
        the clusters have become far fewer. A sweep that lacks a slot does no harm here."""

        def clusters() -> int:
            return max(int(chain.labels.max()) + 1 for chain in chains)

        mover.make_room(clusters(), self.spare)
        done, fitted = 0, clusters()
        with mover.run.stage(f"{self.name} warm-up", math.ceil(self.warmup / SEGMENT) * len(chains)):
            while done < self.warmup:
                sweeps = min(CROWDED_SWEEPS if fitted > 256 else SEGMENT, self.warmup - done)
                chains = _ends(mover.move(chains, 1, sweeps, exact=done >= self.warmup / 2))
                done += sweeps
                if clusters() * self.spare * 16 < mover.slots or done == self.warmup:
                    fitted = clusters()
                    mover.make_room(fitted, 1.25 * self.spare)
        return chains


def _ends(records: list[Record]) -> list[Partition]:
    return [Partition(record.position.labels[-1:], record.position.atoms[-1:]) for record in records]


@dataclass(frozen=True)
class Restaurant(MixtureSampler):
    """Lau and Cripps's weighted Chinese restaurant sampler, for every process. Options: warmup, sweeps, start."""

    name: ClassVar[str] = "restaurant"
    algorithm: ClassVar[ModuleType] = restaurant
    spare: ClassVar[int] = 1


@dataclass(frozen=True)
class StickSampler(MixtureSampler):
    spare: ClassVar[int] = 2

    def objection(self, model: Any) -> str | None:
        if isinstance(model, MixtureModel) and not isinstance(model.process, StickBreaking):
            return "it needs a stick-breaking process, the Dirichlet or the Poisson-Dirichlet"
        return super().objection(model)


@dataclass(frozen=True)
class Slice(StickSampler):
    """Walker's slice sampler, for the stick-breaking processes. Options: warmup, sweeps, start."""

    name: ClassVar[str] = "slice"
    algorithm: ClassVar[ModuleType] = stick_slice


@dataclass(frozen=True)
class Retrospective(StickSampler):
    """Papaspiliopoulos and Roberts's sampler, for the stick-breaking processes. Options: warmup, sweeps, start."""

    name: ClassVar[str] = "retrospective"
    algorithm: ClassVar[ModuleType] = retrospective
