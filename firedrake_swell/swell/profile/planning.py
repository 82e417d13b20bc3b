"""The tolerance for a profile that is given none: the tightest that takes only a few minutes."""

from collections.abc import Callable
from typing import NamedTuple

from ...sections.mirrors import TOLERANCE
from ..case import Case
from .levels import LEAN_TOLERANCES, Level
from .memory_budget import MemoryExceeded
from .mesh_sequence import MeshSequence

ELASTIC_TOLERANCE = 1e-2
STRONGLY_ELASTIC = 2  # times that
# One rank solves for this many unknowns in about three minutes, by benchmarks/thin_walls.py.
# Further ranks add to that as this power of their number.
FEW_MINUTES, GAIN = 550_000, 0.7
ELASTIC_COST, MODE_COST = 3, 0.5  # over an inelastic liquid's, and what each mode adds to that
ELASTIC_ALONE = 0.025  # the tolerance from which one lean mesh may do for an elastic liquid


class Plan(NamedTuple):
    """The `tolerance` to aim at, on the `levels` of a `sequence`. So many `meshes` should do."""

    sequence: MeshSequence
    tolerance: float
    levels: list[Level]
    meshes: int
    note: str | None = None


def default_tolerance(case: Case) -> float:
    return ELASTIC_TOLERANCE if case.is_elastic else TOLERANCE


def for_swell(plan: Plan, swell: float) -> Plan:
    """An elastic liquid's default plan. As in the plane, its tolerance is a share of the swell."""
    factor = STRONGLY_ELASTIC if plan.levels[0].inset and not plan.note else 1
    return plan._replace(tolerance=factor * plan.tolerance * max(swell, 1))


def inset_plan(plan: Plan, case: Case) -> Plan | None:
    """A strongly elastic liquid's plan, if that is another way and takes only a few minutes."""
    if not case.is_elastic or plan.levels[0].inset or plan.levels[0].is_lean:
        return None
    other = plan._replace(levels=plan.sequence.meshes.inset_levels(case))
    return other if _is_quick(other, case) else None


def cost_of(case: Case) -> float:
    """About the time for each unknown, over that of an inelastic liquid."""
    return ELASTIC_COST + MODE_COST * len(case.fluid.parts()) if case.is_elastic else 1


def planned(case: Case, asked: float | None, sequence_for: Callable[[float], MeshSequence]) -> Plan:
    """The plan for the tolerance that is `asked` for, or else for one that suits the machine."""
    usual = default_tolerance(case)
    plan = _plan(case, asked or usual, sequence_for)
    if asked or not (plan.levels[0].is_lean and plan.sequence.meshes.choices.automatic):
        return plan
    for looser in (own for own in LEAN_TOLERANCES[::-1] if own > usual):
        if _is_quick(plan, case):
            break
        plan = _plan(case, looser, sequence_for)
    note = (
        f"The tolerance is {plan.tolerance:g}, since {usual:g} would take this section more than a "
        "few minutes, or more memory than is free. Give a tolerance to choose another."
    )
    return plan if plan.tolerance == usual else plan._replace(note=note)


def _plan(case: Case, tolerance: float, sequence_for: Callable[[float], MeshSequence]) -> Plan:
    sequence = sequence_for(tolerance)
    levels, count = sequence.meshes.levels(tolerance, case), 2
    if levels[0].is_lean and sequence.meshes.choices.automatic:
        count = min(1 + sum(tolerance < 0.8 * own for own in LEAN_TOLERANCES), len(levels))
        count = 1 + (tolerance < ELASTIC_ALONE) if case.is_elastic else count
    return Plan(sequence, tolerance, levels, count)


def _is_quick(plan: Plan, case: Case) -> bool:
    sequence, level = plan.sequence, plan.levels[plan.meshes - 1]
    # A finer level has about twice the unknowns, so it need not be meshed to be ruled out.
    most = FEW_MINUTES * sequence.comm.size**GAIN / cost_of(case)
    if (
        plan.meshes > 1
        and 2 ** (plan.meshes - 1) * sequence.prism(plan.levels[0], case).unknowns > most
    ):
        return False
    try:
        sequence.check_memory(level, case)
    except MemoryExceeded:
        return False
    return sequence.prism(level, case).unknowns <= most / max(plan.meshes - 1, 1)
