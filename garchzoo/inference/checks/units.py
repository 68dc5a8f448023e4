"""Notice a prior, a fixed value or a first variance that was written for returns in another unit than the data's.

The rules look at the numbers and not at the model's name, so they cover the presets and models of one's own alike.
"""

from collections.abc import Iterator

import jax
import numpy as np
import numpyro.distributions as dist
import pandas as pd

from garchzoo.exceptions import InputError
from garchzoo.models.parts import guesses, with_role
from garchzoo.models.posterior import Posterior
from garchzoo.models.wrappers import Fixed
from garchzoo.runtime.arrays import Scalar

# The standard deviations of returns in percent, from a quiet currency by the day to a wild stock by the month.
LEAST_PERCENT_SD, GREATEST_PERCENT_SD = 0.15, 30.0
# As multiples of the variance, which omega lies below: a prior's median that is too high, and a 99% point too low.
TOO_HIGH, TOO_LOW = 10.0, 0.05
# By role, the sizes from which a fixed value is doubtful and is impossible, for returns with a standard deviation of 1.
FIXED_LIMITS = {"location": (0.5, 1.5), "intercept": (1.2, 8.0)}
OTHER_LIMITS = (4.0, 8.0)
# An omega that was meant for fractions is such a share of the variance of returns in percent.
MEANT_FOR_FRACTIONS = (1e-7, 2e-5)


def refuse_fixed_in_other_unit(posterior: object) -> None:
    """Raise an InputError for a fixed value that returns of this size rule out."""
    for finding, is_impossible in _fixed_findings(posterior) if isinstance(posterior, Posterior) else ():
        if is_impossible:
            raise InputError(finding, option="fixed")


def _fixed_findings(posterior: Posterior) -> Iterator[tuple[str, bool]]:
    if not isinstance(posterior.dynamics, Fixed):
        return
    whole, fixed, scale = posterior.dynamics.inner, dict(posterior.dynamics.values), posterior.data.scale
    params, rescaled = guesses(whole.parameters) | fixed, scale._replace(mean=100 * scale.mean, sd=100 * scale.sd)
    for each in (parameter for parameter in whole.parameters if parameter.name in fixed):
        value, (shift, factor) = fixed[each.name], each.shift_and_factor(params, scale)
        limits, is_log = FIXED_LIMITS.get(str(each.role), OTHER_LIMITS), each.role == "intercept" and each.low is None
        if (shift, factor) == each.shift_and_factor(params, rescaled) or not (value or is_log):
            continue
        if is_log:  # Its size shows only in the long-run level, which is NaN while any weight is free.
            known = params | {own.name: np.nan for own in whole.parameters if own.weight} | fixed
            (shift, factor), limits = whole.level_units(known, *each.shift_and_factor(known, scale)), OTHER_LIMITS
        size = abs(float((value - shift) / factor)) if factor else np.nan
        is_small = each.role == "intercept" and not is_log and MEANT_FOR_FRACTIONS[0] < size < MEANT_FOR_FRACTIONS[1]
        if size > limits[0] or is_small:
            yield (
                f"The fixed value {each.name}={value:g} does not suit returns with a standard deviation of "
                f"{scale.sd:.2g}, and may be meant for another unit. Fixed values are in the returns' own unit. From "
                "percent to fractions a mean shrinks 100 times, and a variance 10,000 times. Rescale it, or the "
                "returns.",
                size > limits[1],
            )


def unit_warnings(y: pd.Series, posterior: Posterior) -> list[str]:
    """The warnings for a parametric model, about the numbers that its user gave it."""
    parameters, priors = posterior.dynamics.parameters, posterior.given_priors
    found = [finding for finding, _ in _fixed_findings(posterior)]
    if not 1e-3 < (ratio := float(posterior.data.h1 / posterior.data.scale.sd**2)) < 1e3:
        found.append(
            f"The first variance, start={posterior.data.h1:g}, is {ratio:.2g} times that of the returns, and may be "
            "meant for another unit. Give it in their unit, or leave it out."
        )
    for intercept in with_role(parameters, "intercept"):
        if intercept.name in priors:
            units = intercept.shift_and_factor(guesses(parameters), posterior.data.scale)
            return found + prior_unit_warnings(y, intercept.name, priors[intercept.name], *units)
    return found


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
