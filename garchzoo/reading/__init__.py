"""Read price and return files as vendors and spreadsheets write them.

source (bytes) -> decoding, delimited or typed (a grid of cells) -> layout (rows of data)
    -> headings (names) -> timeline (dates) -> columns (which one) -> numbers -> returns
"""

from garchzoo.reading.read import read_columns, read_returns

__all__ = ["read_columns", "read_returns"]
