"""Zakoian's threshold model for the standard deviation."""

import jax.numpy as jnp

from garchzoo.models.errors import Errors
from garchzoo.models.variance.base import Unconditional, if_it_exists, shifted_moment
from garchzoo.models.variance.garch import GJR, State
from garchzoo.runtime.arrays import Params, Scalar


class TGARCH(GJR):
    """s_t = omega + sum_i (alpha_i + gamma_i [u_(t-i) < 0]) |u_(t-i)| + sum_j beta_j s_(t-j),  h_t = s_t^2.

    From Zakoian (1994). It is GJR's recursion in s and |u|.

    Args:
        shock_lags: How many past residuals enter, from 1 to 50.
        variance_lags: How many past standard deviations enter, from 0 to 50.

    Examples:
        >>> gz.Model(gz.TGARCH()).parameters
        ('mu', 'omega', 'alpha', 'gamma', 'beta')
    """

    power = 1

    def start(self, params: Params, h: Scalar, errors: Errors) -> State:
        return super().start(params, jnp.sqrt(h), errors)

    def variance(self, params: Params, state: State) -> Scalar:
        return state[0] ** 2

    def expected_step(self, params: Params, state: State, errors: Errors) -> None:
        """Return None, as the expectation of s does not give that of h."""

    def moments(self, params: Params, errors: Errors) -> Unconditional:
        share = self._random_share(params, errors)
        finite = (self.persistence(params, errors) < 1) & (share < 1)
        mean_h = self.resting_variance(params, errors) / (1 - share)
        fourth = jnp.nan if self.growth(params, 1.0, errors) is None else self._fourth_moment(params, errors)
        return Unconditional(
            self._is_strictly_stationary(params, errors),
            if_it_exists(finite, errors.variance(params) * mean_h),
            if_it_exists(finite & (errors.tail_index(params) > 4), errors.kurtosis(params) * fourth / mean_h**2),
        )

    def _fourth_moment(self, params: Params, errors: Errors) -> Scalar:
        """E s^4 for one lag, from E s^m = E (omega + g s)^m with the growth g independent of s."""
        ((fall, rise),), beta = self._responses(params), params["beta"] if self.variance_lags else 0.0
        halves = [errors.half_moments(params, m) for m in range(1, 5)]
        news: list[Scalar] = [
            1.0,
            *(fall**m * below + rise**m * above for m, (below, above) in enumerate(halves, start=1)),
        ]
        terms: list[Scalar] = [1.0]  # E g^m E s^m
        for m in range(1, 5):
            growth = shifted_moment(beta, news, m)
            moment = shifted_moment(params["omega"], [*terms, 0.0], m) / (1 - growth)
            terms.append(growth * moment)
        return if_it_exists(growth < 1, moment)
