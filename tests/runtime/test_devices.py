"""What can be proved about several devices and GPUs without a GPU, and a test for when there is one."""

import json
import re
import socket

import jax
import numpy as np
import pytest

import garchzoo as gz
from garchzoo.catalog import SAMPLERS, serving
from garchzoo.runtime import batching, run
from garchzoo.runtime.devices import sharded_map
from tests.fits import python
from tests.references import POSTERIORS, assert_matches, series

SP500 = gz.datasets.load("sp500")
HAS_GPU = any(device.platform == "gpu" for device in jax.devices())
FIT_AND_PRINT = """
import json, garchzoo as gz
from garchzoo.runtime import devices
model = gz.get_model("gjr-t").replace(prior_set="flat")
thin = 10 if sys.argv[1] == "takaishi" else 1  # Its one Student-t takes long to reach the tail of alpha.
fit = gz.fit(gz.datasets.load("sp500"), model, sys.argv[1], chains=8, draws=400, thin=thin, progress=False)
report = {"devices": jax.device_count(), "sharded": devices._sharded.cache_info().currsize}
print("RESULT", json.dumps({**report, "draws": {name: values.tolist() for name, values in fit.draws.items()}}))
"""


def assert_agrees_with_one_device(output, devices):
    found = json.loads(output.partition("RESULT")[2].splitlines()[0])
    assert (found["devices"], found["sharded"] > 0) == (devices, True)
    alone = gz.fit(SP500, gz.get_model("gjr-t").replace(prior_set="flat"), progress=False)
    assert_matches({name: np.array(rows) for name, rows in found["draws"].items()}, alone.summary().to_dict("index"))
    return found["draws"]


def test_calls_side_by_side_give_what_each_gives_alone():
    program = jax.jit(lambda name, shared, own: {name: jax.numpy.cumsum(shared["x"] * own)}, static_argnums=0)
    shared = {"x": np.arange(3.0)}
    calls = [("sum", shared, np.float32(own)) for own in range(5)]
    np.testing.assert_equal(
        sharded_map(program, calls, jax.devices()[:1]), [jax.device_get(program(*call)) for call in calls]
    )


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["auto", "takaishi"])
def test_three_cpu_devices_agree_with_one(sampler):
    result = python('import jax, sys; jax.config.update("jax_num_cpu_devices", 3)' + FIT_AND_PRINT, sampler)
    assert result.returncode == 0, result.stderr
    assert_agrees_with_one_device(result.stdout, 3)


PANEL = """
import jax; jax.config.update("jax_num_cpu_devices", 3)
import numpy as np, garchzoo as gz
from garchzoo.runtime import batching

together, run = [], batching.sharded_map
batching.sharded_map = lambda program, calls, devices: (
    together.append(len({int(call[2].data.n) for call in calls})) or run(program, calls, devices)
)
y = gz.datasets.load("sp500")
frame = {"whole": y, "flat": 0 * y, "late": y[300:] / 100, "short": y[:200]}
fits = gz.fit_many(frame, "gjr-t", draws=400)
assert max(together) == 2 and list(fits.failures) == ["flat"]
for name, fit in fits.items():
    alone = gz.fit(frame[name], "gjr-t", draws=400)
    np.testing.assert_allclose(list(fit.draws.values()), list(alone.draws.values()), rtol=1e-6, atol=1e-12)
single = gz.fit_many({"whole": y, "late": y[300:]}, "gjr-t", draws=400, precision="float32")
assert not single.failures and all(0 < fit.info["float32_noise"] < 0.05 for fit in single.values())
assert all((fit.draws["beta"] == fit.draws["beta"].astype("f4")).all() for fit in single.values())
"""


@pytest.mark.slow
def test_devices_take_the_series_of_a_panel_together_and_each_gets_the_fit_it_would_alone():
    result = python(PANEL)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("fault", [KeyboardInterrupt, ZeroDivisionError])
def test_a_fault_in_a_batch_of_fits_leaves_no_fit_waiting(fault, monkeypatch):
    def doubled(program, calls, devices):
        if any(call[0] == 8 for call in calls):
            raise fault
        return [2 * call[0] for call in calls]

    def double_often(times):
        value = np.float64(1)
        for _ in range(times):
            (value,) = batching.compute(None, [(value,)], None)
        return value

    monkeypatch.setattr(batching, "sharded_map", doubled)
    devices = jax.devices("cpu")[:1] * 3
    assert batching.batched_map(double_often, [3, 0, 2, 1], devices) == [8, 1, 4, 2]
    with pytest.raises(fault):
        batching.batched_map(double_often, [5, 1, 4], devices)


@pytest.mark.slow
def test_two_processes_on_loopback_agree_with_one_device(tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    join = """
import jax, sys
jax.distributed.initialize(
    sys.argv[2], 2, int(sys.argv[3]), coordinator_bind_address=sys.argv[2], cluster_detection_method="deactivate"
)"""
    # Files, as a process that blocked on a full pipe would keep the other waiting for it.
    with (tmp_path / "0").open("w") as first, (tmp_path / "1").open("w") as second:
        both = [
            python(join + FIT_AND_PRINT, "auto", address, rank, wait=False, stdout=file)
            for rank, file in enumerate([first, second])
        ]
    try:
        assert [process.wait(timeout=300) for process in both] == [0, 0]
    finally:
        for process in both:
            process.kill()
    first, second = (assert_agrees_with_one_device((tmp_path / rank).read_text(), 2) for rank in "01")
    assert first == second


@pytest.mark.slow
@pytest.mark.parametrize("sampler", [name for name in SAMPLERS if name != "auto"])
def test_every_program_of_a_sampler_lowers_for_cuda_with_no_host_callback(sampler, monkeypatch):
    lowered, map_calls = {}, run.Run.map

    def lower_and_map(self, program, calls, *budget):
        leaves, structure = jax.tree.flatten(calls[0])
        is_array = [isinstance(leaf, np.ndarray | np.generic | jax.Array) for leaf in leaves]
        key = program, structure, tuple(leaf for leaf in leaves if callable(leaf))

        def flat(*arrays):
            given = iter(arrays)
            return jax.tree.leaves(
                program(*structure.unflatten([next(given) if a else b for a, b in zip(is_array, leaves, strict=True)]))
            )

        if key not in lowered:
            arrays = [leaf for leaf, keep in zip(leaves, is_array, strict=True) if keep]
            lowered[key] = jax.export.export(jax.jit(flat), platforms=["cuda"])(*arrays)
        return map_calls(self, program, calls, *budget)

    monkeypatch.setattr(run.Run, "map", lower_and_map)
    if sampler in serving(gz.get_model("ardia-hoogerheide")):
        gz.fit(series("dem2gbp[:750]"), "ardia-hoogerheide", sampler, draws=50, progress=False)
    else:
        gz.fit(SP500[:25], "lau-cripps-dp", sampler, draws=50, progress=False)
    assert lowered
    for exported in lowered.values():
        assert exported.platforms == ("cuda",)
        assert not re.search(
            r"custom_call @\w*(callback|lapack)|stablehlo\.(infeed|outfeed|send|recv)", exported.mlir_module()
        )


@pytest.mark.skipif(HAS_GPU, reason="there is a GPU")
def test_an_absent_gpu_is_a_clear_error():
    with pytest.raises(gz.InputError, match=r"no gpu here.*cuda extra: cuda12 or cuda13"):
        gz.fit(SP500, device="gpu")


@pytest.mark.skipif(not HAS_GPU, reason="there is no GPU")
@pytest.mark.parametrize(
    ("sampler", "precision"),
    [("auto", "float32"), *((name, "float64") for name in ("auto", "nuts", "griddy", "block-mh"))],
)
def test_a_gpu_gives_the_reference_posterior(sampler, precision):
    row = POSTERIORS[0]
    fit = gz.fit(
        series(row["series"]), row["preset"], sampler, chains=256, draws=500, device="gpu", precision=precision
    )
    assert_matches(fit.draws, row["posterior"])
