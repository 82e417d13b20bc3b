"""A wheel and a git URL, installed with only what they declare; and the declared floors.

    scripts/with-firedrake python benchmarks/installed.py [wheel|git_url|floors]...

Firedrake and what it requires are linked from this environment, since they take so long to build.
pip fetches the rest. The git URL is that of this checkout's last commit.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import venv
from configparser import ConfigParser
from importlib import metadata
from pathlib import Path

from common import NEWTONIAN, ROOT, process, run_parts, verdict
from packaging.requirements import Requirement

ALONE = {"PYTHONPATH": ""}
SAMPLES = ("demos/flow_curves.csv", "tests/data/sections/slot.dxf")
AT_THE_FLOORS = """sections drawings regions section_meshes profiles rheometer_files rheometer_steps
fitting quantities case_files gmsh results steady_swell"""


def link(name: str, site: Path) -> None:
    """An installed distribution, and those that it requires."""
    found = metadata.distribution(name)
    tops = {file.parts[0] for file in found.files or ()} - {"..", "__pycache__"}
    if new := [top for top in tops if not (site / top).exists()]:
        for top in new:
            (site / top).symlink_to(str(found.locate_file(top)))
        for needed in map(Requirement, found.requires or ()):
            if not needed.marker or needed.marker.evaluate({"extra": ""}):
                link(needed.name, site)


def runs(source: str, folder: Path) -> list[bool]:
    venv.create(folder / "env")
    link("firedrake", next(folder.glob("env/lib/*/site-packages")))
    pip = [sys.executable, "-m", "pip", "--python", str(folder / "env/bin/python")]
    subprocess.run([*pip, "install", "--quiet", source], env=os.environ | ALONE, check=True)
    curves, drawing = (str(shutil.copy(ROOT / sample, folder)) for sample in SAMPLES)

    def command(*words: str) -> dict[str, float]:
        output = ["--json", "--output", tempfile.mkdtemp(dir=folder)]
        return dict(process([folder / "env/bin/firedrake-swell", *words, *output], **ALONE)[0][0])

    slit, fit, profile = (
        command("run"),
        command("fit", curves),
        command("run", "--section", drawing),
    )
    return [
        verdict("  a slit's error", abs(slit["swell_ratio"] - NEWTONIAN["planar"]), 1e-4),
        verdict("  a fit's error", fit["rms_error"], 0.05),
        verdict("  a profile's estimate", profile["error_estimate"], 2e-3),
    ]


def wheel() -> list[bool]:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["git", "clone", "--quiet", ROOT, f"{folder}/clone"], check=True)
        build = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir"]
        subprocess.run([*build, folder, f"{folder}/clone"], env=os.environ | ALONE, check=True)
        shutil.rmtree(f"{folder}/clone")
        print("a wheel", flush=True)
        return runs(str(next(Path(folder).glob("*.whl"))), Path(folder))


def git_url() -> list[bool]:
    with tempfile.TemporaryDirectory() as folder:
        print("a git URL", flush=True)
        return runs(f"git+{ROOT.as_uri()}", Path(folder))


def floors() -> list[bool]:
    """The tests of what the libraries do for us, with each at the oldest version that we allow."""
    (settings := ConfigParser()).read(ROOT / "setup.cfg")
    declared = map(Requirement, settings["options"]["install_requires"].split())
    oldest = {
        needed.name: bound.version
        for needed in declared
        for bound in needed.specifier
        if bound.operator == ">=" and needed.name != "firedrake"
    }
    with tempfile.TemporaryDirectory() as folder:
        pinned = [f"{name}=={version}" for name, version in oldest.items()]
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", folder]
        subprocess.run([*pip, *pinned], check=True)
        first = {"PYTHONPATH": f"{folder}{os.pathsep}{os.environ.get('PYTHONPATH', '')}"}
        show = (
            "import sys; from importlib.metadata import version; print(*map(version, sys.argv[1:]))"
        )
        found = subprocess.check_output(
            [sys.executable, "-c", show, *oldest], env=os.environ | first
        )
        print(*map("{} {}".format, oldest, found.decode().split()), sep=", ", flush=True)
        tests = [str(next(ROOT.glob(f"tests/**/test_{n}.py"))) for n in AT_THE_FLOORS.split()]
        command = [sys.executable, "-m", "pytest", "--quiet", "--numprocesses=2", *tests]
        status = subprocess.run(command, env=os.environ | first, cwd=ROOT).returncode
    return [verdict("pytest's status at the floors", status, 0)]


if __name__ == "__main__":
    run_parts(wheel, git_url, floors)
