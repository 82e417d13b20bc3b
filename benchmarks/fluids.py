"""The non-Newtonian fluids: limits, a published drag, Oldroyd-B's lip, and where they stall.

scripts/with-firedrake python benchmarks/fluids.py [cylinder|limits|oldroyd|march|reach]...
"""

import warnings
from typing import Any

import firedrake as fd
import numpy as np
from common import NEWTONIAN, run_parts, verdict

import firedrake_swell as swell
from firedrake_swell.meshing.convert import to_firedrake
from firedrake_swell.meshing.quads import QuadMesh, outline

# Claus and Phillips, JNNFM 200 (2013), Table 3, as quoted in pyoomph's tests.
DRAG = {0: 132.36, 0.1: 130.364, 0.2: 126.626, 0.3: 123.192, 0.4: 120.593, 0.5: 118.826}
INLET, WALL, CYLINDER, OUTLET, AXIS = 1, 2, 3, 4, 5


def cylinder_mesh(degree: int, around: int = 16) -> Any:
    """Half of a channel 4 wide, with a ring of cells between the unit cylinder and a box."""
    layers = np.array([0, 0.08, 0.25, 0.55, 1])
    angles = np.linspace(0, np.pi, around + 1)
    rays = np.column_stack([np.cos(angles), np.sin(angles)])
    box = 2 * rays / np.abs(rays).max(axis=1)[:, None]
    blocks = [rays + layers[:, None, None] * (box - rays)]
    for side, xs in ((1, [2, 2.7, 3.8, 5.5, 8, 12, 20]), (-1, [2, 3, 5, 9, 20])):
        blocks.append(np.array([[(side * x, y) for y in box[: around // 4 + 1, 1]] for x in xs]))
    blocks[2] = blocks[2][::-1]
    patches = [np.stack([b[:-1, :-1], b[1:, :-1], b[1:, 1:], b[:-1, 1:]], axis=2) for b in blocks]
    corners = np.concatenate([block.reshape(-1, 2) for block in patches]).round(12) + 0.0
    points, cells = np.unique(corners, axis=0, return_inverse=True)

    def label(a: int, b: int) -> int:
        x, y = (points[a] + points[b]) / 2
        return {-20: INLET, 20: OUTLET}.get(x) or {0: AXIS, 2: WALL}.get(y, CYLINDER)

    cells = cells.reshape(-1, 4)
    boundary = {edge: label(*edge) for edge in outline(cells)}
    straight = to_firedrake(QuadMesh(points, cells, boundary, ()), fd.COMM_WORLD)
    space = fd.VectorFunctionSpace(straight, "Q", degree)
    curved = fd.Function(space).interpolate(fd.SpatialCoordinate(straight))
    # Push the polygon out onto the circle, and fade that towards the box.
    at = curved.dat.data
    radius, angle = np.hypot(*at.T), np.arctan2(at[:, 1], at[:, 0])
    half = np.pi / around / 2
    polygon = np.cos(half) / np.cos(angle % (2 * half) - half)
    outer = 2 * radius / np.abs(at).max(axis=1)
    at *= (1 + (1 - polygon) * np.clip((outer - radius) / (outer - polygon), 0, 1) / radius)[
        :, None
    ]
    return fd.Mesh(curved)


def cylinder(degree: int = 5) -> list[bool]:
    beta, met = 0.59, []
    boundaries: Any = {
        INLET: swell.DevelopedInflow(),
        (WALL, CYLINDER): swell.NoSlip(),
        OUTLET: swell.Outflow("plug"),
        AXIS: swell.Symmetry(),
    }
    mesh = cylinder_mesh(degree)
    problem = swell.FreeSurfaceProblem(mesh, boundaries, swell.OldroydB(0, beta), degree=degree)
    for wi, published in DRAG.items():
        problem.update(weissenberg=wi)
        solution = problem.solve()
        # The traction on a stretch of wall is better had from the volume: test the momentum
        # equation with a function that is 1 on the cylinder and 0 on every other boundary.
        weight = fd.Function(fd.FunctionSpace(solution.mesh, "Q", degree))
        fd.DirichletBC(weight.function_space(), 1, CYLINDER).apply(weight)
        gradient = fd.grad(solution.velocity)
        padded = fd.as_matrix([[*gradient[0, :], 0], [*gradient[1, :], 0], [0, 0, 0]])
        fluid = swell.OldroydB(0, beta).with_values(weissenberg=fd.Constant(wi))
        stress = fluid.stress(padded, solution.memory)
        force = (stress[0, 0] - solution.pressure) * weight.dx(0) + stress[0, 1] * weight.dx(1)
        drag = -2 * fd.assemble(force * fd.dx(degree=2 * degree + 2))
        met.append(
            verdict(f"drag at Wi = {wi}: {drag:.3f}, off by", abs(drag / published - 1), 1e-3)
        )
    return met


def limits() -> list[bool]:
    fluids = [
        swell.PowerLaw(1),
        swell.Carreau(0, 0.5),
        swell.CarreauYasuda(0, 0.5),
        swell.Cross(0, 0.5),
        swell.OldroydB(0),
        swell.Giesekus(0),
        swell.PhanThienTanner(0),
        swell.FeneP(0),
        swell.ExtendedPomPom(0),
    ]
    met = []
    for fluid in fluids:
        errors = [
            abs(swell.ExtrudateSwell(swell.Die(geometry), fluid).solve(1e-4).swell_ratio - expected)
            for geometry, expected in NEWTONIAN.items()
        ]
        met.append(verdict(f"{fluid.name} in its Newtonian limit", max(errors), 1e-4))
    return met


def oldroyd() -> list[bool]:
    """What refinement makes of its singular lip, without slip and with it."""
    for slip in (0, 0.05):
        jet = swell.ExtrudateSwell(swell.Die("round", slip=slip), swell.OldroydB(0.25))
        for found in (jet.solve(), jet.solve(1e-3)):
            print(f"slip {slip}: {found.swell_ratio:.4f} ± {found.error_estimate:.1e}", flush=True)
    return []


def march() -> list[bool]:
    """On graded meshes, whose rows under the surface differ, and on one mesh for both solvers."""
    die, fluid, met = swell.Die("round", length=5, jet_length=4), swell.Giesekus(0.3), []
    jets = {
        "graded": (swell.ExtrudateSwell(die, fluid, lip_size=0.1), 10),
        "paper": (swell.ExtrudateSwell(swell.Die("round"), fluid, mesh="paper", degree=4), 30),
    }
    for mesh, (jet, end_time) in jets.items():
        *_, marched = jet.evolve(end_time=end_time)
        difference = abs(marched.swell_ratio - jet.solve().swell_ratio)
        name = f"{mesh}: marched to {marched.swell_ratio:.4f}, from the steady"
        met.append(verdict(name, difference, 1e-3))
    return met


def reach() -> list[bool]:
    fluids: list[Any] = [swell.PowerLaw(0.2)]
    fluids += [
        swell.Carreau(1e7, 0.2),
        swell.CarreauYasuda(1e7, 0.2, 0, 0.5),
        swell.Cross(1e7, 0.2),
    ]
    for fluid in fluids:
        for geometry in NEWTONIAN:
            try:
                jet = swell.ExtrudateSwell(swell.Die(geometry), fluid)
                outcome = str(jet.solve(1e-3).swell_ratio)
            except swell.SolverError as error:
                outcome = str(error).partition(". ")[0]
            print(fluid, geometry, outcome, flush=True)
    return []


if __name__ == "__main__":
    warnings.simplefilter("ignore", swell.SwellWarning)
    run_parts(cylinder, limits, oldroyd, march, reach)
