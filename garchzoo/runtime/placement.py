"""Where work goes unless the user says: to the CPU, apart from sampling that is large enough to fill a GPU.

On a GPU each turn of a loop is a launch of some microseconds, and each result is a wait. A recursion over the days pays
there only with thousands of parameter sets side by side, and forecasts, updates and backtests go day by day.
"""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import ParamSpec, TypeVar

import jax

from garchzoo.runtime.devices import host_device, is_on_accelerator
from garchzoo.runtime.randomness import float64
from garchzoo.runtime.threads import IS_OUR_DEFAULT

P = ParamSpec("P")
Result = TypeVar("Result")

# So many Markov chains fill a GPU, and so do so many proposals that can be weighed in any order.
GPU_CHAINS = 4096
GPU_PROPOSALS = 2**18


def entry_point(function: Callable[P, Result]) -> Callable[P, Result]:
    """Run a public function that computes in double precision, with the CPU as JAX's default device.

    A default that the user has set stands, unless the function is called with device="cpu".
    """

    @functools.wraps(function)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> Result:
        is_free = jax.default_device.value is None
        is_movable = is_free or kwargs.get("device") == "cpu"
        if is_movable and is_on_accelerator() and (host := host_device()):
            with on_device(host, is_ours=is_free):
                return function(*args, **kwargs)
        return function(*args, **kwargs)

    return float64(wrapped)


@contextmanager
def on_device(device: jax.Device | None, *, is_ours: bool = False) -> Iterator[None]:
    """Make this JAX's default device. Large runs may leave it only if it `is_ours`, and not the user's choice."""
    token = IS_OUR_DEFAULT.set(is_ours)
    try:
        with jax.default_device(device):
            yield
    finally:
        IS_OUR_DEFAULT.reset(token)
