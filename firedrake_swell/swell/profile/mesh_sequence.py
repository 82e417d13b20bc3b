"""Mesh sequencing: a profile's jet on one mesh after another, each starting from the last."""

import gc
import logging
from dataclasses import replace
from functools import partial

import numpy as np
from firedrake.petsc import PETSc

from ...errors import InputError
from ...meshing.prisms.prism import Prism
from ...parallel import on_root
from ...physics.fluids import Newtonian
from ...solvers.nonlinear.firedrake_options import given_options, needing_firedrake
from ..case import Case
from ..setup import Setup
from .aim import Aim
from .elastic.continuation import ElasticIteration
from .elastic.damping import damping_after, damping_of
from .flow.solver import ProfileFlow
from .free_surface_iteration import FreeSurfaceIteration, SurfaceNotConverged, eased
from .levels import Level
from .measures import ConvergedJet, converged_jet
from .memory_budget import MOST_IN_DOUBLE, fitting
from .mesh_levels import Meshes
from .progress import Progress
from .surface.kinematic_condition import Streamlines
from .surface.rigid_body_motion import RigidMotion
from .surface.shape import Shape

log = logging.getLogger(__name__)

# What the iteration may leave: a share of the tolerance, and the most on the two coarse meshes.
OF_TOLERANCE, ON_FIRST_MESH, ON_BARE_BLOCKS = 0.05, 1e-3, 5e-3
OF_THICKNESS = 0.5  # half-gaps, times the tolerance: what it may leave in a thin wall
# Flow and shape are solved for together if a drawn section reaches so many half-gaps from its
# centroid, or if a free one has long walls and either chambers or a straight land. Any other
# converges in about ten rounds, on factors that cost half as much.
DRAWN_THIN = 4
MOST_CELLS_CONTINUED = 180  # an elastic liquid is let in on the bare blocks of any larger mesh


class MeshSequence:
    """Solves on the levels of `meshes`. If `inverse`, those are of the extrudate, for a design.

    `spin` is how far the jet turns for each unit of length, which limits its slabs. `nearest` is
    the best that an elastic liquid has reached, which may be short of its case. An inverse
    sequence has the design's `aim`.
    """

    def __init__(self, meshes: Meshes, setup: Setup, inverse: bool = False) -> None:
        self.meshes, self._inverse = meshes, inverse
        self.comm, self._options = setup.comm, setup.solver
        self._last: ConvergedJet | None = None  # on the first mesh, for the next case to start from
        self.nearest: ConvergedJet | None = None
        self._ready: tuple[Case, Level, ProfileFlow] | None = None
        self._prisms: dict[Level, tuple[object, Prism]] = {}
        self.aim: Aim | None = None
        self.spin, self._progress = 0.0, Progress([])
        for option in needing_firedrake(given_options(setup.solver, "steady")):
            raise InputError(
                f"The option {option} needs Firedrake's own solver, which a profile cannot use."
            )

    def prism(self, level: Level, case: Case) -> Prism:
        key = replace(case, mean_speed=1.0), self.spin, self.aim
        if self._prisms.get(level, (None,))[0] != key:
            prism = on_root(self.comm, lambda: self.meshes.prism(level, case, self.spin, self.aim))
            self._prisms[level] = key, prism
        return self._prisms[level][1]

    def check_memory(self, level: Level, case: Case) -> None:
        fitting(self.prism(level, case), case, self._options, self.comm, self._is_coupled(case))

    def expect(self, levels: list[Level], case: Case, first: bool = True) -> None:
        """Measure the progress against the work on these `levels`."""
        self._progress = Progress([self.prism(level, case).unknowns for level in levels], first)

    def first_flow(self, level: Level, case: Case) -> ProfileFlow:
        """The flow with which `first` will begin."""
        if self._ready is None or self._ready[:2] != (case, level):
            self._ready = case, level, self._flow(self.prism(level, case), case)
        return self._ready[2]

    def forget(self) -> None:
        """Have `first` start cold."""
        self._last = None

    def first(self, level: Level, case: Case, tolerance: float) -> ConvergedJet:
        """The jet on the first `level`, from that of the last case if there was one."""
        stop, self.nearest = self._stop(tolerance, is_first=True), None
        bare = level._replace(layers=(), rings=(), inset=0.0)
        curls = self.meshes.may_curl(case)
        costly = case.is_elastic and self.prism(level, case).cell_count > MOST_CELLS_CONTINUED
        if curls or (costly and not self._last):
            rough = stop if bare == level else ON_BARE_BLOCKS
            if curls:
                self._last = self._on_bare_blocks(bare, case, rough)
            else:
                flow = self._flow(self.prism(bare, case), case)
                self._last = self._converged(flow, bare, case, None, rough)
            if bare == level:
                return self._last
            case = self._last.case
        flow, self._ready = self.first_flow(level, case), None
        self._last = self._converged(flow, level, case, self._last, stop)
        return self._last

    def refined(self, jet: ConvergedJet, level: Level, tolerance: float) -> ConvergedJet:
        """The same jet on a finer `level`."""
        stop = self._stop(tolerance, is_first=False)
        flow = self._flow(self.prism(level, jet.case), jet.case)
        return self._converged(flow, level, jet.case, jet, stop)

    def again(self, jet: ConvergedJet, level: Level, case: Case, tolerance: float) -> ConvergedJet:
        """An inverse jet on this `level` or a finer one, for a new aim or the land of `case`."""
        stop = self._stop(tolerance, is_first=level == jet.level)
        flow = self._flow(self.prism(level, case), case)
        return self._converged(flow, level, case, replace(jet, case=case), stop)

    def _stop(self, tolerance: float, is_first: bool) -> float:
        """What the iteration may leave: on a first mesh, or on a finer one."""
        if is_first:
            return min(ON_FIRST_MESH, tolerance / 4)
        return tolerance * min(OF_TOLERANCE, OF_THICKNESS * self.meshes.gap)

    def _on_bare_blocks(self, bare: Level, case: Case, stop: float) -> ConvergedJet:
        """A first solution for a jet that may curl. The jet is shortened if it would coil."""
        if self._last is None:
            flow = self._flow(self.prism(bare, case), case)
            # Its first solve, as a Newtonian liquid, shows how far it will curl.
            easy = eased(case, case, 1e-3)
            flow.solve(
                replace(easy, fluid=Newtonian()) if case.is_elastic else easy,
                flow.shape,
                ON_BARE_BLOCKS,
                partial(Streamlines, flow.shape, gap=self.meshes.gap, share=1e-3, bends=True),
            )
            self.spin = _spin(flow.shape.far_motion(flow.rim_velocity()))
            flow.system.release()
        else:
            self.spin = _spin(self._last.shape.motion)
        case = self.meshes.shortened(case, self.spin)
        try:
            return self._converged(
                self._flow(self.prism(bare, case), case), bare, case, self._last, stop
            )
        except SurfaceNotConverged as error:
            if (shorter := self.meshes.shortened(case, 2 * self.spin)) == case:
                raise
            log.info("%s Trying a shorter jet", error)
        return self._converged(
            self._flow(self.prism(bare, shorter), shorter), bare, shorter, None, stop
        )

    def _is_coupled(self, case: Case) -> bool:
        meshes = self.meshes
        drawn = bool(case.draw_ratio) and meshes.reach > DRAWN_THIN * meshes.gap
        bends = meshes.has_long_walls and (meshes.section.holes > 0 or not case.die.land)
        return (drawn or bends) and not self._inverse

    def _flow(self, prism: Prism, case: Case) -> ProfileFlow:
        coupled = self._is_coupled(case)
        if prism.unknowns > MOST_IN_DOUBLE:  # free the last mesh first
            gc.collect()
            PETSc.garbage_cleanup(self.comm)
        options = fitting(prism, case, self._options, self.comm, coupled)
        return ProfileFlow(case, prism, self.comm, options, coupled)

    def _converged(
        self, flow: ProfileFlow, level: Level, case: Case, before: ConvergedJet | None, stop: float
    ) -> ConvergedJet:
        prism, sought = flow.prism, "die" if self._inverse else "jet"
        sizes = f"{prism.cell_count:,} cells, with {prism.unknowns:,} unknowns"
        self._progress.begin(prism.unknowns, f"finding the {sought} on {sizes}")
        shape = Shape.straight(prism, self._inverse)
        try:
            if before:
                shape = _untangled(before.shape.on(prism), shape)
                flow.take(shape, before.shape, before.arrays)
            if case.is_elastic:
                return self._elastic(flow, level, case, before, shape, stop)
            iteration = FreeSurfaceIteration(flow, self.meshes, case, self._progress)
            iteration.solve(shape, stop, near=before is not None)
            return converged_jet(flow, self.meshes, level, iteration.case, iteration.miss)
        finally:
            flow.system.release()

    def _elastic(
        self,
        flow: ProfileFlow,
        level: Level,
        case: Case,
        before: ConvergedJet | None,
        shape: Shape,
        stop: float,
    ) -> ConvergedJet:
        """An elastic jet. Its damping is lessened on the first mesh with layers."""
        assert flow.polymer is not None
        coarser = before if before and before.level.layers and before.case == case else None
        flow.polymer.damping, flow.polymer.diffusion = damping_after(coarser, level)
        again, lessens = bool(before and before.case != case), bool(level.layers) and not coarser
        iteration = ElasticIteration(flow, self.meshes, case, self._progress, again, lessens)
        try:
            iteration.solve(shape, stop, near=before is not None)
        except SurfaceNotConverged:
            if iteration.has_stopped_short and not (self.nearest and self.nearest.case == case):
                short = converged_jet(flow, self.meshes, level, iteration.case, iteration.miss)
                self.nearest = short
            raise
        jet = converged_jet(flow, self.meshes, level, iteration.case, iteration.miss)
        sizes = flow.polymer.damping, flow.polymer.diffusion
        damping = damping_of(jet, sizes, iteration.more_damped, iteration.more_diffused, coarser)
        self.nearest = replace(jet, damping=damping)
        return self.nearest


def _spin(motion: RigidMotion) -> float:
    return float(np.linalg.norm(motion.numbers()[2:]))


def _untangled(shape: Shape, straight: Shape) -> Shape:
    """A coarser mesh's `shape`, scaled back until the finer mesh does not tangle."""
    for share in (1, 0.8, 0.6, 0.3):
        numbers = straight.numbers() + share * (shape.numbers() - straight.numbers())
        if (found := straight.with_numbers(numbers)).tangled_at() is None:
            return found
    return straight
