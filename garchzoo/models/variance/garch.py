"""ARCH, GARCH and GJR of any order."""

from typing import ClassVar

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax import lax

from garchzoo.models.errors import Errors
from garchzoo.models.parts import MAX_LAGS, Bound, Parameter, Role, checked_order, lag_names
from garchzoo.models.variance.base import Unconditional, Variance, if_it_exists
from garchzoo.runtime.arrays import Array, Params, Scalar

#: Entry k is what the past has so far added to h_(t+k), so entry 0 is h_t.
State = tuple[Scalar, ...]


class GARCH(Variance[State]):
    """h_t = omega + sum_i alpha_i u_(t-i)^2 + sum_j beta_j h_(t-j)  (Bollerslev 1986).

    Args:
        shock_lags: How many past residuals enter, from 1 to 50.
        variance_lags: How many past variances enter, from 0 to 50.

    Examples:
        >>> gz.Model(gz.GARCH(shock_lags=2)).parameters
        ('mu', 'omega', 'alpha1', 'alpha2', 'beta')
    """

    #: The recursion is in |u| and sqrt(h) to this power.
    power: ClassVar[int] = 2

    def __init__(self, *, shock_lags: int = 1, variance_lags: int = 1) -> None:
        remedy = "Use fewer lags: a single lag of the variance, as in GARCH(), already gives a long memory."
        self.shock_lags = checked_order("shock_lags", shock_lags, 1, MAX_LAGS, remedy)
        self.variance_lags = checked_order("variance_lags", variance_lags, 0, MAX_LAGS, remedy)

    def __repr__(self) -> str:
        usual = self.shock_lags == self.variance_lags == 1
        return f"{type(self).__name__}()" if usual else super().__repr__()

    def parameters(self) -> tuple[Parameter, ...]:
        guess = 0.1 if self.variance_lags else 0.7
        omega = Parameter("omega", dist.Exponential(1.0), guess, low=0.0, units=self.power, role="intercept")
        return (omega, *self._shock_parameters(), *weights("beta", self.variance_lags, 0.75, "memory"))

    def _shock_parameters(self) -> list[Parameter]:
        return weights("alpha", self.shock_lags, 0.1)

    def _responses(self, params: Params) -> list[tuple[Scalar, Scalar]]:
        """For each lag, the coefficient of u^2 after a fall and after a rise."""
        return [(params[name], params[name]) for name in lag_names("alpha", self.shock_lags)]

    def _news(self, params: Params, u: Scalar) -> list[Scalar]:
        size = u**2 if self.power == 2 else jnp.abs(u)
        responses = self._responses(params)
        return [(fall if fall is rise else jnp.where(u < 0, fall, rise)) * size for fall, rise in responses]

    def _carried(self, params: Params, h: Scalar, news: list[Scalar]) -> list[Scalar]:
        """For each lag, what today adds to the variance that many days ahead."""
        return _add(news, [params[name] * h for name in lag_names("beta", self.variance_lags)])

    def _expected(self, params: Params, h: Scalar, errors: Errors) -> list[Scalar]:
        """The expectation of `_carried` over today's shock."""
        below, above = errors.half_moments(params, self.power)
        news = [(fall * below + rise * above) * h for fall, rise in self._responses(params)]
        return self._carried(params, h, news)

    def _shifted(self, params: Params, state: State, carried: list[Scalar]) -> State:
        """The state moved on by a day, with the intercept and today's contributions added."""
        return tuple(_add(_add([params["omega"]], carried), list(state[1:])))

    def start(self, params: Params, h: Scalar, errors: Errors) -> State:
        # The days before the sample have variance h and shocks of the expected size.
        carried = self._expected(params, h, errors)
        return (h, *(sum(carried[lag:]) for lag in range(1, len(carried))))

    def variance(self, params: Params, state: State) -> Scalar:
        return state[0]

    def step(self, params: Params, state: State, u: Scalar) -> State:
        # Today's h comes in last, so that only one multiply-add has to wait for the previous day's result.
        ahead = self._shifted(params, state, self._news(params, u))
        return tuple(_add(list(ahead), self._carried(params, state[0], [])))

    def expected_step(self, params: Params, state: State, errors: Errors) -> State | None:
        return self._shifted(params, state, self._expected(params, state[0], errors))

    def persistence(self, params: Params, errors: Errors) -> Scalar:
        return sum(self._expected(params, 1.0, errors))

    def decay_rate(self, params: Params, errors: Errors) -> Scalar:
        if max(self.shock_lags, self.variance_lags) == 1:
            return self.persistence(params, errors)
        return _largest_root(jnp.array(self._expected(params, 1.0, errors)))

    def inertia(self, params: Params) -> Scalar:
        return sum(self._carried(params, 1.0, []))

    def resting_variance(self, params: Params, errors: Errors) -> Scalar:
        return self.variance(params, (params["omega"] / (1 - self.persistence(params, errors)),))

    def growth(self, params: Params, z: Scalar, errors: Errors) -> Scalar | None:
        first, *later = self._carried(params, 1.0, self._news(params, z))
        return None if later else first

    def moments(self, params: Params, errors: Errors) -> Unconditional:
        stationary, share = self.persistence(params, errors) < 1, self._random_share(params, errors)
        return Unconditional(
            self._is_strictly_stationary(params, errors),
            if_it_exists(stationary, errors.variance(params) * self.resting_variance(params, errors)),
            if_it_exists(stationary & (share < 1), errors.kurtosis(params) / (1 - share)),
        )

    def _random_share(self, params: Params, errors: Errors) -> Scalar:
        """var(h) / E h^2, given stationarity. It is 1 or more, or NaN, where E h^2 is infinite.

        The state moves as x' = omega e + A x + (c - E c) h, with c the random coefficients of `_carried`.
        So h is an autoregression with the coefficients E c, in which a day's noise arrives at each lag.
        """
        mean = jnp.array(self._expected(params, 1.0, errors))
        size = len(mean)
        fall, rise = jnp.pad(jnp.array(self._responses(params)).T, ((0, 0), (0, size - self.shock_lags)))
        below, above = errors.half_moments(params, self.power)
        below_squared, above_squared = errors.half_moments(params, 2 * self.power)
        news = fall * below + rise * above
        noise = below_squared * jnp.outer(fall, fall) + above_squared * jnp.outer(rise, rise) - jnp.outer(news, news)
        return jnp.sum(noise * _autocovariance_matrix(mean))


class ARCH(GARCH):
    """h_t = omega + sum_i alpha_i u_(t-i)^2  (Engle 1982).

    Args:
        shock_lags: How many past residuals enter, from 1 to 50.

    Examples:
        >>> gz.Model(gz.ARCH(2)).parameters
        ('mu', 'omega', 'alpha1', 'alpha2')
    """

    def __init__(self, shock_lags: int = 1) -> None:
        super().__init__(shock_lags=shock_lags, variance_lags=0)

    def __repr__(self) -> str:
        return f"ARCH({self.shock_lags})"


class GJR(GARCH):
    """h_t = omega + sum_i (alpha_i + gamma_i [u_(t-i) < 0]) u_(t-i)^2 + sum_j beta_j h_(t-j).

    From Glosten, Jagannathan and Runkle (1993). gamma may be negative, down to -alpha.

    Args:
        shock_lags: How many past residuals enter, from 1 to 50.
        variance_lags: How many past variances enter, from 0 to 50.

    Examples:
        >>> gz.Model(gz.GJR()).parameters
        ('mu', 'omega', 'alpha', 'gamma', 'beta')
    """

    def _pairs(self) -> list[tuple[str, str]]:
        return list(zip(*(lag_names(stem, self.shock_lags) for stem in ("alpha", "gamma")), strict=True))

    def _shock_parameters(self) -> list[Parameter]:
        prior = dist.Normal(0.0, 0.5 / self.shock_lags)
        gammas = [Parameter(gamma, prior, 0.0, low=_minus(alpha), weight=True) for alpha, gamma in self._pairs()]
        return super()._shock_parameters() + gammas

    def _responses(self, params: Params) -> list[tuple[Scalar, Scalar]]:
        return [(params[alpha] + params[gamma], params[alpha]) for alpha, gamma in self._pairs()]


class SplitGJR(GARCH):
    """GJR as Bauwens and Lubrano write it: u^2 has the coefficient alpha_pos after a rise, alpha_neg after a fall.

    Args:
        shock_lags: How many past residuals enter, from 1 to 50.
        variance_lags: How many past variances enter, from 0 to 50.

    Examples:
        >>> gz.Model(gz.SplitGJR()).parameters
        ('mu', 'omega', 'alpha_pos', 'alpha_neg', 'beta')
    """

    def _shock_parameters(self) -> list[Parameter]:
        return weights("alpha_pos", self.shock_lags, 0.1) + weights("alpha_neg", self.shock_lags, 0.1)

    def _responses(self, params: Params) -> list[tuple[Scalar, Scalar]]:
        names = (lag_names(stem, self.shock_lags) for stem in ("alpha_neg", "alpha_pos"))
        return [(params[fall], params[rise]) for fall, rise in zip(*names, strict=True)]


def weights(stem: str, order: int, total: float, role: Role | None = None) -> list[Parameter]:
    """Positive coefficients whose guesses sum to `total`. Their prior is Beta(1, order): flat for one lag."""
    prior = dist.Uniform(0.0, 1.0) if order <= 1 else dist.Beta(1.0, float(order))
    return [Parameter(name, prior, total / order, low=0.0, weight=True, role=role) for name in lag_names(stem, order)]


def _minus(name: str) -> Bound:
    return lambda params: -params[name]


def _largest_root(coefficients: Array) -> Array:
    """The root of x^p = c_1 x^(p-1) + ... + c_p that is largest in size, by bisection.

    No c is negative, so it is the only positive root, and it lies between their sum and 1.
    """
    polynomial, total = jnp.append(1.0, -coefficients), coefficients.sum()

    def halve(_: int, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = (ends[0] + ends[1]) / 2
        is_above = jnp.polyval(polynomial, middle) > 0
        return jnp.where(is_above, ends[0], middle), jnp.where(is_above, middle, ends[1])

    return lax.fori_loop(0, 60, halve, (jnp.minimum(total, 1.0), jnp.maximum(total, 1.0)))[0]


def _autocovariance_matrix(coefficients: Array) -> Array:
    """The covariances of p successive values of an AR(p) with unit innovations, from the Yule-Walker equations."""
    lags = np.arange(len(coefficients) + 1)
    distance = np.abs(lags[:, None] - lags)
    equations = jnp.eye(len(lags)).at[lags[:, None], distance[:, 1:]].add(-coefficients)
    return jnp.linalg.solve(equations, np.eye(len(lags))[0])[distance[1:, 1:]]


def _add(first: list[Scalar], second: list[Scalar]) -> list[Scalar]:
    """The entrywise sum of two lists, the shorter one ending in zeros."""
    both = [a + b for a, b in zip(first, second, strict=False)]
    return both + first[len(both) :] + second[len(both) :]
