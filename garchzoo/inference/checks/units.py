"""Warn where the prior of omega was written for returns in percent, and the data are in another unit.

The rule looks at the prior and not at the model's name, so it covers the presets, their copies and priors of one's own.
"""

import jax
import numpy as np
import numpyro.distributions as dist
import pandas as pd

from garchzoo.models.parts import guesses, with_role
from garchzoo.models.posterior import Posterior
from garchzoo.runtime.arrays import Scalar

# The standard deviations of returns in percent, from a quiet currency by the day to a wild stock by the month.
LEAST_PERCENT_SD, GREATEST_PERCENT_SD = 0.15, 30.0
# As multiples of the variance, which omega lies below: a prior's median that is too high, and a 99% point too low.
TOO_HIGH, TOO_LOW = 10.0, 0.05


def intercept_unit_warnings(y: pd.Series, posterior: Posterior) -> list[str]:
    """The warning for a parametric model, if its user gave the intercept a prior."""
    parameters, priors = posterior.dynamics.parameters, posterior.given_priors
    for intercept in with_role(parameters, "intercept"):
        if intercept.name in priors:
            units = intercept.shift_and_factor(guesses(parameters), posterior.data.scale)
            return prior_unit_warnings(y, intercept.name, priors[intercept.name], *units)
    return []


def prior_unit_warnings(y: pd.Series, name: str, prior: dist.Distribution, shift: Scalar, factor: Scalar) -> list[str]:
    """The warning for the `prior` of an intercept. `shift` and `factor` give that parameter the units of `y`."""
    sd = float(y.std(ddof=0))
    if LEAST_PERCENT_SD <= sd <= GREATEST_PERCENT_SD:
        return []
    try:
        draws = np.asarray(prior.sample(jax.random.key(0), (4096,)))
    except NotImplementedError:  # an improper prior has no scale
        return []
    median, top = np.quantile((draws - float(shift)) / float(factor), [0.5, 0.99], method="nearest")
    if sd < LEAST_PERCENT_SD and median > TOO_HIGH:
        size, unit, remedy = "large", "fractions", "multiply the returns by 100"
    elif sd > GREATEST_PERCENT_SD and top < TOO_LOW:
        size, unit, remedy = "small", "basis points", "divide the returns by 100"
    else:
        return []
    return [
        f"The prior of {name} is far too {size} for the unit of these returns. The papers' priors are for returns in "
        f"percent, and a standard deviation of {sd:.2g} looks like {unit}. Variances and risk figures may be far off: "
        f"{remedy}, or give {name} a prior in their unit."
    ]
