"""Choose the column to model."""

import difflib
import re
from collections import Counter, defaultdict
from collections.abc import Callable

import numpy as np
import pyarrow as pa

from garchzoo.exceptions import InputError, spelled
from garchzoo.reading.cells import vocabulary as known
from garchzoo.reading.cells.grid import CURRENCY, NUMBER, matches, replaced
from garchzoo.reading.layout import evidence
from garchzoo.reading.layout.headings import Column
from garchzoo.reading.wording import listed, quoted

ADJUSTED, CLOSE, SETTLE, LAST, PRICE, RETURN, UNKNOWN, CHANGE, BESIDE, OTHER = range(10)
# A column with fewer values than this share of another's is sparse.
SPARSE = 0.75
# Every pair of so many columns can be compared quickly.
FEW = 16
MARKS = " _.:,()/"
UNIT = rf"(?i)[(\[,] ?(?:{CURRENCY}|%)[)\]]?$"


def rank(column: Column) -> int:
    """Classify a column by its name. The lower the rank, the likelier it is to be the column wanted."""
    words, parts = column.words, column.name.split()
    if len(parts) > 5 and known.words(" ".join(parts[:2])) & known.CLOSE:
        words = known.words(" ".join(parts[:2]))  # the rest is a footnote
    if words & known.DERIVED and (len(words) > 1 or re.search(r"\d", column.name)) and not words & known.QUANTITY:
        return BESIDE
    if words & known.BESIDE and not words & known.QUANTITY:
        return BESIDE
    if words == {"mkt", "rf"}:  # the market, in Kenneth French's files of factors
        return RETURN
    if words & known.RETURN and "index" not in words and not words & known.QUANTITY:
        return CHANGE if words & known.RETURN <= {"chg", "change", "%"} else RETURN
    if words & known.ADJUSTED and words & known.CLOSE:
        return ADJUSTED
    if words & known.QUANTITY or words & {"time", "date"} or known.plain(column.name) in known.DATE - {"data"}:
        return OTHER
    names = (known.ADJUSTED, known.CLOSE, known.SETTLE, known.LAST, known.PRICE)
    return next((level for level, name in enumerate(names) if words & name), UNKNOWN)


def _pieces(heading: str) -> list[str]:
    """The pieces of a heading and the marks between them, without the words for a field such as the close."""
    pieces = re.split(r"([\s_.:,()/]+)", re.sub(r" \(column \d+\)$", "", heading))
    return [piece for piece in pieces if not known.words(piece) & (known.KNOWN | {"px"})]


def owner(column: Column) -> str:
    """The asset that a heading names: "AAA" of "AAA.Close"."""
    return "".join(_pieces(column.name)).strip(MARKS)


def shared_owner(columns: list[Column]) -> str:
    """The asset that all these headings name. A unit at the end, as in "Close (EUR)", is none."""
    names = replaced(pa.array([column.name if column.labels else "" for column in columns]), UNIT)
    first, *others = map(_pieces, names.to_pylist())
    return "".join(piece for piece in first if all(piece in other for other in others)).strip(MARKS)


def bears(column: Column, name: str) -> bool:
    """Whether an asset's `name` stands in a heading."""
    return re.search(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", column.name) is not None


def bars_among(specimen: evidence.Specimen) -> list[evidence.Bar]:
    """The bars. Four columns under one asset's name are judged alone, as a fund that tracks it would mix with them."""
    owners = {column: shared_owner([column]) for column in specimen}
    counts, parts = Counter(owners.values()), defaultdict[str, dict[Column, np.ndarray]](dict)
    for column, name in owners.items():
        parts[name if counts[name] >= 4 else ""][column] = specimen[column]
    return [bar for part in parts.values() for bar in evidence.bars(part)]


def numeric(columns: list[Column]) -> list[Column]:
    """Return the columns that hold numbers or are named but empty, except those that only number the rows."""
    found = [
        column
        for column in columns
        if column.share(NUMBER) > 0.5
        or (rank(column) <= CLOSE and column.share(r".*\d.*") > 0)
        or (column.labels and not len(column.sample))
    ]
    values = [column for column in found if not _numbers_the_rows(column)]
    return values if any(len(column.sample) for column in values) else found


def _numbers_the_rows(column: Column) -> bool:
    if rank(column) != UNKNOWN or column.share(r"\d{1,18}") < 1 or not matches(column.cells, r"\d{1,18}").all():
        return False
    steps = np.diff(column.cells.cast(pa.int64()).to_numpy())
    rising = column.position == 0 and column.words <= known.COUNTER and (steps > 0).all()
    return bool(rising or (steps == 1).all() or (steps == -1).all())


def choose(
    columns: list[Column],
    every: list[Column],
    wanted: str | int | None,
    specimen: Callable[[list[Column]], evidence.Specimen],
    notes: list[str],
) -> Column:
    """The column asked for, or else the one that is clearly the best of `columns`. `specimen` gives some values."""
    if wanted is not None:
        found = named(every, wanted, "column")
        if not any(column in columns for column in found):
            raise InputError(
                f"Column {quoted(found[0].name)} holds the dates or the names of assets. "
                f"Set {spelled('column')} to one of {listed([column.name for column in numeric(columns)])}."
            )
        found = [column for column in found if column in columns]
    else:
        found = numeric(columns)
        found = [column for column in found if len(column.sample)] or found
    if not found:
        raise InputError(
            f"It has no column of numbers among {listed([column.name for column in every])}. Name one with "
            f"{spelled('column')}, or the separator with {spelled('separator')}."
        )
    if wanted is None and len(found) > 1:
        found = _by_values(found, specimen(found), notes)
    best = min(map(rank, found))
    equals = [column for column in found if rank(column) == best]
    if best >= UNKNOWN and wanted is None:
        equals = [column for column in found if column in equals or _is_rival(column, found)]
    if wanted is None:
        equals = [column for column in equals if len(equals) == 1 or not _is_constant(column)] or equals
    if len(equals) > 1:
        names = listed([column.name for column in (equals if wanted is not None else found)])
        raise InputError(f"It has several columns that could be meant: {names}. Choose one with {spelled('column')}.")
    if best == OTHER and wanted is None and equals[0].words <= known.QUANTITY:
        raise InputError(
            f"Its only numbers are in {quoted(equals[0].name)}, which is not a price. Name a column with "
            f"{spelled('column')}."
        )
    return equals[0]


def _by_values(found: list[Column], specimen: evidence.Specimen, notes: list[str]) -> list[Column]:
    """The columns that are left once the values have had their say."""
    best = min(map(rank, found))
    is_clear = best < UNKNOWN and sum(rank(column) == best for column in found) == 1
    bars = [] if is_clear else bars_among(specimen)
    if len(bars) == 1 and (close := bars[0].close) and rank(close) in (best, UNKNOWN):
        notes.append(
            f"took {quoted(close.name)} for the close, as it and its neighbours move like open, high, low, close"
        )
        return [close]
    plain = [column for column in found if rank(column) <= UNKNOWN]
    flaws = evidence.derived({each: specimen[each] for each in plain if each in specimen}) if len(plain) <= FEW else {}
    # Under a heading that names no kind of price, such a column may be another asset, as cash is.
    flaws = {column: flaw for column, flaw in flaws.items() if rank(column) < UNKNOWN}
    ranks = {column: rank(column) for column in plain if rank(column) < UNKNOWN}
    owners = {column: owner(column) for column in ranks}
    for column in ranks:
        # Among assets, one with a shorter history is no worse than the others.
        fuller = (other for other in ranks if column.filled < SPARSE * other.filled and ranks[column] <= ranks[other])
        if any(ranks[column] < ranks[other] or owners[column] == owners[other] for other in fuller):
            flaws[column] = "is mostly empty" if column.filled < 0.5 else "has many gaps"
    left = [column for column in found if column not in flaws]
    if not any(column in plain for column in left):
        return found
    notes += [
        f"passed over {quoted(column.name)}, which {flaw}" for column, flaw in flaws.items() if rank(column) == best
    ]
    return left


def _is_constant(column: Column) -> bool:
    return len(column.sample.unique()) == 1 and len(column.cells.unique()) == 1


def _is_rival(column: Column, columns: list[Column]) -> bool:
    """Whether a column could be an asset, in a file where no heading says "price".

    "Small Cap" could be one, and so could "Low" if there is no "High".
    """
    if column.words & known.DERIVED and rank(column) == BESIDE:
        return False
    if not column.words <= known.KNOWN:
        return True
    return rank(column) == BESIDE and sum(rank(other) == BESIDE for other in columns) == 1


def matching(columns: list[Column], wanted: str | int) -> list[Column]:
    """Find the columns with a given name, or number from 1. An exact match is preferred to a looser one."""
    text, loose = str(wanted), _loose(str(wanted))
    tests = (
        lambda column: column.name == text,
        lambda column: column.name.casefold() == text.strip().casefold(),
        lambda column: loose and _loose(column.name) == loose,
        lambda column: loose and loose in map(_loose, column.labels),
        lambda column: loose and loose in (_loose("".join(column.labels)), _loose("".join(column.labels[::-1]))),
        lambda column: text == str(column.position + 1),
    )
    return next((found for test in tests if (found := list(filter(test, columns)))), [])


def named(columns: list[Column], wanted: str | int, option: str) -> list[Column]:
    """Find the `matching` columns, or refuse the `option` that asked for them."""
    if found := matching(columns, wanted):
        return found
    text = str(wanted)
    names = [column.name for column in columns if column.labels or len(column.sample)]
    nearest = difflib.get_close_matches(text, names, n=1)
    raise InputError(
        f"It has no column {wanted!r}.{f' Did you mean {quoted(nearest[0])}?' if nearest else ''} "
        f"Set {spelled(option)} to a number from 1, or to one of {listed(names)}."
    )


def _loose(name: str) -> str:
    return re.sub(r"[^\w%]|_", "", known.plain(name))
