"""The Markov chain of regimes: its parameters, its long-run law, and the filter's step.

Probabilities are lists of numbers and not arrays, so that `vmap` over parameters puts those on the vector lanes.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpyro.distributions as dist
from jax import lax
from numpyro.distributions.transforms import SigmoidTransform

from garchzoo.models.parts import Parameter, Scale
from garchzoo.runtime.arrays import Params, Scalar
from garchzoo.runtime.powers import fast_log

Probabilities = tuple[Scalar, ...]
#: Entry [i][j] is the probability that regime i is followed by regime j.
Transitions = list[list[Scalar]]

# The default priors let only the wildest regime be more likely to end than to go on. Tied returns are mostly
# scattered, so a calm regime that lasts gains little from them.
LEAST_STAY = 0.5


def _free_exits(regime: int, regimes: int) -> list[int]:
    """The other regimes but the last. The probability of a move to that one is what is left."""
    return [other for other in range(regimes) if other != regime][:-1]


def _name(regime: int, other: int) -> str:
    return f"p{regime + 1}{other + 1}"


def transition_parameters(regimes: int) -> list[Parameter]:
    """For each regime the probability of staying, and then those of its free exits."""
    parameters = []
    for regime in range(regimes):
        least = LEAST_STAY * (regime < regimes - 1)
        # A normal law on the logit has thin tails, so that no regime is all but never entered or left.
        prior = dist.TransformedDistribution(dist.Normal(2.5, 2.0), SigmoidTransform())
        earlier = [_name(regime, regime)]
        parameters.append(Parameter(earlier[0], prior, 0.95, 0.0, 1.0, lambda *_, least=least: (least, 1 - least)))
        for other in _free_exits(regime, regimes):
            parameters.append(_exit(_name(regime, other), tuple(earlier), regimes - len(earlier)))
            earlier.append(parameters[-1].name)
    return parameters


def _exit(name: str, earlier: tuple[str, ...], choices: int) -> Parameter:
    """One of so many `choices` of where to go. Their shares of what the `earlier` leave are Dirichlet(2, ..., 2)."""

    def room(params: Params) -> Scalar:
        return 1 - sum(params[each] for each in earlier)

    def units(params: Params, scale: Scale) -> tuple[Scalar, Scalar]:
        return 0.0, room(params)

    return Parameter(name, dist.Beta(2.0, 2.0 * (choices - 1)), 1 / choices, 0.0, room, units)


def transitions(params: Params, regimes: int) -> Transitions:
    """The transition matrix."""
    matrix = []
    for regime in range(regimes):
        given = {other: params[_name(regime, other)] for other in (regime, *_free_exits(regime, regimes))}
        matrix.append([given.get(other, 1 - sum(given.values())) for other in range(regimes)])
    return matrix


def long_run_shares(matrix: Transitions) -> Probabilities:
    """The chain's stationary law, by the elimination of Grassmann, Taksar and Heyman (1985), which never subtracts."""
    rows = [list(row) for row in matrix]
    for last in reversed(range(1, len(rows))):
        leaving = sum(
            rows[last][:last], jnp.finfo(jnp.float32).eps ** 2
        )  # a regime that never ends divides nothing by 0
        for regime in range(last):
            rows[regime][last] /= leaving
            for other in range(last):
                rows[regime][other] += rows[regime][last] * rows[last][other]
    shares: list[Scalar] = [1.0]
    for last in range(1, len(rows)):
        shares.append(sum(share * rows[regime][last] for regime, share in enumerate(shares)))
    return tuple(share / sum(shares) for share in shares)


class Densities(NamedTuple):
    """A day's density in each regime, as exp(`log_unit`) times `each`, so that an outlier leaves some above zero."""

    log_unit: Scalar
    each: tuple[Scalar, ...]

    @classmethod
    def from_logs(cls, logs: Sequence[Scalar], bounded: Sequence[Scalar] | None = None) -> "Densities":
        """From the logs of the densities. Parts of those that are `bounded` may be given apart, which is faster."""
        top = functools.reduce(jnp.maximum, logs)
        return cls(
            top, tuple(jnp.exp(log - top + rest) for log, rest in zip(logs, bounded or [0.0] * len(logs), strict=True))
        )

    def mixed(self, predicted: Probabilities) -> Scalar:
        """The day's density in that unit, given the `predicted` probabilities."""
        return sum(probability * density for probability, density in zip(predicted, self.each, strict=True))

    def log_mixed(self, predicted: Probabilities) -> Scalar:
        """The day's log density."""
        return self.log_unit + fast_log(self.mixed(predicted))

    def filtered(self, predicted: Probabilities) -> Probabilities:
        """Bayes' rule: the day's probabilities once it is seen."""
        inverse = 1 / self.mixed(predicted)
        return tuple(probability * density * inverse for probability, density in zip(predicted, self.each, strict=True))


def carried(today: Probabilities, matrix: Transitions) -> Probabilities:
    """Tomorrow's probabilities."""
    return tuple(sum(p * row[other] for p, row in zip(today, matrix, strict=True)) for other in range(len(matrix)))


def forward(first: Probabilities, densities: Densities, matrix: Transitions) -> tuple[jax.Array, ...]:
    """Hamilton's filter: each regime's predicted probability on each day of the `densities`, and on the next."""

    def step(now: Probabilities, today: Densities) -> tuple[Probabilities, Probabilities]:
        return carried(today.filtered(now), matrix), now

    first = tuple(jnp.asarray(each, float) for each in first)
    last, earlier = lax.scan(step, first, densities)
    return tuple(map(jnp.append, earlier, last))


def smoothed(predicted: jax.Array, filtered: jax.Array, matrix: Transitions) -> jax.Array:
    """Kim's smoother, on (day, regime) probabilities. Last days on which all densities are equal change nothing."""

    def step(ratios: jax.Array, day: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        """`ratios` are tomorrow's smoothed probabilities over its predicted ones."""
        today = day[1] * (jnp.array(matrix) @ ratios)
        return today / jnp.where(day[0] > 0, day[0], 1.0), today

    return lax.scan(step, jnp.ones(len(matrix)), (predicted, filtered), reverse=True)[1]
