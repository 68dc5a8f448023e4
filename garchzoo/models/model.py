"""The model that a user writes down."""

import copy
import dataclasses
import functools
import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, TypeAlias

import jax
import numpy as np
import numpyro.distributions as dist
import pandas as pd

from garchzoo.data.regressors import as_regressors
from garchzoo.data.returns import as_returns
from garchzoo.exceptions import InputError, unknown_name, whole_number
from garchzoo.models import likelihood
from garchzoo.models.constraint import Constraint
from garchzoo.models.data import Data, lay_out, scale_of
from garchzoo.models.dynamics import Dynamics
from garchzoo.models.errors import Errors, Normal
from garchzoo.models.means import ConstantMean, Mean
from garchzoo.models.packed_priors import PackedPriors
from garchzoo.models.parts import Array, Params
from garchzoo.models.posterior import Posterior
from garchzoo.models.priors import PriorKey, check_keys, check_prior, support_bounds
from garchzoo.models.regressors import check_regressors, column_names
from garchzoo.models.simulation import simulate
from garchzoo.models.values import as_params
from garchzoo.models.variance import GARCH, Variance
from garchzoo.runtime import float64

STARTS = ("sample", "omega", "unconditional", "presample")
Prior: TypeAlias = dist.Distribution | Callable[[np.ndarray], dist.Distribution]


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """y_t = mean_t + u_t,  u_t = sqrt(h_t) z_t,  with h_t from `variance` and z_t from `errors`.

    Args:
        priors: NumPyro distributions by parameter name, in the returns' units. Other parameters keep their
            defaults. A value may be a function from the array of returns to a distribution, and a tuple of
            names takes a joint prior. The product is truncated to the region that the model allows.
        stationary: Whether to keep persistence below 1.
        constraint: Any further condition, as a JAX function from the dict of parameters to a truth value.
        start: The first variance. "sample": the sample variance. "omega": one step from a past of zeros.
            "unconditional": the level at which the recursion rests. "presample": one step from the mean
            squared residual, with the shock's term at its sample mean. Or a number.
        mean_regressors, variance_regressors: Columns of the table passed as `regressors=`, which are added
            to that day's mean and to omega with the coefficients `mean_<column>` and `variance_<column>`.
        name: What displays call the model.
    """

    variance: Variance = field(default_factory=GARCH)
    errors: Errors = field(default_factory=Normal)
    _: KW_ONLY
    mean: Mean = field(default_factory=ConstantMean)
    priors: Mapping[Any, Prior] = field(default_factory=dict)
    stationary: bool = True
    constraint: Callable[[Params], Array] | None = None
    start: str | float = "sample"
    mean_regressors: Sequence[str] = ()
    variance_regressors: Sequence[str] = ()
    name: str | None = None

    @float64
    def __post_init__(self) -> None:
        for role, kind, example in (
            ("variance", Variance, "gz.GARCH()"),
            ("errors", Errors, "gz.StudentT()"),
            ("mean", Mean, "gz.AR(1)"),
        ):
            if not isinstance(getattr(self, role), kind):
                raise InputError(f"{role} must be a part such as {example}, not {getattr(self, role)!r}.")
            object.__setattr__(self, role, copy.copy(getattr(self, role)))
        for role in ("mean_regressors", "variance_regressors"):
            object.__setattr__(self, role, column_names(role, getattr(self, role)))
        if not isinstance(self.stationary, bool | np.bool_):
            raise InputError(f"stationary must be True or False, not {self.stationary!r}.")
        if not isinstance(self.priors or {}, Mapping):
            raise InputError('priors must be a dict by parameter name, as in {"nu": gz.priors.exponential(0.01, 2)}.')
        object.__setattr__(self, "priors", dict(self.priors or {}))
        self._check_start()
        names = self.parameters
        if len(set(names)) < len(names):
            raise InputError(f"The parameters' names repeat: {names}. Rename a regressor or a part's parameter.")
        check_keys(list(self.priors), names)
        self._check_priors({key: prior for key, prior in self.priors.items() if not _follows_data(prior)})

    def _check_start(self) -> None:
        if isinstance(self.start, str):
            if self.start not in STARTS:
                raise unknown_name("start", self.start, STARTS, f"{', '.join(STARTS)}, or a positive number")
        elif not isinstance(self.start, numbers.Real) or not 0 < self.start < np.inf:
            raise InputError(f"start must be a positive variance or one of {STARTS}, not {self.start!r}.")
        if self.start == "unconditional" and not self.stationary:
            raise InputError('start="unconditional" needs stationary=True. Choose another start.')
        if self.start == "omega" and self.variance.logarithmic:
            raise InputError('An equation for log h cannot start from a past of zeros. Use start="sample".')

    def _check_priors(self, priors: Mapping[PriorKey, dist.Distribution]) -> None:
        for key, prior in priors.items():
            check_prior(key, prior, self._dynamics.parameters)
        for part in (self.mean, self.variance, self.errors):
            part.check_priors(priors)

    @functools.cached_property
    def _dynamics(self) -> Dynamics:
        start = self.start if isinstance(self.start, str) and self.start != "sample" else "given"
        columns = tuple(self.mean_regressors), tuple(self.variance_regressors)
        return Dynamics(self.mean, self.variance, self.errors, start, *columns)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The parameters' names."""
        return self._dynamics.names

    def replace(self, **changes: Any) -> "Model":
        """A copy with some arguments changed. `priors` are added to the present ones; None removes one."""
        merged = {**self.priors, **changes.pop("priors", {})}
        priors = {key: prior for key, prior in merged.items() if prior is not None}
        return dataclasses.replace(self, **{"name": None, "priors": priors, **changes})

    @float64
    def posterior(self, y: Any, regressors: Any = None) -> Posterior:
        """The log density and the NumPyro model for a series."""
        y = as_returns(y)
        values = y.to_numpy()
        derived = {key: prior(values) for key, prior in self.priors.items() if _follows_data(prior)}
        self._check_priors(derived)
        priors = {**self.priors, **derived}
        return Posterior(
            data=self._data(y, regressors),
            priors=PackedPriors.of(priors.values()),
            supports={key: support_bounds(prior) for key, prior in priors.items() if isinstance(key, str)},
            prior_keys=tuple(priors),
            dynamics=self._dynamics,
            stationary=bool(self.stationary),
            constraint=None if self.constraint is None else Constraint(self.constraint, self.parameters),
            block=likelihood.safe_block(values),
        )

    def _data(self, y: pd.Series, regressors: Any) -> Data:
        table = as_regressors(regressors, self._dynamics.regressors, y.index)
        check_regressors(self._dynamics, table)
        if len(y) < 2 * self.mean.lags + 2:
            raise InputError(f"{len(y)} returns are too few for {self.mean!r}. Use fewer lags or more data.")
        values, x = y.to_numpy(), {name: table[name].to_numpy() for name in table}
        h1 = values.var() if isinstance(self.start, str) else self.start
        return lay_out(values, x, self.mean.lags, h1, scale_of(values, x))

    @float64
    def log_likelihood(self, y: Any, params: Mapping[str, float], regressors: Any = None) -> float:
        """log p(y | params), conditional on the first returns if the mean has lags."""
        data = self._data(as_returns(y), regressors)
        return float(_plain(self._dynamics, as_params(self._dynamics, params), data))

    @float64
    def simulate(self, params: Mapping[str, float], n: int, *, seed: int = 0, regressors: Any = None) -> pd.DataFrame:
        """`n` days from the model, in the columns "returns" and "variance".

        A start that needs data ("sample", "presample") is replaced by "unconditional".
        """
        h1 = None if isinstance(self.start, str) else self.start
        params = as_params(self._dynamics, params)
        return simulate(self._dynamics, params, whole_number("n", n, 1), h1, seed, regressors)

    def __repr__(self) -> str:
        options = {
            "priors": "{" + ", ".join(f"{key!r}: ..." for key in self.priors) + "}" if self.priors else None,
            "stationary": None if self.stationary else False,
            "constraint": self.constraint and "...",
            "start": None if self.start == "sample" else repr(self.start),
            "mean_regressors": self.mean_regressors or None,
            "variance_regressors": self.variance_regressors or None,
        }
        rest = "".join(f", {key}={value}" for key, value in options.items() if value is not None)
        return f"Model({self.variance!r}, {self.errors!r}, mean={self.mean!r}{rest})"

    def __str__(self) -> str:
        return self.name or repr(self)


_plain = jax.jit(likelihood.plain, static_argnums=0)


def _follows_data(prior: Any) -> bool:
    is_numpyro = isinstance(prior, dist.Distribution | type)
    return callable(prior) and not is_numpyro
