"""What a fit asks of a GPU, counted on a second CPU device that is taken for one."""

import json

import numpy as np
import pytest

from garchzoo.inference.independence.sizing import gpu_lanes
from tests.fits import python
from tests.references import POSTERIORS, assert_matches

ROW = POSTERIORS[0]
COUNTING = """
import json, sys
import jax
jax.config.update("jax_num_cpu_devices", 2)
from jax._src import pjit
from jax._src.interpreters import pxla
import numpy as np, garchzoo as gz
from garchzoo.inference.independence import driver
from garchzoo.runtime import devices
from tests.references import POSTERIORS, series
from tests.test_pure import likelihood_loops

gpu, row, runs, loops, lanes = jax.devices()[1], POSTERIORS[0], [], set(), []
devices.is_accelerator = lambda device: device == gpu
# Every execution then passes through Python. Each counts as a wait, and all that goes in or out of it as moved.
pjit._get_fastpath_data = pxla.MeshExecutable.create_cpp_call = lambda *_, **__: None
execute, program = pxla.ExecuteReplicated.__call__, driver._sample_on_gpu

def counted(self, *arguments):
    results = execute(self, *arguments)
    if gpu in self.xla_executable.local_devices():
        runs.append((self.name, sum(np.asarray(leaf).nbytes for leaf in [*arguments, *results])))
    return results

def inspected(layout, *arguments):
    loops.update(likelihood_loops(program.jitted.trace(layout, *arguments).jaxpr))
    lanes.append(layout.lanes)
    return program(layout, *arguments)

pxla.ExecuteReplicated.__call__, driver._sample_on_gpu = counted, inspected
y, options = series(row["series"]), json.loads(sys.argv[1])
with jax.default_device(gpu):
    if count := options.pop("series", 0):
        fits = list(gz.fit_many({n: y[n:] for n in range(count)}, row["preset"], progress=False, **options).values())
    else:
        fits = [gz.fit(y, row["preset"], progress=False, **options)]
kept = sum(values.nbytes for fit in fits for values in [*fit.draws.values(), *fit.stats.values()])
draws = {name: values[:256].tolist() for name, values in fits[0].draws.items()}
print(json.dumps({"runs": runs, "kept": kept, "loops": list(loops), "lanes": lanes, "draws": draws}))
"""


def counted(**options):
    result = python(COUNTING, json.dumps(options))
    assert result.returncode == 0, result.stderr
    found = json.loads(result.stdout)
    assert_matches({name: np.array(rows) for name, rows in found["draws"].items()}, ROW["posterior"], least_ess=50)
    return found


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "lanes"),
    [({}, 8192), ({"chains": 4096, "draws": 250}, 131_072), ({"series": 16}, 8192)],
    ids=["default", "many chains", "panel"],
)
def test_a_fit_waits_once_moves_little_and_fills_the_device(options, lanes):
    found = counted(**options)
    assert len(found["runs"]) == 1
    assert found["runs"][0][1] < 1.5 * found["kept"]
    assert (found["loops"], found["lanes"]) == (["scan"], [lanes])


@pytest.mark.slow
@pytest.mark.parametrize(("sampler", "thin"), [("griddy", 1), ("block-mh", 50)])
def test_all_the_chains_of_a_markov_sampler_run_in_one_program_for_each_stage(sampler, thin):
    found = counted(sampler=sampler, chains=4, draws=400, thin=thin)
    assert sum("_segment" in name for name, _ in found["runs"]) == 2
    assert found["loops"] == ["scan"]


def test_the_batch_stays_within_its_memory():
    sizes = [gpu_lanes(6, 10**8, memory) for memory in (2**20, 2**25, 2**31)]
    assert sizes == [256, 8192, 524_288]
    assert gpu_lanes(30, 10**8, 2**31) < sizes[-1]
