"""Read price and return files as vendors and spreadsheets write them.

`table.py` runs these steps in order. `read.py` takes one series from it, and `panel.py` and `wide.py` take many.

1. `source` gets the bytes, and `decoding` and `delimited` (text) or `typed` (Excel, Parquet) make a grid of `cells`.
2. `layout` finds the rows of data, `headings` names the columns, and `blocks` parts series that stand side by side.
3. `timeline` finds the dates, which `dates` and `eras` read, and `stacks` finds the assets of a long table.
4. `columns` chooses the column, by its heading and by the `evidence` of its values.
5. `numbers` and `databases` read it, `kinds` tells prices from returns, and `series` makes the returns.
"""

from garchzoo.reading.panel import read_columns, read_panel
from garchzoo.reading.read import read_returns

__all__ = ["read_columns", "read_panel", "read_returns"]
