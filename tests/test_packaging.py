"""The set-up script and the wheel."""

import shutil
import subprocess
import sys
import zipfile

from support import ROOT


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
