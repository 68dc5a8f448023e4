"""Weekends, holidays, short histories and near twins."""

import numpy as np
import pandas as pd
import pytest

import garchzoo as gz
from garchzoo.data.book_days import on_book_days
from tests.portfolio import twin
from tests.portfolio.given import FRAME, SAMPLE

STILL = {"a": 0.0, "b": 0.0}
BOTH = pytest.mark.parametrize("correlation", [gz.CCC("normal"), gz.Factors()], ids=["copula", "factors"])


def with_weekends(frame):
    """The last asset earns a third of each Monday's return on the Saturday before, and a third on the Sunday."""
    thirds = frame.iloc[:, -1][frame.index.day_of_week == 0] / 3
    weekends = [thirds.shift(-days, freq="D").to_frame() for days in (1, 2)]
    table = pd.concat([frame, *weekends]).sort_index()
    table.loc[thirds.index, thirds.name] = thirds
    return table


def quick(frame, correlation, **options):
    return gz.fit_portfolio(frame, "garch-t", correlation, progress=False, joint_draws=48, **options)


def test_the_books_days_are_those_of_most_assets_or_of_a_named_calendar():
    days = pd.date_range("2024-07-01", "2024-07-14")
    table = pd.DataFrame(1.0, days, ["A", "B", "C", "euro", "coin"])
    table.loc[days.day_of_week > 4, :"euro"] = table.loc["2024-07-04", :"C"] = table.loc["2024-07-09", "A"] = np.nan
    summed, off_days = on_book_days(table, None)
    assert summed.index.day.tolist() == [1, 2, 3, 5, 8, 9, 10, 11, 12]
    assert summed["coin"].tolist() == [1, 1, 1, 2, 3, 1, 1, 1, 1]
    assert summed["A"].isna().tolist() == [False] * 5 + [True] + [False] * 3
    assert (off_days.assets, off_days.waiting.index.day.tolist()) == (("euro", "coin"), [13, 14])
    assert [4 in on_book_days(table, name)[0].index.day for name in ("weekdays", "XNYS")] == [True, False]
    coins = table[["A", "coin"]].assign(second=1.0, third=1.0)
    assert on_book_days(coins, None)[0].index.day_of_week.max() == 4
    assert len(on_book_days(coins.drop(columns="A"), None)[0]) == 14


def test_weekly_returns_on_different_days_are_refused():
    weekly = FRAME.resample("W-FRI").sum()
    with pytest.raises(gz.InputError, match="'CCC' has most of its returns on other dates"):
        gz.fit_portfolio({**weekly, "CCC": weekly["CCC"].shift(3, freq="D")})


@BOTH
def test_weekend_rows_change_nothing_wherever_the_sample_ends(correlation, tmp_path):
    table, saturday = with_weekends(FRAME), pd.Timestamp("2018-09-08")
    plain, ours = quick(FRAME[:saturday], correlation), quick(table[:saturday], correlation)
    assert ours.returns.to_numpy() == pytest.approx(plain.returns.to_numpy())
    assert ours.risk(paths=4000).var == pytest.approx(plain.risk(paths=4000).var, rel=0.03)
    assert "from 2018-09-08 on are kept" in ours.notes[1]
    ours.save(tmp_path / "book.nc")
    ours = gz.load(tmp_path / "book.nc").update(table["2018-09-09":"2018-09-09"])
    for later in (table["2018-09-10":], table["2018-09-08":]):  # without the rows that are waiting, and with them again
        assert ours.score(later)["return"].to_dict() == pytest.approx(FRAME[saturday:].mean(axis=1).to_dict())
    updated = ours.update(table["2018-09-10":], progress=False)
    assert updated.returns.to_numpy() == pytest.approx(FRAME.to_numpy())
    assert "'CCC' on other dates" in updated.notes[0]
    monday = ours.update(table["2018-09-10":"2018-09-10"].assign(CCC=np.nan), progress=False)
    tuesday = monday.score(table["2018-09-11":"2018-09-11"], {"CCC": 1})["return"]
    assert tuesday.tolist() == pytest.approx([table["CCC"][saturday:"2018-09-11"].drop("2018-09-10").sum()])


@BOTH
def test_a_holiday_costs_only_its_own_asset(correlation):
    """The first two assets move together only on the third's holidays and the days after. Without those, not at all."""
    rng, is_open = np.random.default_rng(0), np.arange(960) % 4 > 0
    shares, noise = np.outer(np.arange(960) % 4 < 2, [0.7, 0.7, 0.0]), rng.standard_normal((960, 4))
    frame = pd.DataFrame(shares**0.5 * noise[:, 3:] + (1 - shares) ** 0.5 * noise[:, :3], SAMPLE.index, SAMPLE.columns)
    gappy = quick(frame.assign(CCC=frame["CCC"].where(is_open)), correlation)
    found = twin.scaled(gappy.covariance().to_numpy())[0, 1]
    assert found == pytest.approx(0.35, abs=4 * 0.9 / np.sqrt(800))


def test_a_day_on_which_nothing_held_traded_is_no_test_of_the_var():
    later = FRAME[960:].copy()
    later.iloc[3, 0] = np.nan
    assert quick(SAMPLE, gz.CCC("normal")).score(later, {"AAA": 1}).index.equals(later.index.delete(3))


@pytest.mark.parametrize("correlation", [gz.CCC(), gz.Factors()], ids=["copula", "factors"])
def test_a_short_history_borrows_from_the_others_and_costs_them_nothing(correlation):
    frame = twin.returns(np.random.default_rng(1), STILL, twin.equicorrelated(8, 0.5), 960)
    frame.iloc[:-60, -1] = np.nan
    portfolio = quick(frame, correlation)
    assert "short for 'HHH', down to 60 days" in portfolio.notes[0]
    table = portfolio.correlations([("AAA", "BBB"), ("AAA", "HHH")])
    assert len(table) == 960
    long, short = (table["AAA", name].iloc[-500:].mean() for name in ("BBB", "HHH"))
    assert long["correlation"] == pytest.approx(0.5, abs=4 * 0.75 / np.sqrt(500))
    assert short["correlation"] == pytest.approx(0.5, abs=2.5 * 0.75 / np.sqrt(60))
    assert short["upper"] - short["lower"] > 1.5 * (long["upper"] - long["lower"])


@pytest.mark.parametrize("sign", [1, -1], ids=["twin", "inverse"])
def test_a_hedge_has_its_true_risk_whatever_else_was_fitted(sign):
    """Shrinking all correlations alike would double this VaR, and draws paired at random would add half."""
    target = twin.equicorrelated(16, 0.3)
    target[0, 1] = target[1, 0] = 0.996
    frame = twin.returns(np.random.default_rng(2), STILL, target, 960)
    sds = np.sqrt([twin.variances(frame[name], twin.GARCH, 1.0)[-1] for name in ("AAA", "BBB")])
    truth = twin.unit_t(None).ppf(0.01) * np.sqrt(sds @ sds - 2 * 0.996 * sds.prod())
    frame["BBB"] *= sign
    for table in (frame, frame[["AAA", "BBB"]]):
        assert quick(table, gz.CCC("normal")).risk({"AAA": 1, "BBB": -sign}).var == pytest.approx(truth, rel=0.15)
