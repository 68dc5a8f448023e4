"""Run a `gz.Kernel` on many simulated series at once. Each chain carries its series, so one program serves them all."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from garchzoo.evaluation.sampler_checks.simulated import PriorSeries, draw_series, with_days
from garchzoo.inference.markov import MarkovChains, MarkovKernel
from garchzoo.inference.methods.kernel import START_ROUNDS, Counted, Frame, Kernel
from garchzoo.inference.proposals.starts import best_trial
from garchzoo.models.data import Day
from garchzoo.models.likelihood import LONG_BLOCK
from garchzoo.models.posterior import Posterior
from garchzoo.runtime import Program
from garchzoo.runtime.arrays import Array, Columns, Params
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
    stand_in, starts = _laid_out(kernel, series, run)
    # Where the search finds no possible start, the truth behind another series serves.
    starts = starts._replace(position=np.roll(starts.position, 1, axis=0))
    starts = jax.tree.map(lambda rows: rows.repeat(run.chains // len(rows), axis=0), starts)
    return kernel._run(_on_own_series(kernel), (stand_in,), starts, run)[0]


def _laid_out(kernel: Kernel, series: PriorSeries[Posterior], run: Run) -> tuple[Posterior, _Start]:
    """One posterior with as little padding as can be, and each series with its true position and its coordinates."""
    first, count = series.posteriors[0], len(series.posteriors)
    size = LONG_BLOCK * -(-int(first.data.n) // LONG_BLOCK)
    days = jax.tree.map(lambda *rows: np.stack(rows)[:, :size], *(each.data.days for each in series.posteriors))
    stand_in = replace(with_days(first, jax.tree.map(lambda rows: rows[0], days)), fixed_loops=run.is_accelerated)
    kernel.traced(stand_in)
    jobs = zip(series.posteriors, run.keys(count), strict=True)
    frames = run.each("pilot runs", lambda job: kernel._frame(job[0], Run(1, 1, int(job[1][0]))), list(jobs))
    positions = _positions(stand_in, {name: series.truths[name] for name in first.names})
    return stand_in, _Start(np.asarray(positions), days, jax.tree.map(lambda *rows: np.stack(rows), *frames))


_positions = Program(jax.vmap(Posterior.unconstrain, (None, 0)))


def _on_own_series(kernel: Kernel) -> MarkovKernel:
    def init(key: Array, context: tuple[Posterior, Array], start: _Start) -> _Chain:
        target, (search_key, own_key) = with_days(context[0], start.days), jax.random.split(key)
        found, height = best_trial(search_key, target, START_ROUNDS)
        position = jnp.where(height > -jnp.inf, found, start.position)
        return _Chain(kernel._init(own_key, target, start.frame, position), start.days, start.frame)

    def step(key: Array, context: tuple[Posterior, Array], old: _Chain) -> tuple[_Chain, object]:
        inner, record = kernel._step(key, with_days(context[0], old.days), old.frame, old.inner, context[1])
        return old._replace(inner=inner), record

    return MarkovKernel(init, step, factorises=True)


def geweke(kernel, series, run, rounds):
    stand_in, starts = _laid_out(kernel, series, run)
    def step(key, stand_in, old):
        a, b, c = jax.random.split(key, 3)
        days, ok = draw_series(a, stand_in, stand_in.constrain(old.position))
        days = jax.tree.map(functools.partial(jnp.where, ok), days, old.days)
        target = with_days(stand_in, days)
        inner, record = kernel._step(c, target, old.frame, kernel._init(b, target, old.frame, old.position), 1)
        return _Start(old.frame.position(inner.state.position), days, old.frame), record[0]
    starts = starts._replace(frame=jax.tree.map(lambda r: np.roll(r, 1, 0), starts.frame))
    m = MarkovChains(MarkovKernel(lambda k, c, s: s, step), stand_in, starts, run)
    return m.advance("", 1, rounds)
