"""The memory that XLA plans for programs in a GPU's layout, against the budget. They are compiled here for a CPU."""

import jax
import numpy as np
import pytest

import garchzoo as gz
from garchzoo.inference import markov
from garchzoo.inference.independence import driver
from garchzoo.inference.methods import griddy_sweep, nuts
from garchzoo.inference.padding import padded_for
from garchzoo.inference.proposals import parameter_space
from garchzoo.models import errors, variance
from garchzoo.runtime import devices, run
from garchzoo.runtime.devices import CALLS_PER_GPU, MOST_BYTES
from samplers import grid, student_mixture

pytestmark = pytest.mark.slow

Y = gz.datasets.load("dem2gbp")
LONG = np.tile(Y, 4)
MODELS = [f"{equation}-t" for equation in variance.NAMED] + [f"garch-{law}" for law in errors.NAMED if law != "t"]
MODELS += ["ms4-gjr-skewt", "ms2-figarch-t", gz.Model(gz.RealizedGARCH(), mean=gz.ARMA(2, 2))]


class PlannedError(Exception):
    """Holds the bytes that a program would take."""


@pytest.fixture
def planning(monkeypatch, x64):
    """The CPU passes for a GPU, and the programs that are passed to this function are compiled but not run."""
    watched = []

    def plan(program, calls, places):
        if program not in watched:
            return devices.sharded_map(program, calls, places)
        leaves, structure = jax.tree.flatten(calls[0])
        places = [at for at, leaf in enumerate(leaves) if isinstance(leaf, np.ndarray | np.generic | jax.Array)]

        def one_call(arrays):
            given = dict(zip(places, arrays, strict=True))
            return program(*structure.unflatten([given.get(at, leaf) for at, leaf in enumerate(leaves)]))

        count = len(calls) * (CALLS_PER_GPU if run.is_batched() else 1)
        arrays = [np.stack([leaves[at]] * count) if count > 1 else leaves[at] for at in places]
        compiled = jax.jit(jax.vmap(one_call) if count > 1 else one_call).lower(arrays).compile()
        raise PlannedError(compiled.memory_analysis().temp_size_in_bytes)

    monkeypatch.setattr(devices, "is_accelerator", lambda device: True)
    monkeypatch.setattr(run, "compute", plan)
    return lambda *programs: watched.extend(programs)


def planned(work, *arguments):
    with pytest.raises(PlannedError) as raised:
        work(*arguments)
    print(f"{raised.value.args[0] / 2**30:.2f} GB")
    return raised.value.args[0]


@pytest.mark.parametrize("is_panel", [False, True], ids=["4,096 chains", "64 series"])
@pytest.mark.parametrize("name", MODELS, ids=str)
def test_the_default_sampler_keeps_to_the_budget(name, is_panel, planning, monkeypatch):
    planning(driver._sample_on_gpu)
    monkeypatch.setattr(run, "is_batched", lambda: is_panel)
    model = gz.get_model(name)
    posterior = model.posterior(LONG, dict.fromkeys(model.measures, LONG**2 + 0.1) or None)
    size = run.Run(4, 2000, 0) if is_panel else run.Run(4096, 2000, 0)
    assert planned(gz.AdaptiveIMH().sample, posterior, size) < MOST_BYTES


@pytest.mark.parametrize("name", ["gjr-t", "figarch-t"])
@pytest.mark.parametrize("sampler", ["nuts", "griddy"])
def test_many_markov_chains_keep_to_it(name, sampler, planning):
    size = run.Run(4096, 10, 0)
    posterior = padded_for(gz.get_model(name).posterior(Y), size)
    starts = np.full((size.chains, len(posterior.names)), 0.2)
    kernel, context = {
        "nuts": (nuts._kernel(1000, 10), (posterior, 0.9)),
        "griddy": (
            griddy_sweep.KERNEL,
            griddy_sweep.GridContext(posterior, grid.evenly(starts[0], 2 * starts[0], 40), None),
        ),
    }[sampler]
    planning(*markov._SEGMENTS.values())
    assert planned(markov.MarkovChains(kernel, context, starts, size).advance, "", 10) < MOST_BYTES


def test_the_papers_importance_samplers_keep_to_it(planning):
    size = run.Run(1, 1, 0)
    posterior = padded_for(gz.get_model("figarch-t").posterior(LONG), size)
    law = student_mixture.single(np.full(6, 0.2), np.eye(6), df=5)
    planning(parameter_space._log_joints)
    assert planned(parameter_space.weigh, posterior, [law], 100_000, size) < MOST_BYTES
