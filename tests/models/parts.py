"""Every part of the zoo, found from the packages' exports, and a model to try each one in."""

import numpy as np

import garchzoo as gz
from garchzoo.models import errors, means, variance
from samplers.diagnostics import mcse
from tests.references import assert_matches


def _instances(classes, base):
    return [kind() for kind in classes if isinstance(kind, type) and issubclass(kind, base) and kind is not base]


LAWS = [*_instances([getattr(errors, name) for name in errors.__all__], gz.Errors), gz.KNormalMixture(3)]
EQUATIONS = [
    *_instances([getattr(variance, name) for name in variance.__all__], gz.Variance),
    gz.GJR(shock_lags=2, variance_lags=2),
]
MEANS = _instances(vars(means).values(), gz.Mean)

# Each part appears in at least one model. Trying every combination would only cost compilation.
MODELS = [
    gz.Model(EQUATIONS[k % len(EQUATIONS)], LAWS[k % len(LAWS)], mean=MEANS[k % len(MEANS)])
    for k in range(max(len(EQUATIONS), len(LAWS), len(MEANS)))
]

SKEWED = {"nu": 9.0, "skew": -0.4}


def typical(*parts):
    """The parts' guesses, with those that are zero moved away from it so that every term counts."""
    parameters = [parameter for part in parts for parameter in part.parameters()]
    return {p.name: np.float64(p.guess or (-0.3 if p.name.startswith(("sh", "sk")) else 0.04)) for p in parameters}


def model_id(model):
    return f"{model.variance!r}-{model.errors!r}-{model.mean!r}".replace("()", "")


def assert_agree(first, second):
    """Two sets of draws have the same means and sds, within their Monte Carlo errors."""
    reference = {name: {"mean": v.mean(), "sd": v.std(), "mcse": mcse(v)} for name, v in second.items()}
    assert_matches(first, reference, least_ess=100)
