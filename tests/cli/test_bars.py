"""Bars and implied volatility through every door: the average, many series, backtests, saving and the command."""

import functools

import numpy as np
import pandas as pd
import pytest

import garchzoo as gz
from garchzoo.cli import problem
from garchzoo.data.observations import as_given
from garchzoo.evaluation.default_average import default_average
from tests.bars import RANGE, made_bars, made_implied, returns_of

BARS, VIX = made_bars(), made_implied()
#: With every parameter fixed, nothing is sampled, and any two ways to one figure agree exactly.
HELD = gz.get_model("range-t").replace(implied=True, fixed=RANGE | {"implied_power": 0.5})
FIX = "--model range-t --fix " + ",".join(f"{name}={value}" for name, value in HELD.fixed.items())


@functools.cache
def held_fit(days=None):
    return gz.fit(BARS[:days], HELD, implied=VIX)


@pytest.fixture
def files(run):
    BARS[:200].to_csv("old.csv")
    BARS.to_csv("all.csv")
    BARS.assign(vix=VIX).to_csv("vix.csv")


@pytest.mark.parametrize(
    ("y", "implied", "members"),
    [
        (returns_of(BARS), None, ["gjr-skewt", "gas2-t"]),
        (BARS, None, ["range-skewt", "gjr-skewt"]),
        (returns_of(BARS), VIX, ["gjr-skewt with implied volatility", "gas2-t with implied volatility"]),
        (BARS, VIX, ["range-skewt with implied volatility", "gjr-skewt with implied volatility"]),
    ],
)
def test_the_average_picks_its_members_by_what_it_is_given(y, implied, members):
    assert [*map(str, default_average(as_given(y, implied)).members.values())] == members


def test_a_saved_fit_goes_on_from_its_last_bar(tmp_path):
    held_fit(200).save(tmp_path / "fit.nc")
    loaded = gz.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(loaded.score(BARS[200:], implied=VIX), held_fit(200).score(BARS[199:], implied=VIX))
    updated = loaded.update(BARS[200:220], implied=VIX).update(BARS[220:], implied=VIX)
    pd.testing.assert_frame_equal(updated.forecast(3), held_fit().forecast(3))


def test_an_update_keeps_the_doubt_about_its_first_return():
    updated = held_fit(200).update(0.8 * BARS[200:220], implied=VIX).update(0.8 * BARS[220:], implied=VIX)
    assert updated.warnings[0].startswith("The bar of 2020-10-07 is far from the last close")


def test_a_backtest_sees_no_later_bar_or_implied_volatility():
    wider = BARS.assign(high=BARS["high"] * np.where(np.arange(len(BARS)) >= 238, 1.01, 1.0))
    higher = VIX * np.where(np.arange(len(VIX)) >= 237, 2.0, 1.0)
    usual, *changed = (
        gz.backtest(bars, HELD, 235, implied=vix, progress=False).table["var"]
        for bars, vix in ((BARS, VIX), (wider, VIX), (BARS, higher))
    )
    assert [usual.index[each != usual][0] for each in changed] == [BARS.index[239], BARS.index[238]]
    assert usual.iloc[-1] == pytest.approx(held_fit(240).risk().var)


def test_many_assets_take_their_own_bars():
    other = made_bars(seed=1)[30:]
    download = pd.concat({"AAA": BARS, "BBB": other}, axis=1).swaplevel(axis=1)
    for panel, implied in ((download, VIX), ({"AAA": BARS, "BBB": other}, {"AAA": VIX, "BBB": 2 * VIX})):
        fits = gz.fit_many(panel, HELD, implied=implied, progress=False)
        assert fits["AAA"].risk() == held_fit().risk()
        assert fits["BBB"].risk().var == pytest.approx(gz.fit(other, HELD, implied=VIX).risk().var)
    assert gz.fit_many(BARS, HELD, implied=VIX, progress=False)["close"].risk() == held_fit().risk()
    with pytest.raises(gz.InputError, match="differ in 'BBB'"):
        gz.fit_many(download, HELD, implied={"AAA": VIX})


@pytest.mark.parametrize("newer", [BARS, BARS[200:], 0.5 * BARS[190:]], ids=["all", "only the later", "after a split"])
def test_the_command_fits_updates_and_forecasts_bars(run, files, newer):
    newer.to_csv("new.csv")
    run(f"fit old.csv {FIX} --implied vix.csv --out fit.nc")
    assert "Added 41 new returns" in run("update fit.nc new.csv --implied vix.csv --out fit.nc").err
    (risk,) = run("forecast fit.nc --horizon 1 --position=-1e6 --json")["risk"]
    assert (risk["var"], risk["position"]) == pytest.approx((held_fit().risk(position=-1e6).var, -1e6))


def test_the_command_fits_every_assets_bars(run, files):
    pd.concat({"AAA": BARS, "BBB": made_bars(seed=1)}, names=["ticker"]).to_csv("long.csv")
    run(f"fit long.csv --all-columns {FIX} --implied vix.csv --out fits")
    assert gz.load("fits/AAA.nc").risk().var == pytest.approx(held_fit().risk().var)


@pytest.mark.parametrize(
    ("line", "members"),
    [
        ("report all.csv", ["range-skewt", "gjr-skewt"]),
        ("report closes.csv", ["gjr-skewt", "gas2-t"]),
        ("report all.csv --column open", ["gjr-skewt", "gas2-t"]),
        ("report all.csv --mean zero", ["garch-t with the mean zero"]),
        ("forecast all.csv --model average", ["range-skewt", "gjr-skewt"]),
        ("forecast all.csv --implied vix.csv", ["garch-t with implied volatility"]),
        ("fit all.csv --scale-regressors vix --regressors vix.csv", ["garch-t with the regressors vix"]),
    ],
)
def test_what_the_command_fits(run, files, monkeypatch, line, members):
    def tell(asked, args):
        raise gz.InputError(repr([*map(str, asked.members.values())]))

    BARS["close"].to_csv("closes.csv")
    monkeypatch.setattr(problem.Problem, "fit", tell)
    assert repr(members) in run(line, code=2).err


@pytest.mark.slow
def test_the_average_of_bars_beats_that_of_the_closes_and_bad_bars_do_no_harm(run):
    """The range of a day's random walk says far more of its variance than the return does."""
    bars, vix = made_bars(2241, seed=2), made_implied(2241, seed=2)
    flat = bars.assign(open=bars["close"], high=bars["close"], low=bars["close"])
    inputs = {"closes": (returns_of(bars), None), "bars": (bars, None), "implied": (bars, vix), "flat": (flat, None)}
    averages = {name: gz.average(y[:"2020-12-01"], implied=x, progress=False) for name, (y, x) in inputs.items()}
    scores = {name: averages[name].score(y["2020-12-02":], implied=x)["log_score"] for name, (y, x) in inputs.items()}

    def in_errors(gain):
        return gain.mean() / gain.sem()

    assert in_errors(scores["bars"] - scores["closes"]) > 3
    assert in_errors(scores["implied"] - scores["bars"]) > 3
    assert scores["flat"].to_numpy() == pytest.approx(scores["closes"].to_numpy())
    assert [each.warnings for each in averages.values()] == [[]] * 4
    assert "range-skewt: On 239 days of 239 only the return counts" in " ".join(averages["flat"].notes)

    averages["implied"].save("best.nc")
    updated = gz.load("best.nc").update(bars["2020-12-02":"2020-12-04"], implied=vix, progress=False)
    again = gz.average(bars[:"2020-12-04"], implied=vix, progress=False)
    assert updated.weights.to_dict() == {"range-skewt": 0.9, "gjr-skewt": 0.1}
    assert updated.risk().var == pytest.approx(again.risk().var, rel=0.01)
    backtest = gz.backtest(bars[:"2020-12-07"], "average", "2020-12-07", implied=vix, progress=False)
    assert backtest.table["var"].item() == pytest.approx(again.risk().var, rel=0.015)


def test_a_regressor_may_be_called_implied_volatility(run, files, monkeypatch):
    def tell(asked, args):
        raise gz.InputError(repr(asked.observed(args).asset.columns["implied_volatility"][-1].round(6).item()))

    VIX.rename("implied_volatility").to_csv("x.csv")
    monkeypatch.setattr(problem.Problem, "fit", tell)
    shown = run("fit all.csv --variance-regressors implied_volatility --regressors x.csv", code=2)
    assert repr(VIX.iloc[-1].round(6).item()) in shown.err
