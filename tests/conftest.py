import gc
import os
import re
from pathlib import Path

import jax
import pytest

from tests.references import SHARED

# Most of the suite's time is compilation, which the workers share: the package's own programs through its store, and
# those of the tests through JAX's cache.
os.environ.setdefault("GARCHZOO_CACHE", str(Path(__file__).parents[1] / ".pytest_cache" / "garchzoo"))
if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
    jax.config.update("jax_compilation_cache_dir", str(Path(__file__).parents[1] / ".pytest_cache" / "jax"))
jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
# These flags halve JAX 0.10's time to compile, and the last of them, by which a whole loop becomes one kernel, wins
# back the speed that the others cost. To test the code that users run, set XLA_FLAGS to the empty string.
if jax.__version_info__ < (0, 11):
    os.environ.setdefault("XLA_FLAGS", (Path(__file__).parent / "xla_flags.txt").read_text().strip())
else:
    os.environ.setdefault("XLA_FLAGS", "--xla_backend_optimization_level=1 --xla_llvm_disable_expensive_passes=true")
gc.set_threshold(1_000_000)


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="run only the tests named in tests/quick.txt")


def pytest_collection_modifyitems(config, items):
    gc.freeze()  # the modules and the tests stay for good, so no collection need look through them
    if not config.getoption("quick"):
        return
    names = set(re.findall(r"^test_\w+", (Path(__file__).parent / "quick.txt").read_text(), re.MULTILINE))
    items[:] = [item for item in items if item.originalname in names and not item.get_closest_marker("slow")]
    if missing := names - {item.originalname for item in items}:
        raise pytest.UsageError(f"tests/quick.txt names tests that are gone or slow: {', '.join(sorted(missing))}")


def pytest_runtest_setup(item):
    if item.get_closest_marker("external") and not SHARED.is_dir():
        pytest.skip("it reads other people's files from ../shared, which is absent")


@pytest.fixture
def x64():
    """Double precision, for tests that call JAX code directly."""
    with jax.enable_x64(True):
        yield


@pytest.fixture(autouse=True)
def no_patched_programs_in_the_store(request):
    """The store cannot see that a test has replaced a private function or constant, which a program may read."""
    if "monkeypatch" in request.fixturenames:
        request.getfixturevalue("monkeypatch").setenv("GARCHZOO_CACHE", "off")
