"""Find the rows of data among titles, headings, remarks and footers.

A row of data is known by its key: its date, or where there are no dates its first number. Rows are only ever
dropped from the two ends, or where they plainly hold no data; whatever else is odd stays, and is refused later.
"""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from garchzoo.exceptions import InputError, spelled
from garchzoo.reading.cells import vocabulary
from garchzoo.reading.cells.grid import COMPACT_DATE, DATE, MANY, MISSING, NUMBER, Grid, matches
from garchzoo.reading.options import ROW_RANGE, Options
from garchzoo.reading.wording import counted, quoted

MISTYPED = r"[^a-z]*\d[^a-z]*(?:[a-z][^a-z]*){0,3}|[a-z]{1,3}[^a-z]*\d[^a-z]*|[+-]?inf(?:inity)?|#\S+[!?]"
ANNOTATED = r"[^\s:]* ?-?\d+[.,]\d+ ?\S*"  # a number with a word beside it
MOST_SUMMARY_ROWS = 12


@dataclass(frozen=True)
class Layout:
    """The rows above the data, the data, and the position of their key."""

    above: Grid
    body: Grid
    key: int


def find_rows(grid: Grid, options: Options, notes: list[str]) -> Layout:
    """Find the rows of data in a grid, and add to `notes` what was dropped."""
    if not len(grid):
        raise InputError("It is empty. Check the file.")
    outside = grid.numbers < (options.first_row or 0)
    before, grid = grid[outside], grid[~outside & (grid.numbers <= (options.last_row or np.inf))]
    _refuse_transposed(grid)
    key, shape = _key(grid)
    keys = grid.column(key)
    keyed = matches(keys, shape)
    # Far from both ends of a long file, a row with a date is data whatever else it holds.
    numbers = keyed & (shape != NUMBER)
    numbers[:MANY] = numbers[-MANY:] = False
    numbers[~numbers] = _numbers_beside(grid[~numbers], key)
    if shape != NUMBER:
        keyed |= _dated_elsewhere(grid, ~keyed & numbers)
    sure = keyed & numbers if (keyed & numbers).sum() > 0.02 * keyed.sum() else keyed.copy()
    sure[: _titles_with_numbers(grid, sure, numbers)] = False
    if shape == NUMBER:
        keyed |= matches(keys, MISSING) & (numbers | (~matches(keys, "") & (grid.widths == 1)))
    mistyped, odd = np.zeros(len(grid), bool), keys.filter(~keyed)
    mistyped[~keyed] = matches(odd, MISTYPED) & (numbers[~keyed] if shape != NUMBER else ~matches(odd, r".* .*"))
    if shape == NUMBER:
        mistyped[~keyed] |= matches(odd, ANNOTATED)
    mistyped[0] = False
    first, last = _extent(sure, keyed | mistyped, numbers)
    if grid.numbers[0] == 0:  # Parquet says where its data are
        first, last = 1, len(grid) - 1
    first = 0 if options.first_row else first + (first == 0 and _is_pandas_heading(grid))
    last = len(grid) - 1 if options.last_row else last
    above = before if options.first_row else grid[:first]
    end, idle = _breaks(grid[first:], above, key, keyed[first:], numbers[first:], last - first + 1, notes)
    if shape == NUMBER and not options.last_row:
        end -= _summary_rows(grid[first:][:end])
    if first + end < len(grid):
        notes.append(f"dropped {_described(grid[first + end :], 'row')} after the data")
    if idle[:end].any():
        notes.append(f"dropped {_described(grid[first:][:end][idle[:end]], 'row')} of text among the data")
    return Layout(above, grid[first:][:end][~idle[:end]], key)


def _described(rows: Grid, what: str) -> str:
    return f"{counted(len(rows), what)} (from row {rows.numbers[0]}, {quoted(' '.join(rows.row(0)).strip(), 24)})"


def _refuse_transposed(grid: Grid) -> None:
    for position in np.flatnonzero(grid.widths[:10] > 5):
        row = pa.array(grid.row(position))
        if matches(row, DATE).mean() > 0.7 and len(row.unique()) > 5 and not matches(row, NUMBER).any():
            raise InputError("Its dates run across the page. Transpose it, so that each row is a date.")


def _key(grid: Grid) -> tuple[int, str]:
    """Return the position of the key column, and the pattern that its cells match in a row of data."""
    sample = grid.sample()
    columns = [sample.column(position) for position in range(min(sample.widths.max(initial=0), 500))]
    numbers, dates, compact = (
        np.array([matches(cells, shape).sum() for cells in columns]) for shape in (NUMBER, DATE, COMPACT_DATE)
    )
    if not numbers.any():
        raise InputError(
            "It has no column of numbers: the values are empty, missing or text. If they are there, name its "
            f"separator with {spelled('separator')}, its "
            f"encoding with {spelled('encoding')}, or its rows with {ROW_RANGE}."
        )
    enough = numbers.max() / 2
    if dates.max() >= enough:
        return int(np.argmax(dates >= enough)), f"{DATE}|{COMPACT_DATE}"
    if compact.max() > enough and (numbers > 0).sum() > 1:
        return int(compact.argmax()), f"{DATE}|{COMPACT_DATE}"
    return int(np.argmax(numbers >= enough)), NUMBER


def _dated_elsewhere(grid: Grid, lacking: np.ndarray) -> np.ndarray:
    """Which of the rows `lacking` a key have a date in another column of dates, as where series stand side by side."""
    found, sample, rows = np.zeros(len(grid), bool), grid.sample(), np.flatnonzero(lacking)
    for position in range(min(grid[rows].widths.max(initial=0), 5000)):
        if matches(sample.column(position), DATE).mean() > 0.02:
            found[rows] |= matches(grid[rows].column(position), DATE)
    return found


def _numbers_beside(grid: Grid, key: int) -> np.ndarray:
    """Which rows have a number outside their key."""
    found = np.zeros(len(grid), bool)
    for position in range(min(grid.widths.max(), 500)):
        rest = np.flatnonzero(~found & (grid.widths > position))
        if position != key and rest.size:
            found[rest] = matches(grid[rest].column(position), NUMBER)
    return found


def _titles_with_numbers(grid: Grid, sure: np.ndarray, numbers: np.ndarray) -> int:
    """Count the rows above an unmistakable heading, if one or two of them could be mistaken for data."""
    for position in np.flatnonzero(~(sure | numbers)[:20]):
        if any(
            0 < len(words := vocabulary.words(cell)) == len(words & vocabulary.KNOWN) for cell in grid.row(position)
        ):
            return int(position) if sure[:position].sum() <= 2 < sure[position:].sum() else 0
    return 0


def _extent(sure: np.ndarray, likely: np.ndarray, numbers: np.ndarray) -> tuple[int, int]:
    """Return the first and last rows of data: the `sure` rows, extended over the `likely` rows next to them."""
    first, last = np.flatnonzero(sure)[[0, -1]]
    if numbers[last + 1 :].sum() > MOST_SUMMARY_ROWS:
        last = np.flatnonzero(numbers)[-1]
    run = np.append(numbers[:first][::-1], False).argmin()
    if run > 3 * MOST_SUMMARY_ROWS:
        first -= run
    first -= np.append(likely[:first][::-1], False).argmin()
    last += np.append(likely[last + 1 :], False).argmin()
    return int(first), int(last)


def _is_pandas_heading(grid: Grid) -> bool:
    """Whether the first row is the 0, 1, 2 that pandas writes over columns without names."""
    row = grid.row(0)
    names = row[1:] if row[0] == "" else row
    if len(grid) < 3 or names != [str(position) for position in range(len(names))]:
        return False
    return row[0] == "" or not matches(grid[1:].column(len(row) - 1), r"-?\d+").any()


def _summary_rows(body: Grid) -> int:
    """How many of the last rows are labelled as totals or averages."""
    labels = body[-MOST_SUMMARY_ROWS:].column(0).to_pylist()[::-1]
    return int(
        np.argmin([*(bool(words) and words <= vocabulary.SUMMARY for words in map(vocabulary.words, labels)), 0])
    )


def _breaks(
    grid: Grid, above: Grid, key: int, keyed: np.ndarray, numbers: np.ndarray, end: int, notes: list[str]
) -> tuple[int, np.ndarray]:
    """Where the first table ends, and which rows within it are comments, remarks or repeated headings."""
    headings = {tuple(above.row(position)) for position in range(max(len(above) - 50, 0), len(above))}
    keys = grid.column(key)
    dated = matches(keys[:200], f"{DATE}|{COMPACT_DATE}").mean() > 0.5 if len(grid) else False
    idle, odd = np.zeros(len(grid), bool), grid[~keyed]
    idle[~keyed] = matches(odd.column(0), r"(?:#|//)(?:[ \d#].*|\S+ .*|)|[-=_*+:| ]{4,}")
    if dated:
        idle[~keyed] |= ~numbers[~keyed] & ~matches(odd.column(key), r"\d.*")
    for position in np.flatnonzero(~keyed[:end])[:10_000]:
        if tuple(grid.row(position)) not in headings:
            continue
        idle[position] = True
        if dated and position + 1 < end and _starts_another_table(grid, keys, keyed, position):
            notes.append(f"read the first table only (the next starts at row {grid.numbers[position + 1]})")
            return int(np.flatnonzero(keyed[:position])[-1]) + 1, idle
    if dated:
        _refuse_new_headings(grid[:end], idle[:end], headings)
    return end, idle


def _starts_another_table(grid: Grid, keys: pa.Array, keyed: np.ndarray, heading: int) -> bool:
    """Whether a repeated heading has a title of its own, and is followed by other keys or by the first date again."""
    titled = heading > 1 and keyed[:heading].any() and not keyed[heading - 1] and grid.widths[heading + 1] > 1
    return bool(titled and (keys[heading + 1] == keys[0] or matches(keys[heading + 1 :][:1], r"\d{4}")[0]))


def _refuse_new_headings(grid: Grid, idle: np.ndarray, headings: set[tuple[str, ...]]) -> None:
    """Refuse a new heading among the data, as the columns below it may mean something else."""
    for position in np.flatnonzero(idle)[~matches(grid[idle].column(1), MISSING)][:10_000]:
        row = grid.row(position)
        if (
            tuple(row) not in headings
            and sum(map(bool, row)) > 1
            and row[0][:1] != "#"
            and any(map(str.isalpha, row[1]))
        ):
            raise InputError(
                f"Row {grid.numbers[position]} ({quoted(' '.join(row))}) is not data, and may head another table. "
                f"Delete it, or choose the rows with {ROW_RANGE}."
            )
