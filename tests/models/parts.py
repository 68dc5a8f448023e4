"""Every part and every whole model that the package exports, and a model to try each one in."""

import re

import numpy as np
import pandas as pd

import garchzoo as gz
from garchzoo.models import errors, means, variance
from samplers.diagnostics import mcse
from tests.fits import ROOT
from tests.references import assert_matches


def exported(base, packages=(gz, errors, means, variance)):
    """One instance of each exported subclass of `base`, and every instance that has a name."""
    members = [getattr(package, name) for package in packages for name in package.__all__]
    kinds = [kind for kind in members if isinstance(kind, type) and issubclass(kind, base) and kind is not base]
    named = [part for package in packages for part in getattr(package, "NAMED", {}).values() if isinstance(part, base)]
    return list(dict.fromkeys([*(kind() for kind in kinds), *named]))


def manual_example(name):
    """The example in docs/extending.md that defines the class `name`."""
    blocks = re.findall(r"^```python\n(.*?)^```", (ROOT / "docs" / "extending.md").read_text("utf-8"), re.M | re.S)
    return next(block for block in blocks if f"class {name}(" in block)


def run(example):
    namespace = {"gz": gz, "__name__": "example"}
    exec(example, namespace)
    return namespace


TwoRegimes = run(manual_example("TwoRegimes"))["TwoRegimes"]

LAWS = [*exported(gz.Errors), gz.KNormalMixture(3)]
EQUATIONS = [*exported(gz.Variance), gz.GJR(shock_lags=2, variance_lags=2)]
MEANS = exported(gz.Mean)
WHOLE_MODELS = [*exported(gz.Dynamics), TwoRegimes()]

# Each part appears in at least one model. Trying every combination would only cost compilation.
_WITH_NORMAL_ERRORS = [gz.NAGARCH(), gz.IGARCH(), gz.ComponentGARCH(), gz.FIGARCH(), gz.RealizedGARCH()]
_IN_TURN = [equation for equation in EQUATIONS if equation not in (*_WITH_NORMAL_ERRORS, gz.RangeDriven())]
MODELS = [
    *(
        gz.Model(_IN_TURN[k % len(_IN_TURN)], LAWS[k % len(LAWS)], mean=MEANS[k % len(MEANS)])
        for k in range(max(len(_IN_TURN), len(LAWS), len(MEANS)))
    ),
    *map(gz.Model, _WITH_NORMAL_ERRORS),
    gz.Model(gz.RangeDriven(), gz.SkewT()),
    *map(gz.Model, WHOLE_MODELS),
]

SKEWED = {"nu": 9.0, "skew": -0.4}


def typical(*parts):
    """The parts' guesses, with those that are zero moved away from it so that every term counts."""
    parameters = [parameter for part in parts for parameter in _parameters(part)]
    return {p.name: np.float64(p.guess or (-0.3 if p.name.startswith(("sh", "sk")) else 0.04)) for p in parameters}


def _parameters(part):
    return part.parameters if isinstance(part, gz.Dynamics) else part.parameters()


def measures_for(model, y):
    """A noisy measure of each day's variance, if the model needs one."""
    smoothed = pd.Series(np.square(y)).ewm(alpha=0.15).mean().to_numpy() + 0.05 * np.var(y)
    return dict.fromkeys(model.regressors, smoothed * np.random.default_rng(0).lognormal(0, 0.4, len(y))) or None


def model_id(model):
    return "-".join(repr(part) for part in (model.variance, model.errors, model.mean) if part).replace("()", "")


def assert_agree(first, second):
    """Two sets of draws have the same means and sds, within their Monte Carlo errors."""
    reference = {name: {"mean": v.mean(), "sd": v.std(), "mcse": mcse(v)} for name, v in second.items()}
    assert_matches(first, reference, least_ess=100)
