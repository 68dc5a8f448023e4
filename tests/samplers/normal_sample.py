"""A target that is not GARCH: five draws of N(a, 1 / b), with a ~ N(0, 1) and b ~ Gamma(3, 3)."""

import jax
import jax.numpy as jnp
import numpy as np

Y = np.array([0.3, 1.9, -0.4, 1.2, 0.8])


def draw_prior(key):
    a_key, b_key = jax.random.split(key)
    return jnp.array([jax.random.normal(a_key), jax.random.exponential(b_key, (3,)).mean()])


def draw_data(key, theta):
    return theta[0] + jax.random.normal(key, Y.shape) / jnp.sqrt(theta[1])


def log_joint(theta, y=Y):
    a, b = theta
    value = -(a**2) / 2 + (2 + len(y) / 2) * jnp.log(b) - 3 * b - b * jnp.square(y.astype(theta.dtype) - a).sum() / 2
    return jnp.where(b > 0, value, -jnp.inf)


def tailor(theta, y=Y):
    """The gradient, and a precision that changes a good deal from point to point."""
    return jax.grad(log_joint)(theta, y), jnp.diag(jnp.array([1 + len(y) * theta[1], 4 / theta[1] ** 2]))


def marginals():
    """For a and for b given Y, fine nodes and the density at them, by quadrature."""
    a, b = np.linspace(-5, 6, 1101), np.linspace(1e-9, 10, 1001)
    squares = np.square(Y - a[:, None]).sum(1)[:, None]
    joint = np.exp(-(a[:, None] ** 2) / 2 - 3 * b - b * squares / 2) * b ** (2 + len(Y) / 2)
    return [(x, mass / np.trapezoid(mass, x)) for x, mass in ((a, joint.sum(1)), (b, joint.sum(0)))]


def moments():
    """The posterior means of (a, b), and of their squares."""
    return np.array([[np.trapezoid(x**power * density, x) for x, density in marginals()] for power in (1, 2)])
