"""Returns, measures and fixed values in another unit are converted or refused, and never taken as they are."""

import numpy as np
import pandas as pd
import pytest

import garchzoo as gz
from garchzoo.data.observations import observe
from tests.cli.conftest import run  # noqa: F401 (it is a fixture)
from tests.fits import fit_with_draws, sp500_fit
from tests.models.variance.test_realized import MODEL, PARAMS
from tests.portfolio.given import FRAME
from tests.references import SHARED

SP500 = gz.datasets.load("sp500")
WEIGHTS = [0.2, 0.2, 0.6]


def portfolio(frame, **options):
    return gz.fit_portfolio(frame, "riskmetrics", gz.CCC("normal"), joint_draws=8, progress=False, **options)


def var(frame, **options):
    return portfolio(frame, **options).risk(WEIGHTS, paths=8000).var


@pytest.fixture
def folder(tmp_path):
    """Two files of prices and one of returns as fractions, which together are the table `FRAME[1:]`."""
    (folder := tmp_path / "assets").mkdir()
    for name in ("AAA", "BBB"):
        np.exp(FRAME[name].cumsum() / 100).rename("Close").rename_axis("Date").to_csv(folder / f"{name}.csv")
    (FRAME["CCC"][1:] / 100).rename("Return").rename_axis("Date").to_csv(folder / "CCC.csv")
    return folder


def test_a_file_of_fractions_beside_prices_is_refused_by_name_or_converted(folder):
    frame, right = gz.read_panel(folder, quiet=True), pytest.approx(var(FRAME[1:]), rel=1e-6)
    for table in (frame, frame[100:], frame.to_dict("series"), pd.DataFrame(frame.to_numpy(), columns=list(frame))):
        with pytest.raises(
            gz.InputError, match=r"returns of 'CCC' are \d+ or more times smaller.*another unit"
        ) as error:
            portfolio(table)
        assert error.value.option == "unit"
    assert var(frame, unit="fraction") == right
    assert var(gz.read_panel(folder, unit="fraction", quiet=True)) == right
    assert var(FRAME[1:].assign(CCC=FRAME["CCC"] / 100), unit={"CCC": "fraction"}) == right
    assert portfolio(frame, unit="fraction").risk(WEIGHTS, paths=8000).unit == "percent log returns"


def test_the_command_refuses_or_converts_them_too(folder, run):  # noqa: F811
    line = "portfolio assets --model riskmetrics --correlation ccc --copula normal --paths 8000"
    assert "--unit fraction" in run(line, 2).err
    expected = gz.fit_portfolio(FRAME[1:], "riskmetrics", gz.CCC("normal"), progress=False).risk(
        [1 / 3] * 3, paths=8000
    )
    assert run(f"{line} --unit fraction --json")["risk"]["var"] == pytest.approx(expected.var, rel=1e-6)


def test_a_converted_asset_s_later_returns_are_converted_too_also_after_saving(folder, tmp_path):
    frame, plain = gz.read_panel(folder, quiet=True), portfolio(FRAME[1:-3])
    portfolio(frame[:-3], unit="fraction").save(tmp_path / "p.nc")
    mixed = gz.load(tmp_path / "p.nc")
    assert mixed.score(frame[-3:])["log_score"].tolist() == pytest.approx(plain.score(FRAME[-3:])["log_score"].tolist())
    updated = mixed.update(frame[-3:-1], progress=False).update(frame[-1:], progress=False)
    assert updated.returns.to_numpy() == pytest.approx(FRAME[1:].to_numpy())
    assert updated.margins["CCC"].y.to_numpy() == pytest.approx(FRAME["CCC"][1:].to_numpy())


def test_a_quiet_asset_whose_unit_is_known_is_left_alone(tmp_path):
    quiet = FRAME.assign(CCC=FRAME["CCC"] / 100)
    np.exp(quiet.cumsum() / 100).rename_axis("Date").to_csv(tmp_path / "prices.csv")
    frame = gz.read_panel(tmp_path / "prices.csv", quiet=True)
    for found in (portfolio(frame[500:800]), portfolio(quiet[501:801], unit="percent")):
        assert found.returns.to_numpy() == pytest.approx(quiet[501:801].to_numpy())


def test_a_recorded_unit_outlasts_slices_and_not_rescaling():
    assert observe(SP500[300:400]).unit == observe(SP500[SP500.index.year == 2008]).unit == "percent log returns"
    assert observe(SP500[300:400] / 100).unit == "the returns' own unit, which looks like fractions"
    rounded = observe(SP500.round(2), unit="percent").asset.y
    assert not observe(rounded * 100).asset.unit.is_known


def test_later_returns_in_another_known_unit_are_converted():
    fractions = gz.fit(SP500[:-100] / 100, "riskmetrics", unit="fraction")
    percent = gz.fit(SP500[:-100], "riskmetrics")
    assert fractions.unit == "log returns as fractions"
    assert 100 * fractions.risk(new_returns=SP500[-100:]).var == pytest.approx(
        percent.risk(new_returns=SP500[-100:]).var
    )
    assert fractions.update(SP500[-100:]).y.to_numpy() == pytest.approx(SP500.to_numpy() / 100)


def test_options_are_priced_in_the_known_unit():
    fit = gz.fit(SP500 / 100, "riskmetrics", unit="fraction")
    expected = gz.fit(SP500, "riskmetrics").option_prices(paths=1000)
    assert fit.option_prices(paths=1000)["direct"].tolist() == pytest.approx(expected["direct"].tolist())
    with pytest.raises(gz.InputError, match="known to be log returns as fractions"):
        fit.option_prices(percent=True)


@pytest.mark.parametrize("call", [gz.fit, gz.average, gz.backtest, lambda y, **given: gz.fit_many({"a": y}, **given)])
@pytest.mark.parametrize(("unit", "message"), [("fraction", "known to be percent"), ("bp", "Unknown unit")])
def test_a_unit_that_cannot_be_right_is_refused(call, unit, message):
    with pytest.raises(gz.InputError, match=message):
        call(SP500, unit=unit)


REALIZED = MODEL.simulate(PARAMS, 230, seed=1).set_axis(SP500.index[:230])
Y, RK = REALIZED["returns"], REALIZED[["rk"]]


@pytest.mark.parametrize(("factor", "days"), [(1e4, 1), (1e-4, 1), (1e4, 30), (1e-4, 30)])
def test_later_measures_in_another_unit_are_refused(factor, days):
    fit = fit_with_draws(Y[:200], MODEL, RK[:200], **PARAMS)
    new, wrong = Y[200 : 200 + days], factor * RK[200 : 200 + days]
    assert np.isfinite(fit.risk(new_returns=new, regressors=wrong / factor).var)
    for call in (
        lambda: fit.risk(new_returns=new, regressors=wrong),
        lambda: fit.score(new.to_numpy(), regressors={"rk": wrong["rk"].to_numpy()}),
        lambda: fit.update(new, regressors=wrong),
        lambda: gz.average([fit], weights=[1]).update(new, regressors=wrong),
        lambda: gz.backtest(Y[: 200 + days], MODEL, 200, regressors=pd.concat([RK[:200], wrong])),
    ):
        with pytest.raises(gz.InputError, match=r"On 2006-10-18 the measure 'rk' is about .* another unit"):
            call()


@pytest.mark.parametrize("factor", [100, 0.01, 252])
@pytest.mark.filterwarnings("error")
def test_a_smaller_change_of_a_measure_s_unit_is_at_least_warned_of(factor):
    with pytest.raises((gz.InputError, UserWarning), match="the measure 'rk' is about"):
        fit_with_draws(Y[:200], MODEL, RK[:200], **PARAMS).score(Y[200:], regressors=factor * RK[200:])


def test_one_doubtful_measure_is_warned_of_unless_the_return_explains_it(recwarn):
    fit, usual = fit_with_draws(Y[:200], MODEL, RK[:200], **PARAMS), RK["rk"][180:200].median()
    fit.risk(new_returns=-12 * Y[180:200].std(), regressors={"rk": [200 * usual]})
    assert [each for each in recwarn if "measure" in str(each.message)] == []
    with pytest.warns(UserWarning, match="'rk' is about 200 times as large"):
        fit.risk(new_returns=0.1, regressors={"rk": [200 * usual]})


def test_a_regressor_in_another_unit_is_warned_of():
    vix = pd.DataFrame({"vix": 15 + 5 * SP500.abs()})
    fit = fit_with_draws(SP500, gz.Model(mean_regressors="vix"), vix, mu=0, mean_vix=0, omega=0.1, alpha=0.1, beta=0.8)
    with pytest.warns(UserWarning, match="regressor 'vix' are about 90 times smaller"):
        fit.risk(regressors={"vix": [0.2]})


@pytest.mark.external
def test_no_real_realized_variance_is_refused_and_a_change_of_unit_always_is():
    table = pd.read_csv(SHARED / "markets" / "other" / "realized.csv.gz", index_col="date", parse_dates=True)
    for name, own in table[table["rv5"] > 0].groupby("asset"):
        doubts = observe(own["return"], {"rk": own["rv5"]}, [MODEL]).doubts()
        assert doubts == [] or name == "KSE"  # whose prices had a floor in 2008
        for factor in (1e4, 1e-4):
            with pytest.raises(gz.InputError, match="another unit"):
                observe(own["return"], {"rk": own["rv5"] * np.where(np.arange(len(own)) < 500, 1, factor)}, [MODEL])


@pytest.mark.parametrize(
    ("model", "fixed"),
    [
        ("garch-t", {"omega": 0.02}),
        ("garch-t", {"mu": 0.05}),
        ("garch-normal", {"mu": 0.0, "omega": 0.02, "alpha": 0.1, "beta": 0.88}),
        ("egarch-t", {"omega": 0.01, "beta": 0.98}),
    ],
)
def test_a_value_that_was_fixed_for_percent_is_refused_on_fractions(model, fixed):
    held = gz.get_model(model).replace(fixed=fixed)
    for call in (gz.fit, gz.maximum_likelihood, gz.backtest):
        with pytest.raises(gz.InputError, match=r"fixed value .* standard deviation of 0.017.*another unit"):
            call(SP500 / 100, held)


def test_the_same_values_in_the_returns_unit_give_the_same_risk_and_doubtful_ones_a_warning():
    def fitted(scale, omega, **options):
        values = {"mu": 0.0, "omega": omega, "alpha": 0.1, "beta": 0.88}
        return gz.fit(SP500 * scale, gz.Model(fixed=values, **options))

    percent, fractions = fitted(1, 0.02), fitted(0.01, 2e-6)
    assert percent.warnings == fractions.warnings == sp500_fit().warnings == []
    assert 100 * fractions.risk().var == pytest.approx(percent.risk().var)
    assert "omega=2e-06 does not suit" in fitted(1, 2e-6).warnings[0]
    assert "start=1, is 3.6e+03 times" in fitted(0.01, 2e-6, start=1.0).warnings[0]


def scaled(sds):
    return FRAME[1:] / FRAME[1:].std() * sds


@pytest.mark.parametrize(("prices", "fractions"), [(1.0, 0.07), (0.25, 0.045), (0.1, 0.02)])
def test_small_returns_beside_prices_are_refused_however_near_their_sizes_are(tmp_path, prices, fractions):
    table = scaled([prices, prices, fractions]).rename_axis("Date")
    np.exp(table[["AAA", "BBB"]].cumsum() / 100).to_csv(tmp_path / "prices.csv")
    table["CCC"].rename("Return").to_csv(tmp_path / "CCC.csv")
    with pytest.raises(gz.InputError, match=r"returns of 'CCC' .* another unit"):
        portfolio(gz.read_panel(tmp_path, quiet=True))


def test_a_quiet_asset_in_a_table_with_no_record_is_only_warned_of():
    assert "another unit" in portfolio(scaled([1, 1, 0.06])).warnings[0]
    for found in (portfolio(scaled([1, 1, 0.06]), unit="percent"), portfolio(scaled([2, 2, 0.2]))):
        assert "unit" not in " ".join(found.warnings)


def test_percent_that_is_called_fractions_is_refused_or_warned_of(folder):
    scaled(1.5)["CCC"].map("{:.3f}%".format).rename("Return").rename_axis("Date").to_csv(folder / "DDD.csv")
    for call in (
        lambda: gz.read_panel(folder, unit="fraction"),
        lambda: portfolio(gz.read_panel(folder), unit="fraction"),
        lambda: gz.read_returns(folder / "DDD.csv", unit="fraction"),
        lambda: gz.fit(scaled(1.5)["CCC"], unit="fraction"),
    ):
        with pytest.raises(gz.InputError, match=r"standard deviation of 1\.5, which as a fraction is 150%"):
            call()
    with pytest.warns(UserWarning, match="as a fraction is 30%"):
        observe(scaled(0.3)["CCC"], unit="fraction")


def test_one_later_return_keeps_its_unit(folder):
    percent, fractions = gz.fit(SP500, "riskmetrics"), gz.fit(SP500[:-30] / 100, "riskmetrics", unit="fraction")
    for day in range(len(SP500) - 30, len(SP500)):
        fractions = fractions.update(SP500[day : day + 1] / (1 if day % 2 else 100))
    assert fractions.y.to_numpy() == pytest.approx(percent.y.to_numpy() / 100)
    mixed = portfolio(gz.read_panel(folder, quiet=True)[:-20], unit="fraction")
    converted = gz.read_panel(folder, unit="fraction", quiet=True)
    for row in (converted[-20:-19], converted.iloc[-20]):
        assert mixed.update(row, progress=False).returns.to_numpy() == pytest.approx(FRAME[1:-19].to_numpy())


def test_a_measure_that_turns_into_an_annual_volatility_is_warned_of():
    with pytest.warns(UserWarning, match="the measure 'rk' is about"):
        fit_with_draws(Y[:200], MODEL, RK[:200], **PARAMS).score(Y[200:], regressors=np.sqrt(252 * RK[200:]))
