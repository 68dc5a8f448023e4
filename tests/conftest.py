import os
import time
from pathlib import Path

import jax
import pytest

from tests.references import SHARED

# Most of the suite's time is compilation, which the workers share through this cache.
if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
    jax.config.update("jax_compilation_cache_dir", str(Path(__file__).parents[1] / ".pytest_cache" / "jax"))
jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


def pytest_runtest_setup(item):
    if item.get_closest_marker("external") and not SHARED.is_dir():
        pytest.skip("it reads other people's files from ../shared, which is absent")
    if item.get_closest_marker("slow") and time.time() > float(os.environ.get("GARCHZOO_DEADLINE", "inf")):
        pytest.skip("NOT RUN: the machine was too slow to start it before GARCHZOO_DEADLINE")


@pytest.fixture
def x64():
    """Double precision, for tests that call JAX code directly."""
    with jax.enable_x64(True):
        yield
