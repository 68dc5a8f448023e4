"""The docstrings: every example runs, and every public name is described with its arguments.

Examples run in an empty folder, with `gz`, `np`, `pd`, `y` (the S&P 500) and `fit` (its default fit) defined.
Each test covers one module, so `-k garchzoo.plots` checks one folder.
"""

import doctest
import functools
import importlib
import inspect
import re
from collections import defaultdict

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import garchzoo as gz
from tests.fits import ROOT, sp500_fit

PACKAGES = ("garchzoo", "samplers")
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in PACKAGES
    for path in sorted((ROOT / package).rglob("*.py"))
}
WITH_EXAMPLES = [name for name, path in SOURCES.items() if ">>> " in path.read_text(encoding="utf-8")]
NAMESPACES = ["garchzoo", "garchzoo.datasets", "garchzoo.plots", "garchzoo.priors", "garchzoo.reading"]
NAMESPACES += [name for name in SOURCES if name.startswith("samplers.")]


def is_ours(thing):
    return callable(thing) and getattr(thing, "__module__", "").split(".")[0] in PACKAGES


def exported(module):
    """The functions and classes in `__all__`, or failing that those that the module defines."""
    if hasattr(module, "__all__"):
        return [thing for name in module.__all__ if is_ours(thing := getattr(module, name))]
    things = [thing for name, thing in vars(module).items() if not name.startswith("_") and is_ours(thing)]
    return [thing for thing in things if thing.__module__ == module.__name__]


def members(cls):
    """Each public method and property as (name, the class that first declares it, what it declares)."""
    first = {name: base for base in cls.__mro__ for name in vars(base) if not name.startswith("_")}
    for name, base in first.items():
        member = vars(base)[name]
        is_method = inspect.isfunction(member) or isinstance(member, staticmethod | classmethod)
        if is_ours(base) and (is_method or isinstance(member, property | functools.cached_property)):
            yield name, base, getattr(base, name)


def public_names():
    """By the module that defines them: all that is exported or that garchzoo's functions return, and its methods."""
    things = [thing for name in NAMESPACES for thing in exported(importlib.import_module(name))]
    makers = exported(gz) + [member for cls in (gz.Fit, gz.Model, gz.MixtureModel) for _, _, member in members(cls)]
    results = [inspect.signature(maker).return_annotation for maker in makers if inspect.isfunction(maker)]
    things += [result for result in results if inspect.isclass(result) and is_ours(result)]
    found = defaultdict(dict)
    for thing in things:
        found[thing.__module__][thing.__name__] = thing
        for name, base, member in members(thing) if inspect.isclass(thing) else ():
            found[base.__module__][f"{base.__name__}.{name}"] = member
    return found


PUBLIC = public_names()


def own_docstring(thing):
    """Dataclasses and named tuples make up a docstring from their fields, which does not count."""
    text = thing.__doc__ or ""
    return "" if inspect.isclass(thing) and text.startswith(f"{thing.__name__}(") else text


def unnamed_arguments(thing, shared):
    """A class may leave an inherited argument to the docstring of its base. Those in `shared` need no mention."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
        return []
    documented = filter(is_ours, thing.__mro__) if inspect.isclass(thing) else [thing]
    prose = " ".join(own_docstring(one).split(">>>")[0] for one in documented)
    names = [name for name in inspect.signature(thing).parameters if name not in shared and name[0] != "_"]
    return [name for name in names if not re.search(rf"\b{name}\b", prose)]


def shared_arguments(owner):
    """A class that users derive from may explain once, in backticks, the arguments that all its methods share."""
    owner = gz.Dynamics if owner in gz.Dynamics.__mro__ else owner  # its groups of offers are met only through it
    is_base = inspect.isabstract(owner) or owner in (gz.Dynamics, gz.Errors, gz.Mean, gz.Variance)
    explained = re.findall(r"`(\w+)`", own_docstring(owner)) if is_base else []
    return {"self", "cls", "args", "kwargs", *explained}


def doctests(module):
    return [test for test in doctest.DocTestFinder().find(importlib.import_module(module)) if test.examples]


def code_of(test):
    return "".join(example.source for example in test.examples)


@pytest.mark.slow
@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    tests, report = doctests(module), []
    assert tests, "doctest finds none of this module's examples"
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for test in tests:
        test.globs.update(gz=gz, np=np, pd=pd, y=gz.datasets.load("sp500"))
        if re.search(r"(?<![.\w])fit\b(?! =)", code_of(test)):
            test.globs["fit"] = sp500_fit()
        runner.run(test, out=report.append)
        plt.close("all")
    assert not runner.failures, "".join(report)


@pytest.mark.parametrize("module", sorted(PUBLIC))
def test_public_names_are_described(module):
    """A function's example is in its own docstring, or is another of its module's that calls it."""
    calls, faults = "".join(map(code_of, doctests(module))), []
    for name, thing in PUBLIC[module].items():
        is_function = "." not in name and not inspect.isclass(thing)
        owner = getattr(importlib.import_module(module), name.split(".")[0], None)
        if not own_docstring(thing):
            faults.append(f"{name} has no docstring")
        elif unnamed := unnamed_arguments(thing, shared_arguments(owner)):
            faults.append(f"{name} does not name {', '.join(unnamed)}")
        if is_function and ">>> " not in own_docstring(thing) and not re.search(rf"\b{name}\(", calls):
            faults.append(f"{name} has no example")
    assert not faults, "\n".join(faults)
