"""The score-driven equation for the log of the volatility, which is Beta-t-EGARCH under t errors."""

import jax.numpy as jnp
import numpyro.distributions as dist

from garchzoo.models.errors import Errors
from garchzoo.models.parts import Parameter, Scale, checked_order, lag_names
from garchzoo.models.variance.base import Unconditional, Variance
from garchzoo.models.variance.log_moments import autoregressive_moments
from garchzoo.runtime.arrays import Params, Scalar

#: The log of sqrt(h), followed by each component d.
State = tuple[Scalar, ...]


class ScoreDriven(Variance[State]):
    """log sqrt(h_t) = omega + d_t,  d_(t+1) = beta d_t + alpha s_t + gamma sign(-u_t) (s_t + 1),  s the score.

    The score s_t is the derivative of the day's log density in log sqrt(h_t), under the model's own error law. With t
    errors it is bounded, so an outlier moves the volatility little. That is the Beta-t-EGARCH of Harvey and
    Chakravarty (2008). A positive gamma is the leverage effect.

    start="unconditional" starts every component at zero, and the other starts set the long-run one to log sqrt(h) -
    omega. Under skewed errors the leverage term's mean is not quite zero, so omega is only near the mean of log
    sqrt(h). With two components the long-run variance and kurtosis have no closed form.

    The papers and R's betategarch write phi, kappa and kappa* for beta, alpha and gamma. Their skewness c gives skew =
    (c^2 - 1) / (c^2 + 1). Their t law is not standardised, so omega is theirs plus the log of its standard deviation.

    Args:
        components: 1, or 2 for the model of Harvey and Sucarrat (2014). There d is the sum of a long-run component,
            with alpha1 and beta1, and a short-run one, with alpha2, gamma and beta2 < beta1.

    Examples:
        >>> gz.Model(gz.ScoreDriven(components=2), gz.StudentT()).parameters
        ('mu', 'omega', 'alpha1', 'alpha2', 'gamma', 'beta1', 'beta2', 'nu')
    """

    logarithmic = True
    costly = True

    def __init__(self, components: int = 1) -> None:
        self.components = checked_order("components", components, 1, 2, "Use 1 or 2.")

    def parameters(self) -> tuple[Parameter, ...]:
        flat, alphas = dist.Uniform(0.0, 1.0), lag_names("alpha", self.components)
        betas = [Parameter("beta", flat, 0.95, low=-1.0, weight=True, role="memory")]
        if self.components == 2:
            betas = [
                Parameter("beta1", flat, 0.98, low=lambda params: params["beta2"], weight=True, role="memory"),
                Parameter("beta2", flat, 0.85, low=0.0, high=1.0),
            ]
        return (
            Parameter("omega", dist.Normal(0.0, 1.0), 0.0, units=log_sd_units, role="intercept"),
            *(Parameter(name, dist.HalfNormal(0.1), 0.04 / self.components) for name in alphas),
            Parameter("gamma", dist.Normal(0.0, 0.1), 0.0),
            *betas,
        )

    def start(self, params: Params, h: Scalar, errors: Errors) -> State:
        """Return the state in which the long-run component holds all of the gap between `h` and the level."""
        log_sd = jnp.log(h) / 2
        return (log_sd, log_sd - params["omega"], 0.0)[: 1 + self.components]

    def variance(self, params: Params, state: State) -> Scalar:
        return jnp.exp(2 * state[0])

    def step_under(self, params: Params, state: State, u: Scalar, errors: Errors) -> State:
        news = self._news(params, u, self.variance(params, state), errors)
        betas = [params[name] for name in lag_names("beta", self.components)]
        components = [beta * d + added for beta, d, added in zip(betas, state[1:], news, strict=True)]
        return sum(components, params["omega"]), *components

    def _news(self, params: Params, u: Scalar, h: Scalar, errors: Errors) -> list[Scalar]:
        """What a residual adds to each component."""
        score = errors.volatility_score(params, u, h)
        *others, last = (params[name] * score for name in lag_names("alpha", self.components))
        return [*others, last - params["gamma"] * jnp.sign(u) * (score + 1)]

    def persistence(self, params: Params, errors: Errors) -> Scalar:
        return params[lag_names("beta", self.components)[0]]

    def resting_variance(self, params: Params, errors: Errors) -> Scalar:
        """Return the h at which every component is zero."""
        return jnp.exp(2 * params["omega"])

    def level_units(self, params: Params, errors: Errors, shift: Scalar, factor: Scalar) -> tuple[Scalar, Scalar]:
        return shift, factor

    def moments(self, params: Params, errors: Errors) -> Unconditional:
        """Return the long-run moments. With two components they have no formula."""
        if self.components > 1:
            return super().moments(params, errors)
        level, beta = 2 * params["omega"], params["beta"]
        return autoregressive_moments(params, errors, level, beta, lambda z: 2 * self._news(params, z, 1.0, errors)[0])


def log_sd_units(params: Params, scale: Scale) -> tuple[Scalar, Scalar]:
    """The units of a log volatility."""
    return jnp.log(scale.sd), 1.0
