"""A die's speeds at its exit by lubrication theory, as a function of its land's lengths.

Solves in three dimensions correct them, by a factor for each station and for each wall (output
space mapping).
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....die.profile.channel_mesh import ChannelMesh
from ....die.profile.mesher import Mesher
from ....die.profile.rim import Sizing
from ....errors import InputError
from ....meshing.prisms.section import SectionMesh
from ....physics.fluids import Newtonian
from ....sections.channel.channel import Channel
from ....sections.mirrors import Placement
from ....sections.walls import Wall, nearest_walls, walls_of
from ...case import Case
from ...profile.exit_speeds import Samples
from ...profile.flow.developed import DuctFlow
from .hele_shaw import HeleShaw
from .sheets import Sheets
from .stations import Stations
from .tapers import TaperLengths

SIZING, DEGREE = Sizing(2.0, 0.02, np.inf, np.inf, 0.15), 3
OF_SLIT = 0.5  # the speed's power of the gap, over a long slit's: the entry resists too
MOST_FACTOR = 2.0  # of a station: beyond it, its share of the mesh was too small to tell


class Correction(NamedTuple):
    """What a solve in three dimensions, behind some `lengths`, adds to lubrication theory.

    The speeds have factors `of_stations`, and then `of_walls`. The tilt has a `bias`.
    """

    lengths: np.ndarray
    of_stations: np.ndarray
    of_walls: np.ndarray
    bias: np.ndarray


class Speeds(NamedTuple):
    """Matrices from the stations' flows: to the speeds of the `walls`, and of the `stations`.

    The `tilt` is that of the plane which fits them. A free jet curls about its level line.
    """

    walls: np.ndarray
    tilt: np.ndarray
    stations: np.ndarray


class LubricatedDie:
    """A `channel` whose land is taken to vary, with a length at each of its `stations`.

    The flow `rate` is in H and U, and so are the `sheets`. `shares` are those of the exit's area.
    A station that the others leave no room is not `kept`.
    """

    def __init__(
        self, channel: Channel, placement: Placement, stations: Stations, case: Case, rate: float
    ) -> None:
        mesher = Mesher(channel.exit, placement)
        self.walls: list[Wall] = walls_of(mesher.section)
        self.centres = np.array([wall.record()["at"] for wall in self.walls])
        self.size, self.gap = placement.size, mesher.gap
        self.unit, self._case, self._rate = channel.exit.unit, case, rate
        blocks, mesh = mesher.with_blocks(SIZING, (), (), DEGREE)
        entry = ChannelMesh(channel, placement, blocks, mesh).entry
        at_exit, at_entry = (_mobilities(own, placement, mesh) for own in (mesh, entry))
        self.kept = stations.sound(channel.exit, at_exit.points)
        self.stations = stations = stations.among(self.kept)
        if (count := len(stations.places)) < 2:
            raise InputError("The section is too compact for its walls to have lands of their own.")
        owners = stations.owners(at_exit.points)
        sums = [own.summed(owners, count) for own in (at_exit, at_entry)]
        areas, conductances = np.stack(sums, axis=1)
        pairs = stations.neighbours(channel.exit)
        distances = np.linalg.norm(np.diff(stations.places[pairs], axis=1), axis=2) / self.size
        widths = distances * stations.radii[pairs] / stations.radii[pairs].sum(axis=1)[:, None]
        length = case.die.length + (channel.taper + channel.reservoir) / self.size
        half_gaps = np.sqrt(3 * conductances / areas)
        self.sheets = Sheets(areas, half_gaps, pairs, widths, length)
        tapers = TaperLengths(channel, stations, pairs, self.size)
        self.flow = HeleShaw(self.sheets, tapers, case, rate)
        self.shares = areas[0] / areas[0].sum()
        both = nearest_walls(self.walls, at_exit.points) * count + owners
        in_walls, flows = np.reshape(at_exit.summed(both, len(self.walls) * count), (2, -1, count))
        self._wall_shares = in_walls.sum(axis=1) / areas[0].sum()
        self._flow_shares = flows / conductances[0]

    def uncorrected(self, length: float) -> Correction:
        ones = np.ones(len(self.shares))
        return Correction(length * ones, ones, np.ones(len(self.walls)), np.zeros(2))

    def correction(
        self, lengths: np.ndarray, at_exit: Samples, speeds: np.ndarray, gradient: np.ndarray | None
    ) -> Correction:
        """For the true flow `at_exit`, the walls' `speeds`, and any free jet's `gradient`."""
        flows, plain = self.flow.flows(lengths / self.size)[0], self.uncorrected(1)
        areas, true = at_exit.summed(self.stations.owners(at_exit.points), len(flows))
        local = np.divide(true, areas, out=0 * true, where=areas > 0) * areas.sum() / true.sum()
        local = np.where(areas > 0, local / (self.speeds(plain).stations @ flows), 1)
        pairs = self.sheets.pairs  # a coarse mesh makes these noisy, so neighbours share them
        sums = np.bincount(pairs.ravel(), local[pairs].mean(axis=1).repeat(2), len(local))
        local = sums / np.bincount(pairs.ravel(), minlength=len(local))
        found = plain._replace(
            lengths=lengths, of_stations=local.clip(1 / MOST_FACTOR, MOST_FACTOR)
        )
        walls = self._flow_shares @ (found.of_stations * flows) / self._wall_shares / self._rate
        found = found._replace(of_walls=speeds / walls)
        if gradient is None:
            return found
        return found._replace(bias=self.tilt_of(gradient) - self.speeds(found).tilt @ flows)

    def speeds(self, correction: Correction) -> Speeds:
        (away, axes, radii), factors = self._inertia, correction.of_walls
        flows = self._flow_shares * correction.of_stations / self._rate
        local = np.diag(factors @ flows / self.shares)
        tilt = (away @ axes / radii).T * self.shares @ local
        made = self.shares @ local - 1 / self._rate  # the factors must not add to the flow
        return Speeds((factors / self._wall_shares)[:, None] * flows - made, tilt, local - made)

    def tilt_of(self, gradient: np.ndarray) -> np.ndarray:
        """The rms of a speed with this `gradient`, along each of the section's principal axes."""
        _, axes, radii = self._inertia
        return gradient @ axes * radii

    def response(self) -> np.ndarray:
        """The matrix from a change of the flows in this die, to that which an inverse is left with.

        The target fixes each station's flow. So one that is made faster gets a thinner die, which
        slows it again. Only a tilt is taken up otherwise: a free jet curls.
        """
        case, (away, axes, radii) = self._case, self._inertia
        kept, planes = 1 / (1 + OF_SLIT * (1 + 1 / self.flow.slit.power_index)), away @ axes / radii
        curling = (not case.draw_ratio) * self.shares[:, None] * planes @ planes.T
        return kept * np.eye(len(away)) + (1 - kept) * curling

    @cached_property
    def _inertia(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The stations' places from the centroid, the principal axes, and the radii of gyration."""
        away = self.stations.places - self.shares @ self.stations.places
        moments, axes = np.linalg.eigh(away.T * self.shares @ away)
        axes *= np.sign([1, 1.1] @ axes)  # so that those of a like section point the same way
        return away, axes, np.sqrt(moments + self.shares @ self.stations.radii**2 / 3)


def _mobilities(mesh: SectionMesh, placement: Placement, like: SectionMesh) -> Samples:
    """The developed Newtonian flow for a unit of pressure gradient."""
    duct = DuctFlow(mesh, Newtonian(), 0.0, 1.0)
    return Samples.of(mesh, duct.speed / duct.gradient, placement, like)
