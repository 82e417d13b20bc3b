"""Recognising a tube that closes or bursts, so that the error gives the physical cause."""

from ...errors import SolverError
from ...results.extrudate import SwellSolution
from ..case import Case

# Of the bore over the outer radius, as a share of that in the die. A result is refused below the
# first, and a failure is put down to the bore below the second. Both are judgements.
CLOSED, CLOSING = 0.02, 0.4


def check_open(solution: SwellSolution, case: Case) -> None:
    if len(solution.inner_surface) and _openness(solution, case) < CLOSED:
        raise _closes(solution, case)


def cause_of_failure(reached: SwellSolution, case: Case) -> SolverError | None:
    """The physical cause of a stall, judged from the last solution that was `reached`, or None."""
    if not len(reached.inner_surface):
        return None
    if _openness(reached, case) < CLOSING:
        return _closes(reached, case)
    held, asked = reached.inputs.get("inner_pressure") or 0, case.inner_pressure or 0
    if held > 0 and asked > _balance(case):
        return SolverError(
            "The tube bursts: the inner pressure blows it up ever faster. The last steady one has "
            f"{held / asked:.0%} of that pressure, {_when(reached, case)}. Lower the pressure, or "
            "shorten the jet."
        )
    return None


def _balance(case: Case) -> float:
    """The inner pressure that holds both surfaces against their tension, at the die's radii."""
    return (1 + 1 / (case.die.inner_radius or 1)) / case.capillary


def _openness(solution: SwellSolution, case: Case) -> float:
    bore = solution.inner_surface
    widest = solution.surface[:, 1]
    outer = widest[solution.surface[:, 0].searchsorted(bore[:, 0]).clip(max=len(widest) - 1)]
    return float((bore[:, 1] / outer).min()) / (case.die.inner_radius or 1)


def _closes(reached: SwellSolution, case: Case) -> SolverError:
    causes = ["surface tension"] * (1 / case.capillary > 0)
    causes += ["the suction inside"] * ((case.inner_pressure or 0) < 0)
    balance = _balance(case)
    return SolverError(
        f"The tube closes before its outflow, under {' and '.join(causes) or 'its own swell'}: its "
        f"bore is nearly gone {_when(reached, case)}. Shorten the jet, or raise the inner pressure"
        + (f": about {balance:.2g} mu U/H balances the tension." if balance else ".")
    )


def _when(reached: SwellSolution, case: Case) -> str:
    if reached.step:
        return f"by t = {case.units.time(reached.time, 4)}"
    names = ("capillary", "inner_pressure", "draw_ratio")
    given = [
        f"{n} = {reached.inputs[n]:.3g}" for n in names if 0 < abs(reached.inputs.get(n, 0)) < 1e300
    ]
    return f"at {', '.join(given)}" if given else "in the steady jet"
