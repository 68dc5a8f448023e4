"""The precision and the random keys with which programs are called."""

import functools
import zlib
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import jax
import numpy as np

from garchzoo.exceptions import whole_number

P = ParamSpec("P")
Result = TypeVar("Result")


def float64(function: Callable[P, Result]) -> Callable[P, Result]:
    """Run an entry point with JAX in double precision, and with the kind of random key that `Keys` makes."""

    @functools.wraps(function)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> Result:
        with jax.enable_x64(True), jax.default_prng_impl("threefry2x32"):
            return function(*args, **kwargs)

    return wrapped


def stream_of(y: np.ndarray) -> str:
    """A purpose for `Keys` that is the series' own, so that two series with one seed get independent random numbers.

    It depends only on which of the last returns exceed those just before them, so the unit does not change it.
    """
    last = y[-4096:]
    rounding = 1e-9 * np.abs(last).max()
    rises = np.concatenate([last[lag:] > last[:-lag] + rounding for lag in range(1, 9)])
    return f"series {len(y)} {zlib.crc32(np.packbits(rises).tobytes())}"


class Keys:
    """A stream of JAX random keys, made on the host so that splitting compiles nothing."""

    def __init__(self, seed: int, purpose: str = "") -> None:
        self._generator = np.random.default_rng([whole_number("seed", seed, 0), *purpose.encode()])

    def __call__(self, *shape: int) -> np.ndarray:
        return self._generator.integers(2**32, size=(*shape, 2), dtype=np.uint32)
