"""Every function that makes several fits takes the options of `gz.fit`, and hands them on."""

import pandas as pd
import pytest

import garchzoo as gz
from garchzoo.fitting import single
from tests.fits import sp500_fit

Y = gz.datasets.load("sp500")
FRAME = pd.DataFrame({"a": Y, "b": Y.to_numpy()[::-1]})
OPTIONS = {"sampler": "adaptive-imh", "chains": 3, "draws": 300, "thin": 2, "device": "cpu", "precision": "float32"}
CALLS = {
    "average": lambda **options: gz.average(Y, ["gjr-t"], weights="equal", **options),
    "compare": lambda **options: gz.compare(["gjr-t", "average"], Y, holdout=0, **options),
    "fit_many": lambda **options: gz.fit_many(FRAME, "gjr-t", **options),
    "fit_portfolio": lambda **options: gz.fit_portfolio(FRAME, "gjr-t", gz.CCC("normal"), joint_draws=4, **options),
}


@pytest.mark.parametrize("name", CALLS)
def test_the_options_reach_every_fit(name, monkeypatch):
    asked, fit = [], single.fit
    monkeypatch.setattr(single, "fit", lambda y, model, **given: asked.append(given) or fit(y, "riskmetrics"))
    CALLS[name](seed=5, progress=False, **OPTIONS)
    assert asked == [{**OPTIONS, "seed": 5, "progress": False}] * {"average": 1, "compare": 3}.get(name, 2)


def test_a_member_is_the_fit_with_those_options():
    (member,) = CALLS["average"](chains=3, draws=300, progress=False).fits.values()
    assert (member.draws["beta"] == gz.fit(Y, "gjr-t", chains=3, draws=300, progress=False).draws["beta"]).all()


@pytest.mark.parametrize("call", [*CALLS.values(), lambda **options: gz.backtest(Y, **options)])
def test_a_device_that_is_not_there_is_refused(call):
    with pytest.raises(gz.InputError, match="Unknown device"):
        call(device="abacus")


@pytest.mark.parametrize("call", [gz.average, gz.compare])
@pytest.mark.parametrize("option", [{"draws": 100}, {"unit": "percent"}, {"calendar": "XNYS"}], ids=str)
def test_options_are_refused_where_there_is_nothing_to_fit(call, option):
    with pytest.raises(gz.InputError, match=f"fitted already, so {next(iter(option))}= means nothing"):
        call([sp500_fit()], **option)
