"""A profile's jet to a tolerance: on one mesh after another, each starting from the last."""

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
from .free_surface_iteration import Settler, Unsettled, eased
from .measures import Settled, settled
from .memory_budget import preset_for
from .mesh_levels import Level, Meshes
from .surface.rigid_body_motion import Screw
from .surface.shape import Shape

log = logging.getLogger(__name__)

TOLERANCE, ELASTIC_TOLERANCE = 2e-3, 1e-2
# What the iteration leaves of the tolerance, and the most on the first mesh and on a sketch.
ITERATED, SCOUTED, SKETCHED = 0.05, 1e-3, 5e-3


class Ladder:
    """With `inverse`, the meshes are those of the extrudate, and the die is sought."""

    def __init__(self, meshes: Meshes, setup: Setup, inverse: bool = False) -> None:
        self.meshes, self._inverse = meshes, inverse
        self.comm, self._options = setup.comm, setup.solver
        self._last: Settled | None = None  # on the first mesh, for the next case to start from
        self._ready: tuple[Case, ProfileFlow] | None = None
        self._spin = 0.0
        for option in needing_firedrake(given_options(setup.solver, "steady")):
            raise InputError(
                f"The option {option} needs Firedrake's own solver, which a profile cannot use."
            )

    def prism(self, level: Level, case: Case) -> Prism:
        return on_root(self.comm, lambda: self.meshes.prism(level, case, self._spin))

    def check_room(self, level: Level, case: Case) -> None:
        preset_for(self.prism(level, case), case, self._options.preset, self.comm)

    def first_flow(self, case: Case) -> ProfileFlow:
        """That with which the next climb begins, if it is for this `case`."""
        if self._ready is None or self._ready[0] != case:
            self._ready = case, self._flow(self.prism(self.meshes.levels()[0], case), case)
        return self._ready[1]

    def climb(self, case: Case, tolerance: float) -> Iterator[Settled]:
        """The jet on each of the meshes' levels in turn."""
        first, *finer = self.meshes.levels(tolerance)
        if len(self.meshes.placement.mirrors) < 2 and not case.draw_ratio:
            self._last = self._sketch(first._replace(layers=(), rings=()), case)
            case = self._last.case
        flow, self._ready = self.first_flow(case), None
        self._last = jet = self._settled(flow, first, case, self._last, min(SCOUTED, tolerance / 4))
        yield jet
        for level in finer:
            flow = self._flow(self.prism(level, case), case)
            jet = self._settled(flow, level, jet.case, jet, ITERATED * tolerance)
            yield jet

    def _sketch(self, bare: Level, case: Case) -> Settled:
        """A jet that may curl is first found on bare blocks, and cut short if need be."""
        if self._last is None:
            flow = self._flow(self.prism(bare, case), case)
            # Its first solve, as a Newtonian liquid, shows how far it will curl.
            flow.solve(eased(case, case, 1e-3), flow.shape, SKETCHED)
            self._spin = _spin(flow.shape.far_motion(flow.rim_velocity()))
            flow.system.release()
        else:
            self._spin = _spin(self._last.shape.screw)
        case = self.meshes.shortened(case, self._spin)
        try:
            return self._settled(
                self._flow(self.prism(bare, case), case), bare, case, self._last, SKETCHED
            )
        except Unsettled as error:
            if (shorter := self.meshes.shortened(case, 2 * self._spin)) == case:
                raise
            log.info("%s Trying a shorter jet", error)
        return self._settled(
            self._flow(self.prism(bare, shorter), shorter), bare, shorter, None, SKETCHED
        )

    def _flow(self, prism: Prism, case: Case) -> ProfileFlow:
        preset = preset_for(prism, case, self._options.preset, self.comm)
        return ProfileFlow(case, prism, self.comm, replace(self._options, preset=preset))

    def _settled(
        self, flow: ProfileFlow, level: Level, case: Case, before: Settled | None, stop: float
    ) -> Settled:
        prism, settler = flow.prism, Settler(flow, self.meshes, case)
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
            settler.settle(shape, stop, near=before is not None)
            return settled(flow, self.meshes, level, settler.case, settler.miss)
        finally:
            flow.system.release()


def tolerance_for(case: Case, asked: float | None) -> float:
    return asked or (ELASTIC_TOLERANCE if case.is_elastic else TOLERANCE)


def _spin(screw: Screw) -> float:
    return float(np.linalg.norm(screw.numbers()[2:]))


def _untangled(shape: Shape, straight: Shape) -> Shape:
    """A finer mesh may not take all of a coarser one's shape at once."""
    for share in (1, 0.8, 0.6, 0.3):
        numbers = straight.numbers() + share * (shape.numbers() - straight.numbers())
        if (found := straight.with_numbers(numbers)).tangled_at() is None:
            return found
    return straight
