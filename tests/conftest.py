import gc
import sys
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


@pytest.fixture
def shared_path(tmp_path):
    """One temporary folder for all ranks."""
    return COMM_WORLD.bcast(tmp_path)


@pytest.fixture(scope="session")
def creeping():
    """The default problem, solved."""
    return ExtrudateSwell().solve()
