"""Every exact sampler against every reference posterior, and the figures that the papers publish."""

import functools
import re

import numpy as np
import pytest

import garchzoo as gz
from samplers.classical import inefficiency
from samplers.diagnostics import ess, mcse
from tests.references import POSTERIORS, assert_matches, capped_error, row_id, series

ROWS = {row_id(row): row for row in POSTERIORS}
DEM, GJR, SMI = "ardia-hoogerheide/dem2gbp[:750]", "takaishi/sim-gjr", "ausin-galeano/smi"
WEEKLY, STUDENT = "bauwens-lubrano-gjr/smi-weekly", "bauwens-lubrano/sim-student"

# A rare, far tail (beta near 0, or a very large nu) holds a fifth or more of a variance in DEM and in WEEKLY. The
# papers' Student-t seldom reaches one, so these are wider, most of all along those tails, and run for longer there.
# SMI has a milder one in rho, which only the proposals that never adapt again are apt to miss.
WIDE = {"df": 3, "inflation": 2.0, "first_round": 20_000}
ALONG_TAILS = {
    DEM: {**WIDE, "inflation": {"nu": 4.0}},
    WEEKLY: {**WIDE, "inflation": {"omega": 3.0, "alpha_pos": 1.5, "alpha_neg": 2.0, "beta": 3.0, "nu": 2.5}},
    SMI: {**WIDE, "inflation": {"rho": 4.0, "lam": 2.0}},
}
LEAST_ESS = 50
SAMPLERS = ("griddy", "block-mh", "takaishi", "metropolis", "importance", "laplace-imh")


@functools.cache
def fitted(row, name):
    is_far, wide = row in (DEM, WEEKLY), ALONG_TAILS.get(row, WIDE)
    steps = 100 if row == STUDENT else 10  # on 150 returns, the sd of nu rests on a long tail
    sampler, size = {
        "griddy": (gz.Griddy(warmup=50), {"draws": 500}),
        "block-mh": (gz.BlockMH(), {"draws": 1000, "thin": 10}),
        "takaishi": (gz.Takaishi(df=3, interval=20_480 if is_far else 1000), {"thin": 2000 if is_far else steps}),
        "metropolis": (gz.Metropolis(warmup=2000), {"chains": 256, "draws": 100, "thin": 200 if is_far else 20}),
        "importance": (gz.Importance(**wide), {"thin": 20 if row in ALONG_TAILS else 2}),
        "laplace-imh": (gz.LaplaceIMH(**wide), {"thin": 160 if row in ALONG_TAILS else 16}),
    }[name]
    return gz.fit(series(ROWS[row]["series"]), ROWS[row]["preset"], sampler, progress=False, **size)


def cases():
    for row in ROWS:
        for name in SAMPLERS:
            if name != "block-mh" or row.startswith("ardia"):
                is_quick = row == STUDENT or (row, name) == (DEM, "block-mh")
                yield pytest.param(row, name, marks=() if is_quick else pytest.mark.slow)


@pytest.mark.parametrize(("row", "name"), list(cases()))
def test_an_exact_sampler_matches_the_reference(row, name):
    fit, reference = fitted(row, name), ROWS[row]["posterior"]
    assert_matches(fit.draws, reference, least_ess=LEAST_ESS)
    for parameter, values in fit.draws.items():
        expected = reference[parameter]
        error = np.hypot(mcse(values), expected["mcse"])
        assert error < 0.15 * expected["sd"], "the chain is too poor for a match to mean much"
        assert values.mean() == pytest.approx(expected["mean"], abs=4.5 * error), parameter
        for quantile, level in (("q025", 0.025), ("q50", 0.5), ("q975", 0.975)):
            below = values < expected[quantile]
            variance = level * (1 - level) * (1 / max(min(ess(below), ess(values)), LEAST_ESS) + 1 / ROWS[row]["ess"])
            assert below.mean() == pytest.approx(level, abs=4.5 * np.sqrt(variance)), (parameter, quantile)
        if name == "griddy":
            assert fit.info[f"conditioned_mean_{parameter}"] == pytest.approx(expected["mean"], abs=4.5 * error)
            by_sweep = fit.stats[f"conditional_mean_{parameter}"]
            assert by_sweep.mean() == pytest.approx(fit.info[f"conditioned_mean_{parameter}"], rel=1e-9)


def test_block_mh_accepts_as_often_as_bayesgarch():
    info = fitted(DEM, "block-mh").info
    assert info["acceptance_omega_alpha"] == pytest.approx(0.89, abs=0.015)
    assert info["acceptance_beta"] == pytest.approx(0.95, abs=0.015)
    assert (info["acceptance_nu"], info["failed_nu_draws"]) == (1, 0)


@pytest.mark.slow
def test_takaishis_scheme_mixes_a_hundred_times_faster_than_the_random_walk():
    fit = gz.fit(series("sim-gjr"), "takaishi", "takaishi", draws=5000, progress=False)
    walk = gz.fit(series("sim-gjr"), "takaishi", "metropolis", thin=10, progress=False)
    assert_matches(fit.draws, ROWS[GJR]["posterior"])
    assert fit.info["acceptance"] == pytest.approx(0.7, abs=0.05)
    assert max(map(inefficiency, fit.draws.values())) < 6
    assert 0.5 < walk.info["acceptance"] < 0.6
    assert min(map(inefficiency, walk.draws.values())) * walk.settings.thin > 100
    assert fit.warnings == []


@pytest.mark.slow
@pytest.mark.parametrize("name", ["takaishi", "importance", "laplace-imh"])
def test_a_far_tail_that_the_papers_settings_miss_brings_a_warning(name):
    fit, reference = (
        gz.fit(series("smi-weekly"), "bauwens-lubrano-gjr", name, progress=False),
        ROWS[WEEKLY]["posterior"],
    )
    (warning,) = (text for text in fit.warnings if "miss a far tail" in text)
    for parameter in re.match("The draws of (.*) miss", warning)[1].split(", "):
        assert fit.draws[parameter].std() < 0.96 * reference[parameter]["sd"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["importance", "laplace-imh"])
def test_the_papers_student_warns_where_it_is_too_thin(name):
    fit = gz.fit(series("smi"), "ausin-galeano", name, progress=False)
    assert fit.info["variation"] > 2
    assert fit.warnings


TABLE_4 = {
    "rho": (0.9038, 0.0609),
    "lam": (0.1454, 0.0527),
    "mu": (1.12e-3, 1.86e-4),
    "omega": (1.2e-5, 6e-6),
    "alpha": (0.14832, 0.0518),
    "beta": (0.7331, 0.0920),
}


@pytest.mark.slow
def test_the_published_griddy_gives_table_4_and_is_flagged_against_nuts():
    samplers = [gz.Griddy(points=40, published=True), "nuts"]
    result = gz.cross_check(series("smi"), "ausin-galeano", samplers, chains=2, draws=6000, progress=False)
    published = result.fits["griddy"]
    for name, (mean, sd) in TABLE_4.items():
        values = published.draws[name]
        assert values.mean() == pytest.approx(mean, abs=sd / 3 + 2 * capped_error(values, 25, sd)), name
        assert values.std() == pytest.approx(sd, abs=sd / 3 + 2 * capped_error(values, 25, sd)), name
    assert any("too coarse for omega, alpha, beta" in warning for warning in published.warnings)
    assert result.outcome == "disagree", result.verdict


@pytest.mark.slow
def test_the_default_griddy_agrees_with_nuts():
    result = gz.cross_check(series("smi"), "ausin-galeano", ["griddy", "nuts"], chains=2, draws=500, progress=False)
    assert result.agree, result.verdict


@pytest.mark.slow
def test_the_chance_of_the_wide_component_is_its_average_over_the_posterior():
    fit, y = fitted(SMI, "griddy"), series("smi").to_numpy()
    mu, omega, alpha, beta, rho, lam = (values.ravel() for values in fit.draws.values())
    h, expected = y.var(), []
    for u in y[:, None] - mu:
        exponent = -(u**2) * (rho + (1 - rho) / lam) / (2 * h)
        expected.append(np.mean(1 / (1 + rho / (1 - rho) / np.sqrt(lam) * np.exp((1 - lam) * exponent))))
        h = omega + alpha * u**2 + beta * h
    # Each sweep uses the draw before it, so the two averages differ by one draw in each chain.
    assert fit.info["wide_probability"] == pytest.approx(expected, abs=1 / 500)
    assert fit.info["wide_probability"][y.argmin()] > 0.999
