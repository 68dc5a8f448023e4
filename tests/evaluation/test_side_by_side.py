"""One table of several fits."""

import numpy as np
import pytest

import garchzoo as gz
from tests.fits import fit_with_draws

Y = gz.datasets.load("sp500")[:120]
DRAWS = {"mu": np.linspace(0, 0.7, 8), "omega": 0.1, "alpha": 0.05, "gamma": 0.08, "beta": 0.8, "nu": 6.0}


def fits():
    held = gz.get_model("garch-t").replace(fixed={"nu": 5.0}, name="held")
    return [fit_with_draws(Y, model, **DRAWS) for model in ("garch-normal", held, "gjr-t")]


def test_each_parameter_has_one_row_in_the_models_own_order():
    table = gz.side_by_side(fits())
    assert table.index.tolist() == ["mu", "omega", "alpha", "gamma", "beta", "nu"]
    assert table.columns.tolist() == [
        (name, kind) for name in ("garch-normal", "held", "gjr-t") for kind in ("mean", "sd")
    ]
    assert table.loc["mu", "gjr-t"].tolist() == pytest.approx([0.35, DRAWS["mu"].std(ddof=1)])
    assert table.loc["nu"].tolist() == pytest.approx([np.nan, np.nan, 5, 0, 6, 0], nan_ok=True)


def test_the_statistics_are_chosen_and_an_average_gives_its_members():
    average = gz.average(dict(zip("abc", fits(), strict=True)), weights="equal")
    assert gz.side_by_side(average, "upper", 0.5).loc["mu"].to_dict() == pytest.approx(dict.fromkeys("abc", 0.525))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (lambda: (["gjr-t"],), "'gjr-t' is not a fit"),
        (lambda: (fits()[0],), "in one list or dict"),
        (lambda: (fits()[:1] * 2,), "Two of the models"),
        (lambda: (fits(), ["mean", "std"]), "Did you mean 'sd'"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(gz.InputError, match=message):
        gz.side_by_side(*arguments())
