"""Learn default priors from a panel of series, and write them to a file for `prior_set=` or `--priors`.

    python scripts/learn_priors.py prices/*.csv --out my-priors.json --models gjr-t gas2-t

Every column of every file is a series, and is read as `garchzoo fit --all-columns` reads it. A model that uses the
range learns from the files that hold bars. A part that several of the models share takes its prior from the first.
"""

import argparse
import json
import sys
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import garchzoo as gz
from garchzoo.catalog import COMBINED, SWITCHING, with_implied
from garchzoo.data.bars import SQUARED_RANGE
from garchzoo.data.observations import Observations, as_given, observe
from garchzoo.data.returns import MIN_LENGTH
from garchzoo.evaluation.default_average import BAR_MEMBERS, DEFAULT_MEMBERS
from garchzoo.files import atomic_path, check_writable
from garchzoo.inference.empirical_bayes import STRETCH, learn_priors, stretches_of
from garchzoo.inference.sampler import spread_over
from garchzoo.models import errors, variance
from garchzoo.models.priors.learned import Figures, PriorSet, read_prior_set
from garchzoo.reading.panel import read_all_bars, read_columns
from garchzoo.reading.read import read_implied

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
    parser.add_argument("--models", nargs="+", help="default: enough for every named part that the files can teach")
    parser.add_argument("--stretch", type=int, default=STRETCH, help="the number of returns in each fit (%(default)s)")
    parser.add_argument("--most", type=int, default=sys.maxsize, help="use at most so many stretches, evenly spread")
    parser.add_argument(
        "--implied", metavar="FILE", help="learn the default averages' equations beside this series too"
    )
    description = "learn the equations for a realized variance too, from these two columns of a table of many assets"
    parser.add_argument("--realized", nargs=3, metavar=("FILE", "RETURNS", "MEASURE"), help=description)
    parser.add_argument(
        "--beside", metavar="FILE", default="flat", help="keep the parts of this set that are not learned"
    )
    parser.add_argument("--credit", default="", help="a sentence on where the data come from, to keep in the file")
    parser.add_argument("--seed", type=int, default=0)
    return parser.parse_args()


def read_returns(files: list[str]) -> Iterator[pd.Series]:
    for file in files:
        series, refused = read_columns(file)
        for name, reason in refused.items():
            print(f"{file}: left out {name}. {reason}", file=sys.stderr)
        yield from series.values()


def read_realized(file: str, returns: str, measure: str) -> Iterator[Observations]:
    """Days on which the measure is not positive are dropped."""
    ys, measures = (gz.read_panel(file, column, kind="returns") for column in (returns, measure))
    for name, y in ys.items():
        y = y[y.notna() & (measures[name] > 0)]
        yield observe(y, {measure: measures[name]}, [gz.Model(gz.RealizedGARCH(measure))])


def lessons(options: argparse.Namespace) -> Iterator[tuple[gz.Model, list[Observations]]]:
    """Each model with the series that it learns from."""
    if unfit := [name for name in options.models or () if name not in COMBINED + SWITCHING]:
        raise gz.InputError(f"{unfit[0]} has priors of its own. Name models as VARIANCE-ERRORS, such as gjr-t.")
    returns = [as_given(y) for y in read_returns(options.files) if len(y) >= MIN_LENGTH]
    tables = [each for file in options.files for each in read_all_bars(file)[0].values() if len(each) > MIN_LENGTH]
    for name in dict.fromkeys(options.models or EVERY_PART):
        if SQUARED_RANGE not in (model := gz.get_model(name)).measures:
            yield model, returns
        elif tables or options.models:
            yield model, list(map(as_given, tables))
    if options.implied:
        implied = read_implied(options.implied).dropna()
        covered = [as_given(each.loc[implied.index[0] : implied.index[-1]], implied) for each in tables]
        for equation in dict.fromkeys(name.split("-")[0] for name in (*BAR_MEMBERS, *DEFAULT_MEMBERS)):
            yield with_implied(f"{equation}-t", True), covered
    if options.realized:
        panel = list(read_realized(*options.realized))
        for kind in (gz.RealizedGARCH, gz.RangeDriven):
            yield gz.Model(kind(options.realized[-1]), gz.StudentT()), panel


def learn(options: argparse.Namespace) -> None:
    check_writable(options.out)
    if options.stretch < SHORTEST_STRETCH:
        raise gz.InputError(f"--stretch must be at least {SHORTEST_STRETCH}, and not {options.stretch}.")
    kept, work = read_prior_set(options.beside), []
    for model, panel in lessons(options):
        stretches = stretches_of(panel, options.stretch)
        if (count := min(len(stretches), options.most)) < FEWEST_STRETCHES:
            raise gz.InputError(
                f"The files hold {count} stretches of {options.stretch:,} returns for {model}, and a prior needs at "
                f"least {FEWEST_STRETCHES}. Add series, or lower --stretch."
            )
        work.append((model, [stretches[place] for place in spread_over(len(stretches), count)]))
    about = {"credit": options.credit, "stretches": len(work[0][1]), "returns_per_stretch": options.stretch}
    parts: PriorSet = {}
    for model, stretches in work:
        if any(part.parameters and part.key not in parts for part in model.dynamics.prior_parts()):
            print(f"Learning {model} from {len(stretches)} stretches.", file=sys.stderr)
            parts = learn_priors(model, stretches, options.seed) | parts
            write(kept | parts, about, options.out)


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
