"""The architecture: imports point back along the flow of data, and importing changes nothing."""

import ast
import graphlib
from collections import Counter

import pytest

import garchzoo as gz
from tests.fits import ROOT, python

# A module may import from its own stage and from earlier ones.
STAGES = [
    {"exceptions"},
    {"files"},
    {"reading"},
    {"data", "datasets"},
    {"runtime"},
    {"priors"},
    {"models"},
    {"inference"},
    {"prediction"},
    {"nonparametric"},
    {"families"},
    {"catalog"},
    {"storage"},
    {"results"},
    {"fitting"},
    {"evaluation", "portfolio"},
    {"loading"},
    {"plots"},
    {"report"},
    {"cli"},
    {"__main__"},
]
RANK = {name: rank for rank, names in enumerate(STAGES) for name in names}
READING = ["cells", "sources", "layout", "assets"]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "garchzoo").rglob("*.py")
}
# `report` is a method of a fit and of a portfolio, and their pages have plots.
DEFERRED = {("garchzoo.results.forecaster", "garchzoo.report"), ("garchzoo.portfolio.result", "garchzoo.report.book")}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def edges():
    """Every import of one of our modules by another, also inside a function or for type checking alone."""
    for module, path in MODULES.items():
        names = {name if name in MODULES else name.rpartition(".")[0] for name in imports(path)}
        yield from ((module, name) for name in names & MODULES.keys() - {"garchzoo"})


def test_samplers_know_nothing_of_garchzoo():
    paths = list((ROOT / "samplers").rglob("*.py"))
    assert paths
    assert [path for path in paths if any(name.startswith("garchzoo") for name in imports(path))] == []


def test_imports_point_back_along_the_flow():
    assert {(a, b) for a, b in edges() if RANK[b.split(".")[1]] > RANK[a.split(".")[1]]} == DEFERRED


def test_the_readers_stages_point_back_too():
    stages = {f"garchzoo.reading.{name}": rank for rank, name in enumerate(READING)}
    ranks = [[stages.get(".".join(name.split(".")[:3])) for name in edge] for edge in edges()]
    assert {a >= b for a, b in ranks if a is not None and b is not None} == {True}


def test_no_imports_form_a_circle():
    sorter = graphlib.TopologicalSorter()
    for edge in set(edges()) - DEFERRED:
        sorter.add(*edge)
    assert len(list(sorter.static_order())) > 200


def test_no_private_module_of_jax_is_used():
    assert [name for name, path in MODULES.items() if "jax._src" in path.read_text(encoding="utf-8")] == []


def test_one_name_is_one_class():
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in MODULES.values()]
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1 and not name.startswith("_")] == []


@pytest.mark.parametrize("name", gz.__all__)
def test_every_public_name_is_documented(name):
    assert getattr(gz, name).__doc__


def test_help_imports_no_jax():
    code = "import atexit, sys; atexit.register(lambda: print({'jax', 'pandas'} & set(sys.modules)))\n"
    result = python(code + "import garchzoo.__main__", "--help")
    assert "forecast" in result.stdout
    assert result.stdout.endswith("set()\n")


def test_importing_leaves_jax_free_to_be_configured():
    code = """
import jax, sys
before = dict(jax.config.values)
from garchzoo import *
assert dict(jax.config.values) == before
jax.config.update("jax_num_cpu_devices", 3)
print(jax.device_count("cpu"), {"arviz", "blackjax", "matplotlib"} & set(sys.modules))
"""
    result = python(code)
    assert result.stdout == "3 set()\n", result.stderr


def test_a_users_samplers_module_is_named_as_the_cause(tmp_path):
    (tmp_path / "samplers.py").write_text("")
    assert "samplers.py hides the package" in python("import garchzoo", cwd=tmp_path).stderr
