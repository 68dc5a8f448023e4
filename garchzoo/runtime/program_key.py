"""The name under which a compiled program is kept, which is found without tracing it.

A stale program would give wrong figures, so the name covers all that tracing and compiling read: the source, the
libraries' versions, the processor, the flags, JAX's settings, the function with whatever it closes over, and every part
of the arguments but the values of their arrays. Nothing can vouch for a user's own code, so a program that holds any
has no name.
"""

import functools
import hashlib
import io
import os
import pickle
import platform
import sys
from importlib import metadata
from pathlib import Path
from types import FunctionType, ModuleType

import jax

import garchzoo
from garchzoo.runtime.threads import CORES

OUR_PACKAGES = ("garchzoo", "samplers")
LIBRARIES = ("jax", "jaxlib", "ml_dtypes", "numpy", "scipy", "numpyro", "blackjax")
STANDARD_MODULES = ("abc", "builtins", "collections", "copyreg", "dataclasses", "functools", "typing")
KNOWN_CODE = {*OUR_PACKAGES, *LIBRARIES, *STANDARD_MODULES}
CPU_INFO = Path("/proc/cpuinfo")
CPU_FIELDS = ("vendor_id", "cpu family", "model", "flags", "Features", "CPU implementer", "CPU part", "cpu\t", "isa")


def program_key(device: jax.Device, *parts: object) -> str | None:
    """A hash of the `parts` of a program and of all that surrounds it on this `device`, or None if it can have none."""
    settings = {name: repr(value) for name, value in sorted(jax.config.values.items()) if _shapes_programs(name)}
    flags = sorted((name, value) for name, value in os.environ.items() if name.startswith("XLA_FLAGS"))
    hardware = str(device), device.device_kind, device.client.platform_version, device.client.device_count()
    pickler = _Describer(text := io.BytesIO(), pickle.HIGHEST_PROTOCOL)
    pickler.fast = True  # Equal objects are then written alike, whether or not they are one object.
    try:
        if _is_source_newer_than_process():
            return None
        pickler.dump((_installation(), settings, flags, hardware, parts))
    except Exception:  # Whatever cannot be described, for whatever reason, is not kept.
        return None
    return hashlib.sha256(text.getvalue()).hexdigest()


def _shapes_programs(setting: str) -> bool:
    return "cache" not in setting and not setting.startswith("jax_log")


@functools.cache
def _source_files() -> list[Path]:
    folders = [Path(sys.modules[name].__path__[0]) for name in OUR_PACKAGES]
    return sorted(path for folder in folders for path in folder.rglob("*.py"))


def _is_source_newer_than_process() -> bool:
    """After an edit or an upgrade, the code that is running may not be the code that the files hold."""
    changed = os.path.getctime if os.name == "posix" else os.path.getmtime
    return max(map(changed, _source_files())) >= vars(garchzoo)["_BEGAN"]


@functools.cache
def _installation() -> str:
    versions = [sys.version, *map(_version, LIBRARIES)]
    digest = hashlib.sha256(repr((versions, _processor(), CORES)).encode())
    for path in _source_files():
        digest.update(path.name.encode() + b"\0" + path.read_bytes() + b"\0")
    return digest.hexdigest()


def _version(library: str) -> str:
    """The version that is running. BlackJAX is imported only by the programs that use it."""
    return metadata.version(library) if library == "blackjax" else __import__(library).__version__


def _processor() -> list[str]:
    """The kind of processor, or where that cannot be read, the name of the machine."""
    if not CPU_INFO.exists():
        return [platform.node(), platform.machine()]
    with CPU_INFO.open() as lines:
        return sorted({line for line in lines if line.startswith(CPU_FIELDS)})


class _Describer(pickle.Pickler):
    """Writes objects out in full, to be hashed and never read. It refuses code from any unknown package."""

    def reducer_override(self, value: object) -> tuple[type, tuple[object, ...]]:
        package = _known_package(value)
        if isinstance(value, ModuleType):
            return str, (value.__name__,)
        if isinstance(value, FunctionType):
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            return tuple, ((_place(value), value.__defaults__, value.__kwdefaults__, cells),)
        if isinstance(value, type) and package in OUR_PACKAGES:
            return tuple, ([_members(kind) for kind in value.__mro__ if _known_package(kind) in OUR_PACKAGES],)
        if package == "numpyro" and not isinstance(value, type) and hasattr(value, "__dict__"):
            return type(value), tuple(sorted(vars(value).items()))  # NumPyro orders them anew in each process.
        return NotImplemented


def _known_package(value: object) -> str:
    """The package whose code the `value` runs. A function's globals tell that, whatever name it has been given."""
    if isinstance(value, FunctionType):
        module = value.__globals__["__name__"]
    else:
        module = getattr(value, "__name__" if isinstance(value, ModuleType) else "__module__", None)
    if (package := (module or type(value).__module__).partition(".")[0]) not in KNOWN_CODE:
        raise pickle.PicklingError(f"{package} is not known")
    return package


def _place(function: FunctionType) -> tuple[object, ...]:
    """Where a function stands in the source, to the column, as one line may hold several."""
    code = function.__code__
    return _known_package(function), function.__globals__["__name__"], code.co_firstlineno, code.co_linetable


def _members(kind: type) -> list[object]:
    """One of our classes as it is now, since a notebook may have replaced a method or a constant of it."""
    described: list[object] = [kind.__module__, kind.__qualname__]
    for name, member in vars(kind).items():
        if name.startswith("__"):
            continue
        for holder in ("fget", "func", "__func__"):
            member = getattr(member, holder, member)
        if isinstance(member, FunctionType):
            described.append((name, _place(member)))
        elif callable(member):
            described.append((name, _known_package(member)))
        elif isinstance(member, int | float | str):
            described.append((name, member))
    return described
