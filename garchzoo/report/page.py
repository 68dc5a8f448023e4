"""What the report says, section by section."""

import math
import os
import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from garchzoo import __version__, plots
from garchzoo.data.calendars import WEEKDAYS
from garchzoo.data.dates import is_dated, label_text
from garchzoo.data.regressors import RegressorTable
from garchzoo.exceptions import tail_level, whole_number
from garchzoo.files import atomic_path, check_writable
from garchzoo.prediction import adequacy
from garchzoo.reading.provenance import facts_of, title_of
from garchzoo.report.markup import Html, document, element, items, picture, table
from garchzoo.report.recipe import recipe
from garchzoo.results import Fit, display
from garchzoo.results.average import Average
from garchzoo.results.forecaster import Forecaster

#: A longer forecast lists only its first days, and then evenly spaced ones.
FORECAST_ROWS = 15
TESTS = {
    "ljung_box": "Ljung-Box",
    "ljung_box_squares": "Ljung-Box on squares",
    "arch_lm": "ARCH-LM",
    "sign_bias": "Sign bias",
    "pit": "Uniform PIT",
}
QUESTIONS = {
    "ljung_box": "the standardised residuals are autocorrelated",
    "ljung_box_squares": "their squares are",
    "arch_lm": "past squares predict the next one",
    "sign_bias": "falls and rises move the variance otherwise than the model says",
    "pit": "the returns fall evenly across their predictive laws",
}


class Request(NamedTuple):
    """The arguments of `Fit.report`, and the `command` that asked for the report, if one did."""

    horizon: int
    level: float
    regressors: RegressorTable | None
    seed: int
    command: str | None = None


def write(result: Forecaster, path: str | os.PathLike[str], request: Request) -> list[str]:
    """Write the page, and return the warnings at its head."""
    assert isinstance(result, Fit | Average)
    check_writable(path)
    whole_number("horizon", request.horizon, 1), whole_number("seed", request.seed, 0), tail_level(request.level)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        ahead = list(_ahead(result, request))  # first, as it may refuse the request
        checks = result.check(min(10, adequacy.most_lags(len(result.y) - max(fit.model.lags for fit in _fits(result)))))
        sections = [*_data(result), *_posterior(result), *_volatility(result), *ahead, *_checks(result, checks)]
    alerts = [*result.warnings, *(str(each.message) for each in caught if each.category is UserWarning)]
    failed = [TESTS[str(name)] for name in checks.index[checks["p_value"] < adequacy.SIGNIFICANCE]]
    if failed:
        alerts.append(f"The model fails {len(failed)} of the {len(checks)} checks below: {'; '.join(failed)}.")
    alerts = list(dict.fromkeys(alerts))
    title = "Volatility and risk" + ("" if (name := title_of(result.y)) is None else f" of {name}")
    head = [element("h1", title), element("h2", "Warnings")]
    head.append(items(alerts, is_alert=True) or element("p", "There are none, and the model passes its checks."))
    with atomic_path(path) as partial:
        page = document(title, [*head, *sections, *_redo(result, request)])
        partial.write_text(page, "utf-8", errors="backslashreplace")
    return alerts


def _fits(result: Fit | Average) -> Sequence[Fit]:
    return [result] if isinstance(result, Fit) else list(result.fits.values())


def _data(result: Fit | Average) -> Iterator[Html]:
    y, index = result.y, result.observed.index
    span = f", from {label_text(index[0])} to {label_text(index[-1])}" if is_dated(index) else ""
    yield element("h2", "What was read")
    yield element(
        "p",
        f"{display.series_text(y)}{span}, in {result.unit}. Their mean is {y.mean():.4g} and their standard deviation "
        f"{y.std():.4g}, and they range from {y.min():.4g} to {y.max():.4g}.",
    )
    if report := facts_of(y).get("report"):
        yield element("p", report)


def _posterior(result: Fit | Average) -> Iterator[Html]:
    yield element("h2", "Posterior")
    if isinstance(result, Average):
        yield element("p", f"{result.heading()}.")
        yield table(result.weights.to_frame("weight"))
    for fit in _fits(result):
        yield element("p", f"{display.heading(fit)}.")
        if fit.draws:
            yield table(display.cells(fit))
            heights = 2.0 * math.ceil(len(fit.draws) / 4), 1.5 * math.ceil(len(fit.draws) / 2)
            yield picture(lambda figure: plots.marginals(fit, figure=figure), "The parameters' densities", heights)  # noqa: B023
    if any(fit.draws for fit in _fits(result)):
        yield element(
            "p",
            "The columns 2.5% and 97.5% bound a 95% credible interval, and mcse is the simulation error of the mean. "
            "The chains have converged if r_hat is near 1 and the effective sample sizes (ess) are in the hundreds.",
        )
    yield items(result.notes)


def _volatility(result: Fit | Average) -> Iterator[Html]:
    last, annual = (result.volatility(annualised=is_annual) for is_annual in (False, True))
    yield element("h2", "Volatility")
    yield element(
        "p",
        f"The volatility of the last return was {last['volatility'].iloc[-1]:.4g}, against "
        f"{last['volatility'].mean():.4g} on average. Annualised at {annual.attrs['periods_per_year']:,g} returns a "
        f"year, those are {annual['volatility'].iloc[-1]:.4g} and {annual['volatility'].mean():.4g}.",
    )
    yield picture(lambda figure: plots.volatility(result, ax=figure.subplots()), "Returns and volatility", (3.6, 3.4))


def _ahead(result: Fit | Average, request: Request) -> Iterator[Html]:
    horizon, level, x, seed, _ = request
    yield element("h2", "Forecast")
    observed = result.observed
    if x is None and (needed := observed.asset.unknown_within(horizon)):
        yield element("p", f"There is no forecast or risk, as they need the future values of {', '.join(needed)}.")
        return
    has_dates = is_dated(observed.index)
    forecast = result.forecast(horizon, regressors=x, seed=seed, dates=has_dates)
    yield picture(lambda figure: plots.forecast(result, forecast, ax=figure.subplots()), "The forecast", (3.4, 3.4))
    names = {"volatility": "volatility", "annualised": "annualised"}
    names |= {"return_lower": "return, 2.5%", "return_mean": "return, mean", "return_upper": "return, 97.5%"}
    labels = [label_text(label) if has_dates else f"day {label}" for label in forecast.index]
    rows = sorted({*range(min(horizon, 5)), *range(horizon - 1, -1, -math.ceil(horizon / FORECAST_ROWS))})
    yield table(forecast[list(names)].rename(columns=names).set_axis(labels).iloc[rows])
    if has_dates and observed.calendar in (None, WEEKDAYS):
        yield element("p", "The dates carry on the series' own calendar, and do not allow for holidays.")

    risks, ahead = {}, observed.extended(None, x, horizon).x[None]
    for days in sorted({1, horizon}):
        known = {name: values[:days] for name, values in ahead.items() if name not in observed.asset.measures}
        risk = result.risk(level, days, regressors=known, seed=seed)
        risks["1 day" if days == 1 else f"{days:,} days"] = risk.var, risk.es, risk.var_lower, risk.var_upper
    yield element("h2", "Risk")
    yield element(
        "p",
        f"The total return over the period falls below the value at risk (VaR) with a probability of {100 * level:g}%, "
        f"and the expected shortfall is its mean when it does. Both are in {result.unit}, so a loss is negative. The "
        "credible interval shows how far doubt about the parameters could move the VaR.",
    )
    yield table(pd.DataFrame(risks, index=["VaR", "expected shortfall", "VaR, credible from", "VaR, credible to"]))


def _checks(result: Fit | Average, checks: pd.DataFrame) -> Iterator[Html]:
    findings = [f"{TESTS[name]} asks whether {QUESTIONS[name]}. It {checks['verdict'][name]}." for name in TESTS]
    checks = checks.rename(index=TESTS)
    yield element("h2", "Checks")
    yield element("p", "Each test asks whether the model leaves a pattern in the data. A p-value below 0.05 fails.")
    yield table(checks[["statistic", "p_value"]].rename(columns={"p_value": "p-value"}))
    yield items(findings)
    yield picture(lambda figure: plots.residuals(result, figure=figure), "The residuals' checks", (6.0, 9.6))


def _redo(result: Fit | Average, request: Request) -> Iterator[Html]:
    yield element("h2", "How to redo it")
    if request.command:
        yield element("pre", request.command)
        yield element("p", "Or in Python:")
    options = f"horizon={request.horizon}, level={request.level}, seed={request.seed}"
    options += "" if request.regressors is None else ", regressors=..."
    yield element("pre", "\n".join([*recipe(result), f"fit.report('report.html', {options})"]))
    versions = ", ".join(f"{name} {number}" for name, number in _fits(result)[0].settings.versions.items())
    yield element(
        "p",
        f"This page was written by garchzoo {__version__}, from draws made with {versions}. With other versions, or if "
        "the fit was updated with later returns, the figures agree to within their simulation error.",
    )
