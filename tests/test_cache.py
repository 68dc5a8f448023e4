import os
import subprocess
import sys

import pytest

import garchzoo as gz

COMPILE = "import garchzoo as gz; {before}; gz.keep_compiled(); import jax; jax.jit(lambda x: x + 2)(1.0)"


@pytest.mark.parametrize("before", ["pass", "import jax; jax.jit(abs)(1.0)"], ids=["first", "with JAX in use"])
def test_even_a_small_program_is_kept_in_the_command_s_folder(before, tmp_path):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("JAX_")}
    command = [sys.executable, "-c", COMPILE.format(before=before)]
    subprocess.run(command, env={**environment, "XDG_CACHE_HOME": str(tmp_path)}, check=True)
    assert list((tmp_path / "garchzoo").glob("jit__lambda*"))


def test_a_folder_that_cannot_be_made_is_refused(tmp_path):
    (tmp_path / "file").write_text("")
    with pytest.raises(gz.InputError, match="Name a folder"):
        gz.keep_compiled(tmp_path / "file" / "cache")
