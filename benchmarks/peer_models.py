"""The benchmark's posteriors as a NumPyro user would write them, with nothing from garchzoo.

Run as a script on a CSV of returns, it is the NumPyro program that the start-up time is measured against.
"""

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist


def variances(first, pushes, beta):
    """h_1 = first, and h_(t+1) = pushes_t + beta h_t."""
    return jax.lax.scan(lambda h, push: (push + beta * h, h), first, pushes)[1]


def student(u, h, nu):
    numpyro.sample("y", dist.StudentT(nu, 0.0, jnp.sqrt(h * (nu - 2) / nu)), obs=u)


def ardia_hoogerheide(y):
    omega, alpha = (numpyro.sample(name, dist.HalfNormal(1000**0.5)) for name in ("omega", "alpha"))
    # The posterior has no mass above 1, and the prior is flat below it. The bound keeps NUTS off the cliff there.
    beta = numpyro.sample("beta", dist.Uniform(0.0, 1.0))
    nu = 2 + numpyro.sample("nu", dist.Exponential(0.01))
    student(y, variances(omega, omega + alpha * y**2, beta), nu)


def ausin_galeano(y):
    y = y / y.std()
    reach = 4 / len(y) ** 0.5
    u = y - numpyro.sample("mu", dist.Uniform(y.mean() - reach, y.mean() + reach))
    omega = numpyro.sample("omega", dist.Uniform(0.0, 1.0))
    alpha, beta, _ = numpyro.sample("weights", dist.Dirichlet(jnp.ones(3)))
    rho, lam = numpyro.sample("rho", dist.Uniform(0.5, 1.0)), numpyro.sample("lam", dist.Uniform(1e-4, 1.0))
    narrow = jnp.sqrt(variances(1.0, omega + alpha * u**2, beta) / (rho + (1 - rho) / lam))
    parts = [jnp.log(p) + dist.Normal(0.0, sd).log_prob(u) for p, sd in ((rho, narrow), (1 - rho, narrow / lam**0.5))]
    numpyro.factor("y", jnp.logaddexp(*parts).sum())


def gjr_t(y):
    u = y - numpyro.sample("mu", dist.Normal(y.mean(), y.std()))
    omega = numpyro.sample("omega", dist.Exponential(1 / y.var()))
    # Stationarity makes half of each slope, and beta, a point of the simplex, which has no wall for NUTS to hit.
    half_rise, half_fall, beta, _ = numpyro.sample("weights", dist.Dirichlet(jnp.ones(4)))
    alpha, gamma = 2 * half_rise, 2 * (half_fall - half_rise)
    nu = 2 + numpyro.sample("nu", dist.Exponential(0.1))
    numpyro.factor("priors", dist.Normal(0.0, 0.5).log_prob(gamma) + jnp.log(nu))
    student(u, variances(y.var(), omega + (alpha + gamma * (u < 0)) * u**2, beta), nu)


def ms2_garch_t(y):
    """The regimes are ordered by their long-run variances. The priors are near ours, with no wall."""
    u = y - numpyro.sample("mu", dist.Normal(y.mean(), y.std()))
    levels = y.var() * jnp.cumsum(numpyro.sample("levels", dist.LogNormal(jnp.array([-0.7, 0.0]), 0.9)))
    alpha, beta, rest = numpyro.sample("shares", dist.Dirichlet(jnp.ones((2, 3)))).T
    nu = 2 + numpyro.sample("tails", dist.LogNormal(jnp.full(2, 1.8), 0.8))
    p, q = jax.nn.sigmoid(numpyro.sample("stays", dist.Normal(jnp.full(2, 3.0), 2.0)))
    h = variances(jnp.full(2, y.var()), levels * rest + alpha * u[:, None] ** 2, beta)
    calm, wild = jnp.exp(dist.StudentT(nu, 0.0, jnp.sqrt(h * (nu - 2) / nu)).log_prob(u[:, None])).T

    def day(is_calm, densities):
        total = is_calm * densities[0] + (1 - is_calm) * densities[1]
        return 1 - q + (p + q - 1) * is_calm * densities[0] / total, total

    numpyro.factor("y", jnp.log(jax.lax.scan(day, (1 - q) / (2 - p - q), (calm, wild))[1]).sum())


MODELS = {
    "ms2-garch-t": ms2_garch_t,
    "ardia-hoogerheide": ardia_hoogerheide,
    "ausin-galeano": ausin_galeano,
    "gjr-t": gjr_t,
}
