"""The same extrudate swell problem in pyoomph, for its own Python environment.

Reads a JSON list of jobs from its first argument, and prints a line of JSON for each solve. A job
has the physical inputs under our names, and pyoomph's mesh settings. A list of Reynolds numbers
is a sweep, each point starting from the last.
"""

import json
import sys
import tempfile
import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyoomph
from pyoomph.equations import navier_stokes
from pyoomph.equations.ALE import SingleDirectionLaplaceSmoothedMesh
from pyoomph.expressions import div, dot, grad, matproduct, sym, testfunction, var, var_and_test

LENGTH = 10.0  # of the die, and of the jet


@dataclass
class Job:
    smallest: float
    ratio: float
    largest: float
    aspect: float = 1.0
    geometry: str = "planar"
    reynolds: list[float] = field(default_factory=lambda: [0.0])
    slip: float = 0.0
    tension: float = 0.0
    weissenberg: float = 0.0
    solvent_fraction: float = 1 / 9
    guess: float = 1.15
    outflow: str = "plug"


def graded(length: float, smallest: float, ratio: float, largest: float) -> np.ndarray:
    """Distances from the lip: geometric growth up to `largest`, shrunk to fit `length`."""
    distances, step = [0.0], smallest
    while distances[-1] < length * (1 - 1e-12):
        distances.append(distances[-1] + step)
        step = min(step * ratio, largest)
    return np.array(distances) * length / distances[-1]


class LipMesh(pyoomph.MeshTemplate):
    def define_geometry(self) -> None:
        job = self.get_problem().job
        half = graded(LENGTH, job.smallest, job.ratio, job.largest)
        xs = np.concatenate([-half[:0:-1], half])
        ys = 1 - graded(1.0, job.smallest * job.aspect, job.ratio, job.largest / 4)[::-1]
        nodes = [[self.add_node(x, y) for y in ys] for x in xs]
        fluid = self.new_domain("fluid")
        for i, (left, right) in enumerate(zip(nodes, nodes[1:], strict=False)):
            for j in range(len(ys) - 1):
                fluid.add_quad_2d_C1(left[j], right[j], left[j + 1], right[j + 1])
            self.add_facet_to_boundary("axis", [left[0], right[0]])
            self.add_facet_to_boundary("wall" if xs[i] < 0 else "surface", [left[-1], right[-1]])
        for j in range(len(ys) - 1):
            self.add_facet_to_boundary("inlet", nodes[0][j : j + 2])
            self.add_facet_to_boundary("outlet", nodes[-1][j : j + 2])


class SteadySurface(pyoomph.InterfaceEquations):
    """u.n = 0 against discontinuous linears; the built-in surface grows a sawtooth when graded."""

    def __init__(self, tension: float) -> None:
        super().__init__()
        self.tension = tension

    def define_fields(self) -> None:
        self.define_scalar_field("_kin_bc", "DL")

    def define_residuals(self) -> None:
        velocity, velocity_test = var_and_test("velocity")
        multiplier, multiplier_test = var_and_test("_kin_bc")
        self.add_weak(dot(velocity, var("normal")), multiplier_test)
        self.add_weak(multiplier, testfunction("mesh_y"))
        self.add_weak(self.tension, div(velocity_test))


class OpenOutflow(pyoomph.InterfaceEquations):
    """The viscous traction stays in the weak form."""

    def define_residuals(self) -> None:
        strain_rate = sym(grad(var("velocity", domain="..")))
        self.add_weak(-2 * matproduct(strain_rate, var("normal")), testfunction("velocity"))


class DieSwell(pyoomph.Problem):
    def __init__(self, job: Job) -> None:
        super().__init__()
        self.job = job
        self.reynolds = self.define_global_parameter(reynolds=job.reynolds[0])
        self.upwinding = self.define_global_parameter(upwinding=0)  # it cannot start from rest
        self.weissenberg = self.define_global_parameter(weissenberg=job.weissenberg / 10)

    def define_problem(self) -> None:
        job, fixed = self.job, pyoomph.DirichletBC
        if job.geometry == "round":
            self.set_coordinate_system("axisymmetric_flipped")
        self.add_mesh(LipMesh())
        y, k = var("coordinate_y"), 4 if job.geometry == "round" else 3
        inflow = k / (1 + k * job.slip) * ((1 - y**2) / 2 + job.slip)

        equations = self._fluid(inflow)
        equations += SingleDirectionLaplaceSmoothedMesh("y")
        equations += pyoomph.PinWhere(lambda x, y: x <= 0, mesh_y=True)
        equations += pyoomph.InitialCondition(velocity_x=inflow)
        equations += fixed(velocity_x=inflow, velocity_y=0) @ "inlet"
        equations += fixed(velocity_y=0, mesh_y=0) @ "axis"
        equations += fixed(velocity_y=0) @ "wall"
        equations += (OpenOutflow() if job.outflow == "open" else fixed(velocity_y=0)) @ "outlet"
        wall = navier_stokes.NavierStokesSlipLength(job.slip) if job.slip else fixed(velocity_x=0)
        equations += wall @ "wall"
        equations += SteadySurface(job.tension) @ "surface"
        if job.tension:
            equations += pyoomph.NeumannBC(velocity_x=-job.tension) @ "surface/outlet"
            if job.slip:  # integrating by parts leaves a pull at the lip, which then can move
                equations += pyoomph.NeumannBC(velocity_x=job.tension) @ "surface/wall"
            if job.geometry == "round":
                pressure = job.tension * var("lagrangian_y") / y
                equations += pyoomph.NeumannBC(velocity_x=pressure) @ "outlet"
        self.add_equations(equations @ "fluid")

    def _fluid(self, inflow: Any) -> Any:
        job = self.job
        if job.weissenberg:
            from pyoomph.equations import viscoelastic

            polymer = viscoelastic.ViscoelasticEquations(
                relaxation_time=self.weissenberg,
                polymer_viscosity=1 - job.solvent_fraction,
                stabilization="SUPG",
                supg_factor=self.upwinding,
            )
            entering = viscoelastic.ViscoelasticInflowBC(pyoomph.expressions.vector(inflow, 0))
            solvent = navier_stokes.StokesEquations(dynamic_viscosity=job.solvent_fraction)
            return solvent + polymer + entering @ "inlet"
        if any(job.reynolds):
            return navier_stokes.NavierStokesEquations(mass_density=self.reynolds)
        return navier_stokes.StokesEquations()

    def swell(self) -> float:
        x, y = self.get_cached_mesh_data("fluid").get_coordinates()
        return float(y[x > LENGTH - 1e-9].max())


def run(job: Job, folder: str) -> None:
    with DieSwell(job) as problem:
        problem.ignore_command_line, problem.write_states = True, False
        problem.max_newton_iterations, problem.newton_solver_tolerance = 15, 1e-8
        problem.set_output_directory(folder)
        problem.set_linear_solver("pardiso")
        problem.set_c_compiler("system").optimize_for_max_speed()
        problem.quiet(True)
        problem.initialise()  # meshing and compiling, which the clock leaves out

        started = time.perf_counter()
        for node in problem.get_mesh("fluid").nodes():
            if node.x(0) > 0:
                node.set_x(1, node.x(1) * (job.guess + (1 - job.guess) * np.exp(-2 * node.x(0))))
        with problem.select_dofs() as dofs:  # first the flow under the guessed surface
            dofs.unselect("fluid/mesh_y", "fluid/surface/_kin_bc")
            problem.solve()
        for reynolds in job.reynolds:
            problem.reynolds.value = reynolds
            problem.solve()
            if job.weissenberg:
                problem.go_to_param(upwinding=1)
                problem.go_to_param(weissenberg=job.weissenberg, startstep=job.weissenberg / 10)
            seconds = time.perf_counter() - started
            result = {"swell_ratio": problem.swell(), "dofs": problem.ndof()}
            print(json.dumps(result | {"solve_seconds": seconds}), flush=True)
            started = time.perf_counter()


if __name__ == "__main__":
    for settings in json.loads(sys.argv[1]):
        with tempfile.TemporaryDirectory() as scratch:
            try:
                run(Job(**settings), scratch)
            except RuntimeError as error:
                print(json.dumps({"error": str(error)[:200]}), flush=True)
