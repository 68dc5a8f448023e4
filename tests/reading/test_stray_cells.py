"""Workbooks with a cell far from the table."""

import io
import tracemalloc

import numpy as np
import openpyxl
import pandas as pd
import pytest

import garchzoo as gz
from garchzoo.reading.options import Options
from garchzoo.reading.sources import typed

DAYS = pd.bdate_range("2020-01-01", periods=300)
PRICES = (100 * np.exp(np.random.default_rng(0).normal(0, 0.01, 300).cumsum())).round(2)


def workbook(**cells):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [("Date", "Close"), *zip(DAYS.date, PRICES, strict=True)]:
        book.active.append(row)
    for address, value in cells.items():
        book.active[address] = value
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize("value", ["x", " ", 1.5])
@pytest.mark.parametrize("address", ["Z1048576", "XFD1", "XFD150", "XFD5000", "XFD1048576"])
def test_a_stray_cell_changes_no_return_and_costs_little_memory(address, value):
    expected, file = gz.read_returns(io.BytesIO(workbook())), io.BytesIO(workbook(**{address: value}))
    tracemalloc.start()
    try:
        found, peak = gz.read_returns(file), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    pd.testing.assert_series_equal(found, expected)
    assert len(found) == 299
    assert peak < 10e6


def test_every_cell_keeps_its_row_number_and_its_order():
    (grid,) = typed.workbook(workbook(C2="near", XFD2="far", Z70000="low"), Options()).values()
    assert grid.numbers.tolist() == [*range(1, 302), 70000]
    assert [cell for cell in grid.row(1) if cell][2:] == ["near", "far"]
    assert grid.row(301).index("low") == 25
