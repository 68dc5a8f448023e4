import numpy as np
import pytest

from tests.reading.files import DATES, PRICES, RETURNS, assert_prices, edited, lines, read, refusal, text

DAY = "{d:%Y-%m-%d}"
DATED = {
    "no header": text(""),
    "declared separator": text("sep=;\nDate;Close", DAY + ";{c}"),
    "title with a date": text("Exported,2024-01-05\n2024-01-05\nDate,Close"),
    "title like data": text("20231120,20240112\nDate,Close"),
    "title like a heading": text("Type,Total Return\nDate,XYZ"),
    "dotted dates without a header": text("", "{d:%d.%m.%Y};{c}"),
    "heading wrapped before a year": text('Date,"Close\n2024"'),
    "constants beside": text("Date,OBS_VALUE,DECIMALS", DAY + ",{p},4"),
    "a row of gaps": edited(9, "N/A,N/A\n" + lines()[7]),
    "long preamble": text("".join(f"Field {i},some text\n" for i in range(60)) + "Date,Close"),
    "units under the header": text("Date,Close\n,USD"),
    "metadata under the header": text("Date,Close\nDecimals,2\nlast update,2024-01-05 10:00:00"),
    "wrapped header": text('Date,"Adj\nClose",Close', DAY + ",{p},{i}"),
    "commented header": text("# made by a script\n# Date,Close"),
    "numeric ticker": text("Date,7203"),
    "pandas without a name": text(",0"),
    "pandas with row numbers": text(",Date,XYZ", "{i}," + DAY + ",{p}"),
    "R with row numbers": text('"Date" "XYZ"', '"{i}" ' + DAY + " {p}"),
    "R with dates as row names": text('"X.Open","X.Adjusted"', DAY + ",{i},{p}"),
    "trailing separators": text("Date,Close", DAY + ",{p},,"),
    "empty first column": text(",Date,Close", "," + DAY + ",{p}"),
    "dates last": text("Close,Name,Date", '{p},"Smith, Jones & 3 Co",' + DAY),
    "aligned with spaces": text("Date         Close   Adj Close", DAY + "   {i}      {p}"),
    "padded": text("Date , Close ", DAY + ' , "{p}" '),
    "Markdown": text("| Date | Close |\n|:---|---:|", "| " + DAY + " | {p} |"),
    "whole lines quoted": text('"Date,Close"', '"' + DAY + ',{p}"'),
    "guarded cells": text("'Date','Close'", "'" + DAY + '\',="{p}"'),
    "footer": text(footer="Total,40000\nRetrieved January 5, 2024\n(c) 2024"),
    "totals without a label": text(footer=",40000"),
    "double spaced": text().replace("\n", "\r\r\n"),
    "end-of-file mark": text() + "\x1a",
    "remarks": edited(9, "# holiday\nMarket closed\n" + lines()[7]),
    "repeated header": edited(9, "Date,Close\n" + lines()[7]),
    "files joined": edited(10, "Prices\nDate,Close\n" + lines()[7], text("Prices\nDate,Close")),
    "annual table below": text(footer="\nAnnual\nDate,Close\n" + "".join(f"{y},5.5\n" for y in range(1990, 2020))),
    "second table below": text(footer="\nEqual weighted\n" + text(template=DAY + ",{i}")),
    "dividend row": edited(
        3, "2023-11-21,0.24 Dividend\n2023-11-21,1," + str(PRICES[1]), text("Date,Open,Close", DAY + ",1,{p}")
    ),
    "empty last cell left off": edited(9, lines()[7], text("Date,Close,Volume", DAY + ",{p},7")),
    "a constant date beside": text("As of,Day,Close", "2024-03-01," + DAY + ",{p}"),
    "MetaTrader": text("<DATE>\t<TIME>\t<OPEN>\t<CLOSE>\t<VOL>", "{d:%Y.%m.%d}\t00:00:00\t1\t{p}\t5"),
    "Stooq": text("<TICKER>,<PER>,<DATE>,<TIME>,<CLOSE>,<VOL>", "X.US,D,{d:%Y%m%d},000000,{p},{i}"),
    "date in three columns": text("Year,Month,Day,XYZ", "{d.year},{d.month},{d.day},{p}"),
}


@pytest.mark.parametrize("name", DATED)
def test_layouts_with_dates(name):
    assert_prices(read(DATED[name]))


@pytest.mark.parametrize(
    ("header", "template", "footer"),
    [
        *(("", "{p}", ""), ("Close", "{p}", "End of data"), ("Kurs", "{c}", ""), ("", "{c}", ""), ("0", "{p}", "")),
        *(
            ("Close, EUR", "{c}", ""),
            ("", "{i},{p}", ""),
            ("", "{i} {p}", ""),
            (",0", "{i},{p}", ""),
            ("10Y", "{p}", ""),
        ),
        *(("t;XYZ", "{i};{c}", "Total;5"), ("Name,Close", "XYZ,{p}", "Total,40000"), ("Close", '"{p:,}"', "")),
        ("Close", "{p:,}", ""),
    ],
)
def test_layouts_without_dates(header, template, footer):
    assert_prices(read(text(header, template, footer)), dates=None)


@pytest.mark.parametrize("header", ["", "y", "returns", "Close"])
@pytest.mark.parametrize("decimal", ".,")
def test_one_column_of_returns_is_passed_through(header, decimal):
    series = read(text(header, "{r}").replace(".", decimal))
    assert list(series) == list(RETURNS)
    assert series.name == (header or "column 1")
    assert "own units" in series.attrs["report"]


def test_two_columns_without_a_header_are_not_one_grouped_number():
    assert_prices(read(text("", "{p},{p}"), 2), dates=None)


def test_whole_numbers_after_a_count_are_not_decimals():
    prices = PRICES.round().astype(int)
    assert_prices(read(text("", "{i},{p}", prices=prices)), prices, None)


def test_the_order_of_rows_without_dates():
    assert_prices(read(text("Close", "{p}", prices=PRICES[::-1]), newest_first=True), dates=None)
    assert_prices(read("\n".join(["Day,Close", *lines("{i},{p}")[::-1]])), dates=None)


def test_first_and_last_row_cut_the_data_and_keep_the_heading():
    series = read(text(), first_row=25, last_row=35)
    assert_prices(series, PRICES[23:34], DATES[23:34])
    assert series.name == "Close"
    assert_prices(read(text("7203", "{p}"), first_row=2), dates=None)


def test_the_report_names_what_was_dropped():
    report = read(text("Title\nDate,Close", footer="Total,40000")).attrs["report"]
    assert "skipped 1 title" in report
    assert "row 43, 'Total 40000'" in report


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (edited(9, "2023-11-29,1,003.5"), "Row 9 has 3 cells"),
        (text("Päivä,Kurssi", DAY + ",{c}"), "Row 2 has 3 cells"),
        (edited(9, '2023-11-29,"1003.5'), "Row 9 opens a quotation mark"),
        (edited(9, "2023-11-29;1003.5"), "Row 9 has '2023-11-29;1003.5'"),
        (edited(9, "Date,Volume"), "Row 9 ('Date Volume') is not data"),
        (edited(41, "2024-01-12,10", text("Date,Close,Volume", DAY + ",{p},7")), "Row 41 has only 2 of 3 cells"),
        (text("Date Last Trade Open", DAY + " {p} {i}"), "Row 2 has 3 cells where the table has 4"),
        (f"Name,{','.join(lines(DAY))}\nA,{','.join(lines('{p}'))}\nB,{','.join(lines('{p}'))}", "Transpose"),
        (",".join(map(str, np.abs(RETURNS))), "1 row of data"),
        ("Date,Close\n", "no column of numbers"),
        (" \n\n", "empty"),
        ("", "empty"),
    ],
    ids=lambda value: value[:20],
)
def test_a_broken_layout_is_refused(contents, cause):
    assert cause in refusal(contents)
