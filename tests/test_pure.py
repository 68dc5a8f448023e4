"""`gz.sampling_function`: the whole fit as one pure function."""

import re

import jax
import numpy as np
import numpyro.distributions as dist
import pytest

import garchzoo as gz
from tests.fits import python, sp500_fit
from tests.references import POSTERIORS, assert_matches, series

SP500 = gz.datasets.load("sp500")
KEY = np.array([0, 1], np.uint32)


def likelihood_loops(jaxpr, is_inside=False):
    """The kind of each loop that the blocked likelihood made."""
    for equation in jaxpr.eqns:
        frames = equation.source_info.traceback.frames if equation.source_info.traceback else ()
        is_likelihood = is_inside or any(frame.function_name == "blocked_filter" for frame in frames)
        if is_likelihood and equation.primitive.name in ("while", "scan"):
            yield equation.primitive.name
        for value in jax.tree.leaves(equation.params, is_leaf=lambda value: hasattr(value, "eqns")):
            if hasattr(value, "eqns"):
                yield from likelihood_loops(value, is_likelihood)


def test_it_gives_the_posterior_and_the_evidence_of_a_fit_at_any_scale_under_jit_and_vmap(x64):
    fit, scales = sp500_fit(), np.array([1.0, 1e-12])
    draw = jax.jit(jax.vmap(gz.sampling_function("gjr-t", draws=1000)))
    draws, info = draw(jax.random.split(jax.random.key(0, impl="rbg")), scales[:, None] * SP500.to_numpy())
    assert draws["beta"].shape == (2, 4, 1000)
    evidence = fit.log_evidence(progress=False)
    for row, scale in enumerate(scales):
        units = {"mu": scale, "omega": scale**2}
        found = {name: np.asarray(values[row]) / units.get(name, 1) for name, values in draws.items()}
        assert_matches(found, fit.summary().to_dict("index"))
        assert info["acceptance"][row] == pytest.approx((np.diff(found["nu"]) != 0).mean(), abs=0.002)
        assert info["pareto_k"][row] < 0.7
        gap = info["log_evidence"][row] + len(SP500) * np.log(scale) - evidence.value
        assert abs(gap) < 4.5 * np.hypot(info["log_evidence_se"][row], evidence.se) < 0.15


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["ausin-galeano", "bauwens-lubrano-gjr"])
def test_priors_that_follow_the_returns_and_are_cut_off_give_the_reference_figures(preset, x64):
    row = next(row for row in POSTERIORS if row["preset"] == preset)
    y = series(row["series"])
    draws, info = gz.sampling_function(preset)(KEY, y)
    assert_matches(jax.device_get(draws), row["posterior"], least_ess=200)
    evidence = gz.fit(y, preset, progress=False).log_evidence(progress=False)
    assert abs(info["log_evidence"] - evidence.value) < 4.5 * np.hypot(info["log_evidence_se"], evidence.se) < 0.2


def test_it_exports_for_cuda_as_one_program_with_no_callback_and_fixed_loops_in_the_likelihood():
    traced = jax.jit(gz.sampling_function("gjr-t", batch=8192))
    assert set(likelihood_loops(traced.trace(KEY, SP500.to_numpy()).jaxpr)) == {"scan"}
    text = jax.export.export(traced, platforms=["cuda"])(KEY, SP500.to_numpy()).mlir_module()
    assert "8192x" in text
    assert not re.search(r"custom_call @\w*(callback|lapack|cusolver)|stablehlo\.(infeed|outfeed|send|recv)", text)


SHARDED = """
import jax; jax.config.update("jax_num_cpu_devices", 2)
import numpy as np, garchzoo as gz
from jax.sharding import Mesh, PartitionSpec as P
from tests.references import assert_matches

y = gz.datasets.load("sp500").to_numpy()
draw, mesh = jax.vmap(gz.sampling_function("gjr-t")), Mesh(np.array(jax.devices()), ("series",))
sharded = jax.jit(jax.shard_map(draw, mesh=mesh, in_specs=P("series"), out_specs=P("series")))
draws, info = sharded(jax.random.split(jax.random.key(0)), np.stack([y, np.where(y == y[5], np.nan, y)]))
assert len(draws["beta"].devices()) == 2 and draws["beta"].dtype == "float32"
assert_matches({k: np.asarray(v, float)[0] for k, v in draws.items()}, gz.fit(y, "gjr-t").summary().to_dict("index"))
assert np.isnan(np.asarray(draws["beta"])[1]).all() and np.asarray(info["pareto_k"])[1] > 0.7
"""


@pytest.mark.slow
def test_it_runs_under_shard_map_in_single_precision_and_a_broken_series_gives_nan():
    result = python(SHARDED)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: gz.sampling_function("lau-cripps-dp"), "parametric model"),
        (lambda: gz.sampling_function(draws=0), "draws"),
        (lambda: gz.sampling_function(batch=1), "batch"),
        (lambda: gz.sampling_function(thin=10**7), "steps"),
        (lambda: gz.sampling_function()(KEY, [1.0, np.nan, 2.0] * 30), "has NaN"),
        (lambda: jax.jit(gz.sampling_function())(KEY, np.ones((2, 50))), "use jax.vmap"),
        (lambda: jax.jit(gz.sampling_function())(KEY, np.ones(50), {"x": np.ones(50)}), "regressors"),
        (
            lambda: gz.sampling_function(gz.Model(priors={"mu": lambda y: dist.Normal(0, np.quantile(y, 0.9))}))(
                KEY, SP500
            ),
            "cannot trace",
        ),
    ],
)
def test_bad_input_is_refused(attempt, cause):
    with pytest.raises(gz.InputError, match=cause):
        attempt()
