"""Run several samplers on one posterior and say whether they agree. The exit code is 1 if they do not."""

import argparse

import garchzoo as gz
from garchzoo.cli import inputs, output, problem


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_source(parser)
    inputs.add_model(parser)
    inputs.add_names(parser, "sampler", "the samplers to run (default: adaptive-imh and nuts)")
    inputs.add_sampling(parser, sampler=False)
    output.add_files(parser, "the differences", "the differences")


def run(args: argparse.Namespace) -> int:
    inputs.check_outputs(args)
    asked = problem.from_arguments(args)
    model = asked.single("cross-check")
    args.samplers = inputs.names(args.samplers) or None
    options = inputs.given(args, "samplers", "chains", "draws", "thin", "device", "precision")
    result = gz.cross_check(asked.observed(args), model, seed=args.seed, progress=not args.quiet, **options)
    content = {
        "prior_set": problem.prior_set_of(asked.members.values(), args),
        "agree": result.agree,
        "verdict": result.verdict,
        "effective_draws_per_second": dict(result.speed),
        "table": output.records(result.table),
    }
    with output.reporting(args, result.text(), content, result.warnings):
        output.write_files(args, result.table, "cross_check", result)
    return 0 if result.agree else 1
