"""Compiled programs that are called many times over."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax

Item = TypeVar("Item")

# Use the widest vector registers, and leave the sharing of the cores to `parallel_map`. XLA would split every
# operation between threads, or hand it to a library, which costs more than it saves on arrays as short as ours.
# A GPU ignores all of this.
CPU_TUNING = {
    "xla_cpu_prefer_vector_width": 512,
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner,dot-library-rewriter",
}


class Program:
    """`jax.jit` with `CPU_TUNING`, or without it inside another program or where XLA does not know an option."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self._plain = jax.jit(function, **options)
        self._tuned = jax.jit(function, compiler_options=CPU_TUNING, **options)
        self.eval_shape = self._plain.eval_shape

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self._tuned(*arguments)
        except (ValueError, jax.errors.JaxRuntimeError) as error:
            if "compiler_options" not in str(error):  # which is how JAX refuses them inside another program
                if not any(option in str(error) for option in CPU_TUNING):
                    raise
                self._tuned = self._plain
        return self._plain(*arguments)


def on_device(tree: Item) -> Item:
    """A pytree whose arrays are on the device, so that many calls with it copy nothing."""
    return tree if all(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(tree)) else jax.device_put(tree)
