"""DCC: speed beside maximum likelihood, coverage, and the cut against the joint.

python -m benchmarks.portfolio SHARED [speed]  [coverage] [joint]

SHARED has the folder corpus, with dow30.csv. The peer of `speed` is multiarch, which must be installed.
"""

import functools
import sys
from pathlib import Path
from warnings import simplefilter

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import pandas as pd
from jax import lax

import garchzoo as gz
from benchmarks.books import dow
from benchmarks.measuring import gigabytes, print_machine, print_target, seconds
from garchzoo.portfolio.dcc.correlation import PRIORS
from garchzoo.portfolio.dcc.cut import sample_cut
from garchzoo.runtime import float64, parallel_map
from garchzoo.runtime.run import Run
from tests.portfolio import twin

DAYS = 2500
TRUTH = {"a": 0.03, "b": 0.95, "nu": 8.0}
#: For the coverage: the runs, assets and days, whether the likelihood is composite, and whether margins are fitted.
CASES = ((100, 3, 1000, False, True), (100, 40, 1000, True, False), (100, 20, 1000, False, False))


def _one_factor(assets: int, rng: np.random.Generator) -> np.ndarray:
    loadings = rng.uniform(0.4, 0.8, assets)
    return np.outer(loadings, loadings) + np.diag(1 - loadings**2)


def speed(shared: Path) -> None:
    rng = np.random.default_rng(0)
    many = twin.returns(rng, TRUTH, _one_factor(200, rng), DAYS, list(rng.uniform(5, 12, 200)))
    for frame, limit in ((dow(shared)[-DAYS:], 30), (many, 300)):
        gz.fit_portfolio(frame, progress=False, joint_draws=200 if limit == 30 else 4)  # this compiles
        found = []
        spent = seconds(lambda: found.append(gz.fit_portfolio(frame, seed=1, progress=False)))  # noqa: B023
        print(f"\n{found[0].summary()}")
        print_target(f"seconds for {frame.shape[1]} assets", spent, limit, at_most=True)
        print_target("peak GB so far", gigabytes(), 4, at_most=True)
    import multiarch

    for frame, estimator in ((dow(shared)[-DAYS:], "full"), (many, "composite")):
        for copula in (None, "t"):
            model = functools.partial(multiarch.DCC, vol="gjr", dist="t", copula=copula, estimator=estimator)
            model(frame.iloc[:300, :3]).fit(se=None)  # this compiles
            spent = seconds(functools.partial(model(frame).fit, se=None))
            print(f"multiarch, {frame.shape[1]} assets, {estimator}, copula={copula}: {spent:.1f} s", flush=True)


@float64
def _covered(assets: int, days: int, composite: bool, whole: bool, seed: int) -> np.ndarray:
    """For each parameter, whether its 90% interval holds the truth, and its error in posterior sds."""
    rng, correlation = np.random.default_rng([assets, seed]), gz.DCC(composite=composite)
    if whole:
        frame = twin.returns(rng, TRUTH, _one_factor(assets, rng), days, [6.0] * assets)
        draws = gz.fit_portfolio(frame, "garch-t", correlation, seed=seed, progress=False, joint_draws=40).draws
    else:
        scores = twin.scores(rng, TRUTH, _one_factor(assets, rng), days)
        draws = sample_cut(
            correlation, np.tile(scores, (20, 1, 1)), Run(1, 1, seed), np.full(assets, assets / (assets + days))
        ).params
    below = np.array([np.mean(draws[name] < value) for name, value in TRUTH.items()])
    errors = [(draws[name].mean() - value) / draws[name].std() for name, value in TRUTH.items()]
    return np.array([np.abs(below - 0.5) <= 0.45, errors])


def coverage(shared: Path) -> None:
    print(f"\nThe coverage of 90% intervals for {', '.join(TRUTH)}, and the errors' mean and sd in posterior sds")
    for runs, *case in CASES:
        hits, errors = np.stack(parallel_map(functools.partial(_covered, *case), range(runs)), axis=1)
        print(f"{runs} runs of (assets, days, composite, margins fitted) = {case}:", end=" ")
        print(hits.mean(0).round(2), errors.mean(0).round(2), errors.std(0).round(2), flush=True)


def _joint_model(y: np.ndarray, priors: dict[str, numpyro.distributions.Distribution]) -> None:
    """Two GARCH(1,1) margins with normal errors and their DCC, in one likelihood, under the cut's priors."""
    mu, omega, alpha, beta = (numpyro.sample(name, priors[name].expand([2])) for name in twin.GARCH)
    numpyro.factor("stationary", jnp.where(alpha + beta < 1, 0.0, -jnp.inf).sum())
    shares = [jax.nn.sigmoid(numpyro.sample(f"logit_{n}", numpyro.distributions.Normal(*PRIORS[n]))) for n in "ab"]
    a, b = numpyro.deterministic("a", shares[0]), numpyro.deterministic("b", (1 - shares[0]) * shares[1])
    h = lax.scan(lambda h, u: (omega + alpha * u**2 + beta * h, h), y.var(0), y - mu)[1]
    z = (y - mu) / jnp.sqrt(h)
    target = jnp.cov(z.T)
    q = lax.scan(lambda q, x: ((1 - a - b) * target + a * jnp.outer(x, x) + b * q, q), target, z)[1]
    rho = q[:, 0, 1] / jnp.sqrt(q[:, 0, 0] * q[:, 1, 1])
    squares = ((z**2).sum(1) - 2 * rho * z.prod(1)) / (1 - rho**2)
    numpyro.factor("y", -(squares + jnp.log(1 - rho**2) + jnp.log(h).sum(1)).sum() / 2)


@float64
def joint(shared: Path) -> None:
    dist, truth = numpyro.distributions, {"a": 0.05, "b": 0.9}
    priors = {"mu": dist.Normal(0, 1), "omega": dist.Gamma(2, 30), "alpha": dist.Beta(2, 20), "beta": dist.Beta(17, 3)}
    y = twin.returns(np.random.default_rng(0), truth, twin.equicorrelated(2, 0.6), 1000).to_numpy()
    cut = gz.fit_portfolio(y, gz.Model(priors=priors), gz.DCC("normal"), progress=False, joint_draws=800)
    chain = numpyro.infer.MCMC(
        numpyro.infer.NUTS(_joint_model, dense_mass=True, init_strategy=numpyro.infer.init_to_mean),
        num_warmup=500,
        num_samples=4000,
        progress_bar=False,
    )
    chain.run(jax.random.key(0), y, priors)
    together = {name: np.asarray(values) for name, values in chain.get_samples().items()}
    both = {name: (cut.draws[name], together[name]) for name in truth}
    both |= {f"{name}[{i}]": (cut.margins[i].draws[name], together[name][:, i]) for i in (0, 1) for name in twin.GARCH}
    rows = {
        name: (u.mean(), v.mean(), (u.mean() - v.mean()) / v.std(), u.std() / v.std()) for name, (u, v) in both.items()
    }
    print(f"\n{pd.DataFrame(rows, ['cut', 'joint', 'gap in joint sds', 'ratio of sds']).T.round(3)}")


SECTIONS = {"speed": speed, "coverage": coverage, "joint": joint}

if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(SECTIONS):
        sys.exit(__doc__)
    print_machine()
    simplefilter("ignore")  # the early years have many zeros
    for section in sys.argv[2:] or SECTIONS:
        SECTIONS[section](Path(sys.argv[1]))
