"""Learn default priors from a panel of return series, and write them to a file for `prior_set=` or `--priors`.

    python scripts/learn_priors.py prices/*.csv --out my-priors.json --models gjr-t gas2-t

Every column of every file is a series, and is read as `garchzoo fit --all-columns` reads it. A part that several of the
models share takes its prior from the first of them.
"""

import argparse
import json
import sys
from pathlib import Path

import numpy as np

import garchzoo as gz
from garchzoo.catalog import COMBINED, SWITCHING
from garchzoo.files import atomic_path, check_writable
from garchzoo.inference.empirical_bayes import STRETCH, learn_priors, stretches_of
from garchzoo.models import errors, variance
from garchzoo.models.priors.learned import Figures, PriorSet
from garchzoo.reading import read_columns

EVERY_PART = [
    "gjr-t",
    *(f"{name}-t" for name in variance.NAMED),
    *(f"gjr-{name}" for name in errors.NAMED),
]
FEWEST_STRETCHES = 20
SHORTEST_STRETCH = 100


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="+", help="files of prices or returns")
    parser.add_argument("--out", type=Path, required=True, help="the JSON file to write")
    parser.add_argument("--models", nargs="+", default=EVERY_PART, help="default: enough for every named part")
    parser.add_argument("--stretch", type=int, default=STRETCH, help="the number of returns in each fit (%(default)s)")
    parser.add_argument("--credit", default="", help="a sentence on where the data come from, to keep in the file")
    parser.add_argument("--seed", type=int, default=0)
    return parser.parse_args()


def read_panel(files: list[str]) -> list[np.ndarray]:
    panel = []
    for file in files:
        series, refused = read_columns(file)
        for name, reason in refused.items():
            print(f"{file}: left out {name}. {reason}", file=sys.stderr)
        panel += [y.to_numpy() for y in series.values()]
    return panel


def learn(options: argparse.Namespace) -> None:
    check_writable(options.out)
    models = [gz.get_model(name) for name in dict.fromkeys(options.models)]
    if unfit := [name for name in options.models if name not in COMBINED + SWITCHING]:
        raise gz.InputError(f"{unfit[0]} has priors of its own. Name models as VARIANCE-ERRORS, such as gjr-t.")
    if options.stretch < SHORTEST_STRETCH:
        raise gz.InputError(f"--stretch must be at least {SHORTEST_STRETCH}, and not {options.stretch}.")
    stretches = stretches_of(read_panel(options.files), options.stretch)
    if len(stretches) < FEWEST_STRETCHES:
        raise gz.InputError(
            f"The files hold {len(stretches)} stretches of {options.stretch:,} returns, and a prior needs at least "
            f"{FEWEST_STRETCHES}. Add series, or lower --stretch."
        )
    about = {"credit": options.credit, "stretches": len(stretches), "returns_per_stretch": options.stretch}
    parts: PriorSet = {}
    for model in models:
        if any(part.parameters and part.key not in parts for part in model.dynamics.prior_parts()):
            print(f"Learning {model} from {len(stretches)} stretches.", file=sys.stderr)
            parts = learn_priors(model, stretches, options.seed) | parts
            write(parts, about, options.out)


def write(parts: PriorSet, about: dict[str, object], out: Path) -> None:
    """Write the set with a line for each part. This is done after every model, so that an interruption loses little."""
    lines = [f"  {json.dumps(key)}: {json.dumps(rounded(figures))}" for key, figures in parts.items()]
    with atomic_path(out) as path:
        path.write_text(json.dumps(about)[:-1] + ',\n "parts": {\n' + ",\n".join(lines) + "\n}}\n")


def rounded(figures: Figures) -> object:
    """The figures to six significant digits, which is far more than the data fix."""
    return json.loads(json.dumps(figures), parse_float=lambda text: float(f"{float(text):.6g}"))


if __name__ == "__main__":
    try:
        learn(arguments())
    except gz.InputError as error:
        sys.exit(f"learn_priors: {error}")
