"""The solve of one mode's linearised transport, within a rank's cells.

Each cell's block is inverted. What is left is a sparse system for the traces that the liquid
carries from cell to cell. In downwind order it is triangular, except where the flow comes round.
"""

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ..assembly.mode_blocks import ModeBlock, times, transposed_times
from ..assembly.upwind_jacobian import UpwindJacobian

# Of a cell's inflow. Weaker links are left to the Krylov method: they would close long cycles.
WEAK = 0.01


class TracePattern:
    """The traces that are carried into a cell, in downwind order. It serves every mode.

    `receivers` and `senders` are their places among the cells' traces. The system's entries have
    `rows` and column `starts`, and lie at `places` in the cells' matrices from traces to traces.
    """

    def __init__(self, upwind: UpwindJacobian) -> None:
        self.upwind, (count, points) = upwind, upwind.senders.shape
        receivers = np.flatnonzero(
            (upwind.inflow > WEAK * upwind.inflow.sum(axis=1, keepdims=True))
            & (upwind.senders >= 0)
        )
        links = self._links(receivers)
        graph = csc_array((np.ones(len(links[0])), links), shape=[len(receivers)] * 2)
        # SciPy numbers the strong components so that each depends only on later ones.
        labels = (
            connected_components(graph, connection="strong")[1] if len(receivers) else receivers
        )
        receivers = receivers[np.argsort(-labels, kind="stable")]
        width, size = upwind.width, upwind.width * points
        self.receivers, self.senders = (
            (width * own[:, None] + np.arange(width)).ravel()
            for own in (receivers, upwind.senders.flat[receivers])
        )
        self.weights = np.repeat(upwind.inflow.flat[receivers], width)
        rows, columns = self._links(receivers)
        within = np.indices((width, width)).reshape(2, 1, -1)
        rows, columns = (
            (width * a[:, None] + b).ravel() for a, b in zip((rows, columns), within, strict=True)
        )
        places = self.senders[rows] * size + self.receivers[columns] % size
        diagonal = np.arange(len(self.receivers))
        entries = np.append(places, np.full(len(diagonal), count * size**2))
        where = np.append(rows, diagonal), np.append(columns, diagonal)
        pattern = csc_array((entries, where), shape=[len(diagonal)] * 2)
        self.places, self.rows, self.starts = pattern.data, pattern.indices, pattern.indptr
        self.diagonal = np.flatnonzero(self.places == count * size**2)
        self.places[self.diagonal] = 0
        self.column_weights = np.repeat(self.weights, np.diff(self.starts))

    def _links(self, receivers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of a trace, and one that enters the cell which sends it."""
        senders = self.upwind.senders
        numbers = np.full(senders.shape, -1)
        numbers.flat[receivers] = np.arange(len(receivers))
        upstream = numbers[senders.flat[receivers] // senders.shape[1]]
        return np.nonzero(upstream >= 0)[0], upstream[upstream >= 0]


class ModeTransport:
    """Solves with the block D of a `mode`. `inverse` is that of its part within the cells."""

    def __init__(
        self, mode: ModeBlock, inverse: np.ndarray, pattern: TracePattern, precision: np.dtype
    ) -> None:
        self._pattern, self._weights = pattern, mode.time * pattern.weights
        self.inverse, upwind = inverse.astype(precision), pattern.upwind
        count, size, nodes = *self.inverse.shape[:2], upwind.at_sides.shape[1]
        leaving = upwind.at_sides @ inverse.reshape(count, nodes, upwind.width * size)
        passing = leaving.reshape(-1, size) @ upwind.trace.T
        values = -mode.time * pattern.column_weights * passing.take(pattern.places)
        values[pattern.diagonal] = 1
        matrix = csc_array((values, pattern.rows, pattern.starts), [len(pattern.weights)] * 2)
        self._traces = splu(matrix, "NATURAL", diag_pivot_thresh=1e-3, relax=1, panel_size=4)

    def solve(self, source: np.ndarray) -> np.ndarray:
        pattern, trace = self._pattern, self._pattern.upwind.trace
        within, arriving = times(self.inverse, source), np.zeros((len(source), len(trace)))
        sent = self._traces.solve((within @ trace.T).take(pattern.senders))
        arriving.put(pattern.receivers, self._weights * sent)
        return within + times(self.inverse, arriving @ trace)

    def solve_transposed(self, source: np.ndarray) -> np.ndarray:
        pattern, trace = self._pattern, self._pattern.upwind.trace
        within, sent = transposed_times(self.inverse, source), np.zeros((len(source), len(trace)))
        arriving = self._weights * (within @ trace.T).take(pattern.receivers)
        sent.put(pattern.senders, self._traces.solve(arriving, "T"))
        return within + transposed_times(self.inverse, sent @ trace)
