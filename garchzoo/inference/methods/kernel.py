"""`gz.Kernel`: any algorithm with BlackJAX's interface, as a sampler."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Protocol, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

from garchzoo.exceptions import InputError, whole_number
from garchzoo.inference.independence.coordinates import to_position
from garchzoo.inference.markov import MarkovChains, MarkovKernel
from garchzoo.inference.proposals.starts import dispersed_positions, pilot, without_outliers
from garchzoo.inference.sampler import Chains, Sampler
from garchzoo.inference.target import Target
from garchzoo.runtime.arrays import Array, Columns, Params
from garchzoo.runtime.run import Run
from samplers.base import Algorithm, LogDensity

if TYPE_CHECKING:
    from jax.extend.core import ClosedJaxpr

#: A step's parameters, and those fields of the algorithm's information that are single numbers.
Record: TypeAlias = tuple[Params, Params]

LEAST_ACCEPTANCE = 0.1
# A kernel with a fixed step can be stranded where the density is steep, so a start is improved this many times.
START_ROUNDS = 4
USAGE = "as in gz.Kernel(lambda logdensity_fn: blackjax.mala(logdensity_fn, 0.3), whiten=True)"


class HasPosition(Protocol):
    """All that is asked of an algorithm's state."""

    @property
    def position(self) -> Array: ...


class Counted(NamedTuple):
    """An algorithm's `state`, and how many `steps` it has taken."""

    state: HasPosition
    steps: Array


class Frame(NamedTuple):
    """The coordinates in which an algorithm moves. A position is `centre + root @ vector`; `inverse` undoes `root`."""

    centre: Array
    root: Array
    inverse: Array

    @classmethod
    def plain(cls, dimension: int) -> "Frame":
        return cls(np.zeros(dimension), np.eye(dimension), np.eye(dimension))

    def position(self, vector: Array) -> Array:
        return self.centre + (self.root * vector).sum(1)


@dataclass(frozen=True)
class Kernel(Sampler[Target]):
    """Run any algorithm that has BlackJAX's interface.

    It moves a position: the vector of the model's parameters, made unconstrained and free of the returns' unit. The
    chains run side by side, over all the cores or devices. Many short ones start in groups, and get the nested R-hat.

    Each start is the best of 64 random positions. If `init` has an argument `rng_key`, it is given one. Every single
    number in a step's information goes into `fit.stats`. Under BlackJAX's names, `fit.info` has the "acceptance" and
    the "divergences", and the fit warns of divergences and of an acceptance below 10%.

    Args:
        algorithm: A function from the log density of a position to an object with `init(position)` and
            `step(rng_key, state)`, whose states have a `position`. As under `jax.jit`, any variable that it reads is
            fixed when the kernel first runs.
        warmup: Steps of each chain that are discarded. Nothing is tuned in them, unless the algorithm does so itself.
        whiten: Whether to shift, scale and rotate the position so that the posterior has about a mean of 0 and a unit
            covariance, which a pilot run estimates. One step size then suits every parameter and every series.

    Examples:
        >>> import blackjax
        >>> mala = gz.Kernel(lambda logdensity_fn: blackjax.mala(logdensity_fn, 0.3), warmup=500, whiten=True)
        >>> gz.fit(y, "garch-t", mala, progress=False).info["acceptance"] > 0.5
        True
    """

    name: ClassVar[str] = "kernel"
    algorithm: Callable[[LogDensity], Algorithm]
    warmup: int = 1000
    whiten: bool = False

    def __post_init__(self) -> None:
        whole_number("warmup", self.warmup, 0)
        if not isinstance(self.whiten, bool):
            raise InputError(f"whiten must be True or False, not {self.whiten!r}.")
        if not callable(self.algorithm):
            raise InputError(f"A kernel needs a function from the log density to the algorithm, {USAGE}.")

    def sample(self, posterior: Target, run: Run) -> Chains:
        self.traced(posterior)
        starts, frame = dispersed_positions(posterior, run, START_ROUNDS), self._frame(posterior, run)
        params, stats = self._run(self._markov_kernel, (posterior, frame), starts, run)
        draws = {name: params[name] for name in posterior.names}
        return _reported(Chains(self.name, draws, stats, superchains=run.superchains), self.whiten)

    def traced(self, target: Target) -> "ClosedJaxpr":
        """Return what the algorithm computes on `target`, which tells it from any other. Tracing shows its faults."""
        frame = Frame.plain(len(target.names))

        def first_step(key: Array, target: Target) -> object:
            return self._step(key, target, frame, self._init(key, target, frame, frame.centre), jnp.array(1))

        try:
            return jax.make_jaxpr(first_step)(np.zeros(2, np.uint32), target)
        except InputError:
            raise
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The kernel could not take a step. Check that any mass matrix or scale suits a position of "
                f"{len(target.names)} coordinates, for {', '.join(target.names)}. It raised: {error}"
            ) from error

    def _run(
        self, kernel: MarkovKernel, shared: tuple[object, ...], starts: object, run: Run
    ) -> tuple[Columns, Columns]:
        """The records that follow the warm-up. The `kernel`'s context is what is `shared`, and then the steps due."""
        markov = MarkovChains(kernel, (*shared, np.array(self.warmup)), starts, run)
        if self.warmup:
            markov.advance("kernel warm-up", 1, self.warmup)
        markov.retune((*shared, np.array(self.warmup + run.draws * run.thin)))
        return markov.advance("kernel", run.draws, run.thin)

    def _frame(self, target: Target, run: Run) -> Frame:
        if not self.whiten:
            return Frame.plain(len(target.names))
        points = without_outliers(pilot(target, run, as_points=True))
        positions = np.asarray(to_position(points), float)
        root = np.linalg.cholesky(np.atleast_2d(np.cov(positions.T)))
        return Frame(positions.mean(0), root, np.linalg.inv(root))

    def _on(self, target: Target, frame: Frame) -> Algorithm:
        try:
            algorithm = self.algorithm(lambda vector: _log_density(target, frame.position(vector)))
        except TypeError as error:
            raise InputError(
                f"A kernel's function must take the log density alone, {USAGE}. It raised: {error}"
            ) from error
        if not (hasattr(algorithm, "init") and hasattr(algorithm, "step")):
            raise InputError(f"A kernel's function must return an algorithm that has init and step, {USAGE}.")
        return algorithm

    def _init(self, key: Array, target: Target, frame: Frame, position: Array) -> Counted:
        algorithm, vector = self._on(target, frame), jnp.dot(frame.inverse, position - frame.centre)
        wants_key = "rng_key" in inspect.signature(algorithm.init).parameters
        state = algorithm.init(vector, rng_key=key) if wants_key else algorithm.init(vector)
        if jnp.shape(getattr(state, "position", 0)) != vector.shape:
            raise InputError("A kernel's state must hold the vector that init was given, as its attribute position.")
        return Counted(jax.tree.map(jnp.asarray, state), jnp.array(0))

    def _step(self, key: Array, target: Target, frame: Frame, old: Counted, due: Array) -> tuple[Counted, Record]:
        """A state stays as it is once it has taken the steps that are `due`, so a stage need not fill its segments."""
        match self._on(target, frame).step(key, old.state):
            case (state, info) if type(state) is type(old.state):
                new = jax.tree.map(functools.partial(jnp.where, old.steps < due), Counted(state, old.steps + 1), old)
            case _:
                raise InputError("A kernel's step must return a pair: a state like that of init, and any information.")
        fields = info if isinstance(info, dict) else getattr(info, "_asdict", dict)()
        numbers = {name: each for name, each in fields.items() if isinstance(each, jax.Array) and not each.ndim}
        return new, (target.constrain(frame.position(new.state.position)), numbers)

    @functools.cached_property
    def _markov_kernel(self) -> MarkovKernel[tuple[Target, Frame, Array], Counted]:
        return MarkovKernel(
            lambda key, context, start: self._init(key, context[0], context[1], start),
            lambda key, context, old: self._step(key, context[0], context[1], old, context[2]),
            factorises=True,
        )


@jax.custom_jvp
def _log_density(target: Target, position: Array) -> Array:
    """The fast log density, or the plain one where a gradient is taken."""
    return target.fast_log_density(position)


@_log_density.defjvp
def _log_density_jvp(values: tuple[Target, Array], tangents: tuple[Target, Array]) -> tuple[Array, Array]:
    return jax.jvp(values[0].log_density, values[1:], tangents[1:])


def _reported(chains: Chains, is_whitened: bool) -> Chains:
    """The chains with their acceptance rate and their divergences, if the algorithm gives those by BlackJAX's names."""
    stats = chains.stats
    if (accepted := stats.get("is_accepted", stats.get("acceptance_rate"))) is not None:
        chains.info["acceptance"] = rate = float(accepted.mean())
        advice = " They must suit the narrowest parameter, often mu, unless you pass whiten=True to gz.Kernel."
        chains.warnings += [
            f"Only {rate:.1%} of the proposals were accepted. Take smaller steps.{'' if is_whitened else advice}"
        ] * (rate < LEAST_ACCEPTANCE)
    if "is_divergent" in stats:
        chains.info["divergences"] = count = int(stats["is_divergent"].sum())
        chains.warnings += [
            f"The kernel had {count} divergent transitions, so it may miss part of the posterior. Take smaller steps."
        ] * bool(count)
    return chains
