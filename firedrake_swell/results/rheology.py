"""The viscosity and the wall stress of a jet, which follow from its fields and its fluid."""

from collections.abc import Mapping

import numpy as np

from ..errors import InputError
from ..physics.fluids import SHEAR_RATE_FLOOR
from ..physics.fluids.catalogue import CATALOGUE
from ..physics.shift import Shift
from ..physics.thermal import TEMPERATURE
from .solution import Solution


def viscosity(solution: Solution, fields: Mapping[str, np.ndarray]) -> np.ndarray:
    """That in steady shear, at the rate and any temperature in `fields`, over mu."""
    inputs = getattr(solution, "inputs", {})
    if inputs.get("fluid") not in CATALOGUE:
        raise InputError("The viscosity and the wall stress are only known for a jet from a die.")
    rate = np.maximum(fields["shear_rate"], SHEAR_RATE_FLOOR)
    felt = rate * _shift(solution, fields)
    fluid = CATALOGUE[inputs["fluid"]].build(inputs)
    return fluid.simple_shear(felt.ravel()).shear_stress.reshape(rate.shape) / rate


def wall_stress(solution: Solution, boundary: str) -> tuple[np.ndarray, np.ndarray]:
    """The x of points on the wall of a flow in two dimensions, and the shear stress there."""
    at = solution.sample_boundary(boundary, 12)
    stress = viscosity(solution, at) * at["shear_rate"]
    if "tau_xy" in at:  # an elastic liquid's stress lags behind its rate
        along = np.ravel(np.gradient((at["x"] + 1j * at["y"]).reshape(-1, 12), axis=1))
        twice = (along / np.abs(along)) ** 2
        polymer = at["tau_xy"] * twice.real - (at["tau_xx"] - at["tau_yy"]) / 2 * twice.imag
        solvent = solution.parameters["solvent_fraction"] * _shift(solution, at)
        stress = np.abs(polymer) + solvent * at["shear_rate"]
    return at["x"], stress


def _shift(solution: Solution, fields: Mapping[str, np.ndarray]) -> np.ndarray | float:
    numbers = solution.parameters
    if TEMPERATURE not in fields or "thermal_curvature" not in numbers:
        return 1.0
    law = Shift(numbers["thermal_sensitivity"], numbers["thermal_curvature"])
    return law.factor(fields[TEMPERATURE])
