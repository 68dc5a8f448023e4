"""Choose devices, and run many calls of one program as a single program that is sharded over them."""

import functools
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from garchzoo.exceptions import InputError, unknown_name
from garchzoo.runtime import Program

PLATFORMS = ("cpu", "gpu")
# A GPU wants far more lanes than one call fills, so it takes this many calls side by side.
CALLS_PER_GPU = 64


def devices_of(platform: str | None) -> list[Any]:
    """All the devices of a platform, those of other `jax.distributed` processes too. By default JAX's own choice."""
    if platform is not None and platform not in PLATFORMS:
        raise unknown_name("device", platform, PLATFORMS)
    try:
        return list(jax.devices(platform))
    except RuntimeError:
        raise InputError(
            f'JAX finds no {platform or "device"} here. Use device="cpu" (--device cpu), or for an NVIDIA GPU install '
            "garchzoo with its cuda extra."
        ) from None


def local_device(devices: Sequence[Any]) -> Any:
    return next(device for device in devices if device.process_index == jax.process_index())


def group_size(devices: Sequence[Any]) -> int:
    """How many calls make one sharded program. With 1, calls are better run one by one on threads."""
    return len(devices) * (1 if devices[0].platform == "cpu" else CALLS_PER_GPU)


def _is_array(leaf: Any) -> bool:
    return isinstance(leaf, np.ndarray | np.generic | jax.Array)


def signature(call: tuple[Any, ...]) -> Hashable:
    """All of a call's arguments but the values of its arrays."""
    leaves, structure = jax.tree.flatten(call)
    return structure, tuple((leaf.shape, leaf.dtype) if _is_array(leaf) else leaf for leaf in leaves)


def sharded_map(program: Callable[..., Any], calls: Sequence[tuple[Any, ...]], devices: Sequence[Any]) -> list[Any]:
    """The calls' results. Their arguments must differ only in the values of arrays and numbers."""
    if len(calls) == 1:
        return [jax.tree.map(np.asarray, program(*calls[0]))]
    columns = list(zip(*map(jax.tree.leaves, calls), strict=True))
    # Spare places repeat the last call. Their number comes in powers of two, so few sizes are compiled.
    size = len(devices) << (-(-len(calls) // len(devices)) - 1).bit_length()
    mesh, plan, arrays = Mesh(np.array(devices), ("calls",)), [], []
    for column in columns:
        is_shared = all(leaf is column[0] for leaf in column)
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
    stacked = jax.tree.map(lambda leaf: np.asarray(leaf.addressable_data(0)), stacked)
    return [jax.tree.map(lambda leaf, call=call: leaf[call], stacked) for call in range(len(calls))]


@functools.lru_cache(maxsize=256)
def _sharded(program: Callable[..., Any], structure: Any, plan: tuple[tuple[str, Any], ...], mesh: Mesh) -> Any:
    axes = tuple(0 if kind == "split" else None for kind, _ in plan if kind != "static")

    def one_call(*arrays: Any) -> Any:
        remaining = iter(arrays)
        return program(*structure.unflatten([leaf if kind == "static" else next(remaining) for kind, leaf in plan]))

    def one_device(*arrays: Any) -> Any:
        if len(arrays[axes.index(0)]) > 1:
            return jax.vmap(one_call, axes)(*arrays)
        alone = one_call(*(array if axis is None else array[0] for array, axis in zip(arrays, axes, strict=True)))
        return jax.tree.map(lambda leaf: leaf[None], alone)

    specs = tuple(PartitionSpec() if axis is None else PartitionSpec("calls") for axis in axes)
    everywhere = jax.shard_map(one_device, mesh=mesh, in_specs=specs, out_specs=PartitionSpec("calls"), check_vma=False)
    return Program(everywhere, out_shardings=NamedSharding(mesh, PartitionSpec()))
