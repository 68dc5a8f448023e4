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
from garchzoo.files import check_writable
from garchzoo.prediction import adequacy
from garchzoo.prediction.risk import Risk
from garchzoo.reading.provenance import facts_of, title_of
from garchzoo.reading.wording import counted
from garchzoo.report.markup import Html, element, items, picture, publish, table
from garchzoo.report.recipe import recipe
from garchzoo.results import Fit, display
from garchzoo.results.average import Average
from garchzoo.results.forecaster import Forecaster

#: A longer forecast lists only its first days, and then evenly spaced ones.
FORECAST_ROWS = 15
#: Each test's title, and what it asks.
TESTS = {
    "ljung_box": ("Ljung-Box", "the standardised residuals are autocorrelated"),
    "ljung_box_squares": ("Ljung-Box on squares", "their squares are"),
    "arch_lm": ("ARCH-LM", "past squares predict the next one"),
    "sign_bias": ("Sign bias", "falls and rises move the variance otherwise than the model says"),
    "pit": ("Uniform PIT", "the returns fall evenly across their predictive laws"),
}


class Request(NamedTuple):
    """The arguments of `Fit.report`, and the `command` that asked for the report, if one did."""

    horizon: int
    level: float
    regressors: RegressorTable | None
    seed: int
    command: str | None = None


class _Outlook(NamedTuple):
    """The forecast, and the risk over one day and over the horizon."""

    forecast: pd.DataFrame
    risks: list[Risk]


def write(result: Forecaster, path: str | os.PathLike[str], request: Request) -> list[str]:
    """Write the page, and return the warnings at its head."""
    assert isinstance(result, Fit | Average)
    check_writable(path)
    whole_number("horizon", request.horizon, 1), whole_number("seed", request.seed, 0), tail_level(request.level)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        outlook = _outlook(result, request)  # first, as it may refuse the request
        checks = result.check(min(10, adequacy.most_lags(len(result.y) - max(fit.model.lags for fit in _fits(result)))))
        sections = [*_ahead(result, request, outlook), *_volatility(result), *_data(result), *_posterior(result)]
        sections += _checks(result, checks)
        answer = list(_answer(result, request, outlook))
    alerts = [*result.warnings, *(str(each.message) for each in caught if each.category is UserWarning)]
    failed = [_test(str(name))[0] for name in checks.index[checks["p_value"] < adequacy.SIGNIFICANCE]]
    if failed:
        alerts.append(f"The model fails {len(failed)} of the {len(checks)} checks below: {'; '.join(failed)}.")
    alerts = list(dict.fromkeys(alerts))
    title = "Volatility and risk" + ("" if (name := title_of(result.y)) is None else f" of {name}")
    head = [element("h1", title), *answer, element("h2", "Warnings")]
    head.append(items(alerts, is_alert=True) or element("p", "There are none, and the model passes its checks."))
    publish(path, title, [*head, *sections, *_redo(result, request)])
    return alerts


def _fits(result: Fit | Average) -> Sequence[Fit]:
    return [result] if isinstance(result, Fit) else list(result.fits.values())


def _outlook(result: Fit | Average, request: Request) -> _Outlook | None:
    """There is none if the future values of a regressor are not known."""
    (horizon, level, x, seed, _), observed = request, result.observed
    if x is None and observed.asset.unknown_within(horizon):
        return None
    forecast = result.forecast(horizon, regressors=x, seed=seed, dates=is_dated(observed.index))
    risks, ahead = [], observed.extended(None, x, horizon).x[None]
    for days in sorted({1, horizon}):
        known = {name: values[:days] for name, values in ahead.items() if name not in observed.asset.measures}
        risks.append(result.risk(level, days, regressors=known, seed=seed))
    return _Outlook(forecast, risks)


def _answer(result: Fit | Average, request: Request, outlook: _Outlook | None) -> Iterator[Html]:
    index, annual = result.observed.index, result.volatility(annualised=True)["volatility"]
    last = label_text(index[-1]) if is_dated(index) else "the last day"
    rows = {f"Volatility on {last}, annualised": annual.iloc[-1]}
    if outlook:
        means = outlook.forecast["annualised"].pow(2).expanding().mean().pow(0.5)
        for risk in outlook.risks:
            rows[f"Volatility over the next {counted(risk.horizon, 'day')}, annualised"] = means.iloc[risk.horizon - 1]
        for risk in outlook.risks:
            rows[f"{100 * request.level:g}% value at risk over {counted(risk.horizon, 'day')}"] = risk.var
    yield element("h2", "In short")
    yield table(pd.Series(rows).to_frame("figure"))
    yield element("p", f"The figures are in {result.unit}, and a loss is negative.")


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


def _ahead(result: Fit | Average, request: Request, outlook: _Outlook | None) -> Iterator[Html]:
    horizon, level, observed = request.horizon, request.level, result.observed
    yield element("h2", "Forecast")
    if outlook is None:
        needed = observed.asset.unknown_within(horizon)
        yield element("p", f"There is no forecast or risk, as they need the future values of {', '.join(needed)}.")
        return
    has_dates, forecast = is_dated(observed.index), outlook.forecast
    yield picture(lambda figure: plots.forecast(result, forecast, ax=figure.subplots()), "The forecast", (3.4, 3.4))
    names = {"volatility": "volatility", "annualised": "annualised"}
    names |= {"return_lower": "return, 2.5%", "return_mean": "return, mean", "return_upper": "return, 97.5%"}
    labels = [label_text(label) if has_dates else f"day {label}" for label in forecast.index]
    rows = sorted({*range(min(horizon, 5)), *range(horizon - 1, -1, -math.ceil(horizon / FORECAST_ROWS))})
    yield table(forecast[list(names)].rename(columns=names).set_axis(labels).iloc[rows])
    if has_dates and observed.calendar in (None, WEEKDAYS):
        yield element("p", "The dates carry on the series' own calendar, and do not allow for holidays.")

    risks = {
        counted(each.horizon, "day"): (each.var, each.es, each.var_lower, each.var_upper) for each in outlook.risks
    }
    yield element("h2", "Risk")
    yield element(
        "p",
        f"The total return over the period falls below the value at risk (VaR) with a probability of {100 * level:g}%, "
        f"and the expected shortfall is its mean when it does. Both are in {result.unit}, so a loss is negative. The "
        "credible interval shows how far doubt about the parameters could move the VaR.",
    )
    yield table(pd.DataFrame(risks, index=["VaR", "expected shortfall", "VaR, credible from", "VaR, credible to"]))


def _test(name: str) -> tuple[str, str]:
    """The title of a row of the checks, and what it asks."""
    if name in TESTS:
        return TESTS[name]
    place, _, column = name.partition("_on_")
    return f"{place.title()} on {column}", f"{column} still predicts the residuals' {place}"


def _checks(result: Fit | Average, checks: pd.DataFrame) -> Iterator[Html]:
    tests = {name: _test(name) for name in checks.index}
    findings = [
        f"{title} asks whether {asked}. It {checks['verdict'][name]}." for name, (title, asked) in tests.items()
    ]
    checks = checks.rename(index={name: title for name, (title, _) in tests.items()})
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
