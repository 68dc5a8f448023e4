"""Learning finds the law that a panel's parameters were drawn from, and the script's file serves as a prior set."""

import json
import subprocess
import sys

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import special

import garchzoo as gz
from garchzoo.data.observations import as_given
from garchzoo.inference.empirical_bayes import fit_stretches, stretches_of
from tests.fits import ROOT

# Of log(long-run variance / sample variance) and logit alpha, only the second is drawn.
CENTRE, SPREAD = -1.0, 0.6


def panel(series, length):
    rng = np.random.default_rng(0)
    alpha, y = special.expit(rng.normal(CENTRE, SPREAD, series)), np.zeros((length + 1, series))
    for day in range(length):
        y[day + 1] = np.sqrt(1 - alpha + alpha * y[day] ** 2) * rng.normal(size=series)
    return pd.DataFrame(y[1:] + 0.1).add_prefix("s"), special.logit(alpha)


def learn(*arguments):
    command = [sys.executable, ROOT / "scripts" / "learn_priors.py", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_stretches_do_not_overlap_and_are_whole():
    found = stretches_of([as_given(np.arange(length)) for length in (25, 11, 12)], 12)
    assert np.array_equal([each.returns for each in found], [range(12), range(12, 24), range(12)])


@pytest.mark.slow
def test_the_script_learns_the_law_of_a_panels_parameters(tmp_path):
    frame, drawn = panel(100, 1000)
    frame.to_csv(file := tmp_path / "panel.csv", index=False)
    done = learn(file, "--out", out := tmp_path / "mine.json", "--models", "arch-normal", "--credit", "Made up.")
    assert done.returncode == 0, done.stderr
    written = json.loads(out.read_text())
    assert (written["credit"], written["stretches"]) == ("Made up.", 100)

    figures = written["parts"][repr(gz.ARCH())]
    mean, variance = figures["means"][0][1], figures["covariances"][0][1][1]
    assert mean == pytest.approx(drawn.mean(), abs=0.12)
    # The two learned components together have 1.6 times the first one's variance, and are widened by half.
    assert np.sqrt(1.6 * variance) / 1.5 == pytest.approx(drawn.std(), rel=0.25)
    assert written["parts"][repr(gz.ConstantMean())]["means"][0][0] == pytest.approx(0.1, abs=0.015)
    assert gz.Model(gz.ARCH(), prior_set=out).learned == written["parts"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [((), "hold 3 stretches"), (("--models", "takaishi"), "priors of its own"), (("--stretch", "5"), "at least 100")],
)
def test_the_script_refuses_what_it_cannot_learn_from(arguments, message, tmp_path):
    panel(3, 1000)[0].to_csv(file := tmp_path / "panel.csv", index=False)
    done = learn(file, "--out", out := tmp_path / "mine.json", *arguments)
    assert (done.returncode, message in done.stderr, out.exists()) == (1, True, False)


@pytest.mark.slow
def test_a_stretch_with_regimes_gives_draws_of_its_posterior(x64):
    model, y = gz.get_model("ms2-garch-normal"), gz.datasets.load("dem2gbp").to_numpy()[:500]
    (found,) = fit_stretches(model, [as_given(y)])
    draws = {name: values.ravel() for name, values in gz.fit(y, model, progress=False).draws.items()}
    positions = np.asarray(jax.vmap(model.posterior(y).unconstrain)(draws))
    means = special.softmax(found.log_weights) @ found.positions
    # Four standard errors, if a quarter of the 1,024 particles are effective.
    assert np.abs((means - positions.mean(0)) / positions.std(0)).max() < 0.25


def test_a_stretch_with_no_posterior_is_left_out_aloud():
    model, stretches = gz.get_model("garch-t"), stretches_of([as_given(gz.datasets.load("dem2gbp"))], 500)
    stretches[1] = as_given(np.where(np.arange(500) % 5, 0.0, stretches[1].returns))
    with pytest.warns(UserWarning, match="1 of 3 stretches were left out.*exactly zero"):
        assert len(fit_stretches(model, stretches)) == 2
    with pytest.raises(gz.InputError, match="exactly zero"):
        fit_stretches(model, stretches[1:2])
