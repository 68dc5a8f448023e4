"""Warn where the prior of omega was written for returns in percent, and the data are in another unit.

The rule looks at the prior and not at the model's name, so it covers the presets, their copies and priors of one's own.
"""

import jax
import numpy as np
import pandas as pd

from garchzoo.models.nonparametric.posterior import MixturePosterior
from garchzoo.models.posterior import Posterior

# The standard deviations of returns in percent, from a quiet currency by the day to a wild stock by the month.
LEAST_PERCENT_SD, GREATEST_PERCENT_SD = 0.15, 30.0
# As multiples of the variance, which omega lies below: a prior's median that is too high, and a 99% point too low.
TOO_HIGH, TOO_LOW = 10.0, 0.05


def prior_unit_warnings(y: pd.Series, posterior: Posterior | MixturePosterior) -> list[str]:
    sd = float(y.std(ddof=0))
    if LEAST_PERCENT_SD <= sd <= GREATEST_PERCENT_SD:
        return []
    if isinstance(posterior, Posterior):
        prior = dict(zip(posterior.prior_keys, posterior.priors, strict=True)).get("omega")
        if prior is None:
            return []
        parameters = {parameter.name: parameter for parameter in posterior.dynamics.parameters}
        guesses = {name: parameter.guess for name, parameter in parameters.items()}
        shift, factor = parameters["omega"].shift_and_factor(guesses, posterior.data.scale)
    else:
        prior, shift, factor = posterior.base.omega, 0.0, sd**2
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
        f"The prior of omega is far too {size} for the unit of these returns. The papers' priors are for returns in "
        f"percent, and a standard deviation of {sd:.2g} looks like {unit}. Variances and risk figures may be far off: "
        f"{remedy}, or give omega a prior in their unit."
    ]
