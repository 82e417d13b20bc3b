"""The set-up script and the wheel."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest
from support import ROOT

from firedrake_swell import compatibility


def copy_of_checkout(folder):
    shutil.copytree(
        ROOT, folder, ignore=shutil.ignore_patterns(".*", "build", "docs", "*.egg-info")
    )
    return folder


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


def test_the_wheel_holds_every_module_and_the_command(tmp_path):
    clone = copy_of_checkout(tmp_path / "clone")
    build = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--no-build-isolation"]
    subprocess.run([*build, "--wheel-dir", tmp_path, clone], check=True)
    (path,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(path) as wheel:
        names = wheel.namelist()
        (entry_points,) = (wheel.read(name) for name in names if name.endswith("entry_points.txt"))
    modules = {str(p.relative_to(ROOT)) for p in (ROOT / "firedrake_swell").rglob("*.py")}
    assert {name for name in names if name.endswith(".py")} == modules
    assert b"firedrake-swell = firedrake_swell.cli.main:main" in entry_points
