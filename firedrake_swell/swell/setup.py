"""How an extrusion is to be solved, apart from its physics."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from .. import checks
from ..errors import InputError
from ..meshing.quads import QuadMesh
from ..parallel import Comm, on_root
from ..solvers.presets import SolverOptions

NO_SURFACE = "Stick-slip flow has no free surface, so its stability cannot be asked for."
NO_SWELL = "Stick-slip flow does not swell, so it has no sensitivities."


@dataclass(frozen=True)
class MeshOptions:
    """The user's options for the mesh. Any that is None is chosen to suit the case.

    `name` is "graded", "paper" or a Gmsh file, whose mesh is then `drawn`. `notes` say what was
    assumed in reading that.
    """

    name: str = "graded"
    degree: int | None = None
    lip_size: float | None = None
    refinements: int = 0
    drawn: QuadMesh | None = None
    notes: list[str] = field(default_factory=list)

    @staticmethod
    def read(
        mesh: str | os.PathLike[str],
        degree: int | None,
        lip_size: float | None,
        refinements: int,
        boundaries: Mapping[str, object] | None,
        comm: Comm,
        annular: bool = False,
    ) -> "MeshOptions":
        """Check these arguments of `ExtrudateSwell`, and read any file on rank 0."""
        if not isinstance(mesh, str | os.PathLike):
            raise InputError(
                "The mesh must be 'graded', 'paper' or the path of a Gmsh file. "
                "FreeSurfaceProblem takes a Firedrake mesh."
            )
        name, degree = os.fspath(mesh), None if degree is None else checks.degree(degree)
        if lip_size is not None:
            checks.number("lip size", lip_size, checks.MIN_LIP_SIZE, positive=True)
        refinements = checks.integer("refinements", refinements, 0, 10)
        if name in ("graded", "paper"):
            if boundaries:
                raise InputError("Boundary names apply only to a mesh that is read from a file.")
            return MeshOptions(name, degree, lip_size, refinements)
        from ..die.from_gmsh.reader import read_drawn_die  # SciPy's splines are slow to import

        drawn, _, notes = on_root(comm, partial(read_drawn_die, name, boundaries, annular))
        return MeshOptions(name, degree, lip_size, refinements, drawn, notes)

    @property
    def automatic(self) -> bool:
        """Whether the user has left the cells to us."""
        return self.name == "graded" and self.lip_size is None and not self.refinements

    def inputs(self) -> dict[str, object]:
        """The options, under the names of the command line's flags."""
        chosen = {"mesh": self.name, "lip_size": self.lip_size, "refinements": self.refinements}
        return chosen | self.shape()

    def shape(self) -> dict[str, object]:
        """The shape that a Gmsh file sets, whatever the Die says, with the wall in one part."""
        if self.drawn is None:
            return {}
        x, y = self.drawn.points.T
        return {
            "mesh": self.name,
            "die_length": -float(x.min()),
            "jet_length": float(x.max()),
            "contraction": round(float(y.max()), 12),
            "taper_length": None if y.max() > 1 + 1e-9 else 0.0,
            "reservoir_length": None,
        }


@dataclass(frozen=True)
class Setup:
    """The numerical settings of a jet. `stick_slip` holds its surface flat and frictionless."""

    mesh: MeshOptions
    solver: SolverOptions
    comm: Comm
    stick_slip: bool = False

    def inputs(self, method: str) -> dict[str, Any]:
        """The numerical settings that a solution by this `method` records."""
        how = {"method": method, "solver": self.solver.preset, "stick_slip": self.stick_slip}
        return self.mesh.inputs() | how

    def solver_arguments(self) -> dict[str, Any]:
        """The solver's options, as `FreeSurfaceProblem` takes them."""
        return {
            "solver": self.solver.preset,
            "solver_parameters": self.solver.parameters,
            "mesh_solver_parameters": self.solver.mesh_parameters,
            "options_prefix": self.solver.prefix,
        }
