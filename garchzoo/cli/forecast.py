"""Forecast the variance, with value at risk and expected shortfall."""

import argparse
import dataclasses

from garchzoo.cli import inputs, output
from garchzoo.cli.fit import described
from garchzoo.exceptions import tail_level, whole_number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_source(parser)
    inputs.add_fitting(parser)
    parser.add_argument("--horizon", type=int, default=10, help="days ahead (default: 10)")
    parser.add_argument("--level", type=float, default=0.01, help="the tail probability of the VaR (default: 0.01)")
    output.add_files(parser, "the forecast", "the forecast fan")


def run(args: argparse.Namespace) -> None:
    level, horizon = tail_level(args.level), whole_number("--horizon", args.horizon, 1)
    fit = inputs.fit_from(args)
    forecast = fit.forecast(horizon, seed=args.seed)
    risks = [fit.risk(level, days, seed=args.seed) for days in sorted({1, horizon})]

    from garchzoo.results.display import heading

    text = "\n\n".join([heading(fit), output.as_text(forecast), "\n".join(map(str, risks))])
    content = {**described(fit), "forecast": output.records(forecast), "risk": list(map(dataclasses.asdict, risks))}
    output.report(args, text, content, fit.warnings, fit.notes)
    output.write_files(args, forecast, "forecast", fit, forecast)
