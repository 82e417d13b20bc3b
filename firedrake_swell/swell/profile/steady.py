"""The steady jet from a profile die, to a tolerance."""

import contextlib
import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from firedrake.petsc import PETSc

from ...errors import InputError, SolverError
from ...parallel import on_root
from ...physics.parameters import DefaultValue
from ...results.digits import decimals, rounded_up
from ...results.extrudate import SwellSolution
from ...results.profile import Profile
from ...sections.channel.channel import Channel
from ...sections.channel.symmetry import channel_placement
from ...sections.section import Section
from ..case import Case
from ..setup import Setup
from ..varying_inputs import Wanted
from .elastic.damping import USUAL_DAMPING
from .error_estimate import Estimate, estimated, other_estimates
from .flow.lubrication import equivalent_length
from .land import likely_speed
from .levels import BLUNT, Level
from .measures import ConvergedJet
from .mesh_levels import Meshes
from .mesh_sequence import MeshSequence
from .planning import Plan, cost_of, for_swell, inset_plan, planned
from .refinement import next_level
from .stored_jet import check_same_case, restored, stored
from .validity import validity_warnings
from .whole_body import whole_body

if TYPE_CHECKING:
    from .round_stand_in import RoundStandIn

log = logging.getLogger(__name__)

# Unless a tolerance is asked for, no mesh beyond the plan is tried with more unknowns than this.
MOST_UNASKED_UNKNOWNS = 150_000
OUT_OF_REACH = 4  # tolerances: nor is it if an elastic liquid's estimate is larger still
WORTH_KEEPING = 30_000  # unknowns: a mesh with fewer is solved before a result could be stored


class Reached(NamedTuple):
    """The `jet` on one mesh, with the `estimate` of its swells and those of its `other` figures."""

    jet: ConvergedJet
    estimate: Estimate
    other: dict[str, float]


class Outcome(NamedTuple):
    """What a `plan` has `reached`, why it went no further, and whether a planned mesh `failed`."""

    plan: Plan
    reached: Reached
    cause: str
    failed: bool

    @property
    def error(self) -> float:
        return self.reached.estimate.total

    @property
    def failed_or_overdamped(self) -> bool:
        """Whether a planned mesh failed, or took so much damping as to miss the tolerance."""
        damping = self.reached.jet.damping
        damped = damping is not None and damping.diffusion >= USUAL_DAMPING
        return self.failed or (damped and self.error > self.plan.tolerance)


class ProfileSolver:
    """A `SteadySolver` for one `section`.

    Lengths are in `size`, which is the section's own H unless it is the die of a design. Only
    those mirrors are used that hold for the `channel` too. `jet` is that of the last solution.
    """

    def __init__(
        self,
        section: Section,
        setup: Setup,
        size: float | None = None,
        channel: Channel | None = None,
    ) -> None:
        self.section, self.setup, self._size = section, setup, size or section.half_size
        self._channel = channel or Channel(section, 1.0)
        self.jet: ConvergedJet | None = None
        self._sequences: dict[float, MeshSequence] = {}
        self.meshes = self._sequence_for(0.0).meshes

    def snes(self, case: Case) -> PETSc.SNES:
        plan = planned(case, None, self._sequence_for)
        return plan.sequence.first_flow(plan.levels[0], case).system.configured_snes()

    def prepared(self, case: Case) -> Case:
        """The case with its jet's length, and the likely speed under a given pressure."""
        if case.is_elastic and self.setup.solver.preset == "multigrid":
            raise InputError(
                "A profile cannot take a viscoelastic fluid together with the multigrid solver."
            )
        if case.heat and self.setup.solver.preset == "multigrid":
            raise InputError("The multigrid solver does not take heat. Use schur.")
        speed = 1.0
        if case.pressure_drop:
            prism = self._sequence_for(0.0).prism(self.meshes.levels()[0], case)
            speed = likely_speed(prism.section, case, equivalent_length(prism))
        return self.meshes.with_jet_length(replace(case, mean_speed=speed))

    def solve(
        self,
        case: Case,
        tolerance: float | None,
        estimate: bool = True,
        stability: bool = False,
        initial: SwellSolution | None = None,
        callback: Callable[[SwellSolution], object] | None = None,
        sensitivities: Wanted = False,
        refines: bool = True,
    ) -> SwellSolution:
        """Solve on one mesh after another, from that of an `initial` solution if there is one.

        `callback` gets the solution on each mesh that a large one is to follow. Unless it
        `refines`, only a given tolerance goes beyond the planned meshes.
        """
        plan = planned(case, tolerance, self._sequence_for)
        refines = estimate and bool(tolerance or (refines and self.setup.mesh.automatic))
        if plan.note:
            log.info("aiming at a tolerance of %g", plan.tolerance)
        if self.meshes.is_thin and len(self.meshes.walls) > 1 and not case.draw_ratio:
            log.info("no take-up is given, and without one thin walls may wrinkle")

        def tell(reached: Reached, plan: Plan) -> None:
            _tell(reached)
            if callback:
                callback(self._solution(reached, plan, estimate))

        def followed(plan: Plan, initial: SwellSolution | None) -> Outcome:
            return _refined(plan, self._first(plan, case, initial), bool(tolerance), refines, tell)

        found = followed(plan, initial)
        if found.failed_or_overdamped and (refines or found.failed):
            with contextlib.suppress(InputError, SolverError, MemoryError):
                if other := inset_plan(plan, case):
                    log.info(
                        "a fine lip converges badly. Starting again, with an inset row of cells"
                    )
                    plan.sequence.forget()
                    found = min(found, followed(other, None), key=lambda own: own.error)
        plan, reached, cause, failed = found
        self.jet = reached.jet
        solution, error = self._solution(reached, plan, estimate), found.error
        if (refines or failed) and error > plan.tolerance:
            short = (
                f"The error estimate is {error:.3g}, above the tolerance of {plan.tolerance:.3g}. "
                f"{cause}"
            )
            if tolerance or failed:
                raise SolverError(short, solution)
            solution.warnings.insert(0, short)
        if sensitivities:
            log.info("solving for a round die, which stands in for the swell's response")
            self._stand_in.add_sensitivities(solution, case, sensitivities)
        return solution

    def swell_near(self, case: Case, tolerance: float | None, inputs: Mapping[str, float]) -> float:
        return self._stand_in.swell_near(inputs)

    @cached_property
    def _stand_in(self) -> "RoundStandIn":
        from .round_stand_in import RoundStandIn  # most runs need none of the plane's solver

        return RoundStandIn(self.setup)

    def _sequence_for(self, tolerance: float) -> MeshSequence:
        """The sequence with the mirrors that hold to this `tolerance`."""
        if tolerance not in self._sequences:
            comm, section, size = self.setup.comm, self.section, self._size
            placement = on_root(comm, lambda: channel_placement(self._channel, size, tolerance))
            for sequence in self._sequences.values():
                if len(sequence.meshes.placement.mirrors) == len(placement.mirrors):
                    break
            else:
                meshes = on_root(
                    comm, lambda: Meshes(section, size, self.setup.mesh, False, placement)
                )
                sequence = MeshSequence(meshes, self.setup)
            self._sequences[tolerance] = sequence
        return self._sequences[tolerance]

    def _first(self, plan: Plan, case: Case, initial: SwellSolution | None) -> Reached:
        """The jet on the first mesh, or that which `initial` holds."""
        sequence, levels = plan.sequence, plan.levels[: plan.meshes]
        if initial is not None:
            check_same_case(initial, case, self.section)
            state = initial.profile and initial.profile.state
            if found := state and restored(state, case, sequence, plan.levels):
                jet = found[0]
                sequence.expect([own for own in levels if own.lip < jet.level.lip], jet.case, False)
                return Reached(*found)
            log.info(
                "the stored result is not on one of this run's meshes, so the run starts afresh"
            )
        for level in levels[:2]:  # refuse now, if not even a rough answer will fit
            sequence.check_memory(level, case)
        sequence.expect(levels, case)
        try:
            jet = sequence.first(levels[0], case, plan.tolerance)
        except SolverError as failure:
            cause = str(failure).rstrip(".")
            if not (near := sequence.nearest):
                raise SolverError(f"{cause}. No result is kept.") from None
            reached = Reached(near, estimated(None, near), other_estimates(None, near))
            kept = self._solution(reached, plan, with_estimate=True)
            raise SolverError(f"{cause}. The nearest result is kept.", kept) from None
        return Reached(jet, estimated(None, jet), other_estimates(None, jet))

    def _solution(self, reached: Reached, plan: Plan, with_estimate: bool) -> SwellSolution:
        jet, estimate, other = reached
        prism, placement = jet.shape.prism, jet.meshes.placement
        extrudate, touching = jet.outline()
        origin = float(placement.centre[0]), float(placement.centre[1])
        sizes = len(placement.mirrors), prism.unknowns, prism.cell_count
        figures: dict[str, Any] = jet.figures | jet.swells | other
        inputs = jet.case.inputs() | {
            "degree": prism.section.degree,
            **self.setup.inputs("steady"),
            "tolerance": plan.tolerance,
        }
        channel = _as_meshed(jet)
        if isinstance(inputs["taper_length"], DefaultValue) and channel.taper:
            inputs["taper_length"] = channel.taper / placement.size
        if channel.land_varies:  # no developed flow is there to be compared with
            figures |= dict.fromkeys(("exit_correction", "exit_correction_estimate"))
        notes = [
            *self.section.notes,
            *getattr(jet.case.die.entry_section, "notes", ()),
            *filter(None, [plan.note, placement.note(self.section), touching]),
            *validity_warnings(jet, max(estimate.total * with_estimate, plan.tolerance)),
        ]
        state = stored(jet, estimate, other, plan.sequence.spin)
        walls = [
            wall.record() | {"swell": float(swell), "estimate": float(error), "speed": float(speed)}
            for wall, swell, error, speed in zip(
                jet.meshes.walls, jet.wall_swells, estimate.walls, jet.balance.speeds, strict=True
            )
        ]
        profile = Profile(self.section, extrudate, origin, placement.size, *sizes, state=state)
        return whole_body(
            jet,
            self.setup.comm,
            inputs=inputs,
            error_estimate=estimate.total if with_estimate else None,
            warnings=notes,
            profile=replace(profile, channel=channel),
            imbalance=jet.balance.imbalance,
            walls=walls,
            **figures,
        )


def _as_meshed(jet: ConvergedJet) -> Channel:
    """Its channel, with as much more reservoir as the taper's cells needed."""
    channel, inlet = jet.meshes.channel(jet.case), -float(jet.shape.points[0, 0, 0])
    more = inlet * jet.meshes.placement.size - channel.length
    if channel.is_straight or more < 1e-9 * channel.length:
        return channel
    return replace(channel, reservoir_length=channel.reservoir + more)


def _refined(
    plan: Plan, reached: Reached, asked: bool, refines: bool, tell: Callable[[Reached, Plan], None]
) -> Outcome:
    """Go on from a first mesh. `tell` gets each that a large one is to follow.

    Only a tolerance that was `asked` for justifies a costly mesh.
    """
    coarser, case, cause, failed = reached.jet, reached.jet.case, "That is the finest mesh.", False
    if case.is_elastic and not asked:
        plan = for_swell(plan, coarser.swells["swell_ratio"])
    while level := _next_level(plan, reached, refines):
        jet, planned_for = reached.jet, _is_planned(level, plan)
        try:
            unknowns = plan.sequence.prism(level, jet.case).unknowns
            # Another degree would have to be compiled.
            if not (asked or planned_for) and (
                level.degree > jet.level.degree
                or unknowns * cost_of(case) ** 0.5 > MOST_UNASKED_UNKNOWNS
                or (case.is_elastic and reached.estimate.total > OUT_OF_REACH * plan.tolerance)
            ):
                cause = "Give a tolerance to have the mesh refined, which takes minutes."
                break
            if unknowns > WORTH_KEEPING:
                tell(reached, plan)
            finer = plan.sequence.refined(jet, level, plan.tolerance)
        except (InputError, SolverError, MemoryError) as failure:
            cause = f"The result on the coarser mesh is kept, since a finer one failed. {failure}"
            failed = planned_for
            break
        # The estimate goes by a mesh whose lip is coarser.
        coarser = coarser if jet.level == BLUNT else jet
        reached = Reached(finer, estimated(coarser, finer), other_estimates(coarser, finer))
    return Outcome(plan, reached, cause, failed)


def _next_level(plan: Plan, reached: Reached, refines: bool) -> Level | None:
    """The level to go on to: any planned second one, and then as the estimate asks."""
    jet, estimate, _ = reached
    due = jet.level == plan.levels[0] and plan.meshes > 1
    if due or (refines and estimate.total > plan.tolerance):
        return next_level(jet, estimate, plan.levels, plan.tolerance)
    return None


def _is_planned(level: Level, plan: Plan) -> bool:
    planned_for = [(own.degree, own.layers) for own in plan.levels[: plan.meshes]]
    return (level.degree, level.layers) in planned_for


def _tell(reached: Reached) -> None:
    error, swells = reached.estimate.total, reached.jet.swells
    shown = [f"{swells[name]:.{decimals(error)}f}" for name in swells]
    log.info(
        "  so far: swell ratio %s, width %s, height %s, to within %g", *shown, rounded_up(error)
    )
