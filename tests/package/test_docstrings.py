"""`help()` explains every argument, and its examples run."""

import doctest
import inspect
import pkgutil
import re
import shutil
from importlib import import_module

import pytest
from matplotlib import pyplot
from support import ROOT

import firedrake_swell
from firedrake_swell.physics.fluids.catalogue import CATALOGUE

MODULES = [
    found.name
    for found in pkgutil.walk_packages(firedrake_swell.__path__, "firedrake_swell.")
    if not found.ispkg and ">>>" in (ROOT / f"{found.name.replace('.', '/')}.py").read_text()
]


@pytest.mark.slow
@pytest.mark.parametrize("name", MODULES)
def test_the_examples_run(name, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "demos/cases", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    before = dict(CATALOGUE)
    try:
        outcome = doctest.testmod(import_module(name))
    finally:
        pyplot.close("all")
        for added in CATALOGUE.keys() - before:
            del CATALOGUE[added]
    assert outcome.attempted > 0 == outcome.failed


def unexplained(function, text):
    names = inspect.signature(function).parameters.keys() - {"self", "args"}
    prose = text.partition(">>>")[0]
    return sorted(name for name in names if not re.search(rf"\b{name}\b", prose))


@pytest.mark.parametrize("name", firedrake_swell.__all__)
def test_a_public_name_explains_its_arguments_and_has_an_example(name):
    found = getattr(firedrake_swell, name)
    assert ">>>" in found.__doc__
    if name not in ("InputError", "SwellWarning"):
        bases = [
            base.__doc__.partition(">>>")[0]
            for base in getattr(found, "__mro__", ())[1:-1]
            if base.__doc__
        ]
        inherited = "".join(bases) if name in ("StickSlip", "SwellSolution", "CaseResult") else ""
        assert unexplained(found, inherited + found.__doc__) == []


@pytest.mark.parametrize(
    "name", ["ExtrudateSwell", "FreeSurfaceProblem", "LoadedCase", "Solution", "Measure"]
)
def test_the_main_methods_explain_their_arguments(name):
    for member, found in vars(getattr(firedrake_swell, name)).items():
        if inspect.isfunction(found) and not member.startswith("_"):
            assert unexplained(found, found.__doc__) == [], member
