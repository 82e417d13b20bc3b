"""The steady jet from a profile die, to a tolerance."""

from dataclasses import replace
from typing import Any

import numpy as np
from firedrake.petsc import PETSc

from ...errors import InputError, SolverError
from ...parallel import on_root
from ...physics.developed import invert
from ...results.extrudate import SwellSolution
from ...results.profile import Profile
from ...sections.section import Section
from ..case import Case
from ..plane.pressure_driven_flow import TYPICAL_EXIT_CORRECTION
from ..setup import Setup
from .error_estimate import estimated
from .flow.developed import DuctFlow
from .measures import ConvergedJet
from .memory_budget import MemoryExceeded
from .mesh_levels import BLUNT, Meshes
from .mesh_sequence import MeshSequence, tolerance_for
from .validity import validity_warnings
from .whole_body import whole_body

# Unless a tolerance is asked for, no finer mesh than this is tried for the sake of the default.
MOST_UNASKED_UNKNOWNS = 150_000


class ProfileSolver:
    """A `SteadySolver` for one `section`.

    Lengths are in `size`, which is the section's own H unless it is the die of a design.
    """

    def __init__(self, section: Section, setup: Setup, size: float | None = None) -> None:
        self.section, self.setup, size = section, setup, size or section.half_size
        self.meshes = on_root(setup.comm, lambda: Meshes(section, size, setup.mesh))
        self.sequence = MeshSequence(self.meshes, setup)

    def snes(self, case: Case) -> PETSc.SNES:
        return self.sequence.first_flow(case).system.configured_snes()

    def prepared(self, case: Case) -> Case:
        """The case with its jet's length, and the likely speed under a given pressure."""
        others = {
            "slip": case.die.slip,
            "heat": case.heat,
            "the multigrid solver": self.setup.solver.preset == "multigrid",
        }
        for name in (name for name, given in others.items() if given and case.is_elastic):
            raise InputError(f"A profile cannot take a viscoelastic fluid together with {name}.")
        if case.heat and self.setup.solver.preset == "multigrid":
            raise InputError("The multigrid solver does not take heat. Use schur.")
        speed = self._likely_speed(case) if case.pressure_drop else 1.0
        return self.meshes.with_jet_length(replace(case, mean_speed=speed))

    def solve(
        self,
        case: Case,
        tolerance: float | None,
        estimate: bool = True,
        stability: bool = False,
        refines: bool = True,
    ) -> SwellSolution:
        """Solve on the mesh sequence.

        Unless it `refines`, only a given tolerance refines further.
        """
        levels = self.meshes.levels(wanted := tolerance_for(case, tolerance))
        self.sequence.check_memory(levels[1], case)
        solutions = self.sequence.solutions(case, wanted)
        try:
            coarser, jet = next(solutions), next(solutions)
        except SolverError as failure:  # a result needs two meshes, for its estimate
            raise SolverError(f"{str(failure).rstrip('.')}. No result is kept.") from None
        error, cause = estimated(coarser, jet), "That is the finest mesh."
        refines = estimate and bool(tolerance or (refines and self.setup.mesh.automatic))
        for level in levels[2:]:
            if error <= wanted or not refines:
                break
            # Another degree would have to be compiled.
            if not tolerance and (
                level.degree > jet.level.degree
                or self.sequence.prism(level, jet.case).unknowns > MOST_UNASKED_UNKNOWNS
            ):
                cause = "Give a tolerance to have the mesh refined, which takes minutes."
                break
            try:
                # The estimate goes by a mesh whose lip is coarser.
                coarser, jet = coarser if jet.level == BLUNT else jet, next(solutions)
            except (MemoryExceeded, SolverError) as failure:
                cause = (
                    f"The result on the coarser mesh is kept, since a finer one failed. {failure}"
                )
                break
            error = estimated(coarser, jet)
        solution = self._solution(coarser, jet, error if estimate else None, wanted)
        if refines and error > wanted:
            short = f"The error estimate is {error:.1e}, above the tolerance of {wanted:g}. {cause}"
            if tolerance:
                raise SolverError(short, solution)
            solution.warnings.insert(0, short)
        return solution

    def _solution(
        self, coarser: ConvergedJet, jet: ConvergedJet, error: float | None, tolerance: float
    ) -> SwellSolution:
        prism, placement = jet.shape.prism, self.meshes.placement
        extrudate, touching = jet.outline()
        origin = float(placement.centre[0]), float(placement.centre[1])
        sizes = len(placement.mirrors), prism.unknowns, prism.cell_count
        figures: dict[str, Any] = jet.figures | jet.swells | _other_estimates(coarser, jet)
        inputs = jet.case.inputs() | {
            "degree": prism.section.degree,
            **self.setup.inputs("steady"),
            "tolerance": tolerance,
        }
        notes = [
            *self.section.notes,
            *filter(None, [touching]),
            *validity_warnings(jet, max(error or 0, tolerance)),
        ]
        profile = Profile(self.section, extrudate, origin, placement.size, *sizes)
        return whole_body(
            jet,
            self.setup.comm,
            inputs=inputs,
            error_estimate=error,
            warnings=notes,
            profile=profile,
            **figures,
        )

    def _likely_speed(self, case: Case) -> float:
        assert case.pressure_drop is not None
        section, length = (
            self.sequence.prism(self.meshes.levels()[0], case).section,
            case.die.length,
        )
        push = case.pressure_drop + case.gravity * length
        holding = case.yield_stress * length * section.lengths.sum() / section.area
        if push <= holding * (not case.die.slip):
            against = "the yield stress" if push > 0 else "gravity"
            raise InputError(
                f"The pressure drop cannot overcome {against}, so the liquid does not flow."
            )

        def likely_push(speed: np.ndarray) -> np.ndarray:
            duct = DuctFlow(section, case.fluid, case.die.slip, speed[0] * section.area)
            return np.array(
                [duct.gradient * length + 2 * TYPICAL_EXIT_CORRECTION * duct.wall_stress]
            )

        return float(invert(likely_push, np.array([push]), np.ones(1), 1e-5)[0])


def _other_estimates(coarser: ConvergedJet, jet: ConvergedJet) -> dict[str, float]:
    """Estimates for the figures that the mesh is not refined for, from the last two meshes."""

    def change(*names: str) -> float:
        return max(abs(jet.figures[name] - coarser.figures[name]) for name in names) / 2

    # The mesh's error in the developed flow is largely the same on both.
    shared = 1e-2 if jet.case.heat or jet.case.is_elastic else 2e-3
    found = {"exit_correction_estimate": 2 * change("exit_correction") + shared}
    if jet.case.draw_ratio:
        stress = abs(jet.figures["take_up_stress"])
        found["take_up_estimate"] = change("take_up_stress") + 1e-3 * stress
    if jet.case.heat:
        span = jet.figures["max_temperature"] - jet.figures["min_temperature"]
        found["temperature_estimate"] = (
            change("centre_temperature", "max_temperature", "min_temperature") + 1e-2 * span
        )
    return found
