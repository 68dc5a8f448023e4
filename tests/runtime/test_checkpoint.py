import signal

import numpy as np
import pytest

import garchzoo as gz
from garchzoo.runtime.checkpoint import Checkpoint
from garchzoo.runtime.run import Run
from tests.fits import python, sp500_fit

SP500 = gz.datasets.load("sp500")
KILLED_MIDWAY = """
import os, signal, sys
import garchzoo as gz
from garchzoo.runtime import checkpoint

checkpoint.SECONDS_BETWEEN_WRITES = 0.0
put = checkpoint.Checkpoint.put
checkpoint.Checkpoint.put = lambda self, call, arrays: (put if call < 20 else die)(self, call, arrays)
die = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
gz.fit(gz.datasets.load("sp500"), "gjr-t", sys.argv[2], draws=1000, checkpoint=sys.argv[1])
"""


def fit(y=SP500, model="gjr-t", **options):
    return gz.fit(y, model, progress=False, **options)


@pytest.fixture
def computed(monkeypatch):
    """The numbers of the calls that were run, and not read from a checkpoint."""
    calls, put = [], Checkpoint.put
    monkeypatch.setattr(Checkpoint, "put", lambda self, call, arrays: (calls.append(call), put(self, call, arrays)))
    return calls


@pytest.mark.slow
def test_a_killed_run_goes_on_to_the_draws_of_an_unbroken_one(tmp_path, computed):
    sampler = "metropolis"
    assert python(KILLED_MIDWAY, tmp_path, sampler).returncode == -signal.SIGKILL
    resumed, unbroken = fit(sampler=sampler, draws=1000, checkpoint=tmp_path), fit(sampler=sampler, draws=1000)
    assert 15 < min(computed) <= 20 < max(computed)
    np.testing.assert_equal((resumed.draws, resumed.stats), (unbroken.draws, unbroken.stats))


def test_ctrl_c_keeps_the_work_and_a_damaged_part_is_done_again(tmp_path, monkeypatch, computed):
    put = Checkpoint.put
    monkeypatch.setattr(Run, "workers", 2)

    def interrupt(self, call, arrays):
        if call >= 1:
            raise KeyboardInterrupt
        put(self, call, arrays)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(Checkpoint, "put", interrupt)
        fit(checkpoint=tmp_path)
    computed.clear()
    np.testing.assert_equal(fit(checkpoint=tmp_path).draws, sp500_fit().draws)
    assert min(computed) == 1
    part = min(tmp_path.glob("*.npz"))
    part.write_bytes(part.read_bytes()[:100])
    np.testing.assert_equal(fit(checkpoint=tmp_path).draws, sp500_fit().draws)


def test_a_checkpoint_serves_only_its_own_call(tmp_path):
    def model(least):
        return gz.get_model("gjr-t").replace(constraint=lambda p: p["nu"] > least)

    fit(checkpoint=tmp_path / "plain")
    for other in ({"seed": 1}, {"y": 2 * SP500}, {"model": "garch-t"}, {"sampler": gz.AdaptiveIMH(2)}):
        with pytest.raises(gz.InputError, match="belongs to a run with other"):
            fit(checkpoint=tmp_path / "plain", **other)
    fit(model=model(4), checkpoint=tmp_path / "own")
    with pytest.raises(gz.InputError, match="belongs to a run with other"):
        fit(model=model(5), checkpoint=tmp_path / "own")
    with pytest.raises(gz.InputError, match="not a checkpoint"):
        fit(checkpoint=tmp_path)
