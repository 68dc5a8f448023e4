"""Where compiled programs are kept, and `gz.keep_compiled`."""

import os
import sys
from pathlib import Path

from garchzoo.exceptions import InputError

FOLDER_VARIABLE = "GARCHZOO_CACHE"
#: The values of that variable which switch the store off.
OFF = ("off", "0", "false", "no")


def usual_folder() -> Path:
    """The package's folder among the user's caches."""
    return Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "garchzoo").expanduser()


def keep_compiled(folder: str | os.PathLike[str] | None = None) -> Path:
    """Keep the programs of your own models and samplers on disk too, so that later processes start faster.

    garchzoo keeps its own programs without being asked. For the rest, this switches on JAX's compilation cache, however
    quickly they compile. The setting holds for all of JAX in this process, and in the processes that it starts.

    Args:
        folder: Where to keep them, and garchzoo's own too. By default they go to the folder which JAX has been given,
            if any, and otherwise to `garchzoo` in `XDG_CACHE_HOME` or in `~/.cache`. It is safe to delete. Let nobody
            else write to it.

    Returns:
        The folder.

    Examples:
        >>> gz.keep_compiled()  # doctest: +SKIP
    """
    jax = sys.modules.get("jax")
    chosen = folder or (jax.config.jax_compilation_cache_dir if jax else os.environ.get("JAX_COMPILATION_CACHE_DIR"))
    try:
        path = Path(chosen).expanduser() if chosen else usual_folder()
        if folder or not chosen:  # JAX's own setting may be a bucket's address, so it is left as it is.
            path.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not os.access(path, os.W_OK):
                raise PermissionError(f"{path} is read-only")
            chosen = path = path.resolve()
    except (OSError, RuntimeError, TypeError) as error:
        raise InputError(
            f"Cannot keep compiled programs there: {error}. Name a folder that you can write to."
        ) from None
    os.environ["JAX_COMPILATION_CACHE_DIR"] = str(chosen)
    if folder:
        os.environ[FOLDER_VARIABLE] = str(chosen)
    least = os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    if jax:  # Otherwise it reads the variables when it is imported.
        from jax.experimental.compilation_cache import compilation_cache

        jax.config.update("jax_compilation_cache_dir", str(chosen))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", float(least))
        compilation_cache.reset_cache()
    return path
