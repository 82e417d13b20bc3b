"""The set-up script and the wheel."""

import os
import re
import subprocess
import sys
import venv
import zipfile

import mypy
import pytest
from support import ROOT, copy_of_checkout

from firedrake_swell import compatibility


def test_a_second_clone_runs_its_own_code(tmp_path):
    clone = copy_of_checkout(tmp_path / "second clone")
    (clone / "firedrake_swell/__main__.py").write_text("print('the second clone')")
    command = [clone / "scripts/with-firedrake", "firedrake-swell", "--version"]
    out = subprocess.check_output(command, cwd=ROOT, text=True)
    assert out == "the second clone\n"


@pytest.mark.parametrize("version", ["2026.4.1", "2026.11.0", "2027.10.0"])
def test_another_firedrake_is_named_before_it_is_imported(tmp_path, version):
    (tmp_path / "firedrake.dist-info").mkdir()
    (tmp_path / "firedrake.dist-info/METADATA").write_text(f"Name: firedrake\nVersion: {version}\n")
    variables = os.environ | {"PYTHONPATH": f"{tmp_path}:{os.environ.get('PYTHONPATH', '')}"}
    for words in (
        ["-m", "firedrake_swell", "run"],
        ["-c", "from firedrake_swell import StickSlip"],
    ):
        result = subprocess.run([sys.executable, *words], env=variables, capture_output=True)
        assert result.returncode != 0
        assert f"needs Firedrake 2026.10, but {version} is" in result.stderr.decode()


def test_the_version_bound_is_the_same_everywhere():
    for name in ("setup.cfg", "scripts/with-firedrake", "scripts/build-firedrake"):
        assert compatibility.FIREDRAKE in (ROOT / name).read_text()
    assert compatibility.fits(f"{compatibility.FIREDRAKE}.3")


@pytest.mark.parametrize("version", ["3.10", "3.15"])
def test_an_unsuitable_python_is_refused_before_the_build(tmp_path, version):
    (tmp_path / "python").write_text(f"#!/bin/sh\necho {version}\n")
    (tmp_path / "python").chmod(0o755)
    variables = os.environ | {"FIREDRAKE_SWELL_PYTHON": str(tmp_path / "python")}
    command = [ROOT / "scripts/build-firedrake", tmp_path / "prefix"]
    result = subprocess.run(command, env=variables, capture_output=True, text=True, timeout=30)
    assert result.returncode != 0
    assert f"is {version}. Set FIREDRAKE_SWELL_PYTHON" in result.stderr
    assert not (tmp_path / "prefix/bin").exists()


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    """Of the wheel."""
    tmp_path = tmp_path_factory.mktemp("wheel")
    clone = copy_of_checkout(tmp_path / "clone")
    build = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--no-build-isolation"]
    subprocess.run([*build, "--wheel-dir", tmp_path, clone], check=True)
    (wheel,) = tmp_path.glob("*.whl")
    return wheel


def test_the_wheel_holds_every_module_and_the_command(path):
    with zipfile.ZipFile(path) as wheel:
        names = wheel.namelist()
        (entry_points,) = (wheel.read(name) for name in names if name.endswith("entry_points.txt"))
    modules = {str(p.relative_to(ROOT)) for p in (ROOT / "firedrake_swell").rglob("*.py")}
    assert {name for name in names if name.endswith(".py")} == modules
    assert {f"firedrake_swell/results/page/{name}" for name in ("viewer.js", "style.css")} < {
        *names
    }
    assert b"firedrake-swell = firedrake_swell.cli.main:main" in entry_points


SCRIPT = """\
from firedrake_swell import Carreau, Die, ExtrudateSwell, load_case, load_checkpoint

jet = ExtrudateSwell(Die("round"), Carreau(10, power_index=0.5), reynolds=5)
print(jet.solve(1e-5).swell_ratio + load_checkpoint("a.h5").swell_ratio)
print(load_case("a.toml", slip=0.1).solve().physical["flow_rate"].to("mL/min") + 1)
ExtrudateSwell(reynold=5)
ExtrudateSwell(reynolds="5")
Carreau(10)
jet.solve().swell
load_case("a.toml").solve(overwrite="yes")
"""


@pytest.mark.slow
def test_mypy_finds_a_users_mistakes_against_the_installed_wheel(path, tmp_path):
    venv.create(tmp_path / "env")
    python = tmp_path / "env/bin/python"
    # No PYTHONPATH, so that mypy can find the package only where pip has put it.
    alone = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    install = ["-m", "pip", "--python", python, "install", "--quiet", "--no-deps", path]
    subprocess.run([sys.executable, *install], check=True, env=alone)
    (tmp_path / "script.py").write_text(SCRIPT)
    tools = os.path.dirname(os.path.dirname(mypy.__file__))
    program = f"import sys; sys.path.append({tools!r}); import mypy.main; mypy.main.main()"
    command = [sys.executable, "-c", program, "--python-executable", python, "script.py"]
    report = subprocess.run(command, cwd=tmp_path, env=alone, capture_output=True, text=True).stdout
    assert re.findall(r"script.py:(\d+): error: .*\[(.*)\]", report) == [
        ("6", "call-arg"),
        ("7", "arg-type"),
        ("8", "call-arg"),
        ("9", "attr-defined"),
        ("10", "arg-type"),
    ]
