"""Find the tables in a JSON document, as price services and pandas write them.

A table is a list of records or of rows, an object that is keyed by date, or some lists of one length. It may lie at any
depth, among other things such as a status and the name of the currency.
"""

import itertools
import json
import re
from typing import TypeAlias

import pandas as pd
import pyarrow as pa

from garchzoo.exceptions import InputError
from garchzoo.reading.cells.grid import COMPACT_DATE, DATE, Grid, grid_of, matches
from garchzoo.reading.options import Options
from garchzoo.reading.sources import typed
from garchzoo.reading.wording import quoted

Json: TypeAlias = "dict[str, Json] | list[Json] | str | float | bool | None"
#: The keys that lead to a part of the document.
Keys: TypeAlias = tuple[str, ...]
Frames: TypeAlias = dict[Keys, pd.DataFrame]

DATE_KEY = rf"{DATE}|{COMPACT_DATE}|-?\d{{9,19}}"
#: Dated lists that come along with prices.
EVENTS = ("events", "dividends", "splits")


def is_json(text: bytes) -> bool:
    """Whether the text begins as an object or a list of them does. A heading such as [Date] does not."""
    return re.match(rb'\s*(\{\s*["}]|\[\s*[\[{\]])', text) is not None


def tables(text: bytes, options: Options) -> dict[str, Grid]:
    """The table that was asked for, or else all of them, each by the keys that tell it from the others."""
    try:
        # The lines of a file with one object on each become the items of a list.
        items = json.loads(b"[%s]" % re.sub(rb"\}[ \r]*\n\s*\{", b"},\n{", text), object_pairs_hook=_without_repeats)
        frames = _frames(items[0] if len(items) == 1 else items, (), [])
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"Its JSON is damaged or cut short ({error}). Download or save it again.") from None
    if not (found := {keys: frame for keys, frame in frames.items() if frame.shape[1] > 1}):
        raise InputError(
            f"It holds JSON with no table of dates and values, perhaps from a failed download: "
            f"{quoted(' '.join(text[:400].decode(errors='ignore').split()), 200)}. Download it again."
        )
    shared = set.intersection(*map(set, found))
    named = {".".join([key for key in keys if key not in shared] or keys) or "1": found[keys] for keys in found}
    names = list(named) if options.sheet is None else [typed.sheet_name(list(named), options.sheet)]
    return {name: _grid(named[name], options) for name in names}


def _without_repeats(pairs: list[tuple[str, Json]]) -> dict[str, Json]:
    """JSON would keep the last value of a repeated key without a word."""
    found = dict(pairs)
    if len(found) < len(pairs) and (lost := [key for key, value in pairs if found[key] != value]):
        raise InputError(f"Its JSON gives {quoted(lost[0])} twice, with different values. Keep one.")
    return found


def _frames(node: Json, keys: Keys, beside: list[Json]) -> Frames:
    """Every table or single column in `node`. The values `beside` it may give the headings of its rows."""
    name = keys[-1] if keys else "value"
    if isinstance(node, dict) and (heading := _heading_of_keys(node)):
        frame = _frame(list(node.values()), name, []).drop(columns=heading, errors="ignore")
        return {keys: pd.concat([pd.DataFrame({heading: list(node)}), frame], axis=1)}
    if isinstance(node, dict):
        values = list(node.values())
        parts = [_frames(child, (*keys, key), values) for key, child in node.items() if key.lower() not in EVENTS]
        return _joined(keys, {own: frame for part in parts for own, frame in part.items()})
    if isinstance(node, list) and (len(node) == 1 or any(map(_holds_table, node[:2]))):
        parts = [_frames(child, (*keys, own), []) for own, child in zip(_names(node), node, strict=True)]
        return {own: frame for part in parts for own, frame in part.items()}
    return {keys: _frame(node, name, [*beside, ["date", name]])} if isinstance(node, list) and node else {}


def _heading_of_keys(node: dict[str, Json]) -> str | None:
    """If an object has a row for each date, or for each number as pandas writes it, a heading for those."""
    if len(node) < 2 or not re.search(r"\d", next(iter(node))):
        return None
    keys = pa.array(list(node)[:20], pa.string())
    if matches(keys, DATE_KEY).mean() > 0.5:
        return "date"
    return "index" if matches(keys, r"\d+").all() and not _holds_table(next(iter(node.values()))) else None


def _holds_table(node: Json) -> bool:
    """Whether an item of a list is more than one row. A row may have a short list of its own, such as its tags."""
    if isinstance(node, dict):
        return _heading_of_keys(node) is not None or any(map(_is_or_holds_table, node.values()))
    return isinstance(node, list) and any(isinstance(child, list | dict) for child in node[:1])


def _is_or_holds_table(node: Json) -> bool:
    return (isinstance(node, list) and len(node) > 4) or (isinstance(node, dict) and _holds_table(node))


def _names(items: list[Json]) -> list[str]:
    """The items' own names, if their first text gives each one, as a symbol does. Otherwise their numbers."""
    texts = [
        [each for each in item.values() if isinstance(each, str)] if isinstance(item, dict) else [] for item in items
    ]
    names = list(dict.fromkeys(own[0] for own in texts if own))
    return names if len(names) == len(items) else [str(number + 1) for number in range(len(items))]


def _frame(rows: list[Json], name: str, headings: list[Json]) -> pd.DataFrame:
    """Records have their own headings, lists take any `headings` that fit them, and single values take the `name`."""
    kinds = {type(row) for row in rows if row is not None}
    if kinds == {dict}:
        return pd.json_normalize([row if isinstance(row, dict) else {} for row in rows])
    if kinds != {list}:
        return pd.DataFrame({name: pd.Series(rows, dtype=object)})
    frame = pd.DataFrame([row or [] for row in rows], dtype=object)
    for names in headings:
        if isinstance(names, list) and len(names) == len({n for n in names if isinstance(n, str)}) == frame.shape[1]:
            return frame.set_axis(pd.Index(names), axis=1)
    return frame


def _joined(keys: Keys, parts: Frames) -> Frames:
    """Join the parts of one length as the columns of a table, unless they differ under some heading."""
    found: Frames = {}
    for length in dict.fromkeys(map(len, parts.values())):
        alike = {own: frame for own, frame in parts.items() if len(frame) == length}
        columns = {name: column for frame in alike.values() for name, column in frame.items()}
        agree = all(column.equals(columns[name]) for frame in alike.values() for name, column in frame.items())
        found |= {keys: pd.DataFrame(columns)} if agree and len(alike) > 1 and keys not in found else alike
    return found


def _grid(frame: pd.DataFrame, options: Options) -> Grid:
    """The headings are row 0, so that a message gives a record's own number."""
    # pandas writes a heading of two levels as "('Close', 'AAA')".
    headings = [re.sub(r"^\('(.*)', '(.*)'\)$", r"\1 \2", name) if isinstance(name, str) else "" for name in frame]
    rows = (["" if cell is None else typed.as_text(cell, options) for cell in row] for row in frame.to_numpy(object))
    return grid_of(enumerate(itertools.chain([headings], rows)))
