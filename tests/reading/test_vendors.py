import numpy as np
import pandas as pd
import pytest

from garchzoo.exceptions import InputError
from garchzoo.reading import read_columns, read_returns
from tests.references import SHARED

pytestmark = pytest.mark.external
FILES = SHARED / "files"
ECB = FILES / "ecb_eurofxref_hist.csv"


def test_every_vendor_file_gives_the_expected_series():
    expected = pd.read_csv(FILES / "expected.csv").query("first_value.notna() and first_value != last_value")
    assert set(expected.file) == {path.name for path in FILES.iterdir()} - {"expected.csv"}
    for row in expected.itertuples():
        column = row.column if row.file == ECB.name else None
        raw = read_returns(FILES / row.file, column, kind="returns")
        assert (raw.name, len(raw)) == (row.column, row.n_valid)
        assert (raw.index[0], raw.index[-1]) == (pd.Timestamp(row.first_date), pd.Timestamp(row.last_date))
        np.testing.assert_allclose(
            [raw.iloc[0], raw.iloc[-1], raw.sum()], [row.first_value, row.last_value, row.sum_values], rtol=1e-9
        )
        series = read_returns(FILES / row.file, column)
        pd.testing.assert_series_equal(series, 100 * np.log(raw).diff().dropna() if row.kind == "price" else raw)
        assert (f"dropped {row.n_missing} rows" in series.attrs["report"]) == (row.n_missing > 0)
        assert ("newest first" in series.attrs["report"]) == (row.order == "descending")


@pytest.mark.parametrize(("column", "cause"), [(None, "'USD'.*--column"), ("CYP", "is empty"), ("BGN", "is constant")])
def test_the_exchange_rates_that_cannot_be_read(column, cause):
    with pytest.raises(InputError, match=cause):
        read_returns(ECB, column)


def test_all_exchange_rates_at_once():
    read, refused = read_columns(ECB)
    frame = pd.read_csv(ECB, index_col=0).iloc[::-1, :-1]
    assert set(read) == set(frame.columns[frame.nunique() > 1])
    assert set(refused) == set(frame) - set(read)
    for name, series in read.items():
        np.testing.assert_allclose(series, 100 * np.diff(np.log(frame[name].dropna())), atol=1e-10)
