"""The flow in a die by lubrication theory: Hele-Shaw flow in its sheets, by finite elements.

The liquid can flow along the walls as well as along the die. That theory lacks the shear between a
fast part of a wall and a slow one, which is lumped at the exit.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.sparse import coo_array, csr_array, diags_array, eye_array, hstack
from scipy.sparse.linalg import SuperLU, splu

from ....errors import SolverError
from ...case import Case
from .sheets import Cells, SheetMesh, Sheets
from .slit_flow import SlitFlow

# That shear acts over this length in half-gaps, with the viscosity at this share of the mean speed
# over the half-gap. They are fitted to solves in three dimensions, of strips, a T and an angle.
SHEARED_LENGTH, SHEAR_RATE = 6.0, 0.1
MOST_STEPS, DIFFERENCE_STEP = 60, 1e-6

Tapers = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""From the land's length at each station to the taper's, and its derivative."""


class HeleShaw:
    """Solves for the flow `rate` through these `sheets`, each time from the last solution.

    The unknowns are the pressures before the exit, and then the stations' flows.
    """

    def __init__(self, sheets: Sheets, tapers: Tapers, case: Case, rate: float) -> None:
        self.slit = SlitFlow(case, rate / float(sheets.areas[0] @ sheets.half_gaps[0]))
        self._sheets, self._tapers, self._state = sheets, tapers, np.zeros(0)
        self._mesh = mesh = SheetMesh(sheets)
        entering = self._developed(rate, 1)[mesh.stations] * mesh.shares / 2
        self._load = np.bincount(mesh.inlet.ravel(), entering.repeat(2), mesh.size)
        inner = eye_array(mesh.size, format="csr")[:, np.setdiff1d(range(mesh.size), mesh.exit)]
        leaving = mesh.leaving(self._developed(rate, 0)).T
        self._drag = _lateral_drag(sheets, case, rate)
        self._tests = hstack([inner, leaving]).T.tocsr()
        self._pressures = hstack([inner, leaving @ self._drag]).tocsr()
        self._flows = diags_array(np.repeat([0.0, 1.0], [inner.shape[1], leaving.shape[1]]))

    def flows(self, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each station's flow at the exit, and its derivative by the logarithm of each length."""
        mesh, power = self._mesh, 1 + 2 * self.slit.power_index
        tapers, lengthening = (own[mesh.stations] for own in self._tapers(lengths))
        cells, *stepped = (
            mesh.cells(mesh.to_lands @ lengths + of_land, tapers + of_taper, power)
            for of_land, of_taper in ((0, 0), (DIFFERENCE_STEP, 0), (0, DIFFERENCE_STEP))
        )
        pressure = self._pressures @ (state := self._solved(cells))
        forces = self._forces(cells, pressure)
        by_land, by_taper = (self._slopes(self._forces(own, pressure) - forces) for own in stepped)
        by_length = (by_land @ mesh.to_lands + by_taper @ lengthening) * lengths
        changes = -self._factors(cells, pressure).solve(self._tests @ by_length)
        return state[-len(lengths) :], changes[-len(lengths) :]

    def _developed(self, rate: float, end: int) -> np.ndarray:
        """Each station's share of the developed flow, at the exit (`end` 0) or the entry."""
        areas, half_gaps = self._sheets.areas[end], self._sheets.half_gaps[end]

        def flows(gradient: float) -> np.ndarray:
            return areas * self.slit.speed(np.exp(gradient), half_gaps)

        return flows(brentq(lambda own: np.log(flows(own).sum() / rate), -60, 60))

    def _gradient(self, pressure: np.ndarray) -> np.ndarray:
        """The pressure's, at the Gauss points."""
        return (self._mesh.basis @ pressure[self._mesh.nodes][:, :, None, :, None])[..., 0]

    def _fluidity(self, cells: Cells, gradient: np.ndarray) -> np.ndarray:
        size = np.linalg.norm(gradient, axis=-1) + 1e-30
        return self.slit.speed(size, cells.half_gaps) / size

    def _forces(self, cells: Cells, pressure: np.ndarray) -> np.ndarray:
        gradient = self._gradient(pressure)
        weights = cells.volumes * self._fluidity(cells, gradient)
        return np.einsum("scq,scqa,scqan->scn", weights, gradient, self._mesh.basis)

    def _residual(self, cells: Cells, pressure: np.ndarray) -> np.ndarray:
        forces = self._forces(cells, pressure)
        return np.bincount(self._mesh.nodes.ravel(), forces.ravel(), self._mesh.size) - self._load

    def _jacobian(self, cells: Cells, pressure: np.ndarray | None) -> csr_array:
        """The derivative of the residual; or, without a pressure, a Newtonian liquid's."""
        tangent, basis = cells.half_gaps[..., None, None] ** 2 * np.eye(2), self._mesh.basis
        if pressure is not None:
            gradient = self._gradient(pressure)
            fluidity = self._fluidity(cells, gradient)
            rising = (self._fluidity(cells, 1.001 * gradient) - fluidity) / 0.001
            way = gradient / (np.linalg.norm(gradient, axis=-1, keepdims=True) + 1e-30)
            tangent = fluidity[..., None, None] * np.eye(2)
            tangent += rising[..., None, None] * way[..., :, None] * way[..., None, :]
        tangent = cells.volumes[..., None, None] * tangent
        blocks = (basis.swapaxes(-1, -2) @ tangent @ basis).sum(axis=2)
        rows, columns = np.broadcast_arrays(
            self._mesh.nodes[..., :, None], self._mesh.nodes[..., None, :]
        )
        return coo_array(
            (blocks.ravel(), (rows.ravel(), columns.ravel())), (self._mesh.size,) * 2
        ).tocsr()

    def _factors(self, cells: Cells, pressure: np.ndarray | None) -> SuperLU:
        matrix = self._tests @ self._jacobian(cells, pressure) @ self._pressures + self._flows
        return splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})

    def _solved(self, cells: Cells) -> np.ndarray:
        """The unknowns, by Newton's method. A long step is cut to the least dissipation."""
        state = self._state
        if not len(state):
            step = self._factors(cells, None).solve(self._tests @ self._load)
            state = self._best(cells, 0 * step, step)
        for _ in range(MOST_STEPS):
            pressure = self._pressures @ state
            residual = self._tests @ self._residual(cells, pressure) + self._flows @ state
            step = -self._factors(cells, pressure).solve(residual)
            size = np.abs(self._pressures @ step).max() / pressure.max()
            state = state + step if size < 0.02 else self._best(cells, state, step)
            if size < 1e-5:
                self._state = state
                return state
        raise SolverError("The flow in the die was not found, even by lubrication theory.")

    def _best(self, cells: Cells, state: np.ndarray, step: np.ndarray) -> np.ndarray:
        rises, count = self._pressures @ step, self._drag.shape[0]

        def slope(share: float) -> float:
            moved = state + np.exp(share) * step
            sheared = moved[-count:] @ self._drag @ step[-count:]
            return float(self._residual(cells, self._pressures @ moved) @ rises + sheared)

        low, high = -0.5, 0.5
        while slope(low) > 0 and low > -60:
            low, high = 2 * low - 1, low
        while slope(high) < 0 and high < 60:
            low, high = high, 2 * high + 1
        return state + np.exp(brentq(slope, low, high, xtol=0.02)) * step

    def _slopes(self, changes: np.ndarray) -> csr_array:
        """The residual's derivative by a length of each sheet, from the `changes` of its forces."""
        sheets = np.broadcast_to(np.arange(len(changes))[:, None, None], changes.shape)
        entries = changes.ravel() / DIFFERENCE_STEP, (self._mesh.nodes.ravel(), sheets.ravel())
        return coo_array(entries, (self._mesh.size, len(changes))).tocsr()


def _lateral_drag(sheets: Sheets, case: Case, rate: float) -> csr_array:
    """The matrix from the stations' flows to the pressures that shear between them takes."""
    areas, half_gaps = sheets.areas[0], sheets.half_gaps[0][sheets.pairs].min(axis=1)
    rates = SHEAR_RATE * rate / areas.sum() / half_gaps
    viscosities = case.fluid.simple_shear(rates).shear_stress / rates
    frictions = viscosities * 2 * SHEARED_LENGTH * half_gaps**2 / sheets.widths.sum(axis=1)
    speeds = diags_array(1 / areas, format="csr")
    differences = speeds[sheets.pairs[:, 0]] - speeds[sheets.pairs[:, 1]]
    return csr_array(differences.T @ diags_array(frictions) @ differences)
