"""`garchzoo fit --all-columns`: one model on every column or asset of a file, or on every file in a folder."""

from __future__ import annotations

import argparse
import contextlib
import os
from pathlib import Path
from typing import TYPE_CHECKING

import garchzoo as gz
from garchzoo.cli import inputs, output, problem, reading
from garchzoo.exceptions import InputError
from garchzoo.files import file_stems, same_place

if TYPE_CHECKING:
    from dask.distributed import Client

SOME_FAILED = 1


def run(args: argparse.Namespace) -> int:
    from garchzoo.catalog import names_average, with_implied
    from garchzoo.reading.panel import read_all_bars, read_columns

    if unusable := inputs.given(args, "column", "plot", "checkpoint", "volatility_csv", "draws_csv"):
        flag = inputs.flag(next(iter(unusable)))
        raise InputError(f"{flag} is for one series, and does not go with --all-columns. Drop one.")
    inputs.refuse_shared_paths(inputs.given(args, "out", "csv"))
    folder, args.out = args.out and Path(args.out).expanduser(), None
    inputs.check_outputs(args)
    options = {name: value for name, value in reading.options(args).items() if name != "column"}
    name, implied = args.model or inputs.DEFAULT_MODEL, inputs.implied_from(args)
    if names_average(name):
        raise InputError("--all-columns is for one model, and not for an average. Name one with --model.")
    model = problem.under(with_implied(name, implied is not None), args.prior_set)
    model = problem.under(problem.changed_by_flags(model, args), args.prior_set)
    columns, unread = (read_all_bars if problem.uses_bars(name) else read_columns)(args.source, **options)
    if not columns:
        raise InputError(f"No column of {args.source} can be fitted. {' '.join(unread.values())}")
    regressors = inputs.regressors_from(args, model)
    if folder:
        _prepare(folder, args)
    with executor(args.scheduler) as client:
        options = {**inputs.given(args, *inputs.SAMPLING, "calendar"), "regressors": regressors, "implied": implied}
        fits = gz.fit_many(columns, model, executor=client, seed=args.seed, progress=not args.quiet, **options)
    files = {name: folder / f"{stem}.nc" for name, stem in zip(fits, file_stems(fits), strict=True)} if folder else {}
    for asset, path in files.items():
        fits[asset].save(path)
    failures, summary = unread | {str(name): reason for name, reason in fits.failures.items()}, fits.summary()
    warnings = [f"{name} was not fitted. {reason}" for name, reason in failures.items()]
    warnings += [f"{name}: {warning}" for name, fit in fits.items() for warning in fit.warnings]
    content: dict[str, object] = {"summary": output.records(summary), "failures": failures, "files": files}
    content |= {"prior_set": problem.prior_set_of([model], args)}
    with output.reporting(args, output.as_text(summary.drop(columns="warnings")), content, warnings):
        output.write_files(args, summary)
    return SOME_FAILED if failures else 0


def _prepare(folder: Path, args: argparse.Namespace) -> None:
    """Make the folder for the fits, and refuse what would stop them from being kept there."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"With --all-columns, --out is a folder, and {folder} is a file. Choose another name.")
    if args.csv and same_place(Path(args.csv).parent, folder) and Path(args.csv).suffix.lower() == ".nc":
        raise InputError(f"--csv could write over one of the fits in {folder}. End its name in .csv.")
    folder.mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK):
        raise InputError(f"The folder {folder} is read-only. Give --out another.")


def executor(address: str | None) -> contextlib.AbstractContextManager[Client | None]:
    """A client of the Dask scheduler at `address`, if there is one."""
    if address is None:
        return contextlib.nullcontext()
    try:
        from dask.distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install garchzoo with its dask extra.") from None
    try:
        return Client(address, timeout=15)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}). Check the address.") from None
