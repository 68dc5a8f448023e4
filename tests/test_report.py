"""The HTML report, as a browser shows it. The browser is Chromium, found on the PATH."""

import os
import shutil

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import garchzoo as gz
from garchzoo.catalog import with_fixed, with_mean
from garchzoo.cli.main import main
from garchzoo.report.recipe import recipe
from tests.fits import fit_with_draws, sp500_fit
from tests.portfolio.given import SAMPLE, TRUTH, with_draws
from tests.portfolio.twin import GARCH
from tests.prediction.given import PLAIN

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
NAME = "<img src=x onerror=document.title=1></title></pre> $日経$ & co"
SECTIONS = ["In short", "Warnings", "Forecast", "Risk", "Volatility", "What was read", "Posterior", "Checks"]
SECTIONS += ["How to redo it"]
SP500 = gz.datasets.load("sp500")


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """The command's report on a file of prices whose column has markup in its name."""
    folder = tmp_path_factory.mktemp("report")
    np.exp(SP500.cumsum() / 100).rename(NAME).to_csv(folder / "prices.csv")
    assert main(["report", str(folder / "prices.csv"), "--model", "gjr-t", "--out", str(folder / "a.html")]) == 0
    return folder / "a.html"


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None and not os.environ.get("GARCHZOO_NEEDS_BROWSER"):
        pytest.skip("it needs Chromium on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        yield browser
        browser.close()


def opened(browser, path, width):
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
    page.asked_for, page.complaints = [], []
    page.on("request", lambda asked: page.asked_for.append(asked.url))
    page.on("console", lambda message: page.complaints.append(message.text))
    page.goto(path.as_uri())
    return page


@pytest.fixture(scope="module", params=[1200, 360], ids=["wide", "narrow"])
def page(request, browser, written):
    return opened(browser, written, request.param)


def test_a_books_page_opens_with_its_risk_and_the_change_and_names_stay_text(browser, tmp_path):
    frame, positions = SAMPLE.rename(columns={"AAA": NAME}), {NAME: 5e6, "BBB": -2e6}
    frame.iloc[-1, 0] = -4.0
    today, before = (
        with_draws(own, ["garch-t"] * 3, [GARCH | {"nu": 7.0}] * 3, gz.DCC(), TRUTH) for own in (frame, frame[:-1])
    )
    today.margins[NAME].warnings.append("Mind <b>this</b>.")
    today.report(tmp_path / "book.html", positions=positions, level=[0.01, 0.025], horizon=2)
    page = opened(browser, tmp_path / "book.html", 360)
    assert page.title() == f"The risk of the book, as of {frame.index[-1]:%Y-%m-%d}"
    assert page.locator("h2").all_inner_texts() == ["Warnings", "Contributions", "What the figures rest on"]
    now, then = (each.risk(positions=positions) for each in (today, before))
    first_row = page.locator("tbody tr").first.inner_text().split("\t")
    assert first_row == ["1% VaR, 1 day", f"{now.var:,.0f}", f"{then.var:,.0f}", f"{now.var / then.var - 1:+.1%}"]
    assert f"{now.var / then.var - 1:.1%} higher" in page.locator("p").first.inner_text()
    assert page.inner_text(".alert") == f"{NAME}: Mind <b>this</b>."
    assert f"{NAME}\t5,000,000\t{now.contributions[NAME]:,.0f}" in page.inner_text("main")
    assert page.locator("script, a, b, iframe, img:not(picture > img)").count() == 0
    assert (page.complaints, page.evaluate("document.documentElement.scrollWidth <= innerWidth")) == ([], True)


def test_it_loads_nothing_and_a_name_stays_text(page, written):
    assert [url for url in page.asked_for if not url.startswith("data:")] == [written.as_uri()]
    assert page.complaints == []
    assert page.title() == page.inner_text("h1") == f"Volatility and risk of {NAME}"
    assert page.locator("script, a, iframe, img:not(picture > img)").count() == 0


def test_it_has_its_sections_and_fits_the_screen(page):
    assert page.locator("h2").all_inner_texts() == SECTIONS
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) == 4
    assert all(0 < width < 800 if page.viewport_size["width"] < 600 else width > 1000 for width in widths)


def test_its_code_gives_its_figures_again(page):
    *making, last = page.locator("pre").last.inner_text().splitlines()
    found = {}
    exec("\n".join(making), found)
    text, risk = page.inner_text("main"), found["fit"].risk()
    assert last.startswith("fit.report(")
    for figure in (risk.var, risk.es, found["fit"].draws["beta"].mean(), found["fit"].check()["p_value"]["pit"]):
        assert f"{figure:.4g}" in text
    assert "read 1,007 prices" in text
    answer, forecast = text.partition("Warnings")[0], found["fit"].term_structure([1, 10])["annualised"]
    today = found["fit"].volatility(annualised=True)["volatility"].iloc[-1]
    assert [figure for figure in (today, *forecast, risk.var) if f"{figure:.4g}" not in answer] == []


@pytest.mark.slow
def test_warnings_and_failed_checks_come_first_and_regressors_need_their_future(tmp_path):
    x = pd.DataFrame({"<b>": np.arange(len(SP500)) % 2.0}, SP500.index)
    model = gz.Model(mean=gz.ZeroMean(), mean_regressors="<b>")
    fit = fit_with_draws(SP500, model, x, **{"mean_<b>": 0.0, **PLAIN, "omega": np.linspace(0.01, 0.02, 8)})
    fit.warnings.append("Mind <b>this</b>.")
    fit.report(tmp_path / "a.html")
    head, _, rest = (tmp_path / "a.html").read_text("utf-8").partition("<h2>Forecast")
    assert "Mind &lt;b&gt;this" in head
    assert "Uniform PIT" in head
    assert "need the future values of &lt;b&gt;" in rest
    assert "<b>" not in head + rest
    fit.report(tmp_path / "a.html", horizon=2, regressors={"<b>": [0.0, 1.0]})
    assert f"{fit.risk(regressors={'<b>': [0.0]}).var:.4g}" in (tmp_path / "a.html").read_text("utf-8")


@pytest.mark.slow
def test_an_average_is_reported_with_every_member(tmp_path):
    both = gz.average({"fitted": sp500_fit(), "fixed": gz.fit(SP500, "riskmetrics")}, weights=[3, 1])
    both.report(tmp_path / "a.html", horizon=40)
    text = (tmp_path / "a.html").read_text("utf-8")
    assert all(
        part in text for part in ("riskmetrics on", "gjr-t on", f"{both.risk().var:.4g}", "weights=[0.75, 0.25]")
    )


@pytest.mark.parametrize(
    ("model", "code"),
    [
        ("garch-normal", "'garch-normal'"),
        (
            with_fixed(with_mean("garch-t", "zero"), {"nu": 6}),
            "gz.get_model('garch-t').replace(mean=gz.ZeroMean(), fixed={'nu': 6.0})",
        ),
        (gz.get_model("garch-normal").replace(start=2.0, name="garch-normal"), "...  # Model(GARCH(), Normal()"),
    ],
    ids=["named", "changed", "misnamed"],
)
def test_the_code_names_a_model_only_if_that_gives_the_same_one(model, code):
    lines = recipe(fit_with_draws(SP500[:20], model, mu=0.0, **PLAIN))
    assert lines[2] == "y = ...  # the same 20 returns"
    assert lines[3].startswith(f"model = {code}")


def test_a_refused_report_leaves_an_older_file_whole(tmp_path, capsys):
    sp500_fit().save(path := tmp_path / "fit.nc")
    before = path.read_bytes()
    with pytest.raises(gz.InputError, match="level"):
        sp500_fit().report(path, level=0.99)
    assert main(["report", "sp500", "--out", str(path)]) == 2
    assert "is a saved fit" in capsys.readouterr().err
    assert path.read_bytes() == before
