"""The stability limit of the explicit surface update: the Courant and capillary conditions."""

import numpy as np

from ...errors import SolverError
from ...model.model import Model
from ...physics.geometry import AXES

# Third-order Adams-Bashforth is stable up to a Courant number of about 0.5 on these nodes.
# The safe one leaves a margin below that, and the hopeless one is ten times the safe.
SAFE_COURANT, HOPELESS_COURANT = 0.3, 3.0


def stable_step(model: Model, speed: np.ndarray | float) -> float:
    """A stable time step, given the liquid's speed along the surface, by node."""
    tension = max((model.values[f"tension_{label}"] for label in model.surfaces.labels), default=0)
    viscosity = model.values.get("viscosity", 1) * (model.values.get("solvent_fraction") or 1)
    step = np.inf
    for gaps, rate in _passing_rates(model, speed):
        # Viscosity or inertia, whichever is the stronger, limits how fast tension can act.
        inertial = np.sqrt(model.values["density"] * gaps**3 * tension) / 5
        capillary = tension / np.maximum(viscosity * gaps, inertial)
        step = min(step, SAFE_COURANT / max((rate + capillary).max(), 1e-300))
    return step


def _passing_rates(model: Model, speed: np.ndarray | float) -> list[tuple[np.ndarray, np.ndarray]]:
    """The gaps between the nodes of each surface, and the speed over each gap."""
    speeds = np.broadcast_to(speed, len(model.nodes.points))
    return [
        (np.diff(run), np.abs(model.nodes.at(speeds, line[1:])) / np.diff(run))
        for line, run in zip(model.surfaces.lines, model.surfaces.runs, strict=True)
    ]


class InstabilityMonitor:
    """Detects a time step that is too large, and suggests another.

    An unstable update makes the mesh velocity change within one step by as much as its size.
    """

    def __init__(self, model: Model, dt: float) -> None:
        self._model, self._dt, self._run = model, dt, model.surfaces.run
        self._rough: list[float] = []

    def check_start(self, velocity: np.ndarray) -> None:
        for _, rate in _passing_rates(self._model, velocity[:, self._run]):
            courant = self._dt * rate
            if courant.max() > HOPELESS_COURANT:
                cause = f"The liquid passes {courant.max():.3g} surface nodes in one step"
                raise SolverError(self.too_large(cause, velocity))

    def check(self, rates: list[np.ndarray], velocity: np.ndarray) -> None:
        if len(rates) < 3:
            return
        largest = self._model.nodes.largest
        jolt, size = largest(rates[0] - 2 * rates[1] + rates[2]), largest(*rates)
        if jolt < 0.3 * size or size <= 1e-6 * largest(velocity) or size * self._dt < 1e-13:
            self._rough.clear()
            return
        self._rough.append(size)
        if len(self._rough) > 60 or (len(self._rough) > 3 and size > 20 * min(self._rough)):
            cause = "The free surface swings from step to step"
            raise SolverError(self.too_large(cause, velocity))

    def too_large(self, cause: str, velocity: np.ndarray) -> str:
        smaller = min(self._dt / 2, stable_step(self._model, velocity[:, self._run]))
        units = self._model.units
        return (
            f"{cause}: the time step dt = {units.time(self._dt)} is too large for the explicit "
            f"surface update. Try dt = {units.time(smaller, 1)}, or larger cells along the surface."
        )

    def tangled(self, place: np.ndarray, velocity: np.ndarray) -> str:
        cause = f"The mesh tangled at {self._model.units.point(place)}"
        if self._rough or self._dt > stable_step(self._model, velocity[:, self._run]):
            return self.too_large(cause, velocity)
        return (
            f"{cause}. If a smaller time step does not help, the surface has grown too steep, or "
            f"the liquid too thin, for nodes that move along {AXES[1 - self._run]} alone."
        )
