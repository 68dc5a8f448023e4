"""The density, quantiles and tail mean of the next return, which is a mixture over draws. Nothing is simulated."""

import functools

import jax
import numpy as np
from scipy import special

from garchzoo.models.errors import Errors
from garchzoo.models.parts import Array, Params
from garchzoo.prediction.predictor import NextDay

MAX_STEPS = 200


@functools.partial(jax.jit, static_argnums=0)
def _log_density(errors: Errors, params: Params, z: Array) -> Array:
    flat = {name: values.ravel() for name, values in params.items()}
    return jax.vmap(errors.log_density)(flat, z.ravel()).reshape(z.shape)


def broadcast(law: NextDay) -> NextDay:
    weight, mean, scale, *values = np.broadcast_arrays(law.weight, law.mean, law.scale, *law.params.values())
    return NextDay(weight, mean, scale, law.errors, dict(zip(law.params, values, strict=True)))


def predictive(law: NextDay, draw_weights: np.ndarray | None = None) -> NextDay:
    """The posterior predictive law: one row that mixes all the draws."""
    weight, mean, scale, errors, params = broadcast(law)
    weight = weight if draw_weights is None else weight * draw_weights[:, None]
    row = {name: values.reshape(1, -1) for name, values in params.items()}
    return NextDay(weight.reshape(1, -1) / weight.sum(), mean.reshape(1, -1), scale.reshape(1, -1), errors, row)


def _standard(law: NextDay, y: np.ndarray) -> np.ndarray:
    return (y[:, None] - law.mean) / law.scale


def log_density(law: NextDay, y: np.ndarray) -> np.ndarray:
    """For each row of a broadcast law, at that row's `y`."""
    terms = np.asarray(_log_density(law.errors, law.params, _standard(law, y))) - np.log(law.scale)
    top = np.where(law.weight > 0, terms, -np.inf).max(1)
    return top + np.log((law.weight * np.exp(np.minimum(terms - top[:, None], 0))).sum(1))


def cdf(law: NextDay, y: np.ndarray) -> np.ndarray:
    return (law.weight * law.errors.cdf(law.params, _standard(law, y))).sum(1)


def shortfall(law: NextDay, level: float, var: np.ndarray) -> np.ndarray:
    """E[Y | Y <= var], written as var + E[min(Y - var, 0)] / level, which a small error in `var` does not move."""
    return var + mean_excess(law, var) / level


def mean_excess(law: NextDay, var: np.ndarray) -> np.ndarray:
    """E[min(Y - var, 0)] for each row of a broadcast law."""
    z = _standard(law, var)
    terms = law.scale * (law.errors.tail_mean(law.params, z) - z * law.errors.cdf(law.params, z))
    return (law.weight * np.where(law.weight > 0, terms, 0.0)).sum(1)


def centre_and_scale(law: NextDay) -> tuple[np.ndarray, np.ndarray]:
    return (law.weight * law.mean).sum(1), (law.weight * law.scale).sum(1)


def quantile(law: NextDay, level: float, guess: float | None = None, tolerance: float = 1e-7) -> np.ndarray:
    """Each row's quantile, by Newton's method on log F inside a bracket. `guess` is in units of the scale.

    It stops after a step below `tolerance` scales, which leaves an error of about the square of that.
    """
    centre, scale = centre_and_scale(law)
    y = centre + scale * (special.ndtri(level) if guess is None else guess)
    low, high = np.full_like(y, -np.inf), np.full_like(y, np.inf)
    for _ in range(MAX_STEPS):
        mass = cdf(law, y)
        low, high = np.where(mass < level, y, low), np.where(mass < level, high, y)
        reach = 2 * (scale + np.abs(y - centre))
        with np.errstate(all="ignore"):
            step = np.log(level / mass) * mass / np.exp(log_density(law, y))
            newton = y + np.clip(step, -reach, reach)
            fallback = np.where(np.isfinite(high - low), (low + high) / 2, y + np.sign(level - mass) * reach)
        y, before = np.where((low <= newton) & (newton <= high), newton, fallback), y
        if not (np.abs(y - before) > tolerance * reach / 8).any():
            break
    return y
