"""The volume balance of a transient run, and the check that its surface is still resolved."""

import numpy as np

from ...meshing.basis import differentiation
from ...meshing.patch import flow_rate
from ...model.fields import Balance, Fields, TimeLevel
from ...model.model import Model
from ...physics.boundaries import DevelopedInflow, Inflow, Outflow
from ...physics.geometry import AXES

# The imbalance that draws a warning, as a share of the liquid's volume, and of what has flowed
# through. The pinned node at a coarse lip leaks up to 1e-4 of the flow.
OF_VOLUME, OF_THROUGHPUT = 1e-4, 5e-4
# The angle between two facets of a surface, in radians, beyond which it is not resolved. It
# is a judgement, and only draws a warning.
LARGEST_KINK = 0.2


class VolumeMonitor:
    def __init__(self, model: Model) -> None:
        self._model = model
        ways = model.facets_once(Inflow, DevelopedInflow), model.facets_once(Outflow)
        self._all, self._open = model.facets_once(), [facets for facets in ways if len(facets)]
        self._last: tuple[Fields, float, np.ndarray] | None = None  # a step begins where one ended

    def after(self, level: TimeLevel, new: Fields, dt: float) -> Balance:
        """The balance once a step of `dt` has led from `level` to `new`."""
        return self.over(level, [(0.5, level.fields), (0.5, new)], dt)

    def over(self, level: TimeLevel, stages: list[tuple[float, Fields]], dt: float) -> Balance:
        """The same, with the flow rates weighted over `stages`, of which the last is the end."""
        before = self._measure(level.fields)[0]
        rates = np.sum([weight * self._measure(fields)[1] for weight, fields in stages], axis=0)
        volume = self._measure(stages[-1][1])[0]
        gained = volume - before + dt * rates.sum()
        passed = dt * np.abs(rates).sum() / 2
        return Balance(level.balance.gained + gained, level.balance.passed + passed, volume)

    def warnings(self, level: TimeLevel) -> dict[str, str]:
        """The warnings that `level` calls for, by kind."""
        found, balance, units = {}, level.balance, self._model.units
        if abs(balance.gained) > OF_VOLUME * balance.volume + OF_THROUGHPUT * balance.passed:
            found["volume"] = (
                f"The volume does not balance: by t = {units.time(level.time, 4)} the liquid has "
                f"{'gained' if balance.gained > 0 else 'lost'} {abs(balance.error):.1e} of it, "
                "beyond what has flowed in and out. Try a shorter step, a higher degree or "
                "smaller cells."
            )
        if (x := self._kink(level.fields)) is not None:
            found["kink"] = (
                f"By t = {units.time(level.time, 4)} the free surface has a kink at "
                f"{AXES[self._model.surfaces.run]} = {units.length(x)}, so its "
                "waves are too short for the mesh. Try a higher degree or smaller cells."
            )
        return found

    def _measure(self, fields: Fields) -> tuple[float, np.ndarray]:
        """The volume, as the flux of a field whose divergence is 1, and the rates of outflow."""
        nodes, geometry = self._model.nodes, self._model.geometry
        if self._last is None or self._last[0] is not fields:
            (rim, _), *ways = fields.on_facets(nodes, [self._all, *self._open])
            spreading = np.eye(nodes.dimension)[1] * (0.5 if geometry == "round" else 1)
            rates = np.array([flow_rate(*way, geometry) for way in ways])
            self._last = fields, flow_rate(rim, rim * spreading, geometry), rates
        return self._last[1:]

    def _kink(self, fields: Fields) -> float | None:
        """Where a vessel's surface has gained a kink, if it has. A jet's is singular at its lip."""
        nodes, surfaces = self._model.nodes, self._model.surfaces
        for line in [] if surfaces.flow_through else surfaces.lines:
            facets = np.lib.stride_tricks.sliding_window_view(line, nodes.degree + 1)
            both = np.array(
                [
                    nodes.at(at, facets[:: nodes.degree])
                    for at in (fields.points(nodes), nodes.points)
                ]
            )
            tangents = differentiation(nodes.degree + 1)[[0, -1]] @ both
            angles = np.arctan2(tangents[..., 1 - surfaces.run], tangents[..., surfaces.run])
            now, drawn = np.abs(angles[:, 1:, 0] - angles[:, :-1, 1])
            if (now - drawn > LARGEST_KINK).any():
                return float(both[0, (now - drawn).argmax(), -1, surfaces.run])
        return None
