"""What a conditional mean must give."""

from collections.abc import Mapping
from typing import ClassVar, Generic, TypeVar, cast

from garchzoo.models.parts import Part, Role
from garchzoo.runtime.arrays import Array, Params, Scalar

State = TypeVar("State")


class Mean(Part, Generic[State]):
    """The conditional mean of a return, as a recursion over a state that may be any pytree.

    A new mean needs `parameters` and `mean`. One that remembers the past also needs `start`, `step`, `level` and
    `lags`, and one that depends on the variance needs `premium`. In all of them `params` holds one value for each of
    the model's parameters.

    Examples:
        >>> class Carry(gz.Mean):
        ...     def mean(self, params, state):
        ...         return 0.02
        >>> gz.Model(mean=Carry()).parameters
        ('omega', 'alpha', 'beta')
    """

    customary_names: ClassVar[Mapping[Role, tuple[str, ...]]] = {"location": ("mu",)}
    #: Whether `mean` is linear in past returns and residuals. Its forecasts are then exact, and not simulated.
    is_linear: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        """A subclass that changes the recursion of a linear mean is not linear unless it says so."""
        super().__init_subclass__()
        if vars(cls).keys() & {"mean", "step"}:
            cls.is_linear = vars(cls).get("is_linear", False)

    @property
    def lags(self) -> int:
        """How many first returns the likelihood conditions on."""
        return 0

    def start(self, params: Params, first: Array) -> State:
        """Return the state after the `lags` returns in `first`."""
        return cast(State, ())

    def mean(self, params: Params, state: State) -> Scalar:
        """Return today's expected return, given the `state`, apart from any premium and regressors."""
        raise NotImplementedError

    def premium(self, params: Params, h: Scalar) -> Scalar | None:
        """Return what today's variance `h` adds to the mean, or None if the mean does not depend on it."""
        return None

    def step(self, params: Params, state: State, y: Scalar, u: Scalar) -> State:
        """Return the state after a return `y` whose residual is `u`."""
        return state

    def level(self, params: Params) -> Scalar:
        """Return the unconditional mean, apart from any premium and regressors."""
        return self.mean(params, cast(State, ()))
