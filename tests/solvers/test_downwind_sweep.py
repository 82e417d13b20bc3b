"""The march along the flow that preconditions the modes of a profile."""

import numpy as np
import pytest
from firedrake import COMM_WORLD
from support import on_one_and_two_ranks

from firedrake_swell import Die, Newtonian, Section
from firedrake_swell.meshing.nodes import Nodes
from firedrake_swell.meshing.prisms.collocation import Collocation, Metric
from firedrake_swell.meshing.prisms.prism import Prism, PrismNodes
from firedrake_swell.meshing.prisms.upwind import Advection, Upwind
from firedrake_swell.solvers.linear.downwind_sweep import DownwindSweep
from firedrake_swell.swell.case import Case
from firedrake_swell.swell.profile.flow.solver import LABELS
from firedrake_swell.swell.profile.mesh_levels import LEVELS, Meshes
from firedrake_swell.swell.setup import MeshOptions

WIDTH = 2


@on_one_and_two_ranks
@pytest.mark.parametrize("slabs", [8, 9])
@pytest.mark.parametrize(
    ("times", "slow"), [([30, 3], [0]), ([0.1, 1, 10], [2]), ([50, 9, 3, 1, 0.1], [0, 1])]
)
def test_it_is_exact_for_plug_flow_and_the_slow_modes_cross_between_ranks(slabs, times, slow):
    square = Section.read("square")
    meshes = Meshes(square, square.half_size, MeshOptions())
    section = meshes.prism(LEVELS[0], Case(Die(section=square), Newtonian())).section
    prism = Prism(section, np.arange(slabs + 1.0) - 3)
    layout = PrismNodes(prism, LABELS, COMM_WORLD)
    cells = Collocation(layout, Nodes(layout.mesh, section.degree, whole=False))
    upwind, metric = Upwind(cells, COMM_WORLD), Metric.of(cells, prism.points)
    advection = Advection(upwind, metric.fluxes(np.broadcast_to([1.0, 0, 0], (*cells.shape, 3))), 0)
    random, times = np.random.default_rng(COMM_WORLD.rank), np.array(times, float)
    wanted = random.normal(size=(*cells.shape, len(times), WIDTH))
    local = np.eye(WIDTH) + 0.1 * random.normal(size=(*wanted.shape, WIDTH))
    local *= (metric.volume * cells.weights)[..., None, None, None]
    flat = wanted.reshape(*cells.shape, -1)
    with_ghosts = np.concatenate([flat, np.concatenate(COMM_WORLD.allgather(flat))[upwind.ghosts]])
    source = np.repeat(times, WIDTH) * advection.of(with_ghosts)
    source += (local @ wanted[..., None]).reshape(flat.shape)

    found = DownwindSweep(upwind, advection, times, local).solve(source).reshape(wanted.shape)
    exact = slow if COMM_WORLD.rank else slice(None)
    assert found[:, :, exact] == pytest.approx(wanted[:, :, exact], abs=1e-3)
