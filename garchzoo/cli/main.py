"""The entry point: parse the arguments, run a command, and turn bad input into a message."""

import argparse
import contextlib
import gc
import sys
import warnings
from collections.abc import Sequence

from garchzoo import __version__
from garchzoo.cli import backtest, compare, cross_check, fit, forecast, models, portfolio, report, update
from garchzoo.cli.output import Stream, tell
from garchzoo.exceptions import InputError

COMMANDS = {
    "fit": fit,
    "forecast": forecast,
    "report": report,
    "update": update,
    "compare": compare,
    "backtest": backtest,
    "cross-check": cross_check,
    "portfolio": portfolio,
    "models": models,
}
BAD_INPUT = 2
INTERRUPTED = 130


def build_parser() -> argparse.ArgumentParser:
    """Make the parser. Each command is a module with `add_arguments` and `run`, and its docstring is its help."""
    parser = argparse.ArgumentParser(prog="garchzoo", description="Bayesian GARCH models: fit, forecast and compare.")
    parser.add_argument("--version", action="version", version=f"garchzoo {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in COMMANDS.items():
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__, allow_abbrev=False)
        module.add_arguments(command)
        command.add_argument("--json", action="store_true", help="print the result as JSON")
    return parser


def script() -> None:
    """Run `main` as a whole process. Garbage collection is held back, as it would take a fifth of a fit's time."""
    gc.set_threshold(600_000)
    status = main()
    gc.freeze()
    sys.exit(status)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command that the `arguments` name, by default those of the process, and return its exit code."""
    args = build_parser().parse_args(arguments)
    args.words = list(sys.argv[1:] if arguments is None else arguments)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    with contextlib.redirect_stdout(Stream(sys.stdout)), contextlib.redirect_stderr(Stream(sys.stderr)):  # type: ignore[type-var]
        return _run(args)


def _run(args: argparse.Namespace) -> int:
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: tell("Warning", str(message), args)
            return COMMANDS[args.command].run(args) or 0
    except (InputError, OSError) as error:
        tell("garchzoo: error", error.args[0] if len(error.args) == 1 else str(error), args)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("garchzoo: interrupted", file=sys.stderr)
        return INTERRUPTED
