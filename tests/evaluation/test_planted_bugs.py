"""The manual's table of planted bugs: each of its cells is what the check finds."""

import re

import pytest

import garchzoo as gz
from benchmarks import planted_bugs
from tests.fits import ROOT

PAGE = (ROOT / "docs" / "checking-samplers.md").read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("label", planted_bugs.BUGS)
def test_the_checks_catch_what_the_manual_says(label):
    (row,) = re.findall(rf"^\| {re.escape(label)} \|(.*)\|$", PAGE, re.MULTILINE | re.IGNORECASE)
    bug = planted_bugs.BUGS[label]
    fit = planted_bugs.fitted(bug)
    results = [planted_bugs.cross_checked(bug, fit), planted_bugs.calibrated(bug)]
    results += [planted_bugs.geweke_tested(bug)] if isinstance(bug.sampler, gz.Kernel) else []
    found = [bool(fit.warnings), *(not result.agree for result in results)]
    assert any(found) == (label != "none")
    said = ["caught" in cell or "too poor to judge" in cell for cell in row.split("|")]
    assert found == said[: len(found)], (fit.warnings, results)
