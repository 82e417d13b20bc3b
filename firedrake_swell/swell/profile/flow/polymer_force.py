"""The polymer's force on a profile's flow, with the conformation eliminated.

Every rank solves for the whole conformation, for each velocity that Newton's method tries. The
flow's own equations are those of the solvent.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import cast

import firedrake as fd
import numpy as np
import ufl

from ....meshing.basis import apply_to_cells, gauss, physical_gradient, reference_gradient
from ....meshing.prisms.prism import PrismNodes
from ....meshing.prisms.upwind import Advection, Metric, Upwind
from ....physics.equations import Flow
from ....physics.fluids.viscoelastic import Viscoelastic
from ....physics.log_conformation_3d import as_matrix, sheared
from ....physics.stabilisation import devss_term
from ....solvers.assembly.assemblers import VectorAssembler
from ....solvers.assembly.terms import terms_of
from ....solvers.unknowns import Unknowns
from ...case import Case
from ..surface.shape import Shape
from .conformation import ModeConformation
from .developed import DuctFlow

DIFFERENCE_STEP = 1e-6  # of the velocity, for the derivative of the advection


class Polymer:
    """An `EliminatedField`. `form` has the DEVSS-G term, and a viscosity for the preconditioner."""

    def __init__(self, layout: PrismNodes, unknowns: Unknowns, flow: Flow, modes: int) -> None:
        self._layout, self._unknowns, self._upwind = layout, unknowns, Upwind(layout.prism)
        self.conformations = [ModeConformation(self._upwind) for _ in range(modes)]
        nodes, frame = unknowns.nodes, flow.frame.collocated

        def field(count: int, size: int) -> fd.Function:
            return nodes.function(frame.mesh, np.zeros((len(nodes.cells), *[count] * 3, size)))

        self._stress, self._stand_in, self._weights = (
            field(nodes.degree, 6),
            field(nodes.degree, 1),
            field(1, 3),
        )
        self._points = layout.mine_on_cells(nodes, self._by_slab(np.arange(self._size)))[..., 0]
        self._rows = nodes.lattice(self._stand_in.function_space())
        test = frame.velocity_gradient(flow.velocity_test)
        stress = ufl.as_matrix(as_matrix(np.array(list(self._stress), dtype=object)).tolist())
        force = terms_of(frame.contracted(stress, test) * frame.dx)
        self._force = VectorAssembler(force, unknowns.function.function_space())
        viscous = frame.contracted(flow.gradient + flow.gradient.T, test)
        self.form = devss_term(flow, list(self._weights)) + self._stand_in * viscous * frame.dx

    @property
    def _size(self) -> int:
        return self._layout.prism.cell_count * self._layout.prism.section.degree**3

    def adopt(self, case: Case, shape: Shape, duct: DuctFlow) -> None:
        self._fluid, self._speed = cast(Viscoelastic, case.fluid), case.mean_speed
        self._metric, die = Metric(self._upwind, shape.points), shape.die
        both = np.column_stack([die.points, duct.speed])[die.cells]
        slopes = [apply_to_cells(self._upwind.to_points, s) for s in reference_gradient(both)]
        slope = np.concatenate(
            physical_gradient([s[..., :2] for s in slopes], [s[..., 2:] for s in slopes]), -1
        )
        self._slope = slope.reshape(-1, 2)
        self._entering = [sheared(mode, self._slope) for _, mode in self._fluid.parts()]
        nodes = self._unknowns.nodes
        points = nodes.on_cells(self._layout.mine(shape.prism.points))
        lengths = np.column_stack(
            [np.linalg.norm(e, axis=-1).mean(axis=(1, 2, 3)) for e in reference_gradient(points)]
        )
        volumes = self._metric.volume.ravel()[self._points].mean(axis=(1, 2, 3))
        rate = np.array([self._speed / (2 * die.half_gap)])
        viscosity = float(self._fluid.simple_shear(rate).shear_stress[0] / rate[0])
        nodes.fill(self._weights, (viscosity * volumes[:, None] / lengths**2)[:, None, None, None])

    def force(self, vector: np.ndarray) -> np.ndarray:
        self._velocity = self._whole(vector)
        self._flow = flow = Advection(self._metric, self._velocity, self._speed)
        modes = zip(self._fluid.parts(), self.conformations, self._entering, strict=True)
        self.stress = sum(
            share * own.solve(mode, flow, entering) for (share, mode), own, entering in modes
        )
        return self._of(self.stress)

    def linearised_force(self, direction: np.ndarray) -> np.ndarray:
        """The derivative of the last `force`."""
        change = self._whole(direction)
        step = DIFFERENCE_STEP * self._speed / (np.abs(change).max() or 1)
        nudged = Advection(self._metric, self._velocity + step * change, self._speed)
        modes = zip(self._fluid.parts(), self.conformations, strict=True)
        return self._of(sum(share * own.response(nudged) for (share, _), own in modes) / step)

    @contextmanager
    def approximated(self) -> Iterator[None]:
        """A context in which `form` has a viscosity like the polymer's, for the preconditioner.

        That is lower where the liquid is sheared, and where it has no time to relax.
        """
        flow, viscosity = self._flow, np.zeros(self._metric.volume.shape)
        strain = flow.gradient + flow.gradient.swapaxes(-1, -2)
        rate = np.sqrt((strain**2).sum(axis=(-1, -2)) / 2) + 1e-9
        passing = np.linalg.norm(flow.velocity, axis=-1) / self._metric.lengths
        for share, mode in self._fluid.parts():
            thinned = mode.simple_shear(rate).shear_stress / rate - mode.solvent_fraction
            viscosity += share * thinned / (1 + thinned * mode.weissenberg * passing)
        self._stand_in.dat.data_wo[self._rows] = viscosity.ravel()[self._points]
        try:
            yield
        finally:
            self._stand_in.dat.data_wo[self._rows] = 0

    def by_slab(self) -> np.ndarray:
        """The stress."""
        return self._by_slab(np.asarray(self.stress))

    def entering_tension(self) -> float:
        """The first normal stress difference at the inlet, in the mean over the flow."""
        normal = self._fluid.simple_shear(
            np.linalg.norm(self._slope, axis=-1)
        ).normal_stress_difference
        weights = self._by_slab(self._flow.velocity[..., 0] * self._metric.volume)[0, :, 0, ..., 0]
        rule = gauss(weights.shape[-1])[1]
        return float(np.average(normal, weights=(weights * np.outer(rule, rule)).ravel()))

    def _by_slab(self, values: np.ndarray) -> np.ndarray:
        prism = self._layout.prism
        return values.reshape(
            len(prism.slabs), len(prism.section.cells), *[prism.section.degree] * 3, -1
        )

    def _whole(self, vector: np.ndarray) -> np.ndarray:
        return self._layout.gathered(self._unknowns.nodes, vector[self._unknowns.velocity_rows])

    def _of(self, stress: np.ndarray | float) -> np.ndarray:
        self._stress.dat.data_wo[self._rows] = np.reshape(stress, (-1, 6))[self._points]
        return self._force.values()
