"""Markov switching and the long-memory equations: speed, memory, agreement of seeds, convergence and forecasts.

python -m benchmarks.regimes SHARED [speed] [cost] [memory] [seeds] [corpus] [average]

SHARED has the folders zoo, with smi_msgarch.csv, and corpus, which is the folder of `benchmarks.forecasts`.
"""

import collections
import functools
import sys
from dataclasses import replace
from pathlib import Path
from warnings import simplefilter

import jax
import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import logsumexp

import garchzoo as gz
from benchmarks.corpus import AHEAD, Case, cases_of, gains, read_markets
from benchmarks.measuring import print_machine, print_target, run_process, seconds, typical_seconds
from benchmarks.peers import numpyro_nuts
from benchmarks.speed import rates
from garchzoo.evaluation.default_average import DEFAULT_MEMBERS
from garchzoo.inference.checks.convergence import convergence_warnings
from garchzoo.inference.sampler import flattened
from garchzoo.models.data import lay_out
from garchzoo.models.posterior import Posterior
from garchzoo.prediction.parametric import ParametricPredictor
from garchzoo.runtime import float64, parallel_map

SWITCHING = "ms2-garch-t"
MODELS = ("nagarch-t", "igarch-t", "cgarch-t", "figarch-t", SWITCHING)
LONG_FIT = """
import garchzoo as gz, sys
y = gz.get_model("garch-t").simulate({"mu": 0, "omega": 0.02, "alpha": 0.08, "beta": 0.9, "nu": 7}, 20_000)["returns"]
fit = gz.fit(y, sys.argv[1], progress=False)
fit.volatility(), fit.forecast(10), fit.risk(0.01, 10), sys.argv[1].startswith("ms") and fit.regimes()
"""


def _smi(shared: Path) -> np.ndarray:
    return pd.read_csv(shared / "zoo" / "smi_msgarch.csv")["smi"].to_numpy()


def speed(shared: Path) -> None:
    y = _smi(shared)

    def ours(seed: int) -> np.ndarray:
        return np.dstack(list(gz.fit(y, SWITCHING, seed=seed, progress=False).draws.values()))

    print(f"\n{SWITCHING} on smi_msgarch. Its first fit, with compilation, takes {seconds(lambda: ours(0)):.0f} s.")
    with jax.enable_x64(True):
        speeds = rates({"auto": ours, "NumPyro NUTS": numpyro_nuts(SWITCHING, y, 500)}, 1)
    print_target("seconds of the whole fit", seconds(lambda: ours(9)), 10, at_most=True)
    print_target("auto over NumPyro's NUTS", speeds["auto"] / speeds["NumPyro NUTS"], 10)
    costs = [typical_seconds(functools.partial(gz.fit, y, name, progress=False)) for name in ("figarch-t", "garch-t")]
    print_target(f"figarch-t's {costs[0]:.2f} s over garch-t's", costs[0] / costs[1], 20, at_most=True)


def cost(shared: Path) -> None:
    """One series at a time, so that each fit has all the cores."""
    panel = [y[:2500] for market in read_markets(shared / "corpus").values() for y in market]
    gz.fit(panel[0][:300], SWITCHING, progress=False)
    fits, rows = [], []
    for y in panel:
        spent = seconds(lambda y=y: fits.append(gz.fit(y, SWITCHING, progress=False)))
        rows.append((spent, spent / typical_seconds(functools.partial(gz.fit, y, "garch-t", progress=False))))
    (least, middle, most), ratio = np.quantile(np.array(rows)[:, 0], [0, 0.5, 1]), np.median(rows, 0)[1]
    print(f"\n{SWITCHING} on {len(panel)} series of 2,500 returns: {least:.1f} to {most:.1f} s, median {middle:.1f} s")
    attempts = collections.Counter((fit.sampler, sum("failed a check" in note for note in fit.notes)) for fit in fits)
    warned = sum(bool(fit.info["sampler_warnings"] or convergence_warnings(fit.chains)) for fit in fits)
    print(f"By sampler and failed attempts: {dict(attempts)}. With a convergence warning: {warned}.")
    print_target("median time over garch-t's", ratio, 300, at_most=True)


def memory(shared: Path) -> None:
    for name in ("figarch-t", SWITCHING):
        spent, peak = run_process(["-c", LONG_FIT, name])
        print_target(f"{name}: GB for a fit and its forecasts at T = 20,000, in {spent:.0f} s", peak, 2, at_most=True)


def seeds(shared: Path) -> None:
    for name, y in {"dem2gbp": gz.datasets.load("dem2gbp"), "smi_msgarch": _smi(shared)}.items():
        fits = parallel_map(lambda seed, y=y: gz.fit(y, SWITCHING, seed=seed, progress=False), range(8))
        means, errors, sds = (np.array([fit.summary()[key] for fit in fits]) for key in ("mean", "mcse", "sd"))
        gaps = np.abs(means - means.mean(0))
        print(f"\n{name}: {sum(bool(fit.warnings) for fit in fits)} of 8 seeds warn; by {[f.sampler for f in fits]}")
        print(f"The largest gap of a mean from the seeds' mean is {(gaps / sds).max():.3f} posterior sds.")
        print_target("the same in Monte Carlo errors", (gaps / errors).max(), 4, at_most=True)


def corpus(shared: Path) -> None:
    panel = [y[:2500] for market in read_markets(shared / "corpus").values() for y in market]
    for name in MODELS:
        fits = parallel_map(lambda y, name=name: gz.fit(y, name, progress=False), panel)
        r_hats = np.array([fit.summary()["r_hat"].max() for fit in fits])
        openings = [[" ".join(w for w in text.split()[:7] if w.isalpha()) for text in fit.warnings] for fit in fits]
        is_sound = [not fit.info["sampler_warnings"] and not convergence_warnings(fit.chains) for fit in fits]
        print(f"\n{name}: R-hat up to {r_hats.max():.4f}; {dict(collections.Counter(fit.sampler for fit in fits))}")
        print_target(f"of {len(fits)} series, those with no convergence warning", float(np.mean(is_sound)), 0.95)
        for opening, count in collections.Counter(text for each in openings for text in each).most_common():
            print(f"  {count:4} {opening} ...")


@float64
def _log_scores(name: str, case: Case) -> np.ndarray:
    """The log predictive density of each later return, from one pass of the filter."""
    fit = gz.fit(case.fitted, name, draws=250, progress=False)
    posterior, days = fit.posterior, np.r_[case.fitted, case.later]
    assert isinstance(posterior, Posterior)
    data = lay_out(days, {}, 0, posterior.data.h1, posterior.data.scale)
    predictor = ParametricPredictor(pd.Series(days), replace(posterior, data=data), flattened(fit.draws))
    log_densities = np.hstack([stretch.log_density for stretch in predictor.history()])[:, -AHEAD:]
    return logsumexp(log_densities, 0) - np.log(len(log_densities))


def average(shared: Path) -> None:
    for length in (250, 1000):
        cases = list(cases_of(read_markets(shared / "corpus"), length))[::3]
        members = np.array([parallel_map(functools.partial(_log_scores, name), cases) for name in DEFAULT_MEMBERS])
        print(f"\nT = {length:,}: the mean gain over the default average, in nats a year, with its standard error")
        default = logsumexp(members, 0) - np.log(len(members))
        for name in MODELS:
            own = np.array(parallel_map(functools.partial(_log_scores, name), cases))
            joined = logsumexp([*members, own], 0) - np.log(len(members) + 1)
            alone, added = (
                f"{gain.mean():+.2f} ± {stats.sem(gain):.2f}" for gain in (gains(own, default), gains(joined, default))
            )
            print(f"  {name:12} {len(own):4} cases: alone {alone}, as a third member {added}", flush=True)


SECTIONS = {"speed": speed, "cost": cost, "memory": memory, "seeds": seeds, "corpus": corpus, "average": average}

if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(SECTIONS):
        sys.exit(__doc__)
    print_machine()
    simplefilter("ignore")  # some stretches of the early years have many zeros
    for section in sys.argv[2:] or SECTIONS:
        SECTIONS[section](Path(sys.argv[1]))
