"""The architecture: imports point back along the flow of data, and importing changes nothing."""

import ast

import pytest

import garchzoo as gz
from tests.fits import ROOT, python

# A module may import from its own stage and from earlier ones.
STAGES = [
    {"arrays", "cache", "exceptions", "files"},
    {"runtime", "priors", "reading", "data", "datasets"},
    {"models"},
    {"inference", "diagnostics"},
    {"prediction"},
    {"family"},
    {"parametric", "nonparametric"},
    {"known"},
    {"catalog"},
    {"storage"},
    {"results"},
    {"fitting", "pure"},
    {"evaluation", "panel"},
    {"portfolio"},
    {"loading"},
    {"plots"},
    {"report"},
    {"cli", "__main__", "__init__"},
]
RANK = {name: rank for rank, names in enumerate(STAGES) for name in names}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_samplers_know_nothing_of_garchzoo():
    paths = list((ROOT / "samplers").rglob("*.py"))
    assert paths
    assert [path for path in paths if any(name.startswith("garchzoo") for name in imports(path))] == []


def test_imports_point_back_along_the_flow():
    against = []
    for path in (ROOT / "garchzoo").rglob("*.py"):
        own = RANK[path.relative_to(ROOT).with_suffix("").parts[1]]
        ours = [name for name in imports(path) if name.split(".")[0] == "garchzoo"]
        against += [(path.name, name) for name in ours if RANK.get([*name.split("."), "__init__"][1], 0) > own]
    assert against == [("forecaster.py", "garchzoo.report")]  # `fit.report` is a method, and its page has plots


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
