"""What every part of a model has in common: its parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import jax
import numpy as np
from numpyro.distributions import Distribution

Array = Any  # a JAX or NumPy array, or a float
Params = Mapping[str, Array]
Bound = float | Callable[[Params], Array] | None


class Scale(NamedTuple):
    """The sample means and standard deviations (divisor T) that default priors follow."""

    mean: Array
    sd: Array
    regressor_mean: dict[str, Array]
    regressor_sd: dict[str, Array]


@dataclass(frozen=True, eq=False)
class Parameter:
    """One scalar parameter of a part.

    Parameters are placed in turn: the error law's, the others as declared, then the weights, and the
    intercepts `mu` and `omega` last. A function in `low`, `high` or `units` sees those placed before.

    Attributes:
        prior: The default prior, for returns with a standard deviation of 1.
        guess: A plausible value for such returns.
        low, high: The range in which the part is defined.
        units: The power of the returns' unit that the parameter carries, or a function
            `(params, scale) -> (shift, factor)`. The default prior is that of (value - shift) / factor.
        weight: Whether persistence rises linearly with it, so that stationarity bounds it from above.
    """

    name: str
    prior: Distribution
    guess: float
    low: Bound = None
    high: Bound = None
    units: float | Callable[[Params, Scale], tuple[Array, Array]] = 0
    weight: bool = False

    def bounds(self, params: Params) -> tuple[Array | None, Array | None]:
        low, high = (bound(params) if callable(bound) else bound for bound in (self.low, self.high))
        return low, high

    def shift_and_factor(self, params: Params, scale: Scale) -> tuple[Array, Array]:
        if callable(self.units):
            return self.units(params, scale)
        return 0.0, scale.sd**self.units if self.units else 1.0


class Part:
    """A mean, a variance equation or an error law.

    Parts of one class with equal attributes are equal, and share compiled programs.
    """

    #: Whether each day costs an exponential or a power. Shorter blocks then run faster and compile sooner.
    costly: ClassVar[bool] = False

    def parameters(self) -> tuple[Parameter, ...]:
        return ()

    def admits(self, params: Params) -> Array:
        """Any condition on the parameters that their ranges cannot express."""
        return True

    def check_priors(self, priors: Mapping[Any, Distribution]) -> None:
        """Raise an InputError for a user's prior under which the posterior does not exist."""

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return False
        (mine, my_tree), (theirs, their_tree) = jax.tree.flatten(vars(self)), jax.tree.flatten(vars(other))
        return my_tree == their_tree and all(map(np.array_equal, mine, theirs))  # type: ignore[operator]

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in vars(self).items())})"


def lag_names(stem: str, order: int) -> list[str]:
    """`alpha` for one lag; `alpha1`, `alpha2`, ... for several."""
    return [stem] if order == 1 else [f"{stem}{lag + 1}" for lag in range(order)]
