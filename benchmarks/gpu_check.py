"""Whether a GPU gives the right posteriors, and how fast: make gpu-check

It writes one Markdown file, anew after every step. Where JAX finds no GPU, the CPU stands in for one at small sizes,
which shows only that this check and the GPU's layout of the work still run.
"""

import argparse
import contextlib
import functools
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

import jax
import numpy as np
from numpyro.infer.hmc import hmc

import garchzoo as gz
from benchmarks.measuring import machine
from garchzoo.runtime import CORES, devices
from samplers.diagnostics import SUPERCHAINS, are_many_and_short, convergence
from tests.nonparametric.support import CASES, Y as MIXTURE_SERIES
from tests.references import POSTERIORS, assert_matches, row_id, series

PRECISIONS = ("float64", "float32")
# No posterior is begun after the first of these seconds, and no timing after the second.
POSTERIORS_END, TIMINGS_END = 240, 420
SP500 = gz.datasets.load("sp500")
MODEL = "gjr-t"
#: These have no reference posterior, so the card's is compared with the CPU's.
OTHER_FAMILIES = {
    "egarch-ged": "egarch-ged",
    "ms2-garch-normal": "ms2-garch-normal",
    "figarch-t": "figarch-t",
    "gas-skewt": "gas-skewt",
    "realized": gz.Model(gz.RealizedGARCH()),
}
#: The number of series, of chains, of our draws from each, and of NUTS's.
SIZES = [(1, 4, 2000, 100), (1, 4096, 250, 10), (1, 65_536, 20, 10), (64, 4, 2000, 100)]
SMALL_SIZES = [(1, 64, 20, 10), (2, 4, 200, 20)]


@contextlib.contextmanager
def on_card():
    """Work on the first GPU, or on the CPU as if it were one."""
    card = jax.devices()[0]
    posing = mock.patch.object(devices, "is_accelerator", return_value=True)
    with jax.default_device(card), posing if card.platform == "cpu" else contextlib.nullcontext():
        yield


def against_reference(row, precision, sampler="auto", chains=64, draws=500):
    with on_card():
        options = {"chains": chains, "draws": draws, "precision": precision, "progress": False}
        fit = gz.fit(series(row["series"]), row["preset"], sampler, **options)
    assert_matches(fit.draws, row["posterior"])


def mixture_against_reference():
    case = CASES["lau-cripps-dp"]
    with on_card():
        fit = gz.fit(MIXTURE_SERIES, "lau-cripps-dp", gz.Restaurant(warmup=100), chains=32, draws=100, progress=False)
    rows = {name: case[name] | {"mcse": case[name]["sd"] / np.sqrt(case["ess"])} for name in ("n_clusters", "h_last")}
    assert_matches(fit.draws, rows)


def against_cpu(model, precision):
    y, model = gz.datasets.load("dem2gbp").to_numpy()[:500], gz.get_model(model)
    noise = np.random.default_rng(0).lognormal(0, 0.3, len(y))
    measures = dict.fromkeys(model.measures, np.convolve(y**2, 0.5 ** np.arange(1, 9))[: len(y)] * noise) or None
    options = {"regressors": measures, "progress": False}
    with on_card():
        fit = gz.fit(y, model, precision=precision, seed=2, **options)
    check = gz.cross_check(y, model, {"card": fit, "cpu": "auto"}, device="cpu", **options)
    assert check.agree, check.verdict


def posterior_checks(is_small):
    import blackjax

    first, count = POSTERIORS[0], 1 if is_small else None
    checks = {}
    for precision in PRECISIONS:
        for row in POSTERIORS[:count]:
            checks[row_id(row), precision] = functools.partial(against_reference, row, precision)
        for label, model in list(OTHER_FAMILIES.items())[:count]:
            checks[f"{label}, against the CPU", precision] = functools.partial(against_cpu, model, precision)
    mala = gz.Kernel(lambda logdensity_fn: blackjax.mala(logdensity_fn, 0.3), warmup=300, whiten=True)
    for sampler in mala, gz.Griddy(warmup=20):
        chains, draws = (64, 100) if sampler is mala else (64, 20)
        work = functools.partial(against_reference, first, "float64", sampler, chains, draws)
        checks[f"{row_id(first)}, by {sampler.name}", "float64"] = work
    return {("lau-cripps-dp", "float64"): mixture_against_reference} | checks


def least_ess(draws):
    shape = next(iter(draws.values())).shape
    return min(convergence(values, SUPERCHAINS * are_many_and_short(*shape)).ess_bulk for values in draws.values())


def second_call(work):
    """The result of a call that compiles nothing, and its seconds."""
    work()
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def fits_of(count, chains, draws, **options):
    options |= {"chains": chains, "draws": draws, "progress": False}
    if count == 1:
        return [gz.fit(SP500, MODEL, **options)]
    panel = gz.fit_many({first: SP500[first:] for first in range(count)}, MODEL, **options)
    assert not panel.failures, panel.failures
    return list(panel.values())


def our_rate(count, chains, draws, place, **options):
    """The effective draws a second of the whole call, with its adaptation and its checks."""
    with place():
        fits, seconds = second_call(lambda: fits_of(count, chains, draws, **options))
    return sum(least_ess(fit.draws) for fit in fits) / seconds


def nuts_rate(count, chains, draws):
    """NumPyro's NUTS under `vmap`, in single precision. It is given its mass matrix and its starts, and no warm-up."""
    fits = fits_of(count, 4, max(chains, 2000), device="cpu")
    posteriors = jax.tree.map(lambda *leaves: np.stack(leaves), *(fit.posterior for fit in fits))
    params = jax.tree.map(lambda *each: np.reshape(each, (count, -1)), *(fit.draws for fit in fits))

    def chain(posterior, covariance, key, position):
        init, step = hmc(lambda z: -posterior.log_density(z), algo="NUTS")
        tuning = {"step_size": 0.6, "inverse_mass_matrix": covariance, "dense_mass": True, "trajectory_length": None}
        state = init(position, 0, adapt_step_size=False, adapt_mass_matrix=False, rng_key=key, **tuning)
        return jax.lax.scan(lambda old, _: (new := step(old), posterior.constrain(new.z)), state, length=draws)[1]

    @jax.jit
    @jax.vmap
    def sample(posterior, params, key):
        positions = jax.vmap(posterior.unconstrain)(params)
        starts, keys = positions[:: len(positions) // chains][:chains], jax.random.split(key, chains)
        return jax.vmap(functools.partial(chain, posterior, jax.numpy.cov(positions.T)))(keys, starts)

    with on_card(), jax.enable_x64(False):
        keys = jax.random.split(jax.random.key(0), count)
        found, seconds = second_call(lambda: jax.device_get(sample(posteriors, params, keys)))
    return (
        sum(least_ess({name: rows[row].astype(float) for name, rows in found.items()}) for row in range(count))
        / seconds
    )


def timings(is_small):
    jobs = {}
    for count, chains, draws, nuts_draws in SMALL_SIZES if is_small else SIZES:
        label, ours = f"{count} series, {chains:,} chains", functools.partial(our_rate, count, chains, draws)
        for precision in PRECISIONS:
            jobs[label, f"card, {precision}"] = functools.partial(ours, on_card, precision=precision)
        jobs[label, f"{CORES} CPU cores"] = functools.partial(ours, contextlib.nullcontext, device="cpu")
        jobs[label, "NUTS on the card"] = functools.partial(nuts_rate, count, chains, nuts_draws)
    return jobs


def as_markdown(cells):
    """A table from its cells by (row, column)."""
    rows, columns = (list(dict.fromkeys(key[axis] for key in cells)) for axis in (0, 1))
    lines = [["", *columns], ["---"] * (1 + len(columns))]
    lines += [[row, *(cells.get((row, column), "") for column in columns)] for row in rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def attempt(work, deadline):
    if time.monotonic() > deadline:
        return "FAILED: no time was left"
    try:
        return "right" if (rate := work()) is None else f"{rate:,.0f}"
    except Exception as error:  # One fault must not cost the rest of the time on the card.
        return f"FAILED: {type(error).__name__}: {' '.join(str(error).replace('|', '/').split())[:300]}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("gpu-check.md"), help="the file to write")
    path, began, is_small = parser.parse_args().out, time.monotonic(), jax.default_backend() == "cpu"
    checks, jobs = posterior_checks(is_small), timings(is_small)
    posteriors, rates = dict.fromkeys(checks, "not run"), dict.fromkeys(jobs, "not run")
    caveat = " **There is no GPU here. The CPU stood in for the card, at small sizes.**" * is_small

    def write():
        parts = "# GPU check", f"{machine()}. It took {time.monotonic() - began:.0f} s.{caveat}", "## Posteriors"
        parts += as_markdown(posteriors), f"## Effective draws a second, {MODEL} on 1,000 days", as_markdown(rates)
        path.write_text("\n\n".join(parts) + "\n", encoding="utf-8")

    write()
    deadlines = (np.inf, np.inf) if is_small else (began + POSTERIORS_END, began + TIMINGS_END)
    # Most of this time is compilation, which the cores can share. A CPU can pose as a card for one thread only.
    with ThreadPoolExecutor(1 if is_small else CORES) as threads:
        for key, text in zip(
            checks, threads.map(lambda work: attempt(work, deadlines[0]), checks.values()), strict=True
        ):
            posteriors[key] = text
            write()
    for key, work in jobs.items():
        rates[key] = attempt(work, deadlines[1])
        write()
    print(text := path.read_text(encoding="utf-8"))
    return int("FAILED" in text)


if __name__ == "__main__":
    sys.exit(main())
