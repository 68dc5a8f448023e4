"""Run a `gz.Kernel` on many simulated series at once. Each chain carries its series, so one program serves them all."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from garchzoo.evaluation.sampler_checks.simulated import (
    LOG_LIKELIHOOD,
    PriorSeries,
    draw_series,
    log_likelihood,
    with_days,
)
from garchzoo.inference.markov import MarkovChains, MarkovKernel
from garchzoo.inference.methods.kernel import START_ROUNDS, Counted, Frame, Kernel
from garchzoo.inference.proposals.starts import best_trial
from garchzoo.models.data import Day
from garchzoo.models.likelihood import LONG_BLOCK
from garchzoo.models.posterior import Posterior
from garchzoo.runtime import Program
from garchzoo.runtime.arrays import Array, Columns
from garchzoo.runtime.run import Run


class _Start(NamedTuple):
    position: Array
    days: Day
    frame: Frame


class _Chain(NamedTuple):
    inner: Counted
    days: Day
    frame: Frame


def chains_on_each(kernel: Kernel, series: PriorSeries[Posterior], run: Run) -> Columns:
    """The (chain, draw) draws of a `run` whose chains are shared out in order between the `series`."""

    def init(key: Array, context: tuple[Posterior, Array], start: _Start) -> _Chain:
        target, (search_key, own_key) = with_days(context[0], start.days), jax.random.split(key)
        found, height = best_trial(search_key, target, START_ROUNDS)
        position = jnp.where(height > -jnp.inf, found, start.position)
        return _Chain(kernel._init(own_key, target, start.frame, position), start.days, start.frame)

    def step(key: Array, context: tuple[Posterior, Array], old: _Chain) -> tuple[_Chain, object]:
        inner, record = kernel._step(key, with_days(context[0], old.days), old.frame, old.inner, context[1])
        return old._replace(inner=inner), record

    stand_in, positions, days = _laid_out(kernel, series, run)
    # Where the search finds no possible start, the truth behind another series serves.
    starts = _Start(np.roll(positions, 1, axis=0), days, _frames(kernel, series.posteriors, run))
    starts = jax.tree.map(lambda rows: rows.repeat(run.chains // len(rows), axis=0), starts)
    return kernel._run(MarkovKernel(init, step, factorises=True), (stand_in,), starts, run)[0]


def geweke_chains(
    kernel: Kernel, series: PriorSeries[Posterior], others: Sequence[Posterior], rounds: int, run: Run
) -> Columns:
    """From the truth behind each series, draw new returns and take one step of the kernel, for so many `rounds`.

    Any whitening is that of `others`, as it must not depend on a chain's own past.

    Returns:
        The test quantities after the last round.
    """

    def step(key: Array, stand_in: Posterior, old: _Start) -> tuple[_Start, object]:
        series_key, init_key, step_key = jax.random.split(key, 3)
        days, is_usable, _ = draw_series(series_key, stand_in, stand_in.constrain(old.position))
        days = jax.tree.map(functools.partial(jnp.where, is_usable), days, old.days)
        target = with_days(stand_in, days)
        before = kernel._init(init_key, target, old.frame, old.position)
        after, (params, _) = kernel._step(step_key, target, old.frame, before, jnp.array(1))
        quantities = {**params, LOG_LIKELIHOOD: log_likelihood(target, params)}
        return _Start(old.frame.position(after.state.position), days, old.frame), quantities

    stand_in, positions, days = _laid_out(kernel, series, run)
    frames = jax.tree.map(lambda rows: rows[np.arange(run.chains) % len(rows)], _frames(kernel, others, run))
    alternating: MarkovKernel[Posterior, _Start] = MarkovKernel(
        lambda key, context, start: start, step, factorises=True
    )
    markov = MarkovChains(alternating, stand_in, _Start(positions, days, frames), run)
    return jax.tree.map(np.ravel, markov.advance("geweke", 1, rounds))


def _laid_out(kernel: Kernel, series: PriorSeries[Posterior], run: Run) -> tuple[Posterior, np.ndarray, Day]:
    """One posterior with as little padding as can be, each series' true position, and its days."""
    first = series.posteriors[0]
    size = LONG_BLOCK * -(-int(first.data.n) // LONG_BLOCK)
    days = jax.tree.map(lambda *rows: np.stack(rows)[:, :size], *(each.data.days for each in series.posteriors))
    stand_in = replace(with_days(first, jax.tree.map(lambda rows: rows[0], days)), fixed_loops=run.is_accelerated)
    kernel.traced(stand_in)
    return stand_in, np.asarray(_positions(stand_in, {name: series.truths[name] for name in first.names})), days


def _frames(kernel: Kernel, posteriors: Sequence[Posterior], run: Run) -> Frame:
    """The coordinates of each posterior, stacked."""
    jobs = list(zip(posteriors, run.keys(len(posteriors))[:, 0].tolist(), strict=True))
    with run.on_host():
        frames = run.each("pilot runs", lambda job: kernel._frame(job[0], Run(1, 1, job[1])), jobs)
    return jax.tree.map(lambda *rows: np.stack(rows), *frames)


_positions = Program(jax.vmap(Posterior.unconstrain, (None, 0)))
