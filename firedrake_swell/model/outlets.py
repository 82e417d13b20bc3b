"""The traction at an outlet, from the part of the jet that it cuts off.

The rest is taken not to stretch. Tension, and a tube's inner pressure, then give its liquid a
pressure: sigma/h in a round jet, and (sigma_h h + sigma_a a + P_h h^2 - P_a a^2)/(h^2 - a^2) in a
tube with the radii h and a.
"""

from collections.abc import Mapping

import numpy as np
import ufl

from ..meshing.nodes import Nodes
from ..physics.frame import Frame
from ..physics.numbers import Expr
from .constants import named_constant
from .surfaces import Surfaces


class Outlets:
    def __init__(self, nodes: Nodes, surfaces: Surfaces, geometry: str) -> None:
        self._nodes, self._round = nodes, geometry == "round"
        # In the plane a sheet has no pressure, and shares the kernels of a round jet.
        count = 2 if self._round else 1
        self._cuts = {label: cuts[::-1][:count] for label, cuts in surfaces.cuts.items()}
        self._radii = {
            label: [named_constant(name, 1) for name in ("jet_radius", "bore_radius")[: len(cuts)]]
            for label, cuts in self._cuts.items()
        }
        self._surfaces = surfaces

    def place(self, points: np.ndarray) -> None:
        for label, radii in self._radii.items() if self._round else ():
            for constant, radius in zip(radii, self._heights(label, points), strict=True):
                constant.assign(radius)

    def pressure(self, label: int, frame: Frame, numbers: Mapping[str, Expr]) -> Expr:
        """An outlet stretches evenly, so each of its points knows where its ends are."""
        if label not in self._cuts or frame.dimension == 3:
            return None
        outer, *inner = self._radii[label]
        surface = self._cuts[label][0].surface
        if not inner:
            tension = numbers[f"tension_{surface}"]
            capillary = frame.roundness * tension / (outer * frame.stretch)
            gas = numbers.get(f"pressure_{surface}")
            return capillary if gas is None else capillary + gas
        drawn = ufl.SpatialCoordinate(frame.mesh)[1]
        radii = [frame.x[1] + (end - drawn) * frame.stretch for end in (outer, *inner)]
        return self._load(label, radii, numbers) / (radii[0] ** 2 - radii[1] ** 2)

    def pull(self, label: int, points: np.ndarray, numbers: Mapping[str, float]) -> float:
        """The outward force of that pressure and of the cut surfaces; for each radian if round."""
        if label not in self._cuts:
            return 0.0
        if not self._round:
            patch = self._nodes.patches[label]
            across = self._nodes.at(points, patch.nodes)[..., 1 - self._surfaces.run]
            gas = numbers.get(f"pressure_{self._cuts[label][0].surface}", 0)
            tensions = [numbers[f"tension_{cut.surface}"] for cut in self._surfaces.cuts[label]]
            return sum(tensions) - gas * float(np.ptp(across))
        radii = self._heights(label, points)
        tensions = [numbers[f"tension_{cut.surface}"] for cut in self._cuts[label]]
        return float(radii @ tensions - self._load(label, list(radii), numbers) / 2)

    def _load(self, label: int, radii: list[Expr], numbers: Mapping[str, Expr]) -> Expr:
        """The pressure, times h^2 - a^2."""
        return sum(
            numbers[f"tension_{cut.surface}"] * radius
            + side * numbers.get(f"pressure_{cut.surface}", 0) * radius**2
            for cut, radius, side in zip(self._cuts[label], radii, (1, -1), strict=False)
        )

    def _heights(self, label: int, points: np.ndarray) -> np.ndarray:
        return self._nodes.at(points, np.array([cut.node for cut in self._cuts[label]]))[:, 1]
