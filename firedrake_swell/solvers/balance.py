"""Watching over a transient run: does the volume balance, and is the surface still resolved?"""

import numpy as np

from ..meshing.basis import differentiation
from ..meshing.patch import flow_rate
from ..model.fields import Balance, Fields, TimeLevel
from ..model.model import Model
from ..physics.boundaries import DevelopedInflow, Inflow, Outflow

# The imbalance that draws a warning, as a share of the liquid's volume, and of what has flowed
# through. The pinned node at a coarse lip leaks up to 1e-4 of the flow.
OF_VOLUME, OF_THROUGHPUT = 1e-4, 5e-4
# The angle between two facets of a surface, in radians, beyond which it is not resolved.
LARGEST_KINK = 0.2


class VolumeWatch:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._all = model.facets_once()
        ways = model.facets_once(Inflow, DevelopedInflow), model.facets_once(Outflow)
        self._open = [facets for facets in ways if len(facets)]

    def after(self, level: TimeLevel, new: Fields, dt: float) -> Balance:
        """The balance once a step of `dt` has led from `level` to `new`."""
        volume = self._volume(new)
        rates = (self._outflows(level.fields) + self._outflows(new)) / 2
        gained = volume - self._volume(level.fields) + dt * rates.sum()
        passed = dt * np.abs(rates).sum() / 2
        return Balance(level.balance.gained + gained, level.balance.passed + passed, volume)

    def complaints(self, level: TimeLevel) -> dict[str, str]:
        """What is wrong with `level`, by kind."""
        found, balance = {}, level.balance
        if abs(balance.gained) > OF_VOLUME * balance.volume + OF_THROUGHPUT * balance.passed:
            found["volume"] = (
                f"The volume does not balance: by t = {level.time:.4g} the liquid has "
                f"{'gained' if balance.gained > 0 else 'lost'} {abs(balance.error):.1e} of it, "
                "beyond what has flowed in and out. Try a shorter step, a higher degree or "
                "smaller cells."
            )
        if (x := self._kink(level.fields)) is not None:
            found["kink"] = (
                f"By t = {level.time:.4g} the free surface has a kink at x = {x:.4g}, so its "
                "waves are too short for the mesh. Try a higher degree or smaller cells."
            )
        return found

    def _volume(self, fields: Fields) -> float:
        """By the divergence theorem, from a field whose divergence is 1."""
        points = fields.points(self._model.nodes)[self._all]
        share = 0.5 if self._model.geometry == "round" else 1
        return flow_rate(points, points * [0, share], self._model.geometry)

    def _outflows(self, fields: Fields) -> np.ndarray:
        points, geometry = fields.points(self._model.nodes), self._model.geometry
        return np.array([flow_rate(points[n], fields.velocity[n], geometry) for n in self._open])

    def _kink(self, fields: Fields) -> float | None:
        """Only in a vessel: a jet's surface is singular at its lip. Drawn corners do not count."""
        nodes, surfaces = self._model.nodes, self._model.surfaces
        for line in [] if surfaces.flow_through else surfaces.lines:
            facets = np.lib.stride_tricks.sliding_window_view(line, nodes.degree + 1)
            both = np.array([fields.points(nodes), nodes.points])[:, facets[:: nodes.degree]]
            tangents = differentiation(nodes.degree + 1)[[0, -1]] @ both
            angles = np.arctan2(tangents[..., 1], tangents[..., 0])
            now, drawn = np.abs(angles[:, 1:, 0] - angles[:, :-1, 1])
            if (now - drawn > LARGEST_KINK).any():
                return float(both[0, (now - drawn).argmax(), -1, 0])
        return None
