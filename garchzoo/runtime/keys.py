"""Random keys from a user's seed."""

import numpy as np

from garchzoo.exceptions import whole_number


class Keys:
    """A stream of JAX random keys, made on the host so that splitting compiles nothing."""

    def __init__(self, seed: int, purpose: str = "") -> None:
        self._generator = np.random.default_rng([whole_number("seed", seed, 0), *purpose.encode()])

    def __call__(self, *shape: int) -> np.ndarray:
        return self._generator.integers(2**32, size=(*shape, 2), dtype=np.uint32)
