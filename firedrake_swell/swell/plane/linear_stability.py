"""The linear stability of a steady jet, with columns of cells added until it converges."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from ...die.boundaries import SURFACE
from ...die.graded import with_jet_columns
from ...errors import InputError, SolverError
from ...meshing.quads import QuadMesh
from ...parallel import warn_each
from ...physics.stabilisation import DAMPING
from ...results.extrudate import SwellSolution
from ...results.solution import Solution
from ...results.stability import Stability
from ..case import Case
from ..setup import NO_SURFACE, Setup
from .extrusion import Extrusion
from .meshes.discretisation import DEFAULT_TOLERANCE, JET_COLUMNS

log = logging.getLogger(__name__)

# Judgements. The eigenvalue may be out by this many tolerances, as a share of its size.
ALLOWANCE, MOST_MESHES = 10, 4
SETTLED = 0.02  # the share beyond which it is the mesh's rather than the flow's
SWEPT_OUT = 10  # e-folds of decay while the liquid passes along the jet

HELD_RATE = "The disturbances keep the flow rate fixed, and not the pressure drop."


@dataclass(frozen=True)
class StabilityAnalysis:
    """Finds the `Stability` of the solution of `case` on `quads`, when it is called.

    It holds no solver, so that the solutions of a sweep stay small.
    """

    case: Case
    quads: QuadMesh
    degree: int
    setup: Setup

    def __call__(self, solution: SwellSolution) -> Stability:
        if not solution.surface_labels:
            raise InputError(NO_SURFACE)
        aim = ALLOWANCE * (solution.inputs.get("tolerance") or DEFAULT_TOLERANCE)
        # The steady jet's own error shifts every eigenvalue, and more columns do not show that.
        inherited = 2 * (solution.error_estimate or 0)
        quads = with_jet_columns(self.quads, JET_COLUMNS)
        found = self._on(quads, solution)
        for _ in range(MOST_MESHES - 1):
            quads = _halved(quads)
            log.info("stability on %d cells", len(quads.cells))
            coarse, found = (
                found,
                self._on(quads, found.modes[0].base, 2 * abs(found.eigenvalues[0])),
            )
            size = abs(found.modes[0].eigenvalue)
            error = max(
                float(np.abs(coarse.eigenvalues - found.eigenvalues[0]).min()),
                abs(coarse.growth_rate - found.growth_rate),
            )
            swept = max(coarse.growth_rate, found.growth_rate) * _passage(solution) < -SWEPT_OUT
            if error <= max(aim, inherited) * size or swept:
                break
        unsettled = error > (aim if swept else SETTLED) * size
        # Of a jet that is swept clean, both meshes agree on the sign and on nothing else.
        estimate = -found.growth_rate if unsettled and swept else error + inherited * size
        found = replace(found, estimate=estimate)
        notes = [_warning(found, unsettled, swept)]
        notes.append(HELD_RATE * (solution.inputs.get("pressure_drop") is not None))
        return replace(found, warnings=warn_each(self.setup.comm, notes))

    def _on(self, quads: QuadMesh, guess: Solution, largest: float = np.inf) -> Stability:
        comm, arguments = self.setup.comm, self.setup.solver_arguments()
        problem = Extrusion(
            self.case, quads, self.degree, False, comm, arguments, guess.fields.spines
        )
        problem.damping = guess.parameters.get(DAMPING, 0.0)
        problem.adopt(self.case)
        try:
            steady = problem.solve(guess)
        except SolverError as error:
            raise SolverError(
                f"The steady jet did not converge on the mesh of the stability analysis. {error}"
            ) from None
        assert steady.analyst is not None
        return steady.analyst(replace(steady, names=guess.names), largest)


def _halved(quads: QuadMesh) -> QuadMesh:
    """The mesh with the jet's longest columns halved, and those down to half as long."""
    x = np.unique(
        quads.points[[v for e, n in quads.boundary.items() if n == SURFACE for v in e], 0]
    )
    return with_jet_columns(quads, int(np.ceil(2 * x[-1] / np.diff(x).max())))


def _passage(solution: SwellSolution) -> float:
    """The liquid's residence time in the jet."""
    x, height = solution.surface.T
    section = height ** (2 if solution.geometry == "round" else 1)
    return float(np.trapezoid(section, x)) / solution.mean_speed


def _warning(found: Stability, unsettled: bool, swept: bool) -> str:
    if unsettled and swept:
        return (
            "The jet is stable, since the flow sweeps every disturbance out of it. No mode lasts, "
            "so the growth rate and the frequency are those of the mesh: only the sign holds."
        )
    if found.verdict == "undecided":
        return (
            f"The growth rate, {found.growth_rate:.1e}, is within its error of zero, so the jet "
            "may be stable or not."
        )
    return "The leading eigenvalue has not settled with the mesh. See its estimate." * unsettled
