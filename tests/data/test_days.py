"""Daily rows belong to their dates, whatever time of day they are stamped with."""

import pandas as pd
import pytest

import garchzoo as gz
from garchzoo.data.newer import later_returns
from garchzoo.data.returns import as_table, later_table
from tests.data.given import extended
from tests.reading.files import DATES, OTHER, PRICES, RETURNS, assert_prices, panel


def at(hours, values=PRICES, dates=DATES):
    return pd.Series(values, dates + pd.Timedelta(hours=hours))


def joined(first, second):
    return pd.concat({"AAA": first, "BBB": second}, axis=1, sort=True)


@pytest.mark.parametrize(
    "hours", [(0, 5), (16, 17.5), (0, 21), (-1, 5), (-9, 0), (-9, 21), (-9, -1), (24, 16)], ids=str
)
def test_assets_stamped_at_other_times_share_their_dates(hours, recwarn):
    """A negative hour is midnight to the east of Greenwich, and 24 is an evening to its west, written in UTC."""
    table = joined(at(hours[0]), at(hours[1], OTHER))
    for contents in (table.to_csv(), table.stack().dropna().rename_axis(["date", "ticker"]).to_csv()):
        frame = panel(contents)
        assert_prices(frame["AAA"])
        assert_prices(frame["BBB"], OTHER)
    assert any("moved by a day" in str(each.message) for each in recwarn) == (min(hours) < 0 or max(hours) == 24)


def test_a_time_that_crosses_midnight_with_summer_time():
    with pytest.warns(UserWarning, match="moved by a day"):
        frame = panel(joined(pd.concat([at(0)[:25], at(-1)[25:]]), at(14, OTHER)).to_csv())
    assert_prices(frame["AAA"])


def test_midnight_in_each_asset_s_own_zone_keeps_its_date():
    zones = {"AAA": (PRICES, "Asia/Tokyo"), "BBB": (OTHER, "America/New_York")}
    tables = [
        pd.DataFrame({"ticker": name, "close": own}, DATES.tz_localize(zone).map(str))
        for name, (own, zone) in zones.items()
    ]
    frame = panel(pd.concat(tables).to_csv())
    assert_prices(frame["AAA"])
    assert "UTC" not in frame.attrs["report"]


def test_times_are_kept_if_they_are_shared_or_there_are_several_a_day():
    assert panel(joined(at(16), at(16, OTHER)).to_csv()).index[0].hour == 16
    hours = pd.date_range("2024-01-15", periods=40, freq="6h")
    assert len(panel(joined(at(0, dates=hours), at(1, OTHER, hours)).to_csv())) == 78


def test_a_table_in_python_is_lined_up_too_and_so_are_its_later_days():
    table = joined(at(0, RETURNS), at(5, RETURNS[::-1]))
    sample = as_table(table[:-2])
    assert sample.index.tolist() == DATES[:-1].tolist()
    assert later_table(table[-2:], sample.columns, sample.index).to_dict("index") == {
        DATES[-1]: {"AAA": RETURNS[-1], "BBB": RETURNS[0]}
    }
    zoned = {"AAA": at(0, RETURNS).tz_localize("Europe/Paris"), "BBB": at(0, RETURNS).tz_localize("America/New_York")}
    with pytest.warns(UserWarning, match="'AAA' were moved by a day"):
        assert as_table(zoned).index.tolist() == DATES.tolist()


def test_intraday_assets_that_share_no_time_are_refused_for_that():
    hours = pd.date_range("2024-01-15", periods=40, freq="12h")
    with pytest.raises(gz.InputError, match=r"'AAA' has returns at 00:00:00, and 'BBB' has few or none"):
        gz.fit_portfolio(joined(at(0, RETURNS, hours), at(5, RETURNS[::-1], hours)))


def test_a_fitted_day_is_not_added_again_under_a_later_time():
    fitted, newer = at(0, RETURNS)[:30], at(5, RETURNS)
    assert later_returns(fitted, newer)[0].tolist() == RETURNS[30:].tolist()
    with pytest.raises(gz.InputError, match="not after the fit's last day"):
        extended(fitted, newer[29:])
