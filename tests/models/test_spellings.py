"""Orders in a model's name, means by name, and the calls that users of other packages type first."""

import pytest

import garchzoo as gz
from garchzoo.catalog import with_mean


@pytest.mark.parametrize(
    ("name", "equation"),
    [
        ("garch(2,1)-t", gz.GARCH(shock_lags=2)),
        (" GJR(1, 2)-t", gz.GJR(variance_lags=2)),
        ("tgarch(2,0)-t", gz.TGARCH(shock_lags=2, variance_lags=0)),
        ("arch(5)-t", gz.ARCH(5)),
        ("egarch(1,1)-t", gz.EGARCH()),
    ],
)
def test_a_name_carries_its_orders_with_the_shock_lags_first(name, equation):
    assert (gz.get_model(name).variance, gz.get_model(name).errors) == (equation, gz.StudentT())


@pytest.mark.parametrize(
    "name",
    ["garch(2)-t", "egarch(2,1)-t", "arch(1,1)-t", "garch(0,1)-t", "garch(2,1)", "garch-t(2,1)", "takaishi(1,1)"],
)
def test_orders_that_cannot_be_used_are_refused(name):
    with pytest.raises(gz.InputError):
        gz.get_model(name)


@pytest.mark.parametrize(
    ("text", "mean"),
    [("AR(2)", gz.AR(2)), ("ma(1)", gz.ARMA(0, 1)), ("arma(2, 1)", gz.ARMA(2, 1)), ("zero", gz.ZeroMean())],
)
def test_a_mean_by_name(text, mean):
    assert with_mean("gjr-t", text).mean == mean


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: gz.GARCH(1, 1), "gz.GARCH(shock_lags=1, variance_lags=1)"),
        (lambda: gz.GJR(p=2, o=1, q=1), "gz.GJR(shock_lags=2, variance_lags=1)"),
        (lambda: gz.EGARCH(1, 1), "Write gz.EGARCH()"),
        (lambda: gz.ARCH(1, 1), "gz.ARCH(shock_lags=1)"),
    ],
)
def test_a_call_with_bare_orders_is_shown_the_right_one(call, advice):
    with pytest.raises(gz.InputError) as caught:
        call()
    assert advice in str(caught.value)
    assert isinstance(caught.value, TypeError)
