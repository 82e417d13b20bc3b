"""The linear stability analysis of a steady solution, on its own mesh."""

from dataclasses import fields, replace

import numpy as np
from pyadjoint import no_annotations

from ..model.fields import Fields, TimeLevel
from ..model.model import Model
from ..model.stored_form import solved_for, stored_change
from ..solvers.presets import SolverOptions
from ..solvers.stability.arnoldi import Eigenmode, leading_modes
from .solution import Solution
from .stability import Disturbance, Stability


@no_annotations
def stability_of(
    model: Model, options: SolverOptions, solution: Solution, largest: float = np.inf
) -> Stability:
    """The `Stability` of `solution`, whose mesh is that of `model`.

    Eigenvalues of a modulus above `largest` need not be sought.
    """
    steady = solved_for(solution.level, solution.nodes, solution.parameters, model).fields
    with model.at(solution.parameters):
        modes = [_scaled(model, mode) for mode in leading_modes(model, options, steady, largest)]
        modes = [
            Eigenmode(
                m.eigenvalue, *(stored_change(steady, f, model) for f in (m.real, m.imaginary))
            )
            for m in modes
        ]
    plain = Solution(**{part.name: getattr(solution, part.name) for part in fields(Solution)})
    base = replace(plain, analyst=None, analysis=None, warnings=[]).gathered()

    def whole(mine: Fields) -> Fields:
        return mine if model.nodes.whole else TimeLevel(mine).gathered(model.nodes, True).fields

    return Stability(
        [Disturbance(m.eigenvalue, base, whole(m.real), whole(m.imaginary)) for m in modes]
    )


def _scaled(model: Model, mode: Eigenmode) -> Eigenmode:
    """The mode, scaled so that the largest surface motion, or else the largest velocity, is 1."""
    real, imaginary = mode.real.arrays(), mode.imaginary.arrays()
    arrays = {name: real[name] + 1j * imaginary[name] for name in real}
    values = arrays["displacement"][model.surfaces.on_surface]
    if not model.nodes.largest(values):
        values = np.concatenate([arrays[name].ravel() for name in arrays if name != "pressure"])
    peak = max(model.comm.allgather(max(values.ravel(), key=abs, default=0)), key=abs)
    parts = ({n: part(v / peak) for n, v in arrays.items()} for part in (np.real, np.imag))
    return Eigenmode(mode.eigenvalue, *map(mode.real.with_arrays, parts))
