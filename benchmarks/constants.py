"""What each tuned constant buys: the same cases, with one constant at a time set lower and higher.

scripts/with-firedrake python benchmarks/constants.py [steady|marching]...
"""

import warnings
from collections.abc import Callable, Iterator
from itertools import islice
from pkgutil import resolve_name
from typing import Any
from unittest.mock import patch

from common import converged_rows, run_parts

from firedrake_swell import Die, ExtrudateSwell, SolverError, SwellWarning

STEADY = {
    "die.graded.BLOCK": (0.3, 0.7),
    "die.graded.GROWTH": (2.0, 4.0),
    "meshing.quads.RING_RATIOS": ((0.1,), (0.27,)),
    "solvers.error_estimates.error_map.AIM": (0.3, 0.9),
    "solvers.error_estimates.energy_norm.SMOOTH_WEIGHT": (0.1, 0.6),
    "solvers.error_estimates.energy_norm.SINGULAR_WEIGHT_PER_DEGREE": (0.07, 0.4),
    "solvers.linear.schur_complement.PRESSURE_SHIFT": (1e-10, 1e-4),
    "solvers.nonlinear.modified_newton.FRESH_CONTRACTION": (0.01, 0.3),
    "solvers.nonlinear.modified_newton.KEPT_CONTRACTION": (0.1, 0.6),
    "swell.plane.meshes.discretisation.LIP_PER_TOLERANCE": (1, 10),
}
MARCHING = {
    "solvers.nonlinear.modified_newton.ITERATIONS_PER_FACTORISATION": (10, 160),
    "solvers.time_stepping.explicit_ale.EXTRAPOLATION_POINTS": (3, 7),
}


def varied(choices: dict[str, Any], measure: Callable[[], str]) -> list[bool]:
    print(f"as they are: {measure()}", flush=True)
    for name, values in choices.items():
        for value in values:
            path = f"firedrake_swell.{name}"
            own = resolve_name(path)
            with patch(path, value):
                try:
                    outcome = measure()
                except SolverError as error:
                    outcome = str(error)
            print(f"{name} = {value}, not {own}: {outcome}", flush=True)
    return []


def steady() -> list[bool]:
    """Every third converged case, at the default tolerance."""

    def measure() -> str:
        errors, unknowns, factorisations, iterations = [], 0, 0, 0
        for row in converged_rows()[::3]:
            flow = {name: row[name] for name in ("reynolds", "capillary", "gravity", "outflow")}
            jet: Any = ExtrudateSwell(Die(row["geometry"], slip=row["slip"]), **flow)
            solution, system = jet.solve(), jet._solvers.steady.start.problem._steady.system
            errors.append(abs(solution.swell_ratio - row["swell_ratio"]))
            unknowns += solution.dofs
            factorisations += system.factorisations
            iterations += system.iterations
        cost = f"{factorisations} factorisations and {iterations} iterations on the last meshes"
        return f"worst error {max(errors):.1e}, {unknowns:,} unknowns, {cost}"

    return varied(STEADY, measure)


def marching() -> list[bool]:
    """The first 1,000 steps of the paper's run."""

    def measure() -> str:
        jet: Any = ExtrudateSwell(mesh="paper", degree=10)
        states: Iterator[object] = jet.evolve(5e-3)
        for _ in islice(states, 1000):
            pass
        system = jet._solvers.stepper.problem(jet._case)._transient.flow_system
        return f"{system.factorisations} factorisations and {system.iterations} iterations"

    return varied(MARCHING, measure)


if __name__ == "__main__":
    warnings.simplefilter("ignore", SwellWarning)
    run_parts(steady, marching)
