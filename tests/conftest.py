import gc
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import matplotlib
import pytest
from firedrake import COMM_WORLD
from hypothesis import settings

from firedrake_swell import ExtrudateSwell

matplotlib.use("agg")
sys.path.insert(0, str(Path(__file__).parents[1] / "demos"))
settings.register_profile("quick", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("quick")

# Compiling kernels is a quarter faster when the collector leaves Firedrake's objects alone.
gc.freeze()
gc.set_threshold(50_000)

# MPI has put variables in the environment behind Python's back, which would mislead the MPI of any
# process that we start: a pytest worker, or the command under test.
for entry in subprocess.check_output(["env", "-0"]).split(b"\0"):
    name = entry.partition(b"=")[0]
    if name and name not in os.environb:
        os.unsetenv(name)


def in_large_frame(function):
    """CPython keeps its frames in small blocks, and maps one anew for each call that needs it.

    The compilers' recursion can do that millions of times, which takes up to a fifth of their time.
    A large frame brings one large block, with room for all the calls below it.
    """
    return function()


in_large_frame.__code__ = in_large_frame.__code__.replace(co_stacksize=2**17)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A worker takes whole files, and all those that would compile the same slow kernels."""
    elastic = {"test_fluids", "test_melts", "test_melt_cases", "test_demos", "test_released"}
    elastic |= {"test_strong_elasticity", "test_sensitivities", "test_material_error"}
    elastic.add("test_measured_swell")
    groups = dict.fromkeys(elastic, "elastic") | {"test_stability": "test_implicit"}
    for item in items:
        item.add_marker(pytest.mark.xdist_group(groups.get(item.path.stem, item.path.stem)))
        item.setup, item.runtest = (partial(in_large_frame, f) for f in (item.setup, item.runtest))


def pytest_runtest_logreport(report):
    """A rank that fails alone would leave the other waiting, and its own output is not shown."""
    if report.failed and COMM_WORLD.size > 1:
        print(f"\nrank {COMM_WORLD.rank}: {report.nodeid}\n{report.longreprtext}", file=sys.stderr)
        sys.stderr.flush()
        COMM_WORLD.Abort(1)


@pytest.fixture
def shared_path(tmp_path):
    """One temporary folder for all ranks."""
    return COMM_WORLD.bcast(tmp_path)


@pytest.fixture(scope="session")
def creeping():
    """The default problem, solved."""
    return ExtrudateSwell().solve()
