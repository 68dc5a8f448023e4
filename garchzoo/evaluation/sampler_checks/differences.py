"""The table of a cross-check: how the sets of draws differ from each other, and from what theory says of any."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from garchzoo.inference.checks.convergence import fault_warnings
from garchzoo.inference.checks.support import impossible_share, unrounded
from garchzoo.inference.sampler import Chains, flattened
from garchzoo.models.posterior import Posterior
from garchzoo.runtime import Program, parallel_map
from garchzoo.runtime.arrays import Array, Columns, Params, in_batches
from samplers import agreement, faults
from samplers.agreement import Statistic
from samplers.diagnostics import MANY_CHAINS, SUPERCHAINS, convergence

FALSE_ALARMS = 0.002
# An error is found nine times in ten if it lies this many Monte Carlo errors beyond the limit.
POWER = 1.28
# Beyond these limits the Monte Carlo errors are themselves too uncertain to measure a difference with.
LEAST_ESS = 100
MOST_R_HAT = 1.05
# The limits allow for errors that rest on only this share of the effective draws. With all of them, four right chains
# that seldom reach a long tail fail 1% of their checks (benchmarks/false_alarms.py).
TRUSTED_SHARE = 0.5
# The log density and its gradient are computed at about so many draws of each set at most, so many at a time.
MOST_EVALUATED = 2**17
BATCH = 64
# Beyond this coordinate a parameter may be rounded onto its own bound, which is no edge.
FARTHEST = 12.0

AGREE, DISAGREE, TOO_POOR = "agree", "disagree", "too poor to judge"
LOG_DENSITY, THEORY = "log_density", "theory"
IDENTITIES = ("score", "stein")
COLUMNS = ["first", "second", "parameter", "statistic", "first_value", "second_value", "z", "limit", "outcome"]
COLUMNS += ["detectable"]


class DrawSet:
    """One source's draws, with all that is compared about them.

    Attributes:
        draws: (chain, draw) arrays by parameter.
        quantities: Those, and the log density of a parametric model.
        identities: By parameter, the means that theory sets to 0. There are none if a constraint cuts the
            posterior off.
        effective: By quantity, the effective draws, or 0 if its Monte Carlo error cannot be trusted.
        impossible: The share of the draws that the priors rule out.
        faults: Warnings of chains that are frozen, drifting, copied or not independent.
    """

    def __init__(self, chains: Chains, posterior: object) -> None:
        self.draws, self.quantities = chains.draws, dict(chains.draws)
        self.identities: dict[str, list[Statistic]] = {}
        self.impossible, self.faults = impossible_share(posterior, self.draws), fault_warnings(self.draws)
        if isinstance(posterior, Posterior) and not self.impossible:
            self._evaluate(posterior)
        self.effective = {name: _effective(values, chains.superchains) for name, values in self.quantities.items()}
        if not chains.superchains and any(map(faults.are_neighbours_alike, self.draws.values())):
            self.effective = dict.fromkeys(self.effective, 0.0)
            self.faults.insert(
                0,
                "Each chain resembles the next, so they are not independent. If the arrays are (draw, chain), "
                "transpose them.",
            )
        if LOG_DENSITY in self.effective and not all(self.effective.values()):  # It mixes no better than any parameter.
            self.effective[LOG_DENSITY] = 0.0

    def discounted(self, estimate: Statistic) -> Statistic:
        """The `estimate` with no more effective draws than the slowest quantity has, if the chains are few.

        Their autocorrelations show only the regions that they have reached, and a long tail may not be among those.
        """
        if len(next(iter(self.draws.values()))) >= MANY_CHAINS:
            return estimate
        return estimate._replace(effective=min(estimate.effective, max(LEAST_ESS, min(self.effective.values()))))

    def _evaluate(self, posterior: Posterior) -> None:
        spacing = math.ceil(self.draws[posterior.names[0]].size / MOST_EVALUATED)
        some = {name: self.draws[name][:, ::spacing] for name in posterior.names}
        shape, centre = some[posterior.names[0]].shape, {name: np.median(values) for name, values in some.items()}
        rows, order = flattened(some), np.random.default_rng(0).permutation(math.prod(shape))
        batches = zip(
            in_batches(rows, BATCH), in_batches({name: rows[name][order] for name in rows}, BATCH), strict=True
        )
        heights, positions, scores, are_near_edge = (
            np.concatenate(each)[: len(order)].reshape(*shape, -1).transpose(2, 0, 1)
            for each in zip(*parallel_map(lambda pair: _at_draws(posterior, *pair, centre), batches), strict=True)
        )
        if impossible := float(np.mean(~np.isfinite(heights))):
            self.impossible = impossible
            return
        self.quantities[LOG_DENSITY] = heights[0]
        if not are_near_edge.any():
            # A draw that has been rounded onto a bound has no position, and counts as lying at the centre.
            is_usable = np.isfinite(positions + scores).all(0)
            positions = np.where(is_usable, positions, np.median(positions, (1, 2), keepdims=True))
            found = map(agreement.score_identities, positions, np.where(is_usable, scores, 0.0))
            self.identities = dict(zip(posterior.names, found, strict=True))


@Program
def _at_draws(posterior: Posterior, draws: Params, others: Params, centre: Params) -> tuple[Array, ...]:
    """Each draw's log density, its position, the score there, and whether it is near an edge of the support.

    It is near one if the priors rule out a point that lies a little further from one of the `others`.
    """

    def at(params: Params, other: Params) -> tuple[Array, ...]:
        params = unrounded(posterior, params, centre)
        position = posterior.unconstrain(params)
        beyond = position + (position - posterior.unconstrain(other)) / 4
        is_near_edge = (jnp.abs(beyond) < FARTHEST).all() & (
            posterior.log_prior(posterior.constrain(beyond)) == -jnp.inf
        )
        return posterior.log_joint(params), position, jax.grad(posterior.log_density)(position), is_near_edge

    return jax.vmap(at)(draws, others)


def _effective(draws: np.ndarray, superchains: int) -> float:
    """Many independent chains give an error whether or not they have mixed, so they need no R-hat unless in groups."""
    are_independent = len(draws) >= MANY_CHAINS and not superchains
    row = convergence(draws, SUPERCHAINS if are_independent else superchains)
    size = min(row.ess_bulk, row.ess_tail)
    if not (size >= LEAST_ESS and (are_independent or row.r_hat < MOST_R_HAT)):
        return 0.0
    return min(size, 10 * (len(draws) - 1)) if len(draws) >= MANY_CHAINS else size


class _Test(NamedTuple):
    """A row's first four `labels`, its `pair` of estimates, and the `effective` draws that back their errors."""

    labels: tuple[str, str, str, str]
    pair: tuple[Statistic, Statistic]
    effective: float


def _margins(sets: Mapping[str, DrawSet], a: str, b: str, name: str) -> Iterator[_Test]:
    found = agreement.statistics(sets[a].quantities[name], sets[b].quantities[name])
    effective = min(sets[a].effective[name], sets[b].effective[name])
    for statistic, (first, second) in found.items():
        yield _Test((a, b, name, statistic), (sets[a].discounted(first), sets[b].discounted(second)), effective)


def _correlations(sets: Mapping[str, DrawSet], a: str, b: str, names: list[str]) -> Iterator[_Test]:
    """They are those of normal scores, on which a long tail has no hold."""
    scores: list[Columns] = [{}, {}]
    for name in names:
        scores[0][name], scores[1][name] = agreement.pooled_scores(sets[a].draws[name], sets[b].draws[name])
    for both in itertools.combinations(names, 2):
        first, second = (agreement.correlation(*(own[name] for name in both)) for own in scores)
        pair = sets[a].discounted(first), sets[b].discounted(second)
        effective = min(sets[label].effective[name] for label in (a, b) for name in both)
        yield _Test((a, b, " and ".join(both), "correlation"), pair, effective)


def _tests(sets: Mapping[str, DrawSet]) -> Iterator[_Test]:
    pairs = list(itertools.combinations(sets, 2))
    names = [name for name in sets[pairs[0][0]].draws if all(name in each.draws for each in sets.values())]
    for (a, b), name in itertools.product(pairs, names):
        yield from _margins(sets, a, b, name)
    for a, b in pairs:
        if LOG_DENSITY in sets[a].quantities.keys() & sets[b].quantities.keys():
            yield from _margins(sets, a, b, LOG_DENSITY)
        yield from _correlations(sets, a, b, names)
    zero = Statistic(0.0, 0.0, 0.0, np.inf)
    for label, own in sets.items():
        for name, means in own.identities.items():
            for statistic, found in zip(IDENTITIES, means, strict=True):
                yield _Test(
                    (label, THEORY, name, statistic), (own.discounted(found), zero), min(own.effective.values())
                )
        if own.impossible:
            yield _Test(
                (label, THEORY, "all", "impossible"), (zero._replace(value=own.impossible, tested=1.0), zero), LEAST_ESS
            )


def _detectable(statistic: str, pair: tuple[Statistic, Statistic], limit: float) -> float:
    """The difference that passes the `limit` nine times in ten, in the unit of the table."""
    error = agreement.error(*pair)
    if statistic == "sd":  # The error grows with the larger variance, so no gap between log sds may be enough.
        relative = np.divide(error, max(each.tested for each in pair))
        return (POWER * relative - np.log1p(-limit * relative)) / 2 if limit * relative < 1 else np.inf
    return np.divide((limit + POWER) * error, max(each.spread for each in pair) if statistic == "mean" else 1)


def differences(sets: Mapping[str, DrawSet]) -> pd.DataFrame:
    """The table that `CrossCheck` describes."""
    rows = []
    with np.errstate(invalid="ignore"):
        tests = list(_tests(sets))
        for labels, pair, effective in tests:
            found = agreement.difference(*pair)
            limit = agreement.threshold(len(tests), FALSE_ALARMS, max(LEAST_ESS, TRUSTED_SHARE * effective))
            can_judge = effective > 0 and not np.isnan(found.z)
            outcome = (DISAGREE if abs(found.z) > limit else AGREE) if can_judge else TOO_POOR
            size = _detectable(labels[-1], pair, limit)
            rows.append((*labels, *found, limit, outcome, size if can_judge else np.nan))
    return pd.DataFrame(rows, columns=COLUMNS)
