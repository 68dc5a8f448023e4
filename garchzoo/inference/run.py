"""One run of a sampler: its size, its random keys, and the place where its compiled work is done."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import jax
from tqdm import tqdm

from garchzoo.exceptions import whole_number
from garchzoo.runtime import Keys, parallel_map

QUIET_SECONDS = 1.0


class Run:
    """What a sampler is asked for: `chains` chains of `draws` kept draws, one kept in every `thin`."""

    def __init__(self, chains: int, draws: int, seed: int, *, thin: int = 1, progress: bool = False) -> None:
        self.chains = whole_number("chains", chains, 1)
        self.draws = whole_number("draws", draws, 1)
        self.thin = whole_number("thin", thin, 1)
        self.keys = Keys(seed)
        self._progress = progress
        self._bar: Any = None

    @contextmanager
    def stage(self, label: str, calls: int) -> Iterator[None]:
        """Show a progress bar over the next `calls` programs, if they take long."""
        if not self._progress:
            yield
            return
        layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
        with tqdm(desc=label, total=calls, delay=QUIET_SECONDS, file=sys.stderr, bar_format=layout) as self._bar:
            yield
        self._bar = None

    def map(self, program: Callable[..., Any], calls: Sequence[tuple[Any, ...]]) -> list[Any]:
        """Run a compiled program on each tuple of arguments, across the cores. The results hold NumPy arrays."""

        def call(arguments: tuple[Any, ...]) -> Any:
            result = jax.device_get(program(*arguments))
            if self._bar is not None:
                self._bar.update()
            return result

        return parallel_map(call, calls)
