"""GARCH-in-mean: an expected return that moves with the risk."""

import dataclasses
from collections.abc import Callable

import jax.numpy as jnp
import numpyro.distributions as dist

from garchzoo.exceptions import unknown_name
from garchzoo.models.means.arma import ARMA
from garchzoo.models.parts import Parameter, Scale
from garchzoo.runtime.arrays import Params, Scalar
from garchzoo.runtime.powers import fast_log

#: For each form, the function g of the variance, and the power of the returns' unit that kappa carries.
FORMS: dict[str, tuple[Callable[[Scalar], Scalar], int]] = {
    "volatility": (jnp.sqrt, 0),
    "variance": (lambda h: h, -1),
    "log variance": (fast_log, 1),
}
OTHER_SPELLINGS = {"vol": "volatility", "var": "variance", "log": "log variance"}


class InMean(ARMA):
    """y_t = mu + kappa g(h_t) + u_t, with any ARMA terms beside it (Engle, Lilien and Robins 1987).

    Args:
        form: What g(h) is: "volatility" for the root of h, "variance" for h itself, or "log variance".
        ar_lags: How many past returns also enter the mean.
        ma_lags: How many past residuals also enter it.

    Examples:
        >>> gz.Model(gz.GARCH(), gz.StudentT(), mean=gz.InMean("volatility")).parameters
        ('mu', 'kappa', 'omega', 'alpha', 'beta', 'nu')
    """

    costly = True

    def __init__(self, form: str = "volatility", *, ar_lags: int = 0, ma_lags: int = 0) -> None:
        spelled = str(form).strip().lower().replace("_", " ").replace("-", " ")
        self.form = OTHER_SPELLINGS.get(spelled, spelled)
        if self.form not in FORMS:
            raise unknown_name("form", form, FORMS)
        super().__init__(ar_lags, ma_lags)

    def __repr__(self) -> str:
        return super().__repr__() if self.ar_lags or self.ma_lags else f"InMean({self.form!r})"

    def parameters(self) -> tuple[Parameter, ...]:
        """Return mu, kappa and any ARMA coefficients. mu's default prior allows for the average premium."""
        (mu, *coefficients), (g, power) = super().parameters(), FORMS[self.form]

        def units(params: Params, scale: Scale) -> tuple[Scalar, Scalar]:
            shift, factor = mu.shift_and_factor(params, scale)
            return shift - params["kappa"] * g(scale.sd**2), factor

        kappa = Parameter("kappa", dist.Normal(0.0, 0.5), 0.0, units=power)
        return dataclasses.replace(mu, units=units), kappa, *coefficients

    def premium(self, params: Params, h: Scalar) -> Scalar:
        """Return kappa g(h), for today's variance `h`."""
        return params["kappa"] * FORMS[self.form][0](h)
