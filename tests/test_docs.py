"""Every example in the README and the manual runs, and every link leads somewhere."""

import json
import re

import matplotlib
import numpy as np
import pytest

import garchzoo as gz
from tests.fits import ROOT

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = {
    page: re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL) for page in PAGES
}


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.slow] * (page.name not in ("README.md", "extending.md")), id=page.name)
        for page in PAGES
        if EXAMPLES[page]
    ],
)
def test_the_examples_run(page, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    np.exp(gz.datasets.load("sp500").cumsum() / 100).mul(1248.29).rename("Close").to_csv("prices.csv")
    namespace = {"gz": gz, "__name__": "example"}
    for example in EXAMPLES[page]:
        exec(compile(example, page.name, "exec"), namespace)
    assert len(namespace) > 3


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_names_the_whole_interface():
    text = (ROOT / "docs" / "reference.md").read_text("utf-8")
    names = [*gz.__all__, *gz.plots.__all__, *gz.priors.__all__, *(name for name in vars(gz.Fit) if name[0] != "_")]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", text)] == []


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_is_saved_from_one_whole_and_clean_run(path):
    """A warning on standard error would show a path of the machine that ran it."""
    cells = [cell for cell in json.loads(path.read_text("utf-8"))["cells"] if cell["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    assert [output for cell in cells for output in cell["outputs"] if output.get("name") == "stderr"] == []
