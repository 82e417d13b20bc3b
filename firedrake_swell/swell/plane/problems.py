"""Poses the cases of a plane die as `Extrusion`s, for both the steady solver and the stepper."""

from dataclasses import replace

from ...die.graded import spines_of
from ...meshing.quads import QuadMesh
from ..case import Case
from ..setup import Setup
from .extrusion import Extrusion
from .linear_stability import StabilityAnalysis
from .meshes.discretisation import Discretisation
from .pressure_driven_flow import SpeedSearch


class Problems:
    """The builder of plane dies' problems, all with one `setup`. `meshes` chooses their cells."""

    def __init__(self, setup: Setup) -> None:
        self.setup, self.meshes = setup, Discretisation(setup.mesh)

    def prepared(self, case: Case) -> Case:
        """The case, checked against the mesh, with the mean speed for which to choose the cells."""
        self.meshes.check(case)
        case = self.meshes.with_mandrel(case)
        speed = 1.0 if case.pressure_drop is None else self.speed_search(case).likely_speed()
        return self.meshes.with_jet_length(replace(case, mean_speed=speed))

    def build(self, case: Case, quads: QuadMesh, degree: int, fanned: bool = False) -> Extrusion:
        """The problem on `quads`. If `fanned`, its spines fan about the lips."""
        setup = self.setup
        spines = spines_of(quads) if fanned and not setup.stick_slip else None
        return Extrusion(
            case, quads, degree, setup.stick_slip, setup.comm, setup.solver_arguments(), spines
        )

    def speed_search(self, case: Case) -> SpeedSearch:
        return SpeedSearch(case, self.meshes.wall(case.die), self.meshes.mandrel(case.die))

    def stability_analysis(self, case: Case, problem: Extrusion) -> StabilityAnalysis:
        """The stability analysis for a solution of `problem`, at the mean speed of `case`."""
        case = replace(case, pressure_drop=None)
        return StabilityAnalysis(case, problem.quads, problem.degree, self.setup)

    def mesh_warnings(self, problem: Extrusion) -> list[str | None]:
        return [*self.setup.mesh.notes, self.meshes.lip_warning(problem.quads, problem.degree)]
