"""The arguments that the commands share, the checks on their paths, and the series that they name."""

from __future__ import annotations

import argparse
import itertools
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import garchzoo as gz
from garchzoo.cli import reading
from garchzoo.exceptions import InputError, Option
from garchzoo.files import check_writable, same_place

if TYPE_CHECKING:
    import pandas as pd

    from garchzoo.data.asset import UsesColumns

DEFAULT_MODEL = "garch-t"
SAMPLING = ("sampler", "chains", "draws", "thin", "device", "precision")
FIT_OPTIONS = (*SAMPLING, "checkpoint")
REGRESSORS = ("mean_regressors", "variance_regressors", "scale_regressors")
MODEL_OPTIONS = ("model", "mean", "fix", "prior_set", *REGRESSORS)
#: The flags, apart from --out, that name a file to write.
EXPORTS = ("plot", "csv", "volatility_csv", "draws_csv")


def add_source(parser: argparse.ArgumentParser, count: str | None = None) -> None:
    """Add the input, the flags for reading it, --seed and --quiet. `count` is "+" for several inputs."""
    parser.add_argument(
        "source",
        nargs=count,
        metavar="FILE_OR_DATASET",
        help="a file of prices or returns, - for standard input, a saved fit, or one of dem2gbp, smi and sp500",
    )
    add_implied(parser)
    add_run(parser)


def add_run(parser: argparse.ArgumentParser, *, is_new: bool = True) -> None:
    """Add --quiet and the flags for reading a file, and --seed and --calendar if the command makes a new fit."""
    if is_new:
        parser.add_argument("--calendar", metavar="CODE", help="an exchange's code, such as XNYS, or weekdays")
        parser.add_argument("--seed", type=int, default=0, help="the same seed gives the same result (default: 0)")
    parser.add_argument("--quiet", action="store_true", help="show no progress bar")
    reading.add_options(parser)


def add_model(parser: argparse.ArgumentParser, default: str = DEFAULT_MODEL) -> None:
    """Add the flags that describe a model, and those for its regressors."""
    parser.add_argument("--model", help=f'such as gjr-t or "garch(2,1)-t"; see `garchzoo models` (default: {default})')
    parser.add_argument("--mean", help='constant (the default), zero, "ar(1)", "ma(1)", "arma(1,1)" or in-mean')
    description = "hold parameters at these values, as in --fix nu=6 or --fix nu=6,mu=0"
    parser.add_argument("--fix", action="append", metavar="NAME=VALUE", help=description)
    effects = {"mean": "add to the mean", "variance": "add to the variance", "scale": "multiply their day's variance"}
    for place, effect in effects.items():
        description = f"columns of --regressors that {effect}"
        parser.add_argument(f"--{place}-regressors", nargs="+", action="extend", metavar="NAME", help=description)
    add_regressors(parser)
    add_priors(parser)


def add_regressors(parser: argparse.ArgumentParser) -> None:
    """Add --regressors."""
    parser.add_argument(
        "--regressors", metavar="FILE", help="a dated table of regressors, which may run into the future"
    )


def add_implied(parser: argparse.ArgumentParser) -> None:
    """Add --implied."""
    parser.add_argument("--implied", metavar="FILE", help="a dated series of implied volatility, such as the VIX")


def implied_from(args: argparse.Namespace) -> pd.Series | None:
    """The series in any --implied."""
    from garchzoo.reading.read import read_implied

    return None if args.implied is None else read_implied(args.implied, args.dayfirst)


def regressors_from(args: argparse.Namespace, *models: UsesColumns) -> dict[str, pd.Series] | None:
    """The columns of any --regressors that these `models` name."""
    from garchzoo.data.asset import NOT_REGRESSORS
    from garchzoo.reading.read import read_regressors

    if getattr(args, "regressors", None) is None:
        return None
    brought = NOT_REGRESSORS.intersection(name for model in models for name in model.measures)
    if not (used := dict.fromkeys(name for model in models for name in model.regressors if name not in brought)):
        raise InputError(
            "The model uses no --regressors. Name some with --mean-regressors, --variance-regressors or "
            "--scale-regressors."
        )
    return read_regressors(args.regressors, used, args.dayfirst)


def fixed_values(words: list[str]) -> dict[str, float]:
    """The values that the uses of --fix give."""
    values: dict[str, float] = {}
    for pair in names(words) or words:
        name, _, number = (text.strip() for text in pair.rpartition("="))
        if name in values:
            raise InputError(f"--fix gives {name} twice. Keep one value.")
        try:
            values[name] = float(number if name else "")
        except ValueError:
            raise InputError(f"--fix takes a name and a number, as in --fix nu=6, and not {pair!r}.") from None
    return values


def add_priors(parser: argparse.ArgumentParser) -> None:
    """Add --priors, which is the library's `prior_set`."""
    description = "the set of default priors (default: learned, or those of a saved fit)"
    parser.add_argument("--priors", dest="prior_set", metavar="learned|flat|FILE", help=description)


def add_sampling(parser: argparse.ArgumentParser, *, sampler: bool = True) -> None:
    """Add the flags for the sampling options, --sampler among them unless told otherwise."""
    if sampler:
        parser.add_argument("--sampler", help="see `garchzoo models` (default: auto)")
    parser.add_argument("--chains", type=int, help="the number of chains (default: 4)")
    parser.add_argument("--draws", type=int, help="draws kept from each chain (default: 2000)")
    parser.add_argument("--thin", type=int, help="keep one step in this many")
    parser.add_argument("--precision", help="float64 (default) or float32")
    add_device(parser)


def add_device(parser: argparse.ArgumentParser) -> None:
    """Add --device."""
    parser.add_argument("--device", help="cpu or gpu (default: a GPU only for a large run)")


def add_fitting(parser: argparse.ArgumentParser, *, saves: bool = True, default: str = DEFAULT_MODEL) -> None:
    """Add the flags that stand for the arguments of `gz.fit`, and --out if the command `saves` its fit."""
    add_model(parser, default)
    add_sampling(parser)
    parser.add_argument("--checkpoint", metavar="FOLDER", help="keep the work here, and go on from it if interrupted")
    if saves:
        parser.add_argument("--out", metavar="FILE", help="save the fit as netCDF")


def add_levels(parser: argparse.ArgumentParser) -> None:
    """Add --level and --levels."""
    tails = parser.add_mutually_exclusive_group()
    tails.add_argument("--level", type=float, help="the tail probability of the VaR (default: 0.01)")
    tails.add_argument("--levels", type=float, nargs="+", metavar="LEVEL", help="several of them, from one run")


def levels_from(args: argparse.Namespace) -> list[float]:
    """The checked levels in either of those flags."""
    from garchzoo.prediction.tails import tail_levels

    return tail_levels(args.levels or [0.01 if args.level is None else args.level])


def add_names(parser: argparse.ArgumentParser, kind: str, description: str) -> None:
    """Add a flag, in its singular and plural spelling, that takes several names of this `kind`."""
    flags = f"--{kind}s", f"--{kind}"
    parser.add_argument(*flags, nargs="+", action="extend", default=[], metavar="NAME", help=description)


def names(words: list[str]) -> list[str]:
    """The names in a flag's words, which may be separated by spaces, or by commas outside brackets."""
    return [name.strip() for word in words for name in re.split(r",(?![^(]*\))", word) if name.strip()]


def flag(name: str) -> str:
    """The flag that sets the option of this name."""
    return Option(name).flag


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """The options that the user set, so that the library's defaults stand for the rest."""
    return {name: getattr(args, name) for name in names if getattr(args, name, None) is not None}


def check_outputs(args: argparse.Namespace) -> None:
    """Refuse, before the work starts, an output that cannot be written or would replace an input or another output."""
    sources = [args.source] if isinstance(args.source, str) else list(args.source)
    sources += [str(file) for source in sources for file in Path(source).expanduser().glob("*")]  # a folder's files
    if args.prior_set not in (None, "learned", "flat"):
        sources.append(args.prior_set)
    sources += given(args, "regressors", "implied").values()
    outputs = given(args, "out", *EXPORTS)
    refuse_shared_paths(given(args, "out", *EXPORTS, "checkpoint"))
    for option, target in outputs.items():
        if checkpoint := getattr(args, "checkpoint", None):
            _refuse_clash_with_checkpoint(option, Path(target), Path(checkpoint))
        if check_writable(target).exists() and any(same_place(target, source) for source in sources):
            raise InputError(f"{flag(option)} would write over the input, {target}. Choose another name.")
    if getattr(args, "plot", None):
        from garchzoo.plots.saving import image_format

        image_format(args.plot)


def refuse_shared_paths(paths: dict[str, str]) -> None:
    """Refuse two flags that name one file. `paths` holds each flag's value by the flag's name."""
    for first, second in itertools.combinations(paths, 2):
        if same_place(paths[first], paths[second]):
            raise InputError(
                f"{flag(first)} and {flag(second)} both name {paths[second]}. Give each a name of its own."
            )


def _refuse_clash_with_checkpoint(option: str, target: Path, checkpoint: Path) -> None:
    from garchzoo.runtime.checkpoint import LABEL, RESULTS

    if any(same_place(target, folder) for folder in checkpoint.absolute().parents):
        raise InputError(
            f"--checkpoint lies inside {target}, which {flag(option)} names as a file. Choose another folder."
        )
    if same_place(target.parent, checkpoint) and (target.name == LABEL or target.match(RESULTS)):
        raise InputError(f"{flag(option)} would write over a file of the checkpoint, {target}. Choose another name.")


def returns_from(source: str, args: argparse.Namespace, *, or_bars: bool) -> pd.Series | pd.DataFrame:
    """The returns in the file `source`, `or_bars` if it has them. Or else the shipped series of that name."""
    from garchzoo.reading.provenance import recorded_unit
    from garchzoo.reading.read import read_bars_or_returns

    if source not in gz.datasets.NAMES or os.path.isfile(source):
        return (read_bars_or_returns if or_bars else gz.read_returns)(source, **reading.options(args))
    y = gz.datasets.load(source)
    allowed = {"--column": source, "--asset": source, "--kind": "returns", "--unit": str(recorded_unit(y))}
    reading.refuse_flags(args, f"The data set {source} has one column of returns and is not read from a file", allowed)
    return y
