"""Rank models of one series by evidence and by a leave-future-out score."""

import argparse
from warnings import catch_warnings, filterwarnings

import garchzoo as gz
from garchzoo.cli import inputs, output, problem, reading
from garchzoo.exceptions import InputError, whole_number
from garchzoo.files import is_saved_fit

#: `benchmarks/default_list.py` chooses these.
USUAL_MODELS = ["garch-t", "egarch-t", "nagarch-t", "nagarch-skewt", "gas2-skewt"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_source(parser, "+")
    inputs.add_names(parser, "model", f"the models to fit (default, with no saved fit: {' '.join(USUAL_MODELS)})")
    inputs.add_priors(parser)
    inputs.add_sampling(parser)
    parser.add_argument("--holdout", type=int, help="days in the leave-future-out score (default: 250)")
    output.add_files(parser, "the ranking")


def run(args: argparse.Namespace) -> None:
    from garchzoo.data.observations import as_given
    from garchzoo.evaluation.candidates import common_series

    inputs.check_outputs(args)
    saved = {path: problem.saved_series(path) for path in args.source if is_saved_fit(path)}
    series = [path for path in args.source if path not in saved]
    if len(series) > 1:
        raise InputError(
            f"Models are compared on one series, not on {' and '.join(series)}. Name models with --models."
        )
    if not series:
        reading.refuse_flags(args, "Every input is a saved fit")
    names = inputs.names(args.models) or ([] if saved else USUAL_MODELS)
    has_use_for_bars = any(map(problem.uses_bars, names))
    y = as_given(
        inputs.returns_from(series[0], args, or_bars=has_use_for_bars)
        if series
        else next(iter(saved.values())).observed
    )
    _check_holdout(args.holdout, len(y.returns))
    problems = {path: problem.solved_by(each) for path, each in saved.items()}
    problems |= {name: problem.named(name, y) for name in names}
    implied = inputs.implied_from(args)
    problems = {label: each.following(implied).under(args.prior_set) for label, each in problems.items()}
    common_series({**{path: each.y for path, each in saved.items()}, **dict.fromkeys(series, y.asset.y)})
    kept = {} if inputs.given(args, "prior_set", "calendar", "implied", *inputs.SAMPLING) else saved
    fits = {label: kept[label] if label in kept else each.fit(args) for label, each in problems.items()}
    with catch_warnings():
        filterwarnings("ignore", "The models have different priors")  # it is among the table's warnings too
        table = gz.compare(fits, holdout=args.holdout, seed=args.seed, progress=not args.quiet)
    rows = [
        {**row, "prior_set": problem.prior_set_of(problems[str(row["model"])].members.values(), args)}
        for row in output.records(table)
    ]
    warnings = [f"{model}: {text}" for model, text in table["warnings"].items() if text]
    with output.reporting(args, output.as_text(table.drop(columns="warnings")), {"models": rows}, warnings):
        output.write_files(args, table)


def _check_holdout(holdout: int | None, length: int) -> None:
    """Refuse a holdout that is too long before the fits are made, and not after them."""
    from garchzoo.data.returns import MIN_LENGTH

    if holdout is not None and whole_number("--holdout", holdout, 0) > length - MIN_LENGTH:
        raise InputError(f"A --holdout of {holdout} leaves too little of {length} returns to fit. Shorten it.")
