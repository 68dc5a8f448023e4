"""`restaurant`, `slice` and `retrospective`: the three samplers for nonparametric mixtures.

A sweep makes 40 Metropolis updates of atoms and 16 attempts to split or merge clusters, and then reassigns every day.
Moving a day changes every later variance. The proposal looks at the next 32 days, and a Metropolis test corrects for
the rest. That test adds later days until a bound shows that the remaining ones cannot change its result.

There is room for 64 clusters at first. A segment of the run that needs more is discarded, and run again with twice the
room.
"""

from dataclasses import dataclass
from types import ModuleType
from typing import ClassVar

import numpy as np

from garchzoo.exceptions import InputError, unknown_name, whole_number
from garchzoo.inference.sampler import Chains, Sampler
from garchzoo.nonparametric.chains import FEWEST_SLOTS, SEGMENT, PartitionChains, join
from garchzoo.nonparametric.draws import as_chains
from garchzoo.nonparametric.model import MixtureModel, MixturePosterior
from garchzoo.runtime.run import Run
from samplers import restaurant, retrospective, stick_slice
from samplers.gibbs_priors import StickBreaking
from samplers.mixture import Partition

STARTS = ("one", "singletons", "both")
MOST_SINGLETONS = 4096
MOST_LABELS = 1_000_000_000
WARMUP_SEGMENT = 25


@dataclass(frozen=True)
class MixtureSampler(Sampler):
    """A sampler for nonparametric mixtures. A sweep updates every day's cluster and every cluster's atom.

    Args:
        warmup: Sweeps of each chain that are discarded.
        sweeps: Sweeps for each draw.
        start: "one" cluster, all "singletons", or "both" in alternate chains. The atoms come from the base measure.
    """

    algorithm: ClassVar[ModuleType]
    #: The slots that a chain needs for each of its clusters.
    spare: ClassVar[int]
    warmup: int = 500
    sweeps: int = 2
    start: str = "one"

    def __post_init__(self) -> None:
        whole_number("warmup", self.warmup, 0)
        whole_number("sweeps", self.sweeps, 1)
        if self.start not in STARTS:
            raise unknown_name("start", self.start, STARTS)

    def objection(self, model: object) -> str | None:
        return None if isinstance(model, MixtureModel) else "it needs a nonparametric mixture"

    def fills_gpu(self, chains: int, steps: int) -> bool:
        return False  # A sweep visits the days one at a time, and branches on each.

    def sample(self, posterior: MixturePosterior, run: Run) -> Chains:
        return self.sample_from(posterior, self._starts(posterior, run), run)

    def sample_from(self, posterior: MixturePosterior, starts: list[Partition], run: Run) -> Chains:
        """Draw from `posterior` as `run` asks, with each chain beginning at its leader's partition in `starts`."""
        markov = PartitionChains(self.algorithm, posterior, [starts[leader] for leader in run.leaders], run)
        self._warm_up(markov)
        sweeps = self.sweeps * run.thin
        rows = max(1, min(SEGMENT, 2 * SEGMENT // sweeps))
        lengths = [min(rows, run.draws - done) for done in range(0, run.draws, rows)]
        with run.stage(self.name, len(lengths) * run.chains):
            pieces = [markov.advance(np.ones(length), sweeps) for length in lengths]
        chains = as_chains(self.name, join([piece[chain] for chain in range(run.chains) for piece in pieces]), markov)
        chains.superchains = run.superchains
        return chains

    def _check_size(self, days: int, run: Run) -> None:
        if self.start != "one" and days > MOST_SINGLETONS:
            raise InputError(f'A start from singletons is too slow beyond {MOST_SINGLETONS} returns. Use start="one".')
        if (labels := run.chains * run.draws * days) > MOST_LABELS:
            raise InputError(
                f"Keeping every day's cluster in every draw would take {labels / 1e9:.1f} GB. "
                "Ask for fewer draws with a larger thin, or fit a part of the series."
            )

    def _starts(self, posterior: MixturePosterior, run: Run) -> list[Partition]:
        self._check_size(len(posterior.y), run)
        generator, days = np.random.default_rng(run.keys()), np.arange(len(posterior.y))
        apart = [self.start == "singletons" or (self.start == "both" and chain % 2) for chain in range(run.chains)]
        partitions = [days if is_apart else 0 * days for is_apart in apart]
        return [Partition(labels, posterior.base.sample(generator, labels.max() + 1)) for labels in partitions]

    def _warm_up(self, markov: PartitionChains) -> None:
        """Run the warm-up, and find how many slots for clusters the chains need.

        Each number of slots is compiled anew, so the first half keeps its first number or drops to the smallest.
        Running out of slots does no harm there, as those sweeps need not be exact.
        """
        markov.slots = markov.slots_for(self.spare)
        segments = range(0, self.warmup, WARMUP_SEGMENT)
        middle = len(segments) // 2
        with markov.run.stage(f"{self.name} warm-up", len(segments) * markov.run.chains):
            for segment, done in enumerate(segments):
                markov.advance(np.ones(1), min(WARMUP_SEGMENT, self.warmup - done), exact=segment > middle)
                wanted = markov.slots_for(1.25 * self.spare)
                if segment == middle or (segment < middle and wanted == FEWEST_SLOTS):
                    markov.slots = wanted


@dataclass(frozen=True)
class Restaurant(MixtureSampler):
    """Lau and Cripps's weighted Chinese restaurant sampler. It serves every process, and is the default.

    Args:
        warmup: The sweeps that each chain discards at first.
        sweeps: The sweeps from one draw to the next.
        start: "one" cluster, all "singletons", or "both" in alternate chains.

    Examples:
        >>> sampler = gz.Restaurant(warmup=1000, start="both")  # for gz.fit(y, "lau-cripps-dp", sampler=sampler)
    """

    name: ClassVar[str] = "restaurant"
    algorithm: ClassVar[ModuleType] = restaurant
    spare: ClassVar[int] = 1


@dataclass(frozen=True)
class StickSampler(MixtureSampler):
    """A sampler that works on the stick-breaking form of the process."""

    spare: ClassVar[int] = 2

    def objection(self, model: object) -> str | None:
        if isinstance(model, MixtureModel) and not isinstance(model.process, StickBreaking):
            return "it needs a stick-breaking process, the Dirichlet or the Poisson-Dirichlet"
        return super().objection(model)


@dataclass(frozen=True)
class Slice(StickSampler):
    """Walker's slice sampler, for the Dirichlet and Poisson-Dirichlet processes.

    Args:
        warmup: The sweeps that each chain discards at first.
        sweeps: The sweeps from one draw to the next.
        start: "one" cluster, all "singletons", or "both" in alternate chains.

    Examples:
        >>> sampler = gz.Slice(warmup=1000, start="both")  # for gz.fit(y, "lau-cripps-dp", sampler=sampler)
    """

    name: ClassVar[str] = "slice"
    algorithm: ClassVar[ModuleType] = stick_slice


@dataclass(frozen=True)
class Retrospective(StickSampler):
    """Papaspiliopoulos and Roberts's retrospective sampler, for the Dirichlet and Poisson-Dirichlet processes.

    Args:
        warmup: The sweeps that each chain discards at first.
        sweeps: The sweeps from one draw to the next.
        start: "one" cluster, all "singletons", or "both" in alternate chains.

    Examples:
        >>> sampler = gz.Retrospective(warmup=1000, start="both")  # for gz.fit(y, "lau-cripps-dp", sampler=sampler)
    """

    name: ClassVar[str] = "retrospective"
    algorithm: ClassVar[ModuleType] = retrospective
