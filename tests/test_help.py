"""`help(gz)` is the first page that a new user reads."""

import inspect
import pydoc
import re

import garchzoo as gz
from tests.fits import python


def test_the_page_lists_every_public_name_by_task_and_no_other():
    table = gz.__doc__.split("by task")[1].split("\n\n")[1]
    listed = [name for row in table.splitlines() for name in re.split(r"\s{2,}", row.strip())[1].split(", ")]
    assert sorted(listed) == sorted(gz.__all__)


def test_help_shows_the_functions_and_classes():
    page = pydoc.render_doc(gz, renderer=pydoc.plaintext)
    classes, functions = page.split("\nCLASSES\n")[1].split("\nFUNCTIONS")
    for name in gz.__all__:
        if inspect.isclass(getattr(gz, name)):
            assert f"\n    class {name}(" in classes
        elif not inspect.ismodule(getattr(gz, name)):
            assert f"\n    {name}(" in functions


def test_importing_the_package_loads_no_jax():
    result = python("import sys, garchzoo; print('by task' in garchzoo.__doc__, 'jax' in sys.modules)")
    assert result.stdout == "True False\n", result.stderr
