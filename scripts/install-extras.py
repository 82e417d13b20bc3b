"""Install into a folder those packages of a requirements file that this Python lacks."""

import json
import subprocess
import sys
from pathlib import Path

target = Path(sys.argv[1])
pip = [sys.executable, "-m", "pip", "install", "--quiet"]
wanted = ["--requirement", sys.argv[2]]

# A plain --target would install every dependency again, NumPy too, and shadow Firedrake's own.
plan = subprocess.check_output([*pip, "--dry-run", "--report", "-", *wanted])
missing = [item["metadata"] for item in json.loads(plan)["install"]]
target.mkdir(parents=True)
if missing:
    pinned = [f"{package['name']}=={package['version']}" for package in missing]
    subprocess.check_call([*pip, "--no-deps", "--target", str(target), *pinned])
