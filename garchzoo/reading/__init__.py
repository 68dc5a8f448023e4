"""Read price and return files as vendors and spreadsheets write them.

There are four stages, each a folder. `read.py` takes one asset from the last, and `panel.py` takes many.

1. `cells/` knows what one cell may hold: a number, a date, a word of a heading.
2. `sources/` gets a file's bytes, and makes a grid of cells of each table in them.
3. `layout/` finds a table's rows of data, its headings, its dates, its assets and its best column.
4. `assets/` reads the numbers, tells prices from returns, and makes the returns or the bars. Its `Table` runs the
   steps in order.
"""

from garchzoo.reading.panel import read_columns, read_panel
from garchzoo.reading.read import read_bars, read_returns

__all__ = ["read_bars", "read_columns", "read_panel", "read_returns"]
