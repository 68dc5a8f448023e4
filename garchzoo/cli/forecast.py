"""Forecast the variance, with value at risk and expected shortfall."""

import argparse
import dataclasses

import garchzoo as gz
from garchzoo.cli import inputs, output, problem
from garchzoo.cli.fit import described
from garchzoo.exceptions import InputError, tail_level, whole_number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_source(parser)
    inputs.add_fitting(parser)
    parser.add_argument("--horizon", type=int, default=10, help="days ahead (default: 10)")
    parser.add_argument("--level", type=float, default=0.01, help="the tail probability of the VaR (default: 0.01)")
    description = "give the risk in money for this amount, as in --position=-1e6 if it is short"
    parser.add_argument("--position", type=float, metavar="AMOUNT", help=description)
    parser.add_argument("--paths", type=int, help="futures to simulate (default: 400000, and fewer at long horizons)")
    parser.add_argument("--dates", action="store_true", help="label the days with the calendar's next dates")
    output.add_files(parser, "the forecast", "the forecast fan")


def run(args: argparse.Namespace) -> None:
    level, horizon = tail_level(args.level), whole_number("--horizon", args.horizon, 1)
    table_paths, risk_paths = path_counts(horizon, level, args.paths)
    fit = problem.fit_from(args, horizon=horizon)
    x = inputs.regressors_from(args, fit.observed.asset)
    forecast = fit.forecast(horizon, paths=table_paths, seed=args.seed, dates=args.dates, regressors=x)
    risks = [
        fit.risk(level, days, paths=risk_paths, seed=args.seed, regressors=x, position=args.position)
        for days in sorted({1, horizon})
    ]

    from garchzoo.results.display import heading

    title = heading(fit) if isinstance(fit, gz.Fit) else fit.text()
    title += f"\nThe figures are in {fit.unit}, annualised at {forecast.attrs['periods_per_year']:,g} returns a year."
    text = "\n\n".join([title, output.as_text(forecast), "\n".join(map(str, risks))])
    content = {
        **described(fit, args),
        "forecast": output.records(forecast),
        "risk": list(map(dataclasses.asdict, risks)),
    }
    with output.reporting(args, text, content, fit.warnings, fit.notes):
        output.write_files(args, forecast, "forecast", fit, forecast)


def path_counts(horizon: int, level: float, paths: int | None) -> tuple[int | None, int | None]:
    """The futures to simulate for the table and for the VaR, or None for the defaults. It checks the limits."""
    from garchzoo.prediction.forecast import KEPT_VALUES
    from garchzoo.prediction.origin import MAX_HORIZON, MAX_SIMULATED
    from garchzoo.prediction.risk import PATHS
    from garchzoo.prediction.tails import least_paths

    if horizon > MAX_HORIZON:
        raise InputError(f"--horizon is limited to {MAX_HORIZON:,} days, and {horizon:,} is beyond it. Shorten it.")
    most = MAX_SIMULATED // horizon
    if horizon > 1 and least_paths(level) > most:
        raise InputError(
            f"A tail of {level:g} over {horizon:,} days needs more than the limit of {MAX_SIMULATED:,} simulated "
            "days. Raise --level, or shorten --horizon."
        )
    least = least_paths(level) if horizon > 1 else 1  # one day's VaR needs no simulation
    if paths is None:
        return None, least if least > PATHS else None
    if not least <= paths <= most:
        raise InputError(f"For this --horizon and --level, --paths must be from {least} to {most}, not {paths}.")
    return min(paths, KEPT_VALUES // horizon), paths
