"""The interface between a model and everything that is done with it."""

import operator

from garchzoo.exceptions import InputError
from garchzoo.models.conditional import Conditional
from garchzoo.models.data import Data
from garchzoo.models.means import Mean
from garchzoo.models.offers import DensityFactors, FastPaths, Measures, Regimes, Region, State
from garchzoo.models.parts import Parameter, Piece
from garchzoo.models.regression import Regression
from garchzoo.runtime.arrays import Columns, Params, Regressors, Scalar

#: Members that have two names. A class may define either, and the other then follows it.
SYNONYMS = {"has_hard_constraints": "has_walls", "init_ignores_days": "starts_blind"}


class Dynamics(Piece, Region, Regimes, Measures[State], FastPaths[State]):
    """A model without its priors: a recursion that gives the law of today's return, given the past.

    The likelihood, volatility, simulation, forecasts, risk, backtests and updating all come from `init`, `predict` and
    `update`. Give those three and `parameters`, and fit the model as `gz.Model(dynamics)`. Write the methods in
    `jax.numpy`, for one day. In all of them `params` holds one value for each parameter, `data` describes the series,
    and `x` holds the day's regressors. The `state` may be any pytree of floating-point numbers.

    Every other member is optional, and most stand in the groups of `offers.py`. A fast path that is not offered is
    replaced by the general one, which gives the same figures, and a figure that is not known is NaN.

    With `fixed=` every member is still used, and a method whose first argument is `params` gets the fixed values too.

    Attributes:
        parameters: The `gz.Parameter` objects, in the order in which results list them.
        regressors: The names of the columns that `predict` and `update` read from `x`.
        lags: How many first returns the likelihood conditions on. `init` finds them in `data.first`.

    Examples:
        >>> import numpyro.distributions as dist
        >>> class Smoothed(gz.Dynamics):
        ...     parameters = (gz.Parameter("decay", dist.Uniform(0.0, 1.0), guess=0.9),)
        ...     def init(self, params, data):
        ...         return data.h1
        ...     def predict(self, params, h, x):
        ...         return gz.LocationScale(0.0, h, gz.Normal(), {})
        ...     def update(self, params, h, y, x):
        ...         return params["decay"] * h + (1 - params["decay"]) * y**2
        >>> round(gz.Model(Smoothed()).log_likelihood([1.0, -1.0] * 5, {"decay": 0.94}), 3)
        -14.189
    """

    parameters: tuple[Parameter, ...]
    regressors: tuple[str, ...] = ()
    lags: int = 0

    def init(self, params: Params, data: Data) -> State:
        """Return the state before the first day. `data.h1` is the first variance, and `data.scale` has the moments."""
        raise NotImplementedError

    def predict(self, params: Params, state: State, x: Regressors) -> Conditional:
        """Return the law of today's return, given the `state` and today's regressors `x`."""
        raise NotImplementedError

    def update(self, params: Params, state: State, y: Scalar, x: Regressors) -> State:
        """Return the state after today's return `y`, from the `state` before it and today's regressors `x`."""
        raise NotImplementedError

    # The defaults that are made of those three.

    def init_at(self, params: Params, data: Data, variance: Scalar) -> State:
        """Return a state in which today's variance is `variance`, from which the news impact curve starts."""
        return self.init(params, data._replace(h1=variance))

    def init_without_returns(self, params: Params, data: Data, *, has_start: bool) -> State:
        """Return the state from which `Model.simulate` starts. Unless the model `has_start`, `data.h1` is 1."""
        return self.init(params, data)

    def update_in_forecast(self, params: Params, state: State, y: Scalar, x: Regressors) -> State:
        """Return the state after a simulated return `y` in a forecast. By default this is `update`."""
        return self.update(params, state, y, x)

    def density_factors(self, params: Params, unit: Scalar) -> DensityFactors[State]:
        """Return each day's density as factors for the blocked likelihood.

        Residuals should be multiplied by `unit` inside the factors, to keep their products in range.
        """
        return DensityFactors(0.0, (), lambda state, day: (self.predict(params, state, day.x).log_density(day.y), ()))

    # The parameters and the regressors.

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters' names."""
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def variance_regressors(self) -> tuple[str, ...]:
        """Those of the regressors that can move the variance, apart from realized measures."""
        return self.regressors

    def check_regressors(self, x: Columns, *, is_sample: bool) -> None:
        """Raise an InputError for regressors `x` that the model cannot use or, if `is_sample`, cannot learn from."""

    def with_parts(self, mean: Mean | None, start: str, regressions: tuple[Regression, ...]) -> "Dynamics":
        """Return the model with the `mean`, `start` and `regressions` that `gz.Model` was given, or refuse them."""
        if mean or start != "given" or any(regression.columns for regression in regressions):
            raise InputError(
                f"{self!r} is a whole model. Leave out errors, mean and the regressors' names, and let start be "
                '"sample" or a number.'
            )
        return self

    has_walls, starts_blind = Region.has_hard_constraints, FastPaths.init_ignores_days

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        below = [vars(kind) for kind in cls.__mro__[: cls.__mro__.index(Dynamics)]]
        for name, older in SYNONYMS.items():
            nearest = next((members for members in below if name in members or older in members), None)
            if nearest and older not in nearest:
                setattr(cls, older, nearest[name])
            elif nearest and name not in nearest:
                setattr(cls, name, property(operator.attrgetter(older)))
