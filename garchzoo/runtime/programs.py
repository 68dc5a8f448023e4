"""Compiled programs."""

import functools
import os
import secrets
from collections.abc import Callable, Mapping, Sequence
from typing import Generic, NamedTuple, TypeAlias, TypeVar

import jax
import numpy as np
from jax.experimental.xla_metadata import set_xla_metadata
from jax.extend.core import get_opaque_trace_state

from garchzoo.runtime.ahead import about_to_compile
from garchzoo.runtime.loaded import loaded
from garchzoo.runtime.program_key import program_key
from garchzoo.runtime.store import Store

# Use the widest vector registers, and leave the sharing of the cores to `parallel_map`. XLA would split every
# operation between threads, or hand it to a library, which costs more than it saves on arrays as short as ours.
# A GPU ignores all of this.
SHARING_PASSES = "cpu-parallel-task-assigner,dot-library-rewriter"
CPU_TUNING: dict[str, object] = {"xla_cpu_prefer_vector_width": 512, "xla_disable_hlo_passes": SHARING_PASSES}
# These passes take a fifth of the time that a program of many nested loops takes to compile, and gain it nothing.
NESTED_LOOP_PASSES = "tree_reduction_rewriter,while-loop-invariant-code-motion,simplify-while-loops"
# JAX 0.10 has an older code generator too. It compiles in little over half the time, and its scalar code is as fast.
SCALAR_TUNING: dict[str, object] = {}
if jax.__version_info__ < (0, 11):
    SCALAR_TUNING["xla_cpu_use_fusion_emitters"], CPU_TUNING["xla_cpu_use_fusion_emitters"] = False, True
Result = TypeVar("Result")
#: A function that gives the arguments of a call, with other values in the places of their arrays and numbers.
WithLeaves: TypeAlias = Callable[[Sequence[object]], list[object]]

with jax.core.eval_context():
    _NOT_TRACING = get_opaque_trace_state()


class Program(Generic[Result]):
    """`jax.jit` for the package's own functions, whose machine code is kept in memory and on disk.

    It takes compiler options that suit a CPU, unless it is not to be `tuned`. They are dropped where XLA does not know
    one, and one that the user has set in XLA_FLAGS is left as it is. Set `scalar` for a long function that works on one
    set of parameters at a time: it then compiles faster. Add `wide` if it still has short arrays to vectorise. A
    function of many `nested` loops can compile faster too.

    Attributes:
        jitted: The function under plain `jax.jit`, which is what runs inside another program.
    """

    def __init__(
        self,
        function: Callable[..., Result],
        *,
        tuned: bool = True,
        scalar: bool = False,
        wide: bool = False,
        nested: bool = False,
        static_argnums: int | Sequence[int] = (),
        out_shardings: jax.sharding.Sharding | None = None,
    ) -> None:
        tuning = {**(CPU_TUNING if wide or not scalar else {}), **(SCALAR_TUNING if scalar else {})}
        if nested:
            tuning = {**CPU_TUNING, "xla_disable_hlo_passes": f"{SHARING_PASSES},{NESTED_LOOP_PASSES}"}
        flags = os.environ.get("XLA_FLAGS", "")
        self._tuning = {option: value for option, value in tuning.items() if tuned and f"--{option}=" not in flags}
        self._function, self._static = function, np.atleast_1d(static_argnums).tolist()
        self._jit = functools.partial(jax.jit, **({"out_shardings": out_shardings} if out_shardings else {}))
        self.jitted = self._jit(function, static_argnums=static_argnums)

    def __call__(self, *arguments: object) -> Result:
        static = {place: arguments[place] for place in self._static}
        leaves, structure = jax.tree.flatten([None if at in static else each for at, each in enumerate(arguments)])
        if _is_under_transformation(leaves, settings := jax.config.values):
            return self.jitted(*arguments)

        def with_leaves(leaves: Sequence[object]) -> list[object]:
            return [static.get(place, each) for place, each in enumerate(jax.tree.unflatten(structure, leaves))]

        kinds = tuple(map(_kind, leaves))
        key = self, tuple(static.values()), structure, kinds, tuple(settings.values())
        return loaded(key, lambda: self._from_store(with_leaves, leaves))(*leaves)

    def _from_store(self, with_leaves: WithLeaves, leaves: list[object]) -> jax.stages.Compiled:
        """The program for arguments like these. One that the store lacks is compiled, and put there."""
        device = default_device()
        places = [repr((place, _kind(leaf))) for place, leaf in enumerate(leaves)]
        is_on_one_device = not self._jit.keywords and all(_kind(leaf).sharding is None for leaf in leaves)
        store = Store.open() if is_on_one_device else None
        if not store or not (key := program_key(device, self._function, self._tuning, with_leaves(places))):
            return self._compile(with_leaves, leaves)
        if (program := store.load(key, device)) is None:
            # A program that comes out of JAX's own cache loses its code when it is saved. A new name misses that.
            store.save(key, program := self._compile(with_leaves, leaves, f"_{secrets.token_hex(8)}"))
        return program

    def _compile(self, with_leaves: WithLeaves, leaves: list[object], suffix: str = "") -> jax.stages.Compiled:
        # JAX holds on to a program for as long as its function lives, so each has a function of its own.
        def function(*leaves: object) -> Result:
            return self._function(*with_leaves(leaves))

        function.__name__ = getattr(self._function, "__name__", "program") + suffix
        about_to_compile()
        lowered = self._jit(function).lower(*leaves)
        try:
            return lowered.compile(self._tuning)  # type: ignore[arg-type]
        except (ValueError, jax.errors.JaxRuntimeError) as error:
            if not any(option in str(error) for option in self._tuning):
                raise
        return lowered.compile()


class _Kind(NamedTuple):
    """All that a program knows of an array or a number. It has a `sharding` only if it is tied to its devices."""

    shape: tuple[int, ...]
    dtype: object
    is_weak: bool = False
    sharding: jax.sharding.Sharding | None = None


def _kind(leaf: object) -> _Kind:
    if isinstance(leaf, np.ndarray | np.generic):
        return _Kind(leaf.shape, leaf.dtype, getattr(leaf, "weak_type", False))
    if isinstance(leaf, jax.Array):
        return _Kind(
            leaf.shape, leaf.dtype, getattr(leaf, "weak_type", False), leaf.sharding if leaf.committed else None
        )
    return _Kind((), type(leaf))


def _is_under_transformation(leaves: list[object], settings: Mapping[str, object]) -> bool:
    """Whether JAX must see the function itself: to trace it, to debug it, or to lay it over a user's mesh."""
    return bool(
        get_opaque_trace_state() != _NOT_TRACING
        or any(isinstance(leaf, jax.core.Tracer) for leaf in leaves)
        or settings["jax_disable_jit"]
        or settings["jax_debug_nans"]
        or not jax.sharding.get_abstract_mesh().empty
    )


def default_device() -> jax.Device:
    """The device on which JAX would now run a program."""
    chosen = jax.default_device.value
    return chosen if isinstance(chosen, jax.Device) else jax.local_devices(backend=chosen)[0]


def scalar_program(function: Callable[..., Result]) -> Program[Result]:
    """Compile a long function that works on one set of parameters at a time."""
    return Program(function, scalar=True)


def as_one_kernel(work: Callable[[], Result]) -> Result:
    """Do `work` inside a program as one piece of machine code, where XLA would dispatch its operations one by one.

    In a long loop over short arrays, that dispatch costs more than the arithmetic. This is for a CPU only. XLA cannot
    put a sort, a matrix product or a scatter to several places in such a kernel, so neither use it under `vmap` nor
    give it a user's code.
    """
    return set_xla_metadata(jax.jit(work)(), xla_cpu_small_call="true", inlineable="false")
