"""Samplers with a planted bug, and which check catches each in how long: python -m benchmarks.planted_bugs"""

import functools
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pandas as pd

import garchzoo as gz
from benchmarks.measuring import print_machine
from garchzoo.models.posterior import Posterior
from garchzoo.models.priors.packed import PackedPriors
from samplers.base import metropolis_choice, sampling_algorithm

Y = gz.datasets.load("dem2gbp")[:200] * 2.5
MODEL = gz.Model(mean=gz.ZeroMean())
#: Two hundred days cannot choose between the two humps of this prior of nu.
HUMPS = dist.MixtureSameFamily(dist.Categorical(np.ones(2) / 2), dist.LogNormal(np.log([6.0, 14.0]), 0.04))
TWO_MODES = gz.Model(gz.GARCH(), gz.StudentT(), mean=gz.ZeroMean(), priors={"nu": HUMPS})


class State(NamedTuple):
    position: jax.Array
    logdensity: jax.Array
    gradient: jax.Array
    step_size: jax.Array


def mala(logdensity_fn, step_size=0.7, hastings=1.0, adaptation=0.0, reuses_key=False):
    """The Metropolis-adjusted Langevin algorithm. It is right with the defaults, and each option plants a bug."""
    evaluate = jax.value_and_grad(logdensity_fn)

    def init(position):
        return State(position, *evaluate(position), jnp.array(step_size))

    def log_q(to, state):
        return -jnp.square(to - state.position - state.step_size * state.gradient).sum() / (4 * state.step_size)

    def step(key, old):
        noise_key, test_key = (key, key) if reuses_key else jax.random.split(key)
        noise = jnp.sqrt(2 * old.step_size) * jax.random.normal(noise_key, old.position.shape)
        position = old.position + old.step_size * old.gradient + noise
        new = State(position, *evaluate(position), old.step_size)
        log_ratio = new.logdensity - old.logdensity + hastings * (log_q(old.position, new) - log_q(position, old))
        new, is_accepted = metropolis_choice(test_key, log_ratio, new, old)
        new = new._replace(step_size=new.step_size * jnp.exp(adaptation * (is_accepted - 0.57)))
        return new, {"is_accepted": is_accepted}

    return sampling_algorithm(init, step)


def kernel(warmup=200, whiten=True, **bugs):
    return gz.Kernel(functools.partial(mala, **bugs), warmup=warmup, whiten=whiten)


@jax.tree_util.register_pytree_node_class
class WithoutJacobian(Posterior):
    def fast_log_density(self, position):
        return self.fast_log_joint(self.constrain(position))


def lower_mode(posterior):
    return replace(posterior, priors=PackedPriors.of([dist.LogNormal(np.log(6.0), 0.04)]))


@dataclass(frozen=True)
class Misled(gz.Sampler):
    """The independence sampler, which sees the posterior through this `view`."""

    name = "misled"
    view: Callable[[Posterior], Posterior]

    def sample(self, posterior, run):
        return gz.AdaptiveIMH(effort=4).sample(self.view(posterior), run)


class Bug(NamedTuple):
    sampler: gz.Sampler
    model: gz.Model = MODEL
    chains: int = 256
    draws: int = 400


BUGS = {
    "none": Bug(kernel()),
    "a missing Jacobian": Bug(Misled(lambda posterior: WithoutJacobian(**vars(posterior)))),
    "a Hastings term 10% too small": Bug(kernel(hastings=0.9)),
    "adaptation that never stops": Bug(kernel(adaptation=1.0)),
    "a short warm-up": Bug(kernel(warmup=20, whiten=False, step_size=0.002), chains=1024, draws=10),
    "a reused key": Bug(kernel(reuses_key=True)),
    "a missed mode": Bug(Misled(lower_mode), TWO_MODES),
}


def fitted(bug):
    return gz.fit(Y, bug.model, bug.sampler, chains=bug.chains, draws=bug.draws, progress=False)


def cross_checked(bug, fit):
    return gz.cross_check(Y, bug.model, {"mine": fit, "auto": "auto"}, draws=25_000, progress=False)


def calibrated(bug):
    return gz.calibrate(bug.model, bug.sampler, length=100, progress=False)


def geweke_tested(bug):
    return gz.calibrate(bug.model, bug.sampler, length=100, runs=12_000, geweke=400, progress=False)


def timed(work, *arguments):
    began = time.perf_counter()
    return work(*arguments), time.perf_counter() - began


def main() -> None:
    print_machine()
    rows = {}
    for label, bug in BUGS.items():
        fit, fit_seconds = timed(fitted, bug)
        rows[label] = {"warnings": f"{len(fit.warnings)}, {fit_seconds:.0f} s"}
        print(label, *fit.warnings, sep="\n  ")
        checks = {"cross_check": functools.partial(cross_checked, fit=fit), "calibrate": calibrated}
        for check, work in (checks | ({"geweke": geweke_tested} if isinstance(bug.sampler, gz.Kernel) else {})).items():
            result, seconds = timed(work, bug)
            rows[label][check] = f"{result.outcome}, {seconds:.0f} s"
            print(f"  {result.verdict}", flush=True)
    print(pd.DataFrame(rows).T.to_string())


if __name__ == "__main__":
    main()
