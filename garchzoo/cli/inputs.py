"""The arguments that the commands share, and the series or fit that they name."""

import argparse
import itertools
import os
from pathlib import Path
from typing import Any

import garchzoo as gz
from garchzoo.cli import reading
from garchzoo.exceptions import InputError
from garchzoo.files import check_writable, is_saved_fit, same_place

DEFAULT_MODEL = "garch-t"
FIT_OPTIONS = ("sampler", "chains", "draws", "thin", "checkpoint", "device", "precision")


def add_source(parser: argparse.ArgumentParser, count: str | None = None) -> None:
    parser.add_argument(
        "source",
        nargs=count,
        metavar="FILE_OR_DATASET",
        help="a file of prices or returns, - for standard input, a saved fit, or one of dem2gbp, smi and sp500",
    )
    parser.add_argument("--seed", type=int, default=0, help="the same seed gives the same result (default: 0)")
    parser.add_argument("--quiet", action="store_true", help="show no progress bar")
    reading.add_options(parser)


def add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--model", help=f"see `garchzoo models` (default: {DEFAULT_MODEL})")


def add_size(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--chains", type=int, help="the number of chains (default: 4)")
    parser.add_argument("--draws", type=int, help="draws kept from each chain (default: 2000)")
    parser.add_argument("--thin", type=int, help="keep one step in this many")


def add_fitting(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument("--sampler", help="see `garchzoo models` (default: auto)")
    add_size(parser)
    parser.add_argument("--device", help="cpu or gpu (default: a GPU if there is one)")
    parser.add_argument("--precision", help="float64 (default) or float32")
    parser.add_argument("--checkpoint", metavar="FOLDER", help="keep the work here, and go on from it if interrupted")
    parser.add_argument("--out", metavar="FILE", help="save the fit as netCDF")


def add_names(parser: argparse.ArgumentParser, kind: str, description: str) -> None:
    flags = f"--{kind}s", f"--{kind}"
    parser.add_argument(*flags, nargs="+", action="extend", default=[], metavar="NAME", help=description)


def names(words: list[str]) -> list[str]:
    """Names may be set apart by spaces or by commas."""
    return [name.strip() for word in words for name in word.split(",") if name.strip()]


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """The options that the user set, so that the library's defaults stand for the rest."""
    return {name: getattr(args, name) for name in names if getattr(args, name, None) is not None}


def common(args: argparse.Namespace) -> dict[str, Any]:
    return {"seed": args.seed, "progress": not args.quiet}


def check_outputs(args: argparse.Namespace) -> None:
    """Before the work starts, so that none of it is lost and no input or other output is written over."""
    sources = [args.source] if isinstance(args.source, str) else args.source
    outputs = given(args, "out", "plot", "csv")
    refuse_shared_paths(given(args, "out", "plot", "csv", "checkpoint"))
    for option, target in outputs.items():
        if checkpoint := getattr(args, "checkpoint", None):
            _refuse_clash_with_checkpoint(option, Path(target), Path(checkpoint))
        if check_writable(target).exists() and any(same_place(target, source) for source in sources):
            raise InputError(f"--{option} would write over the input, {target}. Choose another name.")
    if getattr(args, "plot", None):
        from garchzoo.plots.saving import image_format

        image_format(args.plot)


def refuse_shared_paths(paths: dict[str, str]) -> None:
    """`paths` holds each flag's value by the flag's name."""
    for first, second in itertools.combinations(paths, 2):
        if same_place(paths[first], paths[second]):
            raise InputError(f"--{first} and --{second} both name {paths[second]}. Give each a name of its own.")


def _refuse_clash_with_checkpoint(option: str, target: Path, checkpoint: Path) -> None:
    from garchzoo.runtime.checkpoint import LABEL, RESULTS

    if any(same_place(target, folder) for folder in checkpoint.absolute().parents):
        raise InputError(f"--checkpoint lies inside {target}, which --{option} names as a file. Choose another folder.")
    if same_place(target.parent, checkpoint) and (target.name == LABEL or target.match(RESULTS)):
        raise InputError(f"--{option} would write over a file of the checkpoint, {target}. Choose another name.")


def returns_from(source: str, args: argparse.Namespace) -> Any:
    """A file of that name comes before a shipped series."""
    if source not in gz.datasets.NAMES or os.path.isfile(source):
        return gz.read_returns(source, **reading.options(args))
    if args.column not in (None, source):
        raise InputError(f"The data set {source} has one column, so --column {args.column} means nothing. Drop it.")
    return gz.datasets.load(source)


def problem(args: argparse.Namespace) -> tuple[Any, Any, Any]:
    """The returns, the model and any regressors: from a file or data set, or out of a saved fit."""
    if not is_saved_fit(args.source):
        return returns_from(args.source, args), args.model or DEFAULT_MODEL, None
    saved = gz.load(args.source)
    return (saved.y, args.model, None) if args.model else (saved.y, saved.model, saved.regressors)


def fit_from(args: argparse.Namespace, *, for_forecast: bool = False) -> Any:
    """A saved fit as it is, unless an option asks for another fit of its series."""
    check_outputs(args)
    options = given(args, *FIT_OPTIONS)
    if is_saved_fit(args.source) and not options and not args.model:
        fit = gz.load(args.source)
    else:
        y, model, regressors = problem(args)
        if for_forecast and regressors is not None:
            raise InputError("A forecast needs the regressors' future values. In Python, pass them as regressors=.")
        fit = gz.fit(y, model, regressors=regressors, **options, **common(args))
    if args.out:
        fit.save(args.out)
    return fit
