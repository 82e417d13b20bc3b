"""Mesh sequencing: a profile's jet on one mesh after another, each starting from the last."""

import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...meshing.prisms.prism import Prism
from ...parallel import on_root
from ...solvers.nonlinear.firedrake_options import given_options, needing_firedrake
from ..case import Case
from ..setup import Setup
from .flow.solver import ProfileFlow
from .free_surface_iteration import FreeSurfaceIteration, SurfaceNotConverged, eased
from .measures import ConvergedJet, converged_jet
from .memory_budget import preset_for
from .mesh_levels import Level, Meshes
from .surface.rigid_body_motion import RigidMotion
from .surface.shape import Shape

log = logging.getLogger(__name__)

TOLERANCE, ELASTIC_TOLERANCE = 2e-3, 1e-2
# What the iteration may leave: a share of the tolerance, and the most on the two coarse meshes.
OF_TOLERANCE, ON_FIRST_MESH, ON_BARE_BLOCKS = 0.05, 1e-3, 5e-3


class MeshSequence:
    """Solves on the levels of `meshes`. If `inverse`, those are of the extrudate, for a design."""

    def __init__(self, meshes: Meshes, setup: Setup, inverse: bool = False) -> None:
        self.meshes, self._inverse = meshes, inverse
        self.comm, self._options = setup.comm, setup.solver
        self._last: ConvergedJet | None = None  # on the first mesh, for the next case to start from
        self._ready: tuple[Case, ProfileFlow] | None = None
        self._spin = 0.0
        for option in needing_firedrake(given_options(setup.solver, "steady")):
            raise InputError(
                f"The option {option} needs Firedrake's own solver, which a profile cannot use."
            )

    def prism(self, level: Level, case: Case) -> Prism:
        return on_root(self.comm, lambda: self.meshes.prism(level, case, self._spin))

    def check_memory(self, level: Level, case: Case) -> None:
        preset_for(self.prism(level, case), case, self._options.preset, self.comm)

    def first_flow(self, case: Case) -> ProfileFlow:
        """The flow on the first mesh, with which `solutions` will begin for this `case`."""
        if self._ready is None or self._ready[0] != case:
            self._ready = case, self._flow(self.prism(self.meshes.levels()[0], case), case)
        return self._ready[1]

    def solutions(self, case: Case, tolerance: float) -> Iterator[ConvergedJet]:
        """The jet on each of the meshes' levels in turn."""
        first, *finer = self.meshes.levels(tolerance)
        if len(self.meshes.placement.mirrors) < 2 and not case.draw_ratio:
            self._last = self._on_bare_blocks(first._replace(layers=(), rings=()), case)
            case = self._last.case
        flow, self._ready = self.first_flow(case), None
        self._last = jet = self._converged(
            flow, first, case, self._last, min(ON_FIRST_MESH, tolerance / 4)
        )
        yield jet
        for level in finer:
            flow = self._flow(self.prism(level, case), case)
            jet = self._converged(flow, level, jet.case, jet, OF_TOLERANCE * tolerance)
            yield jet

    def _on_bare_blocks(self, bare: Level, case: Case) -> ConvergedJet:
        """A first solution for a jet that may curl. The jet is shortened if it would coil."""
        if self._last is None:
            flow = self._flow(self.prism(bare, case), case)
            # Its first solve, as a Newtonian liquid, shows how far it will curl.
            flow.solve(eased(case, case, 1e-3), flow.shape, ON_BARE_BLOCKS)
            self._spin = _spin(flow.shape.far_motion(flow.rim_velocity()))
            flow.system.release()
        else:
            self._spin = _spin(self._last.shape.motion)
        case = self.meshes.shortened(case, self._spin)
        try:
            return self._converged(
                self._flow(self.prism(bare, case), case), bare, case, self._last, ON_BARE_BLOCKS
            )
        except SurfaceNotConverged as error:
            if (shorter := self.meshes.shortened(case, 2 * self._spin)) == case:
                raise
            log.info("%s Trying a shorter jet", error)
        return self._converged(
            self._flow(self.prism(bare, shorter), shorter), bare, shorter, None, ON_BARE_BLOCKS
        )

    def _flow(self, prism: Prism, case: Case) -> ProfileFlow:
        preset = preset_for(prism, case, self._options.preset, self.comm)
        return ProfileFlow(case, prism, self.comm, replace(self._options, preset=preset))

    def _converged(
        self, flow: ProfileFlow, level: Level, case: Case, before: ConvergedJet | None, stop: float
    ) -> ConvergedJet:
        prism, iteration = flow.prism, FreeSurfaceIteration(flow, self.meshes, case)
        sought = "die" if self._inverse else "jet"
        log.info(
            "finding the %s on %s cells, with %s unknowns",
            sought,
            *(f"{n:,}" for n in (prism.cell_count, prism.unknowns)),
        )
        shape = Shape.straight(prism, self._inverse)
        try:
            if before:
                shape = _untangled(before.shape.on(prism), shape)
                flow.take(shape, before.shape, before.arrays)
            iteration.solve(shape, stop, near=before is not None)
            return converged_jet(flow, self.meshes, level, iteration.case, iteration.miss)
        finally:
            flow.system.release()


def tolerance_for(case: Case, asked: float | None) -> float:
    return asked or (ELASTIC_TOLERANCE if case.is_elastic else TOLERANCE)


def _spin(motion: RigidMotion) -> float:
    return float(np.linalg.norm(motion.numbers()[2:]))


def _untangled(shape: Shape, straight: Shape) -> Shape:
    """A coarser mesh's `shape`, scaled back until the finer mesh does not tangle."""
    for share in (1, 0.8, 0.6, 0.3):
        numbers = straight.numbers() + share * (shape.numbers() - straight.numbers())
        if (found := straight.with_numbers(numbers)).tangled_at() is None:
            return found
    return straight
