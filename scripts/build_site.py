"""Build the manual as a site: make docs

The pages are copied in the layout of the repository, so the same links serve there and on the site. The notebooks
become pages too, with their outputs, and the API pages come from the docstrings. A broken link fails the build.
"""

import inspect
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from nbconvert import MarkdownExporter
from nbconvert.writers import FilesWriter

import garchzoo as gz
from garchzoo.evaluation.backtest_result import Backtest
from garchzoo.evaluation.racing.result import Race
from garchzoo.evaluation.sampler_checks.cross_check import CrossCheck
from garchzoo.evaluation.sampler_checks.uniformity import Calibration
from garchzoo.fitting.many import Panel
from garchzoo.prediction.risk import Risk
from garchzoo.reading import read_columns
from garchzoo.results.average import Average

ROOT = Path(__file__).resolve().parent.parent
COPIED = ["README.md", "CHANGELOG.md", "LICENSE", "garchzoo/datasets/NOTICE", "notebooks/README.md", "docs/*"]
RESULTS = [gz.Fit, Average, Panel, gz.Portfolio, Risk, Backtest, Race, CrossCheck, Calibration]
BASES = [gz.Variance, gz.Errors, gz.Mean, gz.Dynamics, gz.Conditional, gz.Parameter, gz.Sampler, gz.Chains]


def api_pages() -> Iterator[tuple[str, str]]:
    """Each page's file name and text. Every public name is on one of them."""
    public = {f"gz.{name}": getattr(gz, name) for name in gz.__all__}
    classes = {name: each for name, each in public.items() if inspect.isclass(each) and each not in RESULTS + BASES}
    samplers = {name: each for name, each in classes.items() if issubclass(each, gz.Sampler)}
    functions = {name: each for name, each in public.items() if inspect.isfunction(each)}
    functions |= {"gz.datasets.load": gz.datasets.load, "garchzoo.reading.read_columns": read_columns}
    pages = {
        "Functions": functions,
        "Results": {each.__name__: each for each in RESULTS},
        "Models": {name: each for name, each in classes.items() if name not in samplers},
        "Samplers": samplers,
        "Priors": {f"gz.priors.{name}": getattr(gz.priors, name) for name in gz.priors.__all__},
        "Plots": {f"gz.plots.{name}": getattr(gz.plots, name) for name in gz.plots.__all__},
        "Bases": {f"gz.{each.__name__}": each for each in BASES},
    }
    for title, things in pages.items():
        yield f"{title.lower()}.md", "\n".join([f"# {title}\n", *(entry(*each) for each in things.items())])
    modules = sorted(path.stem for path in (ROOT / "samplers").glob("[!_]*.py"))
    yield "kernels.md", "# Kernels\n\n" + "\n".join(f"::: samplers.{name}\n" for name in modules)


def entry(name: str, thing: type) -> str:
    """The instruction that renders a docstring. A part's methods are described once, under its base class."""
    is_part = inspect.isclass(thing) and thing not in BASES and issubclass(thing, tuple(set(BASES) - {gz.Conditional}))
    options = f"heading: {name}, toc_label: {name}{', members: false, inherited_members: false' * is_part}"
    return f"::: {thing.__module__}.{thing.__name__}\n    options: {{{options}}}\n"


def gather(pages: Path) -> None:
    """Put every page into this folder."""
    for path in (path for pattern in COPIED for path in ROOT.glob(pattern)):
        (copy := pages / path.relative_to(ROOT)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, copy)
    exporter, writer = MarkdownExporter(), FilesWriter(build_directory=str(pages / "notebooks"))
    for path in (ROOT / "notebooks").glob("*.ipynb"):
        writer.write(*exporter.from_filename(str(path), {"output_files_dir": path.stem}), notebook_name=path.stem)
    for page in pages.rglob("*.md"):
        page.write_text(page.read_text("utf-8").replace(".ipynb)", ".md)"), "utf-8")
    (pages / "api").mkdir()
    for name, text in api_pages():
        (pages / "api" / name).write_text(text, "utf-8")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        gather(Path(folder))
        command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--config-file", str(ROOT / "mkdocs.yml")]
        sys.exit(subprocess.call(command, env=os.environ | {"GARCHZOO_PAGES": folder}))
