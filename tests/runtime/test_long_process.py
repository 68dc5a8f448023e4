"""What a process that lives long compiles, and what it holds on to."""

import numpy as np
import pytest

import garchzoo as gz
from garchzoo.families.parametric import _rehearsal
from garchzoo.runtime import ahead, loaded
from tests.fits import Compilations, python, sp500_fit

MANY_MODELS = """
import garchzoo as gz, pathlib
from garchzoo.catalog import COMBINED
y, most = gz.datasets.load("sp500")[:300], 0
for name in [name for name in COMBINED if "figarch" not in name][:20]:
    gz.fit(y, name, "adaptive-imh", draws=100, progress=False)
    most = max(most, pathlib.Path("/proc/self/maps").read_text().count("\\n"))
print(most)
"""


def test_a_profile_over_a_fixed_value_compiles_nothing_after_its_first_point():
    y = gz.datasets.load("sp500")

    def figures(nu):
        fit = gz.fit(y, "gjr-t", fixed={"nu": nu}, progress=False)
        fit.check(), fit.forecast(3), fit.score([0.1]), fit.log_evidence(progress=False)
        means = fit.summary()["mean"]
        fit.model.log_likelihood(y, means), fit.model.simulate(means, 100)
        return fit.risk(0.001).var

    first = figures(4.0)
    with Compilations() as compiled:
        later = [figures(nu) for nu in (5.0, 7, 12.0)]
    assert compiled.count == 0
    assert (np.diff([first, *later]) > 0).all()


def test_a_new_horizon_or_number_of_paths_compiles_nothing():
    fit = sp500_fit()
    fit.forecast(2, paths=5000), fit.risk(0.05, 2, paths=5000), fit.score([0.1])
    with Compilations() as compiled:
        for horizon, paths in [(3, 4500), (17, 9000), (40, 2000), (63, 3000)]:
            fit.forecast(horizon, paths=paths), fit.risk(0.05, horizon, paths=paths), fit.simulate(horizon, paths)
            fit.score(np.sin(np.arange(horizon)))
    assert compiled.count == 0


def test_the_rehearsal_compiles_what_follows_a_fit(x64, monkeypatch):
    fit = gz.fit(gz.datasets.load("sp500"), "garch-t", progress=False)
    monkeypatch.setattr(loaded, "_slots", type(loaded._slots)())
    for step in _rehearsal(fit.posterior, fit.settings.run()):
        step()
    with Compilations() as compiled:
        fit.check(), fit.forecast(10), fit.risk(0.01, 10)
    assert compiled.count == 0


def test_steps_are_made_ahead_only_in_the_first_block_that_compiles(monkeypatch):
    monkeypatch.setattr(ahead, "_first_wait", ahead.threading.Lock())
    monkeypatch.setattr(ahead, "free_cores", lambda: 2)
    made = []
    for compiles in (False, True, True):
        with ahead.compiling_ahead([(done := ahead.threading.Event()).set, lambda: 1 / 0]):
            if compiles:
                ahead.about_to_compile()
            made.append(done.wait(0.3))
    assert made == [False, True, False]


@pytest.mark.slow
@pytest.mark.skipif(not loaded.MAPS.exists(), reason="only Linux limits the memory maps")
def test_a_loop_over_many_models_stays_within_its_memory_maps():
    """The limit is lowered, so that 20 models pass it as far as 60 would pass the usual one."""
    lowered = "from garchzoo.runtime import loaded; loaded.MOST_MAPS, loaded.FEWEST_PROGRAMS = 5000, 4"
    result = python(lowered + MANY_MODELS, environment={"XLA_FLAGS": ""})
    assert result.returncode == 0, result.stderr
    assert int(result.stdout) < 7000
