"""A die as thin sheets that meet along its stations, and their mesh of bilinear cells.

A sheet runs the length of the die, from a station halfway to its neighbour. Its cells are
rectangles, whatever the land: cells that followed that would be sheared, and leak where it steps.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from ....meshing.basis import gauss

FIRST_CELL, GROWTH = 0.5, 1.45  # its length in the least half-gap, and that of each over the last
END_LOSS = 0.55  # half-thicknesses of land that resist as much as its two ends


class Sheets(NamedTuple):
    """By station, at the exit and at the entry: its `areas`, and its `half_gaps`.

    The latter are those of slits that pass a Newtonian liquid as readily. Each of the `pairs` of
    neighbours has the `widths` of its two sheets. The die has this `length`. All is in H.
    """

    areas: np.ndarray
    half_gaps: np.ndarray
    pairs: np.ndarray
    widths: np.ndarray
    length: float


class Cells(NamedTuple):
    """As [sheet, cell, 1]: the `half_gaps`, and the `volumes` of each Gauss point."""

    half_gaps: np.ndarray
    volumes: np.ndarray


class SheetMesh:
    """The `nodes` [sheet, cell, corner] of some `sheets`, of which there are `size`.

    Each sheet belongs to one of the `stations`, and has one of its `shares`. It has two nodes at
    the `exit`, and two at the `inlet`. The `basis` is the gradient of each corner's function at
    each Gauss point. `to_lands` is the matrix from the stations' lands to the sheets'.
    """

    def __init__(self, sheets: Sheets) -> None:
        self._sheets, self._x, count = sheets, _distances(sheets), sheets.areas.shape[1]
        self.stations = stations = sheets.pairs.ravel()
        widths, levels = sheets.widths.ravel(), len(self._x)
        self.shares = widths / np.bincount(stations, widths, count)[stations]
        self.exit = levels * np.column_stack([stations, count + np.arange(len(stations)) // 2])
        self.inlet, self.size = self.exit + levels - 1, levels * (count + len(sheets.pairs))
        rows = np.arange(levels - 1)[:, None] + [0, 1]
        self.nodes = (self.exit[:, None, :, None] + rows[:, None]).reshape(len(stations), -1, 4)

        points = gauss(2)[0]
        values, slopes = np.column_stack([1 - points, points]), np.array([[-1.0, 1.0]] * 2)
        across = np.kron(slopes, values) / widths[:, None, None, None]
        along = np.kron(values, slopes) / np.diff(self._x)[:, None, None]
        self.basis = np.stack(np.broadcast_arrays(across, along), axis=-2)

        # A sheet's land is that at its middle, on the line from its station's to its neighbour's.
        onward = (sheets.widths / sheets.widths.sum(axis=1, keepdims=True)).reshape(-1, 1) / 2
        own, other = np.eye(count)[[stations, sheets.pairs[:, ::-1].ravel()]]
        self.to_lands = own + onward * (other - own)

    def cells(self, lands: np.ndarray, tapers: np.ndarray, power: float) -> Cells:
        """For these lengths by sheet, if a gap resists as its inverse to that `power`.

        A cell has the one gap that resists as all of its own do in series.
        """
        sheets, x = self._sheets, self._x
        areas, half_gaps = (own[:, self.stations, None] for own in (sheets.areas, sheets.half_gaps))
        ratio = half_gaps[1] / half_gaps[0]
        ratio = np.where(np.abs(ratio - 1) < 1e-3, 1.001, ratio)
        taper = np.maximum(tapers, sheets.half_gaps[0].min())[:, None]
        behind = x - lands[:, None] - END_LOSS * half_gaps[0]
        gaps = 1 + (ratio - 1) * np.clip(behind / taper, 0, 1)
        resistances = np.minimum(behind, 0) + np.maximum(behind - taper, 0) / ratio**power
        resistances += taper * (1 - gaps ** (1 - power)) / ((ratio - 1) * (power - 1))
        gaps = (np.diff(resistances) / np.diff(x)) ** (-1 / power)
        widened = areas[0] + (areas[1] - areas[0]) * (gaps - 1) / (ratio - 1)
        volumes = self.shares[:, None] * widened * np.diff(x) / 4
        return Cells((half_gaps[0] * gaps)[..., None], volumes[..., None])

    def leaving(self, conductances: np.ndarray) -> csr_array:
        """The matrix that shares the exit's nodes among the stations, by their `conductances`."""
        nodes, weights = self.exit.ravel(), (self.shares * conductances[self.stations]).repeat(2)
        entries = weights / np.bincount(nodes, weights)[nodes], (self.stations.repeat(2), nodes)
        return coo_array(entries, (len(conductances), self.size)).tocsr()


def _distances(sheets: Sheets) -> np.ndarray:
    """Of the cells' ends from the exit."""
    first = FIRST_CELL * sheets.half_gaps[0].min()
    count = np.log(1 + (GROWTH - 1) * sheets.length / first) / np.log(GROWTH)
    ends = GROWTH ** np.arange(np.ceil(count) + 1) - 1
    return sheets.length * ends / ends[-1]
