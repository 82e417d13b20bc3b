"""The adjoint's derivatives against central differences of whole solves, and what they cost.

python benchmarks/sensitivities.py [NAME ...]
"""

import sys
import time
import warnings
from typing import Any
from unittest.mock import patch

import firedrake_swell as fs
from firedrake_swell.swell.plane.extrusion import Extrusion
from firedrake_swell.swell.varying_inputs import flattened

STEP = 0.02  # of each input, to either side
# A derivative counts if doubling its input would move the swell by more than this. A difference
# cannot tell a smaller one from the changes of the mesh.
MATTERS = 2e-3
MELT = [fs.Mode(30, 0.3), fs.Mode(3, 0.4, mobility=0.15), fs.Mode(0.2, 0.3)]
HEAT = {"peclet": 20, "brinkman": 0.5, "biot": 1, "air_temperature": -2, "wall_temperature": 0.5}
ROUND = fs.Die("round")
CASES: dict[str, tuple[fs.Die, Any, dict[str, Any]]] = {
    "newtonian": (fs.Die(slip=0.05), None, {"reynolds": 2, "capillary": 3, "gravity": 0.02}),
    "power-law": (ROUND, fs.PowerLaw(0.5), {}),
    "carreau": (fs.Die("round", slip=0.05, slip_exponent=2), fs.Carreau(3, 0.35, 0.01), {}),
    "carreau-yasuda": (fs.Die(), fs.CarreauYasuda(3, 0.4, yasuda_exponent=0.8), {}),
    "cross": (ROUND, fs.Cross(2, 0.3), {"pressure_drop": 25}),
    "bingham": (fs.Die(), fs.Bingham(1), {}),
    "herschel-bulkley": (ROUND, fs.HerschelBulkley(0.5, 0.6), {"pressure_drop": 65}),
    # Each solve of that one refines its own mesh, whose error is then in the differences.
    "herschel-bulkley-one-mesh": (
        ROUND,
        fs.HerschelBulkley(0.5, 0.6),
        {"pressure_drop": 65, "lip_size": 0.003},
    ),
    "heat": (ROUND, fs.Carreau(1, 0.5), HEAT | {"thermal_sensitivity": 0.4}),
    "nozzle": (fs.Die("round", 0.5, 2, contraction=3, taper_length=2), None, {"reynolds": 5}),
    "tube": (fs.Die("annular", inner_radius=0.5), None, {"inner_pressure": 0.05, "draw_ratio": 2}),
    "oldroyd-b": (fs.Die("round", slip=0.05), fs.OldroydB(0.25), {}),
    "giesekus": (ROUND, fs.Giesekus(2), {}),
    "ptt": (fs.Die(), fs.PhanThienTanner(1), {}),
    "ptt-exponential": (ROUND, fs.PhanThienTanner(1, exponential=True), {"pressure_drop": 25}),
    "fene-p": (ROUND, fs.FeneP(0.4, 0.5, 30), {}),
    "xpp": (ROUND, fs.ExtendedPomPom(1, 0.2, arms=3, mobility=0.1), {}),
    "modes": (fs.Die("round", jet_length=20), fs.Giesekus(modes=MELT, mobility=0.3), {}),
    "elastic-tube": (fs.Die("annular", inner_radius=0.5), fs.Giesekus(0.4), {}),
}


def timed(die: fs.Die, fluid: Any, flow: dict[str, Any]) -> tuple[Any, fs.SwellSolution, float]:
    """A jet, its solution, and the time of the derivatives over that of the rest of the solve."""
    spent, plain = [], Extrusion.sensitivities

    def watched(*arguments: Any) -> Any:
        start = time.perf_counter()
        found = plain(*arguments)
        spent.append(time.perf_counter() - start)
        return found

    jet = fs.ExtrudateSwell(die, fluid, **flow)
    with patch.object(Extrusion, "sensitivities", watched):
        solution = jet.solve(sensitivities=True)
    return jet, solution, spent[0] / (solution.solve_seconds - spent[0])


def check(name: str) -> None:
    fs.ExtrudateSwell(*CASES[name][:2], **CASES[name][2]).solve()  # so that all is compiled
    jet, solution, cost = timed(*CASES[name])
    inputs, misses = flattened(solution.inputs), list[float]()
    for key, slope in (solution.sensitivities or {}).items():
        if abs(slope * inputs[key]) > MATTERS:
            more, less = (jet.swell_near({key: inputs[key] * (1 + s)}) for s in (STEP, -STEP))
            difference = (more - less) / (2 * STEP * inputs[key])
            misses.append(abs(slope / difference - 1))
            print(f"  {key:<24}{slope:+.5g} against {difference:+.5g}: {misses[-1]:.2%}")
    print(f"{name}: {len(misses)} inputs within {max(misses):.2%}, for {cost:.0%} of the solve")


if __name__ == "__main__":
    warnings.simplefilter("ignore", fs.SwellWarning)
    for chosen in sys.argv[1:] or CASES:
        check(chosen)
