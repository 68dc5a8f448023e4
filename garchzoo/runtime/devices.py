"""Choose devices, and run many calls of one program as a single program that is sharded over them."""

import functools
from collections.abc import Callable, Hashable, Sequence
from typing import TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import jaxpr_as_fun
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jax.tree_util import PyTreeDef

from garchzoo.exceptions import InputError, unknown_name
from garchzoo.runtime.programs import Program, default_device
from garchzoo.runtime.threads import IS_OUR_DEFAULT, out_of_turn

Result = TypeVar("Result")
#: The arguments of one call of a program.
Call: TypeAlias = tuple[object, ...]

PLATFORMS = ("cpu", "gpu")
# A GPU runs this many small calls at once, such as those of a panel's series.
CALLS_PER_GPU = 64
MOST_BYTES = 2**31


def devices_of(platform: str | None, *, fills_gpu: bool = False) -> list[jax.Device]:
    """All the devices of a platform, those of other `jax.distributed` processes too.

    With no platform the work stays on the default device, unless it `fills_gpu` and that default is only ours. A device
    that the user has chosen with `jax.default_device` works alone, unless it is of another platform.
    """
    if platform is not None and platform not in PLATFORMS:
        raise unknown_name("device", platform, PLATFORMS)
    chosen, is_ours = jax.default_device.value, IS_OUR_DEFAULT.get()
    if is_ours and platform is None and fills_gpu:
        return list(filter(is_accelerator, jax.devices()))
    if isinstance(chosen, jax.Device) and platform in (None, chosen.platform) and not (is_ours and platform):
        return [chosen]
    try:
        return [each for each in jax.devices(platform or chosen) if platform != "cpu" or not is_accelerator(each)]
    except RuntimeError:
        raise InputError(
            f'JAX finds no {platform or "device"} here. Use device="cpu" (--device cpu), or for an NVIDIA GPU install '
            "garchzoo with a cuda extra: cuda12 or cuda13, as your CUDA is."
        ) from None


def local_device(devices: Sequence[jax.Device]) -> jax.Device:
    """Return the first of the devices that belongs to this process."""
    return next(device for device in devices if device.process_index == jax.process_index())


def is_accelerator(device: jax.Device) -> bool:
    """Whether the device wants few, large calls, as a GPU does."""
    return device.platform != "cpu"


def is_on_accelerator() -> bool:
    """Whether JAX's default device is an accelerator."""
    return is_accelerator(default_device())


def memory_budget(device: jax.Device) -> int:
    """The bytes that a program's batch may take on an accelerator."""
    return min(MOST_BYTES, (device.memory_stats() or {}).get("bytes_limit", 4 * MOST_BYTES) // 4)


def host_device() -> jax.Device | None:
    """The CPU, or None where JAX has been told to use other platforms only."""
    try:
        return next((each for each in jax.local_devices(backend="cpu") if not is_accelerator(each)), None)
    except RuntimeError:
        return None


def group_size(devices: Sequence[jax.Device]) -> int:
    """How many calls make one sharded program. With 1, calls are better run one by one on threads."""
    return len(devices) * (CALLS_PER_GPU if is_accelerator(devices[0]) else 1)


def _is_array(leaf: object) -> bool:
    return isinstance(leaf, np.ndarray | np.generic | jax.Array)


def signature(call: Call) -> Hashable:
    """Return what two calls must share to be batched: everything but the values of their arrays."""
    leaves, structure = jax.tree.flatten(call)
    return structure, tuple((leaf.shape, leaf.dtype) if _is_array(leaf) else leaf for leaf in leaves)


def sharded_map(program: Callable[..., Result], calls: Sequence[Call], devices: Sequence[jax.Device]) -> list[Result]:
    """Run the calls as one program, and return their results. They may differ only in arrays' and numbers' values."""
    if len(calls) == 1:
        with out_of_turn():
            results = jax.block_until_ready(program(*calls[0]))
        return [jax.device_get(results)]
    columns = list(zip(*map(jax.tree.leaves, calls), strict=True))
    # Spare places repeat the last call. Their number comes in powers of two, so few sizes are compiled.
    size = len(devices) << (-(-len(calls) // len(devices)) - 1).bit_length()
    mesh, plan, arrays = Mesh(np.array(devices), ("calls",)), [], []
    for column in columns:
        is_shared = all(leaf is column[0] or (not _is_array(leaf) and leaf == column[0]) for leaf in column)
        if is_shared and not _is_array(column[0]):
            plan.append(("static", column[0]))
            continue
        values = np.asarray(column[0] if is_shared else [*column, *[column[-1]] * (size - len(calls))])
        sharding = NamedSharding(mesh, PartitionSpec() if is_shared else PartitionSpec("calls"))
        arrays.append(jax.make_array_from_callback(values.shape, sharding, values.__getitem__))
        plan.append(("shared" if is_shared else "split", None))
    if not any(kind == "split" for kind, _ in plan):
        return [jax.device_get(program(*calls[0]))] * len(calls)
    stacked = _sharded(program, jax.tree.structure(calls[0]), tuple(plan), mesh)(*arrays)
    stacked = jax.device_get(jax.tree.map(lambda leaf: leaf.addressable_data(0), stacked))
    return [jax.tree.map(lambda leaf, call=call: leaf[call], stacked) for call in range(len(calls))]


@functools.lru_cache(maxsize=256)
def _sharded(
    program: Callable[..., Result], structure: PyTreeDef, plan: tuple[tuple[str, object], ...], mesh: Mesh
) -> Program[Result]:
    axes = tuple(0 if kind == "split" else None for kind, _ in plan if kind != "static")

    def one_call(*arrays: jax.Array) -> Result:
        remaining = iter(arrays)
        return program(*structure.unflatten([leaf if kind == "static" else next(remaining) for kind, leaf in plan]))

    def one_device(*arrays: jax.Array) -> Result:
        if len(arrays[axes.index(0)]) > 1:
            return jax.vmap(one_call, axes)(*arrays)
        alone = one_call(*(array if axis is None else array[0] for array, axis in zip(arrays, axes, strict=True)))
        return jax.tree.map(lambda leaf: leaf[None], alone)

    specs = tuple(PartitionSpec() if axis is None else PartitionSpec("calls") for axis in axes)
    everywhere = jax.shard_map(one_device, mesh=mesh, in_specs=specs, out_specs=PartitionSpec("calls"), check_vma=False)
    return Program(everywhere, out_shardings=NamedSharding(mesh, PartitionSpec()))


def on_each_shard(program: Callable[..., Result], *arguments: object) -> Result:
    """Call a program that has no collective operations, also inside a user's `shard_map`.

    That checks which values differ between devices, and refuses every loop that starts from a constant. So the program
    is traced outside the mesh, and its results are then marked to differ as the arguments do.
    """
    if not jax.sharding.get_abstract_mesh().manual_axes:
        return program(*arguments)
    shapes = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(jnp.shape(leaf), jnp.result_type(leaf)), arguments)
    with jax.sharding.use_abstract_mesh(jax.sharding.AbstractMesh((), ())):
        traced, structure = jax.make_jaxpr(program, return_shape=True)(*shapes)
    leaves = jax.tree.leaves(arguments)
    zero = sum(jnp.zeros_like(leaf, int, shape=()) for leaf in leaves)
    return jax.tree.unflatten(jax.tree.structure(structure), [each + zero for each in jaxpr_as_fun(traced)(*leaves)])
