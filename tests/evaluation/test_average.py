"""`gz.average`: a mixture of fits, against mixtures of normal laws worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import garchzoo as gz
from garchzoo.evaluation import default_average
from garchzoo.inference.evidence import quick_log_evidence
from garchzoo.runtime.run import Run
from tests.fits import fit_with_draws, sp500_fit
from tests.prediction.given import STEADY, constant

SP500 = gz.datasets.load("sp500")
WEIGHTS, MEANS, SDS = np.array([0.9, 0.1]), np.array([0.5, -2.0]), np.array([1.0, 3.0])


def normal(mean, sd, y=STEADY):
    return constant(sd**2, mean=gz.ConstantMean(), mu=mean, y=y)


def two_normals():
    return gz.average({"calm": normal(0.5, 1.0), "wild": normal(-2.0, 3.0)}, weights={"wild": 1, "calm": 9})


def exact_risk(level, days=1):
    law = stats.norm(days * MEANS, np.sqrt(days) * SDS)
    var = optimize.brentq(lambda at: WEIGHTS @ law.cdf(at) - level, -60, 10)
    return var, WEIGHTS @ (law.mean() * law.cdf(var) - law.var() * law.pdf(var)) / level


def test_one_day_figures_are_those_of_the_mixture():
    both, law, new = two_normals(), stats.norm(MEANS, SDS), np.array([0.3, -8.0, 2.0])
    risk, table = both.risk(0.01), both.score(new)
    assert (risk.var, risk.es) == pytest.approx(exact_risk(0.01))
    assert table[["var", "es"]].to_numpy() == pytest.approx(np.tile(exact_risk(0.01), (3, 1)))
    assert both.predictive_density(new).to_numpy() == pytest.approx(law.pdf(new[:, None]) @ WEIGHTS)
    assert np.exp(table["log_score"].to_numpy()) == pytest.approx(law.pdf(new[:, None]) @ WEIGHTS)
    assert table["pit"].to_numpy() == pytest.approx(law.cdf(new[:, None]) @ WEIGHTS)
    assert table["variance"].to_numpy() == pytest.approx(WEIGHTS @ SDS**2)
    assert both.volatility()["volatility"][1:].to_numpy() == pytest.approx(WEIGHTS @ SDS)
    assert both.volatility().iloc[-1][["lower", "median", "upper"]].tolist() == pytest.approx([1, 1, 3])


def test_several_days_come_from_members_drawn_by_weight():
    both = two_normals()
    day = both.forecast(3).loc[3]
    assert day["return_mean"] == pytest.approx(WEIGHTS @ MEANS)
    assert day["return_sd"] ** 2 == pytest.approx(WEIGHTS @ (SDS**2 + MEANS**2) - (WEIGHTS @ MEANS) ** 2)
    assert day["return_lower"] == pytest.approx(exact_risk(0.025)[0], abs=0.2)  # 4.5 errors at 100,000 paths
    risk = both.risk(0.01, 3)
    assert (risk.var, risk.es) == pytest.approx(exact_risk(0.01, 3), abs=0.22)  # 4.5 errors at 400,000 paths
    is_wild = both.simulate(3, 1000).variance[:, 0] > 4
    assert is_wild.sum() == 100
    assert 20 < is_wild[:500].sum() < 80


def test_one_member_with_all_the_weight_is_that_fit():
    both = gz.average({"out": normal(0.0, 5.0), "in": normal(0.5, 1.0)}, weights=[0, 1])
    pd.testing.assert_frame_equal(both.forecast(3), both.fits["in"].forecast(3))


def test_stacking_maximises_the_log_score_on_the_days_that_all_members_cover():
    y = np.random.default_rng(0).standard_t(3, 200)
    y[0] = 30.0  # the AR member conditions on this day, so it must not count
    lagged = constant(0.5, mean=gz.AR(1), mu=0.0, phi=0.0, y=y)
    both = gz.average({"narrow": lagged, "wide": normal(0.0, 3.0, y)}, weights="stacking")
    narrow = stats.norm.pdf(y[1:], scale=np.sqrt([1.0] + [0.5] * 198))
    wide = stats.norm.pdf(y[1:], scale=3.0)
    best = optimize.minimize_scalar(lambda w: -np.log(w * narrow + (1 - w) * wide).sum(), bounds=(0, 1)).x
    assert both.weights.tolist() == pytest.approx([best, 1 - best], abs=1e-4)
    assert both.volatility()["variance"].isna().tolist() == [True] + [False] * 199
    assert both.volatility()["variance"].iloc[1] == pytest.approx(both.weights @ [1.0, 9.0])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "first"),
    [("gjr-t", 0), ("gjr-t", 2), ("gas-t", 0), (gz.Model(gz.GJR(), gz.StudentT(), prior_set="flat"), 0)],
    ids=str,
)
def test_the_quick_evidence_is_the_full_one(model, first, x64):
    fit = sp500_fit(model)
    quick = quick_log_evidence(fit, first, Run(1, 1, 0))
    assert quick.value == pytest.approx(fit._log_evidence_after(first, 0, 1, False).value, abs=min(5 * quick.se, 0.2))


@pytest.mark.slow
def test_evidence_weights_are_the_probabilities_of_compare_and_follow_an_update():
    models = {
        "flat": gz.get_model("gjr-t").replace(prior_set="flat"),
        "lagged": gz.Model(gz.GJR(), gz.StudentT(), mean=gz.AR(1)),
    }
    updated = gz.average(SP500[:-20], models, progress=False).update(SP500[-20:], progress=False)
    assert updated.y.equals(SP500)
    table = gz.compare({**updated.fits, "both": updated}, holdout=5, progress=False)
    evidences = table["log_evidence"]
    assert np.log(updated.weights).diff().iloc[1] == pytest.approx(evidences["lagged"] - evidences["flat"], abs=0.25)
    assert evidences["both"] == pytest.approx(special.logsumexp(evidences[["flat", "lagged"]], b=0.5))
    assert table["lfo"][["flat", "lagged"]].min() <= table["lfo"]["both"] <= table["lfo"][["flat", "lagged"]].max()


@pytest.mark.slow
@pytest.mark.parametrize("method", ["equal", "evidence", "stacking"])
def test_a_backtest_of_the_average_uses_only_earlier_days(method, monkeypatch):
    monkeypatch.setattr(default_average, "DEFAULT_MEMBERS", ("gjr-t", "gjr-normal"))
    monkeypatch.setattr(default_average, "DEFAULT_WEIGHTS", method)
    y = SP500[:630]
    changed = pd.concat([y[:610], 3 * y[610:]])
    one, other = (gz.backtest(each, "average", 600, progress=False).table for each in (y, changed))
    pd.testing.assert_frame_equal(one[["var", "es"]][:11], other[["var", "es"]][:11], check_exact=True)
    assert (one["var"][11:] != other["var"][11:]).all()
    for day in (600, 620, 625):
        risk = gz.average(y[:day], weights=method, progress=False).risk()
        assert one["var"].iloc[day - 600] == pytest.approx(risk.var, rel=0.02)


def test_each_member_takes_its_own_regressors():
    model = gz.Model(mean=gz.ZeroMean(), mean_regressors=["x"], start=1.0)
    table = pd.DataFrame({"x": np.arange(20.0) / 20})
    moved = fit_with_draws(STEADY, model, table, mean_x=0.5, omega=1.0, alpha=0.0, beta=0.0)
    both = gz.average({"moved": moved, "still": normal(0.0, 1.0)}, weights="equal")
    pits = both.score([0.0, 0.0], regressors={"x": [2.0, -4.0]})["pit"]
    assert pits.to_numpy() == pytest.approx((stats.norm.cdf([-1.0, 2.0]) + 0.5) / 2)


def test_warnings_say_whose_they_are():
    both = two_normals()
    both.fits["calm"].warnings.append("Shared.")
    both.fits["wild"].warnings.extend(["Shared.", "Its own."])
    assert both.warnings == ["Shared.", "wild: Its own."]
    assert "0.900" in repr(both)
    assert "Warning: wild: Its own." in repr(both)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gz.fit(SP500, "average"), r"Call gz\.average"),
        (lambda: gz.average(SP500, weights="stack"), "Did you mean 'stacking'"),
        (lambda: gz.average(SP500, ["gjr-t", "garch-t"], weights=[1]), "must be 2 finite numbers"),
        (lambda: gz.average(SP500, ["gjr-t", "garch-t"], weights=[2, -1]), "none negative"),
        (lambda: gz.average(SP500, ["gjr-t", "garch-t"], weights=[1, np.nan]), "finite"),
        (lambda: gz.average(SP500, ["gjr-t"], weights={"garch-t": 1}), "one for each of the members"),
        (lambda: gz.average(SP500, "gjr-t"), "dict or list"),
        (lambda: gz.average(SP500, []), "nothing to"),
        (lambda: gz.average(SP500, ["gjr-t", "gjr-t"]), "Two of the models"),
        (lambda: gz.average(SP500, ["gjr-t"], regressors={"x": SP500}), "regressors"),
        (lambda: gz.average(SP500, [normal(0.0, 1.0)]), "different data"),
        (lambda: gz.average({"a": normal(0.0, 1.0), "b": normal(0.0, 1.0, STEADY * 2)}), "different data"),
        (lambda: gz.average([normal(0.0, 1.0)], ["gjr-t"]), "Pass only fits"),
        (lambda: gz.average({1: normal(0.0, 1.0)}), "must be text"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(gz.InputError, match=message):
        call()
