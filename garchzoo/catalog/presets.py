"""The papers' models and RiskMetrics, built from the ordinary parts."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import numpyro.distributions as dist

from garchzoo.models.errors import Normal, NormalMixture, StudentT, UnitScaleT
from garchzoo.models.means import AR, ZeroMean
from garchzoo.models.model import Model, Prior
from garchzoo.models.parts import PriorKey
from garchzoo.models.variance import GARCH, GJR, IGARCH, SplitGJR
from garchzoo.priors import exponential, half_cauchy


@dataclass(frozen=True)
class BelowVariance:
    """Flat between 0 and the sample variance."""

    def __call__(self, y: np.ndarray) -> dist.Distribution:
        return dist.Uniform(0.0, y.var())


@dataclass(frozen=True)
class AroundMean:
    """Flat within some standard deviations, and some standard errors, of the sample mean."""

    deviations: float = 0.0
    errors: float = 0.0

    def __call__(self, y: np.ndarray) -> dist.Distribution:
        reach = y.std() * (self.deviations + self.errors / np.sqrt(len(y)))
        return dist.Uniform(y.mean() - reach, y.mean() + reach)


Priors: TypeAlias = dict[PriorKey, Prior]
_with_flat_defaults = functools.partial(Model, prior_set="flat")


def _ardia_hoogerheide() -> Model:
    wide = dist.HalfNormal(1000**0.5)
    priors: Priors = {"omega": wide, "alpha": wide, "beta": wide, "nu": exponential(0.01, 2.0)}
    return _with_flat_defaults(GARCH(), StudentT(), mean=ZeroMean(), priors=priors, stationary=False, start="omega")


def _ausin_galeano() -> Model:
    return _with_flat_defaults(
        GARCH(), NormalMixture(), priors={"mu": AroundMean(errors=4.0), "omega": BelowVariance()}
    )


def _bauwens_lubrano() -> Model:
    priors: Priors = {"omega": BelowVariance(), "nu": half_cauchy(18.0)}
    return _with_flat_defaults(GARCH(), UnitScaleT(), mean=ZeroMean(), priors=priors, stationary=False)


def _bauwens_lubrano_gjr() -> Model:
    priors: Priors = {
        "mu": AroundMean(deviations=1.0),
        "phi": dist.Uniform(-1.0, 1.0),
        "omega": BelowVariance(),
        "nu": half_cauchy(30.0),
    }
    return _with_flat_defaults(SplitGJR(), UnitScaleT(), mean=AR(1), priors=priors, stationary=False)


def _takaishi() -> Model:
    priors: Priors = {"omega": BelowVariance(), "gamma": dist.Uniform(0.0, 1.0)}
    return _with_flat_defaults(GJR(), Normal(), mean=ZeroMean(), priors=priors, stationary=False)


def _lau_cripps_garch() -> Model:
    return _with_flat_defaults(
        GARCH(), Normal(), mean=ZeroMean(), priors={"omega": dist.Exponential(1.0)}, start="omega"
    )


def _riskmetrics() -> Model:
    return _with_flat_defaults(IGARCH(), Normal(), mean=ZeroMean(), fixed={"omega": 0.0, "alpha": 0.06})


# The fixed priors of omega are for returns in percent. `prior_unit_warnings` speaks up on data in another unit.
# Where a preset gives no prior, the paper's is that of the flat set: uniform on (0, 1) for alpha and beta, which
# under stationarity is Dirichlet(1, 1, 1), and flat for rho and lam.
PRESETS: dict[str, Callable[[], Model]] = {
    "ardia-hoogerheide": _ardia_hoogerheide,
    "ausin-galeano": _ausin_galeano,
    "bauwens-lubrano": _bauwens_lubrano,
    "bauwens-lubrano-gjr": _bauwens_lubrano_gjr,
    "takaishi": _takaishi,
    "lau-cripps-garch": _lau_cripps_garch,
    "riskmetrics": _riskmetrics,
}
