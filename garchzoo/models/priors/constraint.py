"""A further condition that a user puts on the parameters."""

from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np

from garchzoo.exceptions import InputError, unknown_name
from garchzoo.runtime.arrays import Flag, Params


class Constraint:
    """A user's condition on the parameters, traced afresh for each fit.

    Constraints are equal when they compute the same thing. So a function that reads a variable which has
    changed since the last fit never meets a program compiled for the old value.
    """

    def __init__(self, function: Callable[[Params], Flag], names: Sequence[str], fixed: Params) -> None:
        self._function, self._fixed = function, fixed
        try:
            traced = jax.make_jaxpr(lambda params: self(params))(dict.fromkeys(names, 0.5))
        except KeyError as error:
            raise unknown_name("parameter in the constraint,", error.args[0], names) from None
        except (TypeError, AttributeError) as error:
            raise InputError(
                "The constraint must take the dict of parameters and be traceable by JAX, as in "
                'lambda p: (p["alpha"] < 0.2) & (p["nu"] > 4). Use &, | and jax.numpy in place of and, or, if, '
                f"a < b < c, math and NumPy. It raised: {str(error).splitlines()[0]}"
            ) from error
        if [(result.shape, result.dtype) for result in traced.out_avals] != [((), jnp.bool_)]:
            raise InputError('The constraint must return one truth value, as in lambda p: p["beta"] < 0.9.')
        self._key = str(traced), tuple(np.asarray(constant).tobytes() for constant in traced.consts)

    def __call__(self, params: Params) -> Flag:
        return self._function({**params, **self._fixed})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Constraint) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)
