"""The flow in a die by lubrication theory: Hele-Shaw sheets that meet along the stations.

A sheet runs the length of the die, from a station halfway to its neighbour. So the liquid can flow
along the walls as well as along the die. The pressure is bilinear on each sheet's cells.
"""

from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import brentq
from scipy.sparse import coo_array, csr_array
from scipy.sparse.linalg import SuperLU, splu

from ....errors import SolverError
from ....meshing.basis import gauss
from ...case import Case

# The cells' ends, as shares of the land, of the taper and of the reservoir.
LAND, TAPER = np.array([0, 0.04, 0.13, 0.3, 0.55, 0.8, 0.93, 1]), np.array([0.1, 0.27, 0.55, 1])
RESERVOIR = np.array([0.02, 0.06, 0.16, 0.4, 1])
END_LOSS = 0.7  # half-thicknesses of land that resist as much as its two ends
MOST_STEPS, DIFFERENCE_STEP = 60, 1e-6


class Sheets(NamedTuple):
    """By station, at the exit and at the entry: its `areas`, and its `half_gaps`.

    The latter are those of slits that pass a Newtonian liquid as readily. Each of the `pairs` of
    neighbours has the `widths` of its two sheets. All is in H.
    """

    areas: np.ndarray
    half_gaps: np.ndarray
    pairs: np.ndarray
    widths: np.ndarray
    taper: float
    reservoir: float


class SlitFlow:
    """The mean speed in a slit, for the flow curve and the wall law of a `case`."""

    def __init__(self, case: Case, typical_rate: float) -> None:
        rates = typical_rate * np.geomspace(1e-7, 1e4, 400)
        stress = np.maximum.accumulate(case.fluid.simple_shear(rates).shear_stress)
        stress *= 1 + 1e-9 * np.arange(len(rates))
        integral = cumulative_trapezoid(rates * stress, stress, initial=0)
        self._stress, self._law = np.log(stress), case.die.wall_law
        self._rate = np.log((integral + rates[0] * stress[0] ** 2 / 3) / stress**2)

    def speed(self, gradient: np.ndarray, half_gap: np.ndarray) -> np.ndarray:
        stress = np.log(gradient * half_gap)
        beyond = stress - np.clip(stress, self._stress[0], self._stress[-1])
        sheared = half_gap * np.exp(np.interp(stress, self._stress, self._rate) + beyond)
        return sheared + self._law.slip * np.exp(self._law.exponent * stress)


class HeleShaw:
    """Solves for the flow `rate` through these `sheets`, each time from the last pressure."""

    def __init__(self, sheets: Sheets, case: Case, rate: float) -> None:
        self._sheets, count = sheets, sheets.areas.shape[1]
        self._slit = SlitFlow(case, rate / float(sheets.areas[0] @ sheets.half_gaps[0]))
        self._station = station = sheets.pairs.ravel()
        self._columns = np.column_stack([station, count + np.arange(len(station)) // 2])
        self._widths = widths = sheets.widths.ravel()
        shares = widths / np.bincount(station, widths, count)[station]
        self._opened = np.concatenate([0 * LAND, TAPER, np.ones(len(RESERVOIR))])
        levels = len(self._opened)
        rows = np.arange(levels - 1)[:, None] + [0, 1]
        self._nodes = (levels * self._columns[:, None, :, None] + rows[:, None]).reshape(
            len(station), levels - 1, 4
        )
        self._size = levels * (count + len(sheets.pairs))
        self._exit, self._free = levels * self._columns, np.arange(self._size) % levels > 0

        points = gauss(2)[0]
        values, slopes = np.column_stack([1 - points, points]), np.array([[-1.0, 1.0]] * 2)
        self._across, self._along = np.kron(slopes, values), np.kron(values, slopes)
        opened = np.tile(self._opened[rows] @ values.T, 2)
        self._areas, self._half_gaps = (
            own[0, station, None, None] + np.diff(own, axis=0)[0, station, None, None] * opened
            for own in (sheets.areas, sheets.half_gaps)
        )
        self._areas = self._areas * shares[:, None, None]
        entering = self._developed(rate, 1)[station] * shares / 2
        self._load = np.bincount((self._exit + levels - 1).ravel(), entering.repeat(2), self._size)
        self._ease, self._pressure = shares * self._developed(rate, 0)[station], np.zeros(0)

    def flows(self, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each station's flow at the exit, and its derivative by the logarithm of each length."""
        x = self._distances(lengths)
        pressure = self._solved(x)
        residual, matrix = self._residual(x, pressure), self._jacobian(x, pressure)
        by_length = self._by_length(lengths, pressure)
        changes = -self._factors(matrix).solve(by_length[self._free].toarray())
        leaving = self._leaving()
        slopes = leaving @ matrix[:, self._free] @ changes + (leaving @ by_length).toarray()
        return -(leaving @ residual), -slopes

    def _developed(self, rate: float, end: int) -> np.ndarray:
        """Each station's share of the developed flow, at the exit (`end` 0) or the entry."""
        areas, half_gaps = self._sheets.areas[end], self._sheets.half_gaps[end]

        def flows(gradient: float) -> np.ndarray:
            return areas * self._slit.speed(np.exp(gradient), half_gaps)

        return flows(brentq(lambda own: np.log(flows(own).sum() / rate), -60, 60))

    def _distances(self, lengths: np.ndarray, longest: float | None = None) -> np.ndarray:
        """Of each node from the exit."""
        sheets = self._sheets
        lands = lengths + END_LOSS * sheets.half_gaps[0]
        between = (lands[sheets.pairs] * sheets.widths[:, ::-1]).sum(axis=1)
        lands = np.append(lands, between / sheets.widths.sum(axis=1))[:, None]
        taper = max(sheets.taper, float(sheets.half_gaps[0].min()))
        left = (longest or lengths.max()) + sheets.reservoir + sheets.half_gaps[0].max() - lands
        return np.hstack([lands * LAND, lands + taper * TAPER, lands + taper + left * RESERVOIR])

    def _at_points(
        self, x: np.ndarray, pressure: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At the Gauss points: the basis's gradient, the pressure's, and the volume of each."""
        corners = x.ravel()[self._nodes] if x.ndim == 2 else x
        stretch, shear = corners @ self._along.T, corners @ self._across.T
        along = self._along / stretch[..., None]
        across = (self._across - shear[..., None] * along) / self._widths[:, None, None, None]
        basis = np.stack([across, along], axis=-2)
        gradient = (basis @ pressure[self._nodes][:, :, None, :, None])[..., 0]
        return basis, gradient, stretch * self._areas / 4

    def _fluidity(self, gradient: np.ndarray) -> np.ndarray:
        size = np.linalg.norm(gradient, axis=-1) + 1e-30
        return self._slit.speed(size, self._half_gaps) / size

    def _forces(self, x: np.ndarray, pressure: np.ndarray) -> np.ndarray:
        basis, gradient, volumes = self._at_points(x, pressure)
        return np.einsum("scq,scqa,scqan->scn", volumes * self._fluidity(gradient), gradient, basis)

    def _residual(self, x: np.ndarray, pressure: np.ndarray) -> np.ndarray:
        forces = self._forces(x, pressure)
        return np.bincount(self._nodes.ravel(), forces.ravel(), self._size) - self._load

    def _jacobian(self, x: np.ndarray, pressure: np.ndarray | None) -> csr_array:
        """The derivative of the residual; or, without a pressure, a Newtonian liquid's."""
        basis, gradient, volumes = self._at_points(
            x, 0 * self._load if pressure is None else pressure
        )
        tangent = self._half_gaps[..., None, None] ** 2 * np.eye(2)
        if pressure is not None:
            fluidity = self._fluidity(gradient)
            rising = (self._fluidity(1.001 * gradient) - fluidity) / 0.001
            way = gradient / (np.linalg.norm(gradient, axis=-1, keepdims=True) + 1e-30)
            tangent = fluidity[..., None, None] * np.eye(2)
            tangent += rising[..., None, None] * way[..., :, None] * way[..., None, :]
        blocks = (basis.swapaxes(-1, -2) @ (volumes[..., None, None] * tangent) @ basis).sum(axis=2)
        rows, columns = np.broadcast_arrays(self._nodes[..., :, None], self._nodes[..., None, :])
        return coo_array(
            (blocks.ravel(), (rows.ravel(), columns.ravel())), (self._size,) * 2
        ).tocsr()

    def _factors(self, matrix: csr_array) -> SuperLU:
        inner = matrix[self._free][:, self._free].tocsc()
        return splu(inner, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})

    def _solved(self, x: np.ndarray) -> np.ndarray:
        """The pressure, by Newton's method. A long step is cut to the least dissipation."""
        pressure, step = self._pressure, np.zeros(self._size)
        if not len(pressure):
            step[self._free] = self._factors(self._jacobian(x, None)).solve(self._load[self._free])
            pressure = self._best(x, 0 * step, step)
        for _ in range(MOST_STEPS):
            residual = self._residual(x, pressure)[self._free]
            step[self._free] = -self._factors(self._jacobian(x, pressure)).solve(residual)
            size = np.abs(step).max() / pressure.max()
            pressure = pressure + step if size < 0.02 else self._best(x, pressure, step)
            if size < 1e-5:
                self._pressure = pressure
                return pressure
        raise SolverError("The flow in the die was not found, even by lubrication theory.")

    def _best(self, x: np.ndarray, pressure: np.ndarray, step: np.ndarray) -> np.ndarray:
        def slope(share: float) -> float:
            return float(self._residual(x, pressure + np.exp(share) * step) @ step)

        low, high = -0.5, 0.5
        while slope(low) > 0 and low > -60:
            low, high = 2 * low - 1, low
        while slope(high) < 0 and high < 60:
            low, high = high, 2 * high + 1
        return pressure + np.exp(brentq(slope, low, high, xtol=0.02)) * step

    def _by_length(self, lengths: np.ndarray, pressure: np.ndarray) -> csr_array:
        """The residual's derivative by the logarithm of each length, by differences."""
        pairs, longest = self._sheets.pairs.repeat(2, axis=0), float(lengths.max())
        x = self._distances(lengths)
        rates = (self._distances(lengths + 1, longest) - x).ravel()[self._nodes]
        corners, forces = x.ravel()[self._nodes], self._forces(x, pressure)
        weights = self._sheets.widths[:, ::-1] / self._sheets.widths.sum(axis=1, keepdims=True)
        found = csr_array((self._size, len(lengths)))
        for station, weight in zip(pairs.T, weights.repeat(2, axis=0).T, strict=True):
            own = np.column_stack([station == self._station, weight]).repeat(2, axis=1)
            moves = rates * (own * lengths[station, None])[:, None]
            change = self._forces(corners + DIFFERENCE_STEP * moves, pressure) - forces
            columns = np.broadcast_to(station[:, None, None], change.shape)
            places = self._nodes.ravel(), columns.ravel()
            found += coo_array((change.ravel() / DIFFERENCE_STEP, places), found.shape).tocsr()
        return found

    def _leaving(self) -> csr_array:
        """The matrix that shares the exit's nodes among the stations, by their conductance."""
        sheets, station = self._sheets, self._station
        nodes, ease = self._exit.ravel(), self._ease.repeat(2)
        entries = ease / np.bincount(nodes, ease)[nodes], (station.repeat(2), nodes)
        return coo_array(entries, (sheets.areas.shape[1], self._size)).tocsr()
