"""A wheel and a git URL, each installed outside the checkout with only what it declares.

    scripts/with-firedrake python benchmarks/installed.py [wheel|git_url]...

Firedrake and what it requires are linked from this environment, since they take so long to build.
pip fetches the rest. The git URL is that of this checkout's last commit.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import venv
from importlib import metadata
from pathlib import Path

from common import NEWTONIAN, ROOT, process, run_parts, verdict
from packaging.requirements import Requirement

ALONE = {"PYTHONPATH": ""}
SAMPLES = ("demos/flow_curves.csv", "tests/data/sections/slot.dxf")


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


if __name__ == "__main__":
    run_parts(wheel, git_url)
