"""A profile's polymer: its conformation on this rank's cells, and its stress on the flow."""

from typing import cast

import numpy as np
from firedrake.petsc import PETSc

from ....meshing.basis import (
    apply_to_cells,
    gauss,
    lagrange,
    lobatto,
    physical_gradient,
    reference_gradient,
    volume_element,
)
from ....meshing.prisms.collocation import Collocation
from ....meshing.prisms.prism import PrismNodes
from ....meshing.prisms.section import SectionMesh
from ....meshing.prisms.upwind import Upwind
from ....physics.equations import Flow
from ....physics.fluids.viscoelastic import Viscoelastic
from ....physics.log_conformation import by_mode
from ....physics.square_root_3d import WIDTH, along_x, from_logarithm, strain_rate
from ....solvers.assembly.cell_matrices import CellRows
from ....solvers.unknowns import Unknowns
from ...case import Case
from .developed import DuctFlow
from .polymer_terms import PolymerTerms
from .spectrum import Reduction
from .stabiliser import PrismStabiliser, diffusion_at


class Polymer:
    """Has the `conformation` of the modes that its `reduction` keeps.

    That is [cell, point, mode and entry]. `adopt` gives it their `fluid`, the `solvent`, the
    conformation `entering`, and the typical `speed`. `damping` is the size of the damping's
    solvent, and `diffusion` that of its diffusion.
    """

    def __init__(self, layout: PrismNodes, unknowns: Unknowns, flow: Flow, case: Case) -> None:
        self.reduction = Reduction.of(case, layout.prism.section.half_gap)
        modes = len(self.reduction.kept)
        self.cells = cells = Collocation(layout, unknowns.nodes)
        self._comm = comm = unknowns.nodes.comm
        self.upwind = Upwind(cells, comm)
        self.stabiliser = PrismStabiliser(self.upwind, case)
        self.points = cells.with_slopes(cells.on_cells(layout.prism.points))[0]
        self.terms = PolymerTerms(unknowns, flow, cells, self.stabiliser)
        self.conformation = np.zeros((*cells.shape, WIDTH * modes))
        self.stress, self.damping, self.diffusion = np.zeros((*cells.shape, WIDTH)), 1.0, 1.0
        self._adopted: object = None
        size = cells.shape[1] * WIDTH * modes
        like = PETSc.Vec().createMPI((self.conformation.size, None), comm=comm)
        self._ghosts = CellRows(size * self.upwind.ghosts[:, None] + np.arange(size), like)

    def damp(self, size: float) -> None:
        """Take a damping of that `size`, with the diffusion that goes with it."""
        self.damping, self.diffusion = size, diffusion_at(size)

    def adopt(self, case: Case, inlet: SectionMesh, duct: DuctFlow, inflow: DuctFlow) -> None:
        """Take the fluid, and its developed flows in the land and at the `inlet`.

        An inelastic one has no stress of its own here.
        """
        self.terms.damp(self.damping)
        if self._adopted == (case.fluid, duct):
            return
        self.speed, self._adopted = float(duct.speed.max()), (case.fluid, duct)
        rate = np.array([self.speed / self.stabiliser.depth])
        self.viscosity = float(case.fluid.simple_shear(rate).shear_stress[0] / rate[0])
        self.terms.viscosity.assign(self.viscosity)
        if not case.fluid.has_conformation:
            self.solvent = 1.0
            self.terms.load(0 * self.stress)
            return
        self.fluid = fluid = self.reduction.applied_to(cast(Viscoelastic, case.fluid))
        self.solvent = fluid.solvent_fraction
        self._lumped = self.solvent - cast(Viscoelastic, case.fluid).solvent_fraction
        flow_rates, slope = _at_gauss_points(inlet, inflow.speed)
        sheared = fluid.simple_shear(np.linalg.norm(slope, axis=-1).ravel() + 1e-30)
        self.entering_tension = float(
            np.average(sheared.normal_stress_difference, weights=flow_rates.ravel())
        )
        mine = self.cells.layout.cell[self.upwind.at_inlet]
        plane = by_mode(sheared.memory.reshape(*flow_rates.shape, -1))[mine]
        modes = [
            from_logarithm(along_x(plane[:, :, k], slope[mine]), mode.weissenberg)
            for k, (_, mode) in enumerate(fluid.parts())
        ]
        self.entering = np.concatenate(modes, axis=-1)

    def load(self, stress: np.ndarray, gradient: np.ndarray) -> None:
        """Take the modes' `stress`. The `whole_stress` also has that of those which were lumped."""
        self.stress = stress
        self.whole_stress = stress + self._lumped * strain_rate(gradient)
        self.terms.load(stress)

    def with_ghosts(self, conformation: np.ndarray) -> np.ndarray:
        if self._comm.size == 1:
            return conformation
        ghosts = self._ghosts.gathered(conformation.ravel())
        return np.concatenate([conformation, ghosts.reshape(-1, *conformation.shape[1:])])


def _at_gauss_points(die: SectionMesh, speed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The flow rate of a `speed` by node, as [cell, point], and the speed's slope in (y, z)."""
    points, weights = gauss(die.degree)
    values = lagrange(lobatto(die.degree + 1)[0], points)
    both = np.column_stack([die.points, speed])[die.cells]
    own, *slopes = (
        apply_to_cells(values, part).reshape(len(both), -1, 3)
        for part in (both, *reference_gradient(both))
    )
    tangents = [s[..., :2] for s in slopes]
    slope = physical_gradient(tangents, [s[..., 2:] for s in slopes])
    areas = volume_element(tangents) * np.kron(weights, weights)
    return own[..., 2] * areas, np.concatenate(slope, axis=-1)
