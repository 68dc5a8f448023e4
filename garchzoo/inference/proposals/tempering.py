"""Carry a cloud of particles from a wide law to the target by BlackJAX's tempered SMC, so that every mode keeps some.

The particles follow reference^(1 - power) target^power, in a proposal's coordinates, as the power rises from 0 to 1.
They live on islands, which are resampled apart and so can share the cores. A move is either an independence proposal
from a mixture that was fitted to the whole cloud, which jumps between modes, or a step along the difference of two
particles (ter Braak 2006), which explores one.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from scipy.special import logsumexp, softmax

from garchzoo.exceptions import InputError, Option
from garchzoo.inference.independence.adaptation import WARM_START_DRAWS, mixture_through
from garchzoo.inference.independence.coordinates import from_position, log_target, to_position
from garchzoo.inference.padding import padded_for
from garchzoo.inference.target import Target
from garchzoo.runtime import Program, scalar_program
from garchzoo.runtime.arrays import Array, Columns
from garchzoo.runtime.run import Run
from samplers import student_mixture
from samplers.base import metropolis_choice
from samplers.student_mixture import StudentMixture

REFERENCE_SCALE = 1.0
# Each rise of the power keeps this share of the particles' effective number.
KEPT_SHARE = 0.4
INDEPENDENT_SHARE = 0.7
MOST_STAGES = 200
# It stands for the log of zero, as that times a power of zero is not a number.
IMPOSSIBLE = -1e30


class Particle(NamedTuple):
    """A `point`, with the reference's log density there and the `log_ratio` of the target's to that.

    BlackJAX asks for both several times in a stage, so a particle carries them.
    """

    point: Array
    log_reference: Array
    log_ratio: Array


class Island(NamedTuple):
    """Stacked `particles`, their `weights`, and their values as `params`."""

    particles: Particle
    weights: Array
    params: Columns


class _Moves(NamedTuple):
    """This `number` of moves, of which this `independent_share` is drawn from the `proposal`."""

    number: Array
    proposal: StudentMixture
    independent_share: Array


def _reference(target: Target) -> StudentMixture:
    centre = from_position(target.initial_position())
    return student_mixture.single(centre, REFERENCE_SCALE**2 * jnp.eye(len(centre)), df=6)


@Program
def _stage(key: Array, target: Target, island: Island, powers: Array, moves: _Moves) -> tuple[Island, Array]:
    """Resample, move at the first of the `powers`, and weigh for the second. The log mean weight comes too."""
    import blackjax  # it starts JAX's backend, which importing this package must not do

    reference, cloud = _reference(target), jnp.asarray(island.particles.point)

    def evaluated(point: Array) -> Particle:
        log_reference = reference.log_density(point[None])[0]
        return Particle(point, log_reference, jnp.maximum(log_target(target, point) - log_reference, IMPOSSIBLE))

    def move(key: Array, old: Particle, log_density: Callable[[Particle], Array]) -> Particle:
        kind_key, draw_key, pair_key, accept_key = jax.random.split(key, 4)
        kind, size = jax.random.uniform(kind_key, (2,))
        first, second = jax.random.choice(pair_key, cloud, (2,), p=island.weights)
        stepped = old.point + (0.2 + size) * (first - second) * 2.38 / np.sqrt(2 * len(first))
        is_independent = kind < moves.independent_share
        new = evaluated(jnp.where(is_independent, moves.proposal.sample(draw_key, 1)[0], stepped))
        there, here = jnp.where(is_independent, moves.proposal.log_density(jnp.stack([new.point, old.point])), 0.0)
        return metropolis_choice(accept_key, log_density(new) - there - log_density(old) + here, new, old)[0]

    def step(key: Array, held: _Held, log_density: Callable[[Particle], Array]) -> tuple[_Held, None]:
        def turn(number: Array, particle: Particle) -> Particle:
            return move(jax.random.fold_in(key, number), particle, log_density)

        return _Held(lax.fori_loop(0, moves.number, turn, held.position)), None

    smc = blackjax.tempered_smc(
        lambda particle: particle.log_reference,
        lambda particle: particle.log_ratio,
        step,
        lambda particle, _: _Held(particle),
        {},
        blackjax.smc.resampling.systematic,
        1,
    )
    (particles, weights, _), info = smc.step(
        key, blackjax.smc.tempered.TemperedSMCState(island.particles, island.weights, powers[0]), powers[1]
    )
    params = jax.vmap(target.constrain)(to_position(particles.point))
    return Island(particles, weights, params), info.log_likelihood_increment  # type: ignore[arg-type]


class _Held(NamedTuple):
    """A kernel's state, as BlackJAX expects it."""

    position: Particle


@scalar_program
def _first_proposal(target: Target) -> StudentMixture:
    """The reference, in the shape of a fitted mixture, so that one program serves every stage."""
    reference, count = _reference(target), student_mixture.COMPONENTS + len(target.names)
    weights, means, roots = (jnp.repeat(each, count, 0) for each in jax.tree.leaves(reference))
    return StudentMixture(weights / count, means, roots, reference.df)


class Cloud:
    """So many `islands` of `particles` each, which follow the target once `temper` has returned.

    Attributes:
        log_evidence: Each island's estimate of the log of the target's integral.
        stages: How many powers the tempering took.
    """

    def __init__(self, target: Target, run: Run, islands: int, particles: int) -> None:
        self._target, self._run = padded_for(target, run, is_batched=True), run
        self._proposal = jax.device_get(_first_proposal(self._target))
        self.log_evidence, self.stages = np.zeros(islands), 0
        # These particles have no density, so the first move replaces each with a draw of the reference.
        blank = Particle(np.zeros((particles, len(target.names))), np.full(particles, -np.inf), np.zeros(particles))
        self.islands = [Island(blank, np.full(particles, 1 / particles), {})] * islands
        self._advance(0.0, 0.0, 1, independent_share=1.0)
        if (self.pooled.log_ratio <= IMPOSSIBLE).reshape(islands, -1).all(1).any():
            raise InputError(
                f"None of {particles} trial values of the parameters satisfied the constraint, the priors and "
                "stationarity together. Loosen the constraint, widen the priors, or use ",
                Option("sampler", "adaptive-imh"),
                ".",
            )

    @property
    def pooled(self) -> Particle:
        """The particles of all the islands."""
        return jax.tree.map(lambda *each: np.concatenate(each), *(island.particles for island in self.islands))

    @property
    def _weights(self) -> np.ndarray:
        return np.concatenate([island.weights for island in self.islands], dtype=float) / len(self.islands)

    def _advance(self, power: float, then: float, moves: int, independent_share: float = INDEPENDENT_SHARE) -> None:
        shared = np.array([power, then]), _Moves(np.array(moves), self._proposal, np.array(independent_share))
        calls = [(self._run.keys(), self._target, each._replace(params={}), *shared) for each in self.islands]
        results = self._run.map(_stage, calls)
        self.islands = [island for island, _ in results]
        self.log_evidence += [increment for _, increment in results]

    def _refit(self) -> None:
        """Fit the proposal to an evenly weighted sample of the cloud."""
        totals = np.cumsum(self._weights)
        rows = np.searchsorted(totals / totals[-1], (np.arange(WARM_START_DRAWS) + 0.5) / WARM_START_DRAWS)
        fitted = jax.device_get(mixture_through(self.pooled.point[rows], self._proposal.df, student_mixture.COMPONENTS))
        self._proposal = fitted if np.isfinite(fitted.roots).all() else self._proposal

    def _next_power(self, power: float) -> float:
        """The highest power whose weights keep enough, by the conditional ESS of Zhou, Johansen and Aston (2016)."""
        log_ratios, weights = self.pooled.log_ratio.astype(float), self._weights
        counts = (log_ratios > IMPOSSIBLE) & (weights > 0)
        rises = (1 - power) * 0.9 ** np.arange(400)
        logs, shares = rises[:, None] * log_ratios[counts], softmax(np.log(weights[counts]))
        kept = 2 * logsumexp(logs, 1, shares) - logsumexp(2 * logs, 1, shares)
        first = np.argmax(kept >= np.log(KEPT_SHARE)) if (kept >= np.log(KEPT_SHARE)).any() else -1
        return power + float(rises[first]) if first else 1.0

    def temper(self, moves: int) -> bool:
        """Raise the power to 1, with so many `moves` at each stage. Return whether it got there."""
        power = 0.0
        with self._run.stage("tempering", 2 * len(self._target.names) * len(self.islands)):
            while power < 1 and self.stages < MOST_STAGES:
                then = self._next_power(power)
                self._advance(power, then, moves if power else 0)
                self._refit()
                power, self.stages = then, self.stages + 1
            self.sweep(moves)
        self._refit()
        return power == 1

    def sweep(self, moves: int) -> None:
        """Move the particles under the target itself, with the proposal as it stands. Their weights are then equal."""
        self._advance(1.0, 1.0, moves)
