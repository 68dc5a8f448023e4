"""The flags that every command shares for reading a file."""

import argparse
from collections.abc import Mapping
from typing import Any

from garchzoo.exceptions import InputError

FLAGS: dict[str, dict[str, Any]] = {
    "--column": {"metavar": "NAME", "help": "the column to read, by name or number from 1 (default: adjusted close)"},
    "--asset": {"metavar": "NAME", "help": "the asset to read from a long table, or a label such as EQ on its rows"},
    "--kind": {"choices": ["prices", "returns"], "help": "what the column holds"},
    "--unit": {"choices": ["percent", "fraction"], "help": "the unit of a column that holds returns"},
    "--date-column": {"metavar": "NAME", "help": "the column of dates, by name or number from 1"},
    "--no-dates": {"dest": "date_column", "action": "store_const", "const": False, "help": "ignore the dates"},
    "--dayfirst": {"action": "store_const", "const": True, "help": "01/02/2024 is 1 February"},
    "--monthfirst": {"dest": "dayfirst", "action": "store_const", "const": False, "help": "01/02/2024 is January 2"},
    "--date-format": {"metavar": "FORMAT", "help": "the dates' spelling, such as %%d/%%m/%%Y"},
    "--newest-first": {"action": "store_const", "const": True, "help": "a file without dates runs backwards"},
    "--decimal": {"choices": [".", ","], "metavar": "MARK", "help": "the decimal mark, . or ,"},
    "--separator": {"metavar": "CHARACTER", "help": "the character between cells, or tab or space"},
    "--encoding": {"metavar": "NAME", "help": "the text's encoding, such as cp1252"},
    "--sheet": {"metavar": "NAME", "help": "a workbook's sheet or a JSON file's table, by name or number from 1"},
    "--first-row": {"type": int, "metavar": "N", "help": "the first row of data, as an editor numbers it"},
    "--last-row": {"type": int, "metavar": "N", "help": "the last row of data"},
    "--missing": {"action": "append", "metavar": "MARK", "help": "a further mark for a missing value; may be repeated"},
}


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add the reader's flags to a command."""
    group = parser.add_argument_group("reading a file", "Each of these overrides a guess.")
    for flag, settings in FLAGS.items():
        group.add_argument(flag, **settings)


def options(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments for `read_returns`: `column`, and whichever others were given."""
    names = map(_option_of, FLAGS)
    return {name: getattr(args, name) for name in names if name == "column" or getattr(args, name) is not None}


def refuse_flags(args: argparse.Namespace, reason: str, allowed: Mapping[str, str] | None = None) -> None:
    """Refuse the reader's flags, for the `reason` that no file is read. Those `allowed` may state what is so anyway."""
    for flag, settings in FLAGS.items():
        value = getattr(args, _option_of(flag))
        is_given = value is settings["const"] if "const" in settings else value is not None and value is not False
        if is_given and value != (allowed or {}).get(flag):
            raise InputError(f"{reason}, so {flag} means nothing. Drop it, or name a file of prices or returns.")


def _option_of(flag: str) -> str:
    return str(FLAGS[flag].get("dest", flag[2:].replace("-", "_")))
