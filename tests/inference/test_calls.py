"""However a run is cut into calls, its chains are the same."""

import numpy as np
import pytest

import garchzoo as gz
from garchzoo.inference.independence import driver
from garchzoo.inference.independence.program import Schedule
from garchzoo.runtime.run import Run
from tests.fits import Compilations, sp500_fit

pytestmark = pytest.mark.usefixtures("x64")


def drawn(schedule, workers, monkeypatch):
    monkeypatch.setattr(Run, "workers", workers)
    return driver.draw(sp500_fit().posterior, Run(1, 1, seed=0), schedule, None, 1, "")[0]


@pytest.mark.parametrize("schedule", [Schedule(3, 5000, 7, 48), Schedule.for_chains(100, 3, 1)], ids=["long", "many"])
def test_the_draws_do_not_depend_on_the_number_of_cores(schedule, monkeypatch):
    alone, shared = (drawn(schedule, workers, monkeypatch) for workers in (1, 3))
    np.testing.assert_equal(
        *((each.values, each.accepted, each.log_weights, each.acceptance) for each in (alone, shared))
    )


def test_thinning_and_burn_in_pick_steps_of_the_same_chains(monkeypatch):
    every, some = (
        drawn(schedule, 2, monkeypatch) for schedule in (Schedule(2, 40_000, 1, 0), Schedule(2, 5700, 7, 100))
    )
    np.testing.assert_array_equal(some.values, every.values[..., 106::7])
    np.testing.assert_array_equal(every.accepted[:, 1:], np.diff(every.values[0]) != 0)
    assert some.acceptance == pytest.approx(every.accepted[:, 100:].mean())


def test_many_short_chains_start_in_eight_groups(monkeypatch):
    starts = drawn(Schedule(64, 40, 1, 0, share_starts=True), 3, monkeypatch).values[0, :, 0].reshape(8, 8)
    assert len(set(starts[0])) == 8
    assert (starts == starts[0]).all()


def test_other_sizes_and_lengths_compile_nothing():
    y = sp500_fit().y.to_numpy()
    with Compilations() as compiled:
        gz.fit(y[:300], "gjr-t", chains=3, draws=700, thin=2, progress=False)
        gz.fit(np.tile(y, 3), "gjr-t", draws=300, progress=False)
    assert compiled.count == 0
