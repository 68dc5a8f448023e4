"""The model that a user writes down."""

import copy
import dataclasses
import functools
import numbers
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Protocol, TypeAlias, TypeVar

import jax
import numpy as np
import numpyro.distributions as dist
import pandas as pd

from garchzoo.data.asset import Asset, UsesColumns
from garchzoo.data.observations import Observations, observe
from garchzoo.data.regressors import RegressorTable
from garchzoo.data.returns import Returns
from garchzoo.exceptions import InputError, unknown_name, whole_number
from garchzoo.models import likelihood
from garchzoo.models.composed import Composed, checked_parts
from garchzoo.models.data import Data, lay_out, scale_of
from garchzoo.models.dynamics import Dynamics
from garchzoo.models.errors import Errors, Normal
from garchzoo.models.generative import NumPyroModel
from garchzoo.models.means import ConstantMean, Mean
from garchzoo.models.parts import PriorKey, as_fixed, as_params, with_role
from garchzoo.models.posterior import Ends, Posterior
from garchzoo.models.priors.checks import check_keys, check_prior
from garchzoo.models.priors.constraint import Constraint
from garchzoo.models.priors.learned import (
    SET_NAMES,
    LearnedPrior,
    PriorSet,
    figures_for,
    learned_priors,
    read_prior_set,
)
from garchzoo.models.priors.packed import PackedPriors
from garchzoo.models.priors.supports import names_of, support_bounds
from garchzoo.models.regression import Regression, column_names
from garchzoo.models.scaling import Scaling
from garchzoo.models.simulation import simulate
from garchzoo.models.variance import GARCH, Variance
from garchzoo.models.wrappers import ReturnsOnly, held, refuse_unit_root
from garchzoo.runtime import Program, entry_point, float64
from garchzoo.runtime.arrays import Array, Flag, Params

REGRESSOR_FIELDS = ("mean_regressors", "variance_regressors", "scale_regressors")
STARTS = ("sample", "omega", "unconditional", "presample")
Prior: TypeAlias = dist.Distribution | Callable[[np.ndarray], dist.Distribution]
Key = TypeVar("Key")
Value = TypeVar("Value")
Density_co = TypeVar("Density_co", covariant=True)


class AnyModel(UsesColumns, Protocol[Density_co]):
    """What general code knows of a `Model` or a `MixtureModel`."""

    @property
    def lags(self) -> int:
        """How many first returns the likelihood conditions on."""

    def posterior(self, y: Returns | Observations, regressors: RegressorTable | None = None) -> Density_co:
        """The model joined to a series."""


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A parametric model with its priors: y_t = mean_t + u_t,  u_t = sqrt(h_t) z_t.

    Args:
        variance: The equation for h_t, such as `gz.GJR()`. A `gz.Dynamics` in its place is the whole model, and takes
            no `errors`. It takes no `mean` or regressors' names either, unless it is a `gz.MarkovSwitching`.
        errors: The law of z_t. By default `gz.Normal()`.
        mean: The conditional mean. By default `gz.ConstantMean()`.
        priors: NumPyro distributions by parameter name, in the returns' units. Other parameters keep their
            defaults. A value may be a function from the array of returns to a distribution, and a tuple of
            names takes a joint prior. The product is truncated to the region that the model allows.
        stationary: Whether to keep persistence below 1.
        constraint: Any further condition, as a JAX function from the dict of parameters to a truth value.
        start: The first variance. "sample": the sample variance. "omega": one step from a past of zeros.
            "unconditional": the level at which the recursion rests. "presample": one step from the mean
            squared residual, with the shock's term at its sample mean. Or a number.
        mean_regressors: Columns of the table passed as `regressors=`. Each is added to its day's mean, with the
            coefficient `mean_<column>`.
        variance_regressors: Columns that are added to the intercept of the variance equation, with the coefficients
            `variance_<column>`.
        scale_regressors: Columns that multiply their own day's variance by exp(`scale_<column>` times the value), and
            leave no trace on later days. They suit earnings dates, weekdays, the time of day or a slow series.
        implied: Whether the volatility also follows yesterday's implied volatility, raised to `implied_power`.
            `gz.fit(implied=...)` sets this.
        name: What displays call the model.
        prior_set: Where the default priors come from. "learned" priors were learned from many series of daily returns,
            and "flat" ones say as little as they can. The path of a file from `scripts/learn_priors.py` gives a set of
            your own. The flat set stands in where the variance equation has no learned prior, where `priors` names
            all of its parameters, and where `stationary` is False. The attribute then says "flat".
        learned: The figures of the learned priors. Leave it out, and it is filled in from `prior_set`.
        fixed: Values by parameter name, in the returns' units. Those parameters are not estimated, and are left out of
            `parameters` and of a fit's draws. Fixing one of the variance equation brings the flat set of priors.

    Examples:
        >>> model = gz.Model(gz.GJR(), gz.StudentT(), mean=gz.AR(1))
        >>> model.parameters
        ('mu', 'phi', 'omega', 'alpha', 'gamma', 'beta', 'nu')
    """

    variance: Variance | Dynamics = field(default_factory=GARCH)
    errors: Errors | None = None
    _: KW_ONLY
    mean: Mean | None = None
    priors: Mapping[PriorKey, Prior] = field(default_factory=dict)
    stationary: bool = True
    constraint: Callable[[Params], Flag] | None = None
    start: str | float = "sample"
    mean_regressors: Sequence[str] = ()
    variance_regressors: Sequence[str] = ()
    name: str | None = None
    prior_set: str | os.PathLike[str] = "learned"
    learned: PriorSet | None = None
    fixed: Mapping[str, float] = field(default_factory=dict, metadata={"described_if_set": True})
    scale_regressors: Sequence[str] = field(default=(), metadata={"described_if_set": True})
    implied: bool = field(default=False, metadata={"described_if_set": True})

    @float64
    def __post_init__(self) -> None:
        if not isinstance(self.stationary, bool | np.bool_):
            raise InputError(f"stationary must be True or False, not {self.stationary!r}.")
        if not isinstance(self.implied, bool | np.bool_):
            raise InputError("Here implied is True or False. Pass the series itself to gz.fit(implied=...).")
        if not isinstance(self.priors or {}, Mapping):
            raise InputError('priors must be a dict by parameter name, as in {"nu": gz.priors.exponential(0.01, 2)}.')
        columns = {key: column_names(key, getattr(self, key)) for key in REGRESSOR_FIELDS}
        vars(self).update(columns, priors=dict(self.priors or {}), variance=copy.copy(self.variance))
        if not isinstance(self.variance, Dynamics):
            errors = Normal() if self.errors is None else copy.copy(self.errors)
            vars(self).update(errors=errors, mean=ConstantMean() if self.mean is None else copy.copy(self.mean))
        self._check_start()
        names = self._whole_dynamics.names
        if len(set(names)) < len(names):
            raise InputError(f"The parameters' names repeat: {names}. Rename a regressor or a part's parameter.")
        check_keys(list(self.priors), names)
        self._check_fixed()
        self._check_priors({key: prior for key, prior in self.priors.items() if not _follows_data(prior)})
        self._choose_priors()

    def _check_fixed(self) -> None:
        whole = self._whole_dynamics
        vars(self).update(fixed=as_fixed(whole.parameters, {} if self.fixed is None else self.fixed))
        if both := [name for key in self.priors for name in names_of(key) if name in self.fixed]:
            raise InputError(f"{both[0]} is fixed, and has a prior too. Leave it out of fixed= or out of priors=.")
        if self.fixed and self._is_held_stationary:
            refuse_unit_root(whole, self.fixed)

    @property
    def _is_held_stationary(self) -> bool:
        return bool(self.stationary) and not self._whole_dynamics.integrated

    def _choose_priors(self) -> None:
        """Settle which set is in use. What was asked for is kept, so that a changed copy can choose again."""
        figures = read_prior_set(self.prior_set) if self.learned is None or self.prior_set == "flat" else self.learned
        used = figures_for(self.dynamics, figures, self._given_names, self.fixed) if self.stationary else {}
        asked = {"prior_set": self.prior_set, "learned": self.learned}
        if self.prior_set not in SET_NAMES:
            if not used:
                raise InputError(
                    f"The priors in {self.prior_set} cannot serve {self}: they must cover its variance equation, which "
                    "must be stationary, with nothing fixed and some parameter left out of priors=. Learn them for it, "
                    "or leave prior_set out."
                )
            asked = {"prior_set": "learned", "learned": figures}
        vars(self).update(prior_set="learned" if used else "flat", learned=used or None, _asked=asked)

    @property
    def _given_names(self) -> set[str]:
        return {*self.fixed, *(name for key in self.priors for name in names_of(key))}

    @property
    def _could_be_learned(self) -> bool:
        """Whether the whole variance equation could have learned priors. Only then does its label say "flat"."""
        return bool(self.stationary and figures_for(self.dynamics, read_prior_set("learned"), (), self._given_names))

    @functools.cached_property
    def _learned_priors(self) -> tuple[LearnedPrior, ...]:
        return learned_priors(self.dynamics, self.learned or {}, self._given_names)

    def _check_start(self) -> None:
        if isinstance(self.start, str):
            if self.start not in STARTS:
                raise unknown_name("start", self.start, STARTS, f"{', '.join(STARTS)}, or a positive number")
        elif not isinstance(self.start, numbers.Real) or not 0 < self.start < np.inf:
            raise InputError(f"start must be a positive variance or one of {STARTS}, not {self.start!r}.")
        if self.start == "unconditional" and not self.stationary:
            raise InputError('start="unconditional" needs stationary=True. Choose another start.')
        if getattr(self.variance, "hidden_regimes", 1) > 1 and not self.stationary:
            raise InputError(
                "Regimes are ordered by their long-run variances, so each must be stationary. Drop stationary=False."
            )

    def _check_priors(self, priors: Mapping[PriorKey, dist.Distribution]) -> None:
        for key, prior in priors.items():
            check_prior(key, prior, self.dynamics.parameters)
        self.dynamics.check_priors(priors)

    @functools.cached_property
    def dynamics(self) -> Dynamics:
        """The model without its priors."""
        return held(self._whole_dynamics, {name: np.float64(value) for name, value in self.fixed.items()})

    @functools.cached_property
    def _whole_dynamics(self) -> Dynamics:
        """The same with nothing fixed."""
        start = self.start if isinstance(self.start, str) and self.start != "sample" else "given"
        in_mean = Regression("mean", tuple(self.mean_regressors))
        in_variance = Regression("variance", tuple(self.variance_regressors))
        scaling = Scaling(Regression("scale", tuple(self.scale_regressors)), bool(self.implied))
        if not isinstance(self.variance, Dynamics):
            return Composed(*checked_parts(self.mean, self.variance, self.errors), start, in_mean, in_variance, scaling)
        if scaling.is_used:
            raise InputError(
                f"{self.variance!r} is a whole model, and takes no scale regressors or implied volatility. Leave those "
                "out, or choose a model with one variance equation."
            )
        if self.errors:
            raise InputError(f"{self.variance!r} is a whole model, with an error law of its own. Leave out errors.")
        return self.variance.with_parts(self.mean, start, (in_mean, in_variance))

    @functools.cached_property
    def _bounds_weights(self) -> bool:
        return self._is_held_stationary and self.dynamics.has_linear_weights()

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the parameters that are not fixed."""
        return self.dynamics.names

    @property
    def lags(self) -> int:
        """How many first returns the likelihood conditions on."""
        return self.dynamics.lags

    @property
    def regressors(self) -> tuple[str, ...]:
        """The names of the columns that the model needs."""
        return tuple(self.dynamics.regressors)

    @property
    def measures(self) -> tuple[str, ...]:
        """Those of the columns that are realized measures, which are seen only at the end of their day."""
        return tuple(self.dynamics.measures)

    def replace(self, **changes: Any) -> "Model":
        """Make a copy with some arguments changed.

        Args:
            **changes: Arguments of `Model`. `priors` and `fixed` values are added to the present ones, and None
                removes one. Fixing a parameter removes its present prior, and giving it a prior frees it.

        Returns:
            The new model. It has no name unless one is given.

        Examples:
            >>> gz.get_model("garch-t").replace(mean=gz.ZeroMean()).parameters
            ('omega', 'alpha', 'beta', 'nu')
        """
        new_priors, new_values = changes.pop("priors", {}), changes.pop("fixed", {})
        if not isinstance(new_values, Mapping):
            as_fixed((), new_values)
        priors, fixed = _merged(self.priors, new_priors, new_values), _merged(self.fixed, new_values, new_priors)
        asked = {"learned": None} if "prior_set" in changes else vars(self)["_asked"]
        return dataclasses.replace(self, **{"name": None, "priors": priors, "fixed": fixed, **asked, **changes})

    @float64
    def posterior(self, y: Returns | Observations, regressors: RegressorTable | None = None) -> Posterior:
        """Join the model to a series, for a sampler of your own or for NumPyro.

        Args:
            y: The returns, oldest first.
            regressors: A table with the columns that the model names, and a row for each return.

        Returns:
            The unnormalised posterior, with `log_density`, `constrain`, `log_joint` and `numpyro_model`.

        Examples:
            >>> gz.get_model("garch-normal").posterior(gz.datasets.load("sp500")).names
            ('mu', 'omega', 'alpha', 'beta')
        """
        asset = observe(y, regressors, [self]).asset
        values = asset.y.to_numpy()
        priors = self._priors_for(values)
        self._check_priors({key: prior for key, prior in priors.items() if _follows_data(self.priors[key])})
        supports = {key: support_bounds(prior) for key, prior in priors.items() if isinstance(key, str)}
        return self._joined(self._data(asset), priors, supports, likelihood.safe_block(values))

    def _priors_for(self, y: Array) -> dict[PriorKey, dist.Distribution]:
        return {key: prior(y) if _follows_data(prior) else prior for key, prior in self.priors.items()}  # type: ignore[arg-type]

    def _joined(
        self, data: Data, priors: dict[PriorKey, dist.Distribution], supports: Mapping[str, Ends], block: int
    ) -> Posterior:
        # JAX remembers the precision in which a program has taken an array as a constant, so each gets copies.
        learned = jax.tree.map(np.copy, self._learned_priors)
        for location in with_role(self.dynamics.parameters, "location"):  # a position measures it from the sample mean
            learned = tuple(prior.about(location.name, data.scale.mean / data.scale.sd) for prior in learned)
        return Posterior(
            learned=learned,
            data=data,
            priors=PackedPriors.of(priors.values()),
            supports=dict(supports),
            prior_keys=tuple(priors),
            dynamics=self.dynamics,
            stationary=self._is_held_stationary,
            bounds_weights=self._bounds_weights,
            constraint=None if self.constraint is None else Constraint(self.constraint, self.parameters, self.fixed),
            block=block,
        )

    def numpyro(self, length: int) -> NumPyroModel:
        """Write the model as a generative NumPyro model, for `Predictive`, `log_likelihood`, SVI and MCMC.

        - For simulation-based calibration the model must be the same with and without `y`, so give fixed priors and a
          number for `start`.
        - A parameter whose range depends on others, as beta's does under stationarity, is a deterministic site. It
          follows from an unconstrained one such as "beta_position", so NUTS meets no boundary and a guide stays in
          range.
        - The parameters are drawn jointly. Conditioning on some leaves the others' prior draws as they are, although
          MCMC then gives their conditional posterior.
        - `scope`, `condition`, `substitute`, `do`, `replay`, `block`, `mask` and `scale` work on the parameters' own
          names. The whole prior's density is on the last site, so block or mask them together.
        - Several series in one model each need a `scope`. A `plate` is refused.

        Args:
            length: The number of days.

        Returns:
            A function `f(y=None, regressors=None)`, with a site for each parameter and one named "y". Given returns,
            it has the posterior of `gz.fit`. Without them it simulates, and priors that follow the returns are those
            for a mean of 0 and a standard deviation of 1. A realized measure is then simulated too, and the one in
            `regressors` only gives its unit to the priors. It follows JAX's precision.

        Examples:
            >>> import jax, numpyro
            >>> prior = numpyro.infer.Predictive(gz.Model().numpyro(250), num_samples=10)(jax.random.key(0))
            >>> prior["beta"].shape, prior["y"].shape
            ((10,), (10, 250))
        """
        return NumPyroModel(self, whole_number("length", length, 2 * self.lags + 2))

    def _data(self, asset: Asset) -> Data:
        values, x = asset.y.to_numpy(), asset.columns
        if len(values) < 2 * self.lags + 2:
            raise InputError(f"{len(values)} returns are too few for {self.lags} lags. Use fewer lags or more data.")
        self.dynamics.check_regressors(x, is_sample=True)
        h1 = values.var() if isinstance(self.start, str) else self.start
        return lay_out(values, x, self.lags, h1, scale_of(values, x))

    @entry_point
    def log_likelihood(
        self, y: Returns, params: Mapping[str, float], regressors: RegressorTable | None = None, *, joint: bool = True
    ) -> float:
        """Evaluate the log-likelihood at given parameters.

        Args:
            y: The returns, oldest first.
            params: A value for each parameter.
            regressors: A table with the columns that the model names, and a row for each return.
            joint: Whether a realized measure's density counts too. Without it the figure compares with other models'.

        Returns:
            log p(y | params), conditional on the first returns if the mean has lags.

        Examples:
            >>> params = {"mu": 0.0, "omega": 0.1, "alpha": 0.1, "beta": 0.8}
            >>> round(gz.Model().log_likelihood([1.0, -1.0] * 5, params), 3)
            -14.189
        """
        data = self._data(observe(y, regressors, [self]).asset)
        dynamics = self._whole_dynamics if joint or not self.measures else ReturnsOnly(self._whole_dynamics)
        return float(_plain(dynamics, self._as_params(params), data))

    def _as_params(self, params: Mapping[str, float]) -> dict[str, float]:
        """A user's values together with the fixed ones, which may be repeated among them."""
        if moved := [name for name, value in self.fixed.items() if params.get(name, value) != value]:
            raise InputError(f"{moved[0]} is fixed at {self.fixed[moved[0]]:g}. Leave it out, or change the model.")
        return as_params(self._whole_dynamics.parameters, {**params, **self.fixed})

    @entry_point
    def simulate(
        self, params: Mapping[str, float], n: int, *, seed: int = 0, regressors: RegressorTable | None = None
    ) -> pd.DataFrame:
        """Simulate a series at given parameters. A start that needs data is replaced by "unconditional".

        Args:
            params: A value for each parameter.
            n: The number of days.
            seed: The same seed gives the same series.
            regressors: A table with the columns that the model names, and a row for each day.

        Returns:
            A table with the columns "returns" and "variance", and then any realized measure.

        Examples:
            >>> gz.Model().simulate({"mu": 0.0, "omega": 0.1, "alpha": 0.1, "beta": 0.8}, 500).shape
            (500, 2)
        """
        h1 = None if isinstance(self.start, str) else self.start
        return simulate(self._whole_dynamics, self._as_params(params), whole_number("n", n, 1), h1, seed, regressors)

    def __repr__(self) -> str:
        options = {
            "mean": self.mean,
            "priors": "{" + ", ".join(f"{key!r}: ..." for key in self.priors) + "}" if self.priors else None,
            "fixed": self.fixed or None,
            "prior_set": "'flat'" if self.prior_set == "flat" and self._could_be_learned else None,
            "stationary": None if self.stationary else False,
            "constraint": self.constraint and "...",
            "start": None if self.start == "sample" else repr(self.start),
            "mean_regressors": self.mean_regressors or None,
            "variance_regressors": self.variance_regressors or None,
            "scale_regressors": self.scale_regressors or None,
            "implied": self.implied or None,
        }
        parts = [repr(part) for part in (self.variance, self.errors) if part is not None]
        return f"Model({', '.join(parts + [f'{key}={value}' for key, value in options.items() if value is not None])})"

    def __str__(self) -> str:
        return self.name or repr(self)


_plain = Program(likelihood.plain, static_argnums=0)


def _merged(
    old: Mapping[Key, Value], new: Mapping[Key, Value | None], rivals: Mapping[Key, object]
) -> dict[Key, Value]:
    """`old` with `new` laid over it, and without the entries that are None or that `rivals` replace."""
    kept = {key: value for key, value in old.items() if rivals.get(key) is None}
    return {key: value for key, value in {**kept, **new}.items() if value is not None}


def _follows_data(prior: Prior) -> bool:
    return callable(prior) and not isinstance(prior, dist.Distribution | type)
