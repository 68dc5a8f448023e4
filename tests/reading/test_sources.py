"""Where a file comes from, and how it is stored."""

import argparse
import bz2
import gzip
import inspect
import io
import lzma
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest

from garchzoo.cli import reading as flags
from garchzoo.exceptions import InputError
from garchzoo.reading import read_columns, read_returns
from garchzoo.reading.sources import source
from tests.reading.files import DATES, PRICES, assert_prices, lines, read, refusal, text

ROWS = [["Date", "Close"], *zip(DATES.to_pydatetime(), PRICES, strict=True)]


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def zipped(*contents):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, data in enumerate(contents):
            archive.writestr(f"{number}.csv", data)
    return file.getvalue()


def test_paths_open_files_and_standard_input(tmp_path, monkeypatch):
    path = tmp_path / "prices.xls"  # the contents decide, not the name
    path.write_text(text())
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text().encode("utf-16"))))
    with path.open() as as_text, path.open("rb") as as_bytes:
        for given in (path, str(path), as_text, as_bytes, "-"):
            assert_prices(read_returns(given))


def test_the_report_is_one_line_on_standard_error(capsys):
    series = read_returns(io.StringIO(text("Date,Close\x1b[2J")))
    assert capsys.readouterr() == ("", series.attrs["report"] + "\n")
    assert series.attrs["report"].isprintable()
    assert "40 prices" in series.attrs["report"]
    assert "2023-11-20 to 2024-01-12" in series.attrs["report"]
    read(text())
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compressed_files(pack):
    assert_prices(read(pack(text().encode())))
    assert "cut short" in refusal(pack(text().encode())[:-30])


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *(("Clôture", "cp1252"), ("Clôture", "mac_roman"), ("Clôture", "cp850"), ("Zamknięcie", "cp1250")),
        *(("Цена закрытия", "cp1251"), ("終値", "cp932"), ("收盘价", "gbk"), ("종가", "cp949"), ("Nestlé", "cp1252")),
        ("Close", "utf-16-le"),
    ],
)
def test_encodings(name, encoding):
    assert read(text(f"Date,{name}").encode(encoding)).name == name
    assert read(f"{text(f'Date,{name}')}\n\0\n".encode(encoding)).name == name  # one zero byte does not make UTF-16


def test_the_encoding_can_be_set():
    contents = text("Date,Τιμή").encode("cp1253")
    assert read(contents, encoding="cp1253").name == "Τιμή"
    assert "--encoding" in refusal(contents, encoding="utf-8")


def test_a_workbook_gives_its_only_series():
    series = read(workbook(Notes=[["Year", 2024]], Data=[["Title"], [], *([None, *row] for row in ROWS)]))
    assert_prices(series)
    assert "sheet 'Data'" in series.attrs["report"]


def test_a_choice_of_sheets_is_asked_about():
    contents = workbook(A=ROWS[:30], B=ROWS)
    assert "sheet= (--sheet)" in refusal(contents)
    assert "'A', 'B'" in refusal(contents, sheet="C")
    assert_prices(read(contents, sheet="b"))
    assert_prices(read(contents, sheet=3))


def test_text_in_a_workbook():
    assert_prices(read(workbook(A=[line.split(";") for line in lines("{d:%d.%m.%Y};{c}")])))
    assert_prices(read(workbook(A=[[line] for line in text().splitlines()])))
    assert "Row 11 has 'oops'" in refusal(workbook(A=[[], *ROWS[:9], [ROWS[9][0], "oops"], *ROWS[10:]]))


@pytest.mark.parametrize("decimal", [None, ","])
def test_typed_numbers_have_no_thousands(decimal):
    values = [998.0, 1.002, 1.015]
    for contents in (workbook(A=[["x"], *zip(values)]), pd.DataFrame({"x": values}).to_parquet()):
        assert list(read(contents, kind="returns", decimal=decimal)) == values


@pytest.mark.parametrize("index", [DATES, DATES.tz_localize("Asia/Tokyo"), DATES.date, DATES.to_period("D")])
def test_parquet_from_pandas(index):
    assert_prices(read(pd.DataFrame({"Open": 1.0, "Close": PRICES, "Tags": [[1]] * 40}, index).to_parquet()))


def test_parquet_from_polars_with_a_gap():
    file = io.BytesIO()
    pl.DataFrame({"date": DATES.date.tolist(), "7203": [None, *PRICES[1:]]}).write_parquet(file)
    series = read(file.getvalue())
    assert_prices(series, PRICES[1:], DATES[1:])
    assert series.name == "7203"


def test_what_is_not_a_table_is_refused():
    for contents, cause in [
        (np.random.default_rng(0).bytes(3000), "not a CSV"),
        (b"<!DOCTYPE html><p>Error 404", "HTML"),
        (b'{"close": [1, 2, 3]}', "JSON"),
        (workbook(A=ROWS)[:-200], "cut short"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "workbook"),
        (workbook(), "empty"),
        (pd.DataFrame({"x": PRICES}).to_parquet()[:-20], "Parquet"),
        (pd.DataFrame().to_parquet(), "empty"),
        (zipped(text(), text()), "'0.csv', '1.csv'"),
    ]:
        assert cause in refusal(contents)


def test_what_is_not_a_file_is_refused(tmp_path):
    for given, cause in [(tmp_path / "no.csv", "no such file"), (tmp_path, "folder"), (3, "not a int")]:
        with pytest.raises(InputError, match=cause):
            read_returns(given)
    with pytest.raises(InputError, match="does not fetch URLs"):
        read_returns((tmp_path / "prices.csv").as_uri())


def test_a_huge_file_is_refused_unread_with_the_memory_it_needs(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2 * source.MAX_BYTES)
    with pytest.raises(InputError, match=r"2\.0 GB of data, and the limit is 1 GB.*\d+ GB of memory"):
        read_returns(tmp_path / "huge.csv")


def test_the_limit_holds_for_streams_and_packed_files(monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 10_000)
    large = text().encode() * 100
    for contents in (large, gzip.compress(large), zipped(large), pd.DataFrame({"x": [1] * 5000}).to_parquet()):
        assert "the limit is" in refusal(contents)


@pytest.mark.parametrize(
    "option",
    [
        {"kind": "price"},
        {"decimal": ";"},
        {"separator": ";;"},
        {"encoding": "hex"},
        {"first_row": 0},
        {"sheet": "A"},
        {"date_format": "%Q"},
        {"date_column": "When"},
        {"dayfirst": "yes"},
    ],
)
def test_a_bad_option_is_named_in_both_spellings(option):
    (name,) = option
    assert f"{name}= (--{name.replace('_', '-')})" in refusal(text(), **option)


def test_an_unknown_option_gets_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'dayfirst'"):
        read_columns(io.StringIO(text()), day_first=True)


def test_the_flags_give_every_option():
    parser = argparse.ArgumentParser()
    flags.add_options(parser)
    assert "%d/%m/%Y" in parser.format_help()
    assert flags.options(parser.parse_args([])) == {"column": None}
    given = (
        "--column 2 --kind prices --no-dates --monthfirst --date-format %Y --newest-first --decimal , --separator tab "
        "--encoding utf-8 --sheet A --first-row 2 --last-row 41 --missing a --missing b --asset AAA --unit percent"
    )
    options = flags.options(parser.parse_args(given.split()))
    assert set(options) == set(inspect.signature(read_returns).parameters) - {"source", "quiet"}
    contents = text("Date\tClose", "{d}\t{c}", prices=PRICES[::-1])
    assert_prices(read(contents, **options | {"sheet": None, "asset": None}), dates=None)


def test_the_flags_load_no_pandas_and_the_reader_no_jax():
    script = (
        "import sys, garchzoo.cli.reading; assert 'pandas' not in sys.modules;"
        "import garchzoo.reading; assert 'jax' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32-le", "gbk"])
def test_a_file_without_a_mark_may_begin_with_any_letter(encoding):
    assert read(text("日期,开盘,收盘", "{d:%Y-%m-%d},{p},{p}").encode(encoding)).name == "收盘"


def test_a_stray_byte_after_a_utf8_mark_does_no_harm():
    assert_prices(read(text().encode("utf-8-sig") + b"\xa9 Vendor\n"))
