"""The linear means: zero, a constant, AR and ARMA."""

import jax.numpy as jnp
import numpyro.distributions as dist

from garchzoo.models.means.base import Mean
from garchzoo.models.parts import MAX_LAGS, Parameter, Scale, checked_order, lag_names
from garchzoo.runtime.arrays import Array, Flag, Params, Scalar

#: The past returns and the past residuals, each with the latest first.
State = tuple[tuple[Scalar, ...], tuple[Scalar, ...]]


class ZeroMean(Mean[tuple[()]]):
    """y_t = u_t.

    Examples:
        >>> gz.Model(mean=gz.ZeroMean()).parameters
        ('omega', 'alpha', 'beta')
    """

    is_linear = True

    def mean(self, params: Params, state: tuple[()]) -> Scalar:
        return 0.0


class ARMA(Mean[State]):
    """y_t = mu + sum_i phi_i y_(t-i) + sum_j theta_j u_(t-j) + u_t, stationary and invertible.

    The likelihood conditions on the first `ar_lags` returns, and earlier residuals are zero.

    Args:
        ar_lags: How many past returns enter, from 0 to 50.
        ma_lags: How many past residuals enter, from 0 to 50.

    Examples:
        >>> gz.Model(mean=gz.ARMA(2, 1)).parameters[:4]
        ('mu', 'phi1', 'phi2', 'theta')
    """

    is_linear = True

    def __init__(self, ar_lags: int = 1, ma_lags: int = 1) -> None:
        self.ar_lags = checked_order(
            "ar_lags", ar_lags, 0, MAX_LAGS, "Use fewer lags, or a regressor for a distant one."
        )
        self.ma_lags = checked_order("ma_lags", ma_lags, 0, MAX_LAGS, "Use fewer lags.")

    @property
    def lags(self) -> int:
        return self.ar_lags

    def parameters(self) -> tuple[Parameter, ...]:
        coefficients = [
            Parameter(name, dist.Normal(0.0, 0.5), 0.0, *((-1.0, 1.0) if order == 1 else (None, None)))
            for stem, order in (("phi", self.ar_lags), ("theta", self.ma_lags))
            for name in lag_names(stem, order)
        ]
        return (
            Parameter("mu", dist.Normal(0.0, 1.0), 0.0, units=self._intercept_units, role="location"),
            *coefficients,
        )

    def _intercept_units(self, params: Params, scale: Scale) -> tuple[Scalar, Scalar]:
        return scale.mean * (1 - sum(self._phi(params))), scale.sd

    def _phi(self, params: Params) -> list[Scalar]:
        return [params[name] for name in lag_names("phi", self.ar_lags)]

    def _theta(self, params: Params) -> list[Scalar]:
        return [params[name] for name in lag_names("theta", self.ma_lags)]

    def admits(self, params: Params) -> Flag:
        return _is_stable(self._phi(params)) & _is_stable([-theta for theta in self._theta(params)])

    def start(self, params: Params, first: Array) -> State:
        return tuple(first[lag] for lag in reversed(range(self.ar_lags))), (0.0,) * self.ma_lags

    def mean(self, params: Params, state: State) -> Scalar:
        pairs = zip(self._phi(params) + self._theta(params), state[0] + state[1], strict=True)
        return sum((coefficient * past for coefficient, past in pairs), params["mu"])

    def step(self, params: Params, state: State, y: Scalar, u: Scalar) -> State:
        return (y, *state[0])[: self.ar_lags], (u, *state[1])[: self.ma_lags]

    def level(self, params: Params) -> Scalar:
        return params["mu"] / (1 - sum(self._phi(params)))


class AR(ARMA):
    """y_t = mu + sum_i phi_i y_(t-i) + u_t. The likelihood conditions on the first `ar_lags` returns.

    Examples:
        >>> gz.Model(mean=gz.AR(2)).parameters[:3]
        ('mu', 'phi1', 'phi2')
    """

    def __init__(self, ar_lags: int = 1) -> None:
        super().__init__(ar_lags, 0)

    def __repr__(self) -> str:
        return f"AR({self.ar_lags})"


class ConstantMean(ARMA):
    """y_t = mu + u_t. It is the default mean.

    Examples:
        >>> gz.Model().mean
        ConstantMean()
    """

    def __init__(self) -> None:
        super().__init__(0, 0)

    def __repr__(self) -> str:
        return "ConstantMean()"


def _is_stable(phi: list[Scalar]) -> Flag:
    """Whether every partial autocorrelation is inside (-1, 1), by the Levinson recursion run backwards."""
    stable: Flag = True
    while phi:
        *rest, last = phi
        stable &= jnp.abs(last) < 1
        phi = [(a + last * b) / (1 - last**2) for a, b in zip(rest, reversed(rest), strict=True)]
    return stable
