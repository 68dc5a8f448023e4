"""A write that fails is a clear error and loses nothing, and one that succeeds keeps the file's permissions."""

import os
import stat

import pytest

import garchzoo as gz
from tests.fits import fit_with_draws, python

pytestmark = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX file modes and limits")

OVER_THE_LIMIT = """
import resource, sys, warnings
import numpy as np, pandas as pd
import garchzoo as gz
from garchzoo.files import write_csv
from garchzoo.runtime import checkpoint
from garchzoo.plots.saving import draw_to_file
from tests.storage.test_failed_writes import small_fit

fit, folder, noise = small_fit(), sys.argv[1], np.random.default_rng(0).random(9000)
fit.posterior, gz.plots.cumsum
kept = checkpoint.Checkpoint(f"{folder}/run", "label")
checkpoint.SECONDS_BETWEEN_WRITES = -1
resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))
for write in (
    lambda: fit.save(f"{folder}/old.nc"),
    lambda: write_csv(pd.DataFrame(noise), f"{folder}/old.csv"),
    lambda: draw_to_file(f"{folder}/old.png", "cumsum", fit),
    lambda: kept.put(0, [noise]),
):
    try:
        write()
    except gz.InputError as error:
        print(error)
checkpoint.SECONDS_BETWEEN_WRITES = 1e9
kept.put(1, [noise])
kept.write()
"""


def small_fit():
    rising = [0.01 * step for step in range(1, 9)]
    return fit_with_draws(gz.datasets.load("sp500"), "garch-normal", mu=rising, omega=rising, alpha=rising, beta=rising)


@pytest.mark.slow
def test_a_full_disk_leaves_the_old_files(tmp_path):
    old = [tmp_path / f"old.{suffix}" for suffix in ("nc", "csv", "png")]
    for path in old:
        path.write_text("old")
    result = python(OVER_THE_LIMIT, tmp_path, environment={"JAX_ENABLE_COMPILATION_CACHE": "false"})
    assert result.returncode == 0, result.stderr
    assert result.stdout.count("File too large. The old file is unchanged.") == 3
    assert "calls-0.npz: File too large. No file was made." in result.stdout
    assert "The checkpoint lacks the last seconds of work" in result.stderr
    assert [path.read_text() for path in old] == ["old"] * 3
    assert {path.name for path in tmp_path.rglob("*.*")} == {"garchzoo-checkpoint.txt", *(path.name for path in old)}


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o444])
def test_overwriting_keeps_the_mode_and_follows_a_link(mode, tmp_path):
    path, link = tmp_path / "fit.nc", tmp_path / "link.nc"
    path.touch()
    path.chmod(mode)
    link.symlink_to(path)
    small_fit().save(link)
    assert (stat.S_IMODE(path.stat().st_mode), link.is_symlink(), len(gz.load(path).y)) == (mode, True, 1007)


def test_a_new_file_has_the_usual_mode(tmp_path):
    (tmp_path / "usual").touch()
    small_fit().save(tmp_path / "fit.nc")
    assert (tmp_path / "fit.nc").stat().st_mode == (tmp_path / "usual").stat().st_mode


def test_a_pipe_is_not_replaced_by_a_file(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(gz.InputError, match="device or a pipe"):
        small_fit().save(tmp_path / "pipe")
