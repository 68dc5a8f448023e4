"""Read price and return files as vendors and spreadsheets write them.

`read.py` runs these steps in order.

1. `source` gets the bytes, and `decoding` and `delimited` (text) or `typed` (Excel, Parquet) make a grid of `cells`.
2. `layout` finds the rows of data, `headings` names the columns, and `timeline` finds the dates.
3. `columns` chooses the column, `numbers` reads it, `kinds` tells prices from returns, and `series` makes the returns.
"""

from garchzoo.reading.read import read_columns, read_returns

__all__ = ["read_columns", "read_returns"]
