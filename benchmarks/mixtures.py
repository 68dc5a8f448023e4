"""Nonparametric mixtures on sp500: python -m benchmarks.mixtures [--whole] [--agreement] [--mixing] [--evidence]

With no option it times a share of the paper's run, the cost of a longer series, and the memory.
"""

import argparse
import functools
import itertools

import numpy as np

import garchzoo as gz
from benchmarks.measuring import gigabytes, print_machine, print_target, seconds, typical_seconds
from garchzoo.nonparametric.chains import PartitionChains
from garchzoo.nonparametric.evidence import log_evidence
from garchzoo.runtime import float64
from garchzoo.runtime.run import Run
from samplers import restaurant
from samplers.diagnostics import convergence, mcse
from samplers.mixture import Partition

PAPER_SWEEPS = 20_000
TIMED_SWEEPS = 1000
PRESETS = ("lau-cripps-dp", "lau-cripps-pd", "lau-cripps-ngg")
Y = gz.datasets.load("sp500")


def one_chain(preset: str, sweeps: int, start: str) -> gz.Fit:
    sampler = gz.Restaurant(warmup=sweeps // 2, sweeps=1, start=start)
    return gz.fit(Y, preset, sampler, chains=1, draws=sweeps // 2, progress=False)


def time_the_papers_run(whole: bool) -> None:
    """From singletons, with half the sweeps discarded. Compiling and that start count once in a scaled-up share."""
    sweeps = PAPER_SWEEPS if whole else TIMED_SWEEPS
    print(f"Timing {sweeps:,} of the paper's {PAPER_SWEEPS:,} sweeps")
    for preset in PRESETS:
        total = seconds(functools.partial(one_chain, preset, sweeps, "singletons"))
        if not whole:
            total += (PAPER_SWEEPS / sweeps - 1) * seconds(functools.partial(one_chain, preset, sweeps, "one"))
        print_target(f"{preset}, minutes a chain", total / 60, 5, at_most=True)


@float64
def time_a_longer_series() -> None:
    """The series and a draw's partition are repeated end to end, and each timing starts again from that draw."""
    fit = one_chain(PRESETS[0], 400, "one")
    labels, atoms = (fit.latent[name][0, -1] for name in ("labels", "atoms"))

    def sweep_seconds(copies: int) -> float:
        posterior, start = fit.model.posterior(np.tile(Y, copies)), Partition(np.tile(labels, copies), atoms)
        sweeps = 100 // copies

        def work() -> None:
            PartitionChains(restaurant, posterior, [start], Run(1, 1, 0)).advance(np.ones(1), sweeps)

        return typical_seconds(work) / sweeps

    short, long = sweep_seconds(1), sweep_seconds(10)
    print(f"From {labels.max() + 1} clusters, a sweep takes {1e3 * short:.1f} ms, and {1e3 * long:.1f} ms at 10 T")
    print_target("Cost of ten times the length", long / short, 15, at_most=True)


def check_agreement() -> None:
    """Two chains of each fit start from one cluster, and two from singletons."""
    for preset in PRESETS:
        model, fits = gz.get_model(preset), []
        for kind in (gz.Restaurant, gz.Slice, gz.Retrospective):
            if kind().objection(model) is None:
                fits.append(gz.fit(Y, model, kind(warmup=400, start="both"), draws=800, progress=False))
                print_fit(fits[-1])
        gaps = [
            abs(one.draws[name].mean() - other.draws[name].mean())
            / np.hypot(mcse(one.draws[name]), mcse(other.draws[name]))
            for one, other in itertools.combinations(fits, 2)
            for name in model.parameters
        ]
        if gaps:
            print_target(f"{preset}, widest gap between samplers in standard errors", max(gaps), 4, at_most=True)


def print_fit(fit: gz.Fit) -> None:
    print(f"\n{fit.model} by {fit.sampler}: {fit.info['slots']} slots, {fit.info['held']:.2%} of days held")
    for name, values in {**fit.draws, "largest_share": fit.stats["largest_share"]}.items():
        print(f"  {name:15} {values.mean():10.4f} +- {mcse(values):.4f}, ESS {convergence(values).ess_bulk:.0f}")
    for name in ("log_likelihood", "n_clusters"):
        print_target(f"  R-hat of {name}, less 1", convergence(fit.draws[name]).r_hat - 1, 0.05, at_most=True)


def measure_mixing() -> None:
    """The default sampler's effective draws a second, with warm-up and without compilation."""
    for name in ("sp500", "dem2gbp"):
        y, fits = gz.datasets.load(name), []
        gz.fit(y, PRESETS[0], gz.Restaurant(warmup=1), chains=2, draws=2, progress=False)
        spent = seconds(lambda y=y, fits=fits: fits.append(gz.fit(y, PRESETS[0], chains=2, draws=750, progress=False)))
        for quantity in ("n_clusters", "h_last"):
            size = convergence(fits[0].draws[quantity]).ess_bulk
            print(f"{name}, {quantity}: ESS {size:.0f} in {spent:.0f} s, {size / spent:.2f} a second", flush=True)


def measure_evidence() -> None:
    print("lau-cripps-garch:", gz.fit(Y, "lau-cripps-garch", progress=False).log_evidence(progress=False), flush=True)
    for preset in PRESETS:
        print(f"{preset}:", log_evidence(gz.get_model(preset).posterior(Y), Run(1, 1, 0)), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--whole", action="store_true", help="time all of the paper's sweeps")
    parser.add_argument("--agreement", action="store_true", help="compare the samplers and their starts")
    parser.add_argument("--evidence", action="store_true", help="estimate the four models' evidence")
    parser.add_argument("--mixing", action="store_true", help="measure the effective draws a second")
    options = parser.parse_args()
    print_machine()
    if options.agreement:
        check_agreement()
    if options.evidence:
        measure_evidence()
    if options.mixing:
        measure_mixing()
    if not (options.agreement or options.evidence or options.mixing):
        time_the_papers_run(options.whole)
        time_a_longer_series()
    print_target("Peak memory in GB", gigabytes(), 2, at_most=True)


if __name__ == "__main__":
    main()
