import numpy as np
import pandas as pd
import pytest

from tests.reading.files import DATES, PRICES, assert_prices, edited, lines, read, refusal, text


def dated(cells, header="Date;Close"):
    return text(header, "{d};{p}", dates=list(cells))


@pytest.mark.parametrize(
    "spelling",
    [
        *("{d.month}/{d.day}/{d.year}", "{d.day}. {d.month}. {d.year}", "{d:%Y. %m. %d.}", "{d:%d%b%Y}", "{d:%d%m%Y}"),
        *("{d:%y%m%d}", "{d:%B} {d.day}th, {d.year}", "{d:%a %b %d %Y}", "{d:%Y年%m月%d日}", "{d:%Y-%b-%d}"),
        *("{d:%Y%m%d}.0", "{d:%Y%m%d} 000000", "{d:%Y-%m-%d} 00:00:00.000 UTC", "{d:%d/%m/%Y} 12:00:00 AM"),
        *("{d:%Y-%m-%d} (Mon)", "{d:%a %b %d %H:%M:%S EST %Y}", "{d:%Y%m%d}  00:00:00 US/Eastern"),
    ],
)
def test_spellings_of_a_day(spelling):
    assert_prices(read(text("Date;Close", spelling + ";{p}")))


@pytest.mark.parametrize(
    "months",
    [("Nov.", "Dez.", "Jan."), ("nov.", "déc.", "janv."), ("de noviembre de", "de diciembre de", "de enero de")],
)
def test_months_in_other_languages(months):
    names = dict(zip((11, 12, 1), months, strict=True))
    assert_prices(read(dated(f"{date.day} {names[date.month]} {date.year}" for date in DATES)))


@pytest.mark.parametrize(
    "months",
    [
        "ม.ค. ก.พ. มี.ค. เม.ย. พ.ค. มิ.ย. ก.ค. ส.ค. ก.ย. ต.ค. พ.ย. ธ.ค.",
        "มกราคม กุมภาพันธ์ มีนาคม เมษายน พฤษภาคม มิถุนายน กรกฎาคม สิงหาคม กันยายน ตุลาคม พฤศจิกายน ธันวาคม",
    ],
    ids=["short", "full"],
)
def test_thai_months_with_buddhist_years(months):
    dates = pd.date_range("2019-01-03", periods=40, freq="10D")
    cells = [f"{date.day} {months.split()[date.month - 1]} {date.year + 543}" for date in dates]
    assert_prices(read(dated(cells)), dates=dates)
    assert "not a date" in refusal(dated(cell[:-4] + cell[-2:] for cell in cells))


@pytest.mark.parametrize("spelling", ["%Y-%m", "%Y%m", "%YM%m", "%m/%Y", "%b %Y", "%B %Y", "%b-%y", "%Y %b", "%m.%Y"])
def test_a_month_is_its_first_day(spelling):
    months = pd.date_range("1998-05", periods=40, freq="MS")
    assert_prices(
        read(text("Date;Close", f"{{d:{spelling}}};{{p}}", dates=months[::-1], prices=PRICES[::-1])), dates=months
    )


def test_quarters_and_years():
    quarters = pd.period_range("2001Q3", periods=40, freq="Q")
    assert_prices(read(dated(quarters)), dates=quarters.to_timestamp())
    assert_prices(read(dated(range(1970, 2010), "Year;Close")), dates=pd.date_range("1970", periods=40, freq="YS"))


def test_two_digit_years_run_across_the_century():
    years = pd.date_range("1962-01-15", periods=40, freq="400D")
    assert_prices(read(dated(years.strftime("%m/%d/%y"))), dates=years)


@pytest.mark.parametrize("header", ["timestamp;Close", ""])
@pytest.mark.parametrize("per_second", [1, 1000, 10**9])
def test_unix_time(header, per_second):
    assert_prices(read(dated((int(date.timestamp()) * per_second for date in DATES), header)))


def test_spreadsheet_day_numbers():
    assert_prices(read(dated((DATES - pd.Timestamp("1899-12-30")).days)))


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("Date", "%Y-%m-%dT%H:%M:%S+01:00"),
        ("Date", "%m/%d/%Y %I:%M %p"),
        ("Date;Time", "%d.%m.%Y;%H:%M"),
        ("Date;Time", "%Y%m%d;%H%M%S"),
        ("Date", "%Y%m%d%H%M"),
    ],
)
def test_times_of_day(header, spelling):
    times = pd.date_range("2024-01-15 09:30", periods=40, freq="45min")
    assert_prices(read(dated(times.strftime(spelling), header + ";Close")), dates=times)


def test_a_change_of_clocks_keeps_days_local_and_puts_hours_in_utc():
    days = pd.date_range("2023-10-10", periods=40, tz="Europe/Berlin")
    assert_prices(read(dated(days)), dates=days.tz_localize(None))
    hours = pd.date_range("2023-10-28 12:00", periods=40, freq="h", tz="Europe/Berlin")
    assert_prices(read(dated(hours)), dates=hours.tz_convert(None))


def test_day_or_month_first_is_asked_and_not_guessed():
    months = pd.date_range("2020-01", periods=40, freq="MS")
    for spelling, dayfirst in (("%d/%m/%Y", True), ("%m/%d/%y", False)):
        contents = dated(months.strftime(spelling))
        assert "dayfirst=True (--dayfirst) or dayfirst=False (--monthfirst)" in refusal(contents)
        assert_prices(read(contents, dayfirst=dayfirst), dates=months)


def test_an_unknown_spelling_is_refused_until_its_format_is_given():
    for header in ("Date;Close", "Wann;Close", ""):
        contents = dated(DATES.strftime("%Y_%j"), header)
        assert "date_format= (--date-format)" in refusal(contents)
        assert_prices(read(contents, date_format="%Y_%j"))
        assert_prices(read(contents, date_column=False), dates=None)


def test_the_column_of_dates_can_be_named():
    contents = text("Settled,Traded,Close", "{d:2030-%m-%d},{d:%Y-%m-%d},{p}")
    assert_prices(read(contents, date_column="traded"))


def test_shuffled_rows_are_sorted():
    series = read("\n".join(np.random.default_rng(0).permutation(lines())))
    assert_prices(series)
    assert "sorted" in series.attrs["report"]


def test_a_wrong_date_is_not_sorted_into_place():
    rising = np.arange(100.0, 140.0) ** 2
    contents = edited(36, f"2023-01-05,{rising[34]}", text(prices=rising))
    assert "Row 36 has the date 2023-01-05" in refusal(contents)


@pytest.mark.parametrize(
    ("row", "date", "cause"),
    [
        (9, "2023-11-28", "Row 9 is a duplicate of the date 2023-11-28 in row 8"),
        (9, "2023-02-30", "Row 9 has '2023-02-30'"),
        (9, "yesterday", "Row 9 has 'yesterday'"),
        (9, "2023-11-29 25:00", "Row 9 has '2023-11-29 25:00'"),
        (9, "2023-11", "Row 9 has '2023-11'"),
        (9, "", "Row 9 has a value but no date"),
        (2, "2O23-11-20", "Row 2 has '2O23-11-20'"),
        (41, "2024-01-123", "Row 41 has '2024-01-123'"),
    ],
)
def test_a_bad_date_is_named_with_its_row(row, date, cause):
    assert cause in refusal(edited(row, f"{date},{PRICES[row - 2]}"))


def test_one_bad_day_does_not_turn_days_into_years():
    assert "Row 9 has '31/11/23'" in refusal(edited(9, "31/11/23;1000", dated(DATES.strftime("%d/%m/%y"))))


def test_times_alone_give_the_order():
    times = pd.date_range("2024-01-15 09:30", periods=40, freq="45min").strftime("%H:%M")
    assert_prices(read(text("Time,Close", "{d},{p}", dates=times[::-1], prices=PRICES[::-1])), dates=None)


def test_day_first_and_month_first_cannot_be_mixed():
    contents = dated(DATES.strftime("%d/%m/%Y"))
    assert "Row 3 has '11/21/2023'" in refusal(edited(3, "11/21/2023;1000", contents))
    assert "month first" in refusal(contents, dayfirst=False)
