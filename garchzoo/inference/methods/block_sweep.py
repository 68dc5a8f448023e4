"""One sweep of Ardia's (2008) sampler for GARCH(1,1) with Student-t errors.

With latent scales W_t ~ IG(nu / 2, (nu - 2) / 2), y_t given W_t is N(0, W_t h_t). The sweep draws the scales,
then (omega, alpha), then beta, then nu.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.special import gammaln

from garchzoo.inference.markov import MarkovKernel
from garchzoo.inference.target import by_name
from garchzoo.models.likelihood import conditionals
from garchzoo.models.posterior import Posterior
from garchzoo.runtime.arrays import Array, Scalar
from garchzoo.runtime.powers import fast_log
from samplers import tailored_mh, translated_exponential
from samplers.base import metropolis_choice
from samplers.gamma_variates import gamma_variates
from samplers.tailored_mh import TailoredState

BLOCKS = ((0, 1), (2,))


class Absorbed(NamedTuple):
    """The part of the prior that the proposals take in. The Metropolis ratios put right whatever is left.

    Attributes:
        gradient, precision: For x = (omega, alpha, beta), the log prior gradient'x - x' precision x / 2.
        rate, shift: For nu, the prior shift + Exp(rate). bayesGARCH calls them lambda and delta.
    """

    gradient: Array
    precision: Array
    rate: Array
    shift: Scalar


class BlockContext(NamedTuple):
    posterior: Posterior
    prior: Absorbed


class Sweep(NamedTuple):
    """`accepted`: for (omega, alpha), for beta and for nu. `failed`: whether no proposal for nu passed."""

    vector: Array
    accepted: Array
    failed: Array


def log_prior(posterior: Posterior, vector: Array) -> Array:
    return posterior.log_prior(by_name(posterior, vector))


def nu_log_kernel(nu: Array, days: Array, phi: Array) -> Array:
    """log k(nu) = (T nu / 2) log((nu - 2) / 2) - T lgamma(nu / 2) - phi nu, which is concave."""
    return days * (nu / 2 * jnp.log((nu - 2) / 2) - gammaln(nu / 2)) - phi * nu


def _variances(posterior: Posterior, x: Array, nu: Array) -> tuple[Array, Array]:
    """h_t, and its (3, days) derivatives in x. These are the regressors of the auxiliary ARMA process."""

    def path(x: Array) -> Array:
        params = by_name(posterior, jnp.append(x, nu))
        return jnp.asarray(conditionals(posterior.dynamics, params, posterior.data).variance)

    return jax.vmap(lambda axis: jax.jvp(path, (x,), (axis,)), out_axes=(None, 0))(jnp.eye(3))


def _tailored(context: BlockContext, x: Array, nu: Array, h: Array, slopes: Array, v: Array) -> TailoredState:
    """The target given v_t = y_t^2 / W_t, and the Bayesian regression that takes v_t as N(h_t, 2 h_t^2)."""
    posterior, prior = context
    real = posterior.data.is_real
    likelihood = -0.5 * jnp.where(real, fast_log(h) + v / h, 0.0).sum()
    relative = jnp.where(real, slopes / h, 0.0)
    gradient = 0.5 * (relative * (v / h - 1)).sum(1) + prior.gradient - (prior.precision * x).sum(1)
    precision = 0.5 * (relative[:, None] * relative).sum(2) + prior.precision
    return TailoredState(x, likelihood + log_prior(posterior, jnp.append(x, nu)), gradient, precision)


def sweep(key: Array, context: BlockContext, vector: Array) -> tuple[Array, Sweep]:
    """Return the parameters (omega, alpha, beta, nu) after one sweep from `vector`, and the sweep's record."""
    (posterior, prior), x, nu = context, vector[:3], vector[3]
    data = posterior.data
    scale_key, block_key, nu_key, prior_key = jax.random.split(key, 4)

    # 1 / W_t, where W_t ~ IG((nu + 1) / 2, (y_t^2 / h_t + nu - 2) / 2).
    h, slopes = _variances(posterior, x, nu)
    precisions = gamma_variates(scale_key, (nu + 1) / 2, len(h)) * 2 / (data.days.y**2 / h + nu - 2)
    v = data.days.y**2 * precisions

    state, info = tailored_mh.build_kernel(BLOCKS)(
        block_key,
        _tailored(context, x, nu, h, slopes, v),
        lambda x: _tailored(context, x, nu, *_variances(posterior, x, nu), v),
    )

    phi = prior.rate + 0.5 * jnp.where(data.is_real, precisions - fast_log(precisions), 0.0).sum()
    (drawn,), rejection = translated_exponential.build_kernel()(
        nu_key, translated_exponential.init(nu), lambda nu: nu_log_kernel(nu, data.n, phi), prior.shift
    )
    # Under the paper's prior this ratio is 1, unless the draw breaks a constraint.
    held, proposed = jnp.append(state.position, nu), jnp.append(state.position, drawn)
    log_ratio = log_prior(posterior, proposed) - log_prior(posterior, held) + prior.rate * (drawn - nu)
    vector, is_accepted = metropolis_choice(prior_key, log_ratio, proposed, held)
    accepted = jnp.append(info.is_accepted, is_accepted & rejection.is_accepted)
    return vector, Sweep(vector, accepted, ~rejection.is_accepted)


KERNEL = MarkovKernel(lambda key, context, vector: vector, sweep, is_serial=True)
