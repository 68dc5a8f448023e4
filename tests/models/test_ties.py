"""Tied returns: refused where they leave no posterior, and fitted where they leave one."""

import pickle

import numpy as np
import pytest

import garchzoo as gz
from garchzoo.inference.independence.driver import TargetProposer
from garchzoo.inference.methods import auto, nuts
from garchzoo.prediction.rolling import reweighting
from tests.fits import sp500_fit

SP500 = gz.datasets.load("sp500").to_numpy()
REMEDY = "collapses onto them. Drop the days without trading"
SLOW = pytest.mark.slow


def scattered(share, value=0.0):
    return np.where(np.random.default_rng(0).random(len(SP500)) < share, value, SP500)


def in_runs():
    """About 55% zeros, and three in four zeros are followed by another."""
    is_zero = [False]
    for chance in np.random.default_rng(0).random(len(SP500) - 1):
        is_zero.append(chance < (0.75 if is_zero[-1] else 0.3))
    return np.where(is_zero, 0.0, SP500)


def halted(first, last):
    return np.r_[SP500[:first], np.zeros(last - first), SP500[last:]]


def fit(y, model="gjr-t", sampler="auto", **options):
    return gz.fit(y, model, sampler, progress=False, **options)


@pytest.fixture
def no_nuts(monkeypatch):
    monkeypatch.setattr(nuts.NUTS, "sample", lambda *_: pytest.fail("NUTS was started"))


@pytest.mark.usefixtures("no_nuts")
@pytest.mark.parametrize(
    ("y", "cause"),
    [
        (scattered(0.75), "73% of the returns are exactly zero"),
        (scattered(0.75) / 100, "exactly zero"),
        (scattered(0.75) + 1e-15 * SP500, "73% of the returns are exactly zero"),
        (scattered(0.75, 0.02), "exactly 0.02"),
        (in_runs(), "5.% of the returns are exactly zero"),
        (halted(500, 650), "longest run of 150"),
    ],
    ids=["scattered", "fractions", "rounded", "not zero", "runs", "halt"],
)
def test_ties_that_leave_no_posterior_are_refused(y, cause):
    with pytest.raises(gz.InputError, match=f"{cause}.*{REMEDY}") as raised:
        fit(y)
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)


@pytest.mark.usefixtures("no_nuts")
@pytest.mark.parametrize("sampler", ["nuts", "griddy", "takaishi", "metropolis", "importance", "laplace-imh"])
def test_every_sampler_refuses_them(sampler):
    with pytest.raises(gz.InputError, match=REMEDY):
        fit(scattered(0.75), sampler=sampler)


@SLOW
@pytest.mark.usefixtures("no_nuts")
@pytest.mark.parametrize(("model", "share"), [("garch-ged", 0.3), ("egarch-t", 0.75), ("garch-skewt", 0.75)])
def test_other_models_refuse_them(model, share):
    with pytest.raises(gz.InputError, match=REMEDY):
        fit(scattered(share), model)


@SLOW
@pytest.mark.usefixtures("no_nuts")
def test_update_panel_and_compare_refuse_them():
    with pytest.raises(gz.InputError, match=REMEDY):
        fit(SP500[:700]).update(np.r_[np.zeros(200), SP500[-20:]], progress=False)
    with pytest.raises(gz.InputError, match=REMEDY):
        gz.compare(["gjr-t"], scattered(0.75), progress=False)
    with pytest.warns(UserWarning, match="1 of 2 series"):
        panel = gz.fit_many({"thin": scattered(0.75), "liquid": SP500}, "gjr-t", progress=False)
    assert list(panel) == ["liquid"]
    assert REMEDY in panel.failures["thin"]


@SLOW
@pytest.mark.parametrize("y", [scattered(0.75), in_runs()], ids=["scattered", "runs"])
def test_maximum_likelihood_refuses_them(y):
    with pytest.raises(gz.InputError, match=REMEDY):
        gz.maximum_likelihood(y, "gjr-t")


@pytest.mark.parametrize(
    ("y", "model"),
    [
        (scattered(0.2), "gjr-t"),
        (scattered(0.55), "gjr-t"),
        (halted(500, 530), "gjr-t"),
        pytest.param(scattered(0.75), "garch-normal", marks=SLOW),
        pytest.param(gz.datasets.load("smi"), "garch-ged", marks=SLOW),
    ],
    ids=["20%", "55% scattered", "short halt", "normal", "smi"],
)
def test_ties_that_leave_a_posterior_are_fitted(y, model):
    assert fit(y, model).summary()["r_hat"].max() < 1.01


@SLOW
@pytest.mark.usefixtures("no_nuts")
def test_a_backtest_flags_the_days_of_a_halt_with_few_searches_and_recovers(monkeypatch):
    adapt, searches = TargetProposer.adapt, []
    monkeypatch.setattr(TargetProposer, "adapt", lambda *arguments: searches.append(1) or adapt(*arguments))
    table = gz.backtest(halted(300, 450)[:720], "gjr-t", 450, window=250, progress=False).table
    assert table["failed"].loc[450:540].all()
    assert table["warning"].loc[450:540].str.contains(REMEDY).all()
    assert not table["failed"].loc[700:].any()
    assert table["var"].loc[700:].between(-20, -0.5).all()
    assert len(searches) < 100


@SLOW
def test_a_backtest_falls_back_on_a_full_fit_only_so_often(monkeypatch):
    fits, chains = [], sp500_fit().chains
    monkeypatch.setattr(reweighting, "are_sound", lambda *_: False)
    monkeypatch.setattr(auto.Auto, "sample", lambda *_: fits.append(1) or chains)
    table = gz.backtest(SP500, "gjr-t", len(SP500) - 8, progress=False).table
    assert len(fits) == 5
    assert table["warning"].str.contains("were used up").tolist() == [False] * 5 + [True] * 3


@SLOW
def test_the_fallback_to_nuts_stops_at_its_budget_and_says_so(monkeypatch):
    monkeypatch.setattr(auto, "_failure", lambda _: "made to fail")
    monkeypatch.setattr(auto, "NUTS_RESERVE", 1000)
    monkeypatch.setattr(auto, "NUTS_PER_TRANSITION", 1)
    first, second = fit(SP500, draws=200), fit(SP500, draws=200)
    assert first.sampler == "adaptive-imh"
    assert any("NUTS ran out of its budget" in warning for warning in first.warnings)
    assert first.warnings == second.warnings
