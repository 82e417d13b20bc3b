"""The taper's length behind each station, by the channel's rule for lines that lean."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ....sections.channel.channel import CLEARANCE, Channel, least_taper, taper_decay
from ....sections.channel.rim_field import half_gap_of
from .stations import Stations


class TaperLengths:
    """Those of a `channel` as a function of the land's lengths at its `stations`.

    The `pairs` are neighbours. Lengths are in units of `size`.
    """

    def __init__(
        self, channel: Channel, stations: Stations, pairs: np.ndarray, size: float
    ) -> None:
        ends, count = (stations.places @ [1, 1j])[pairs], len(stations.places)
        steps = np.diff(ends)
        across = 1j * steps / np.abs(steps) * stations.radii[pairs].min(axis=1, keepdims=True)
        faces = ends.mean(axis=1, keepdims=True) + across * [-1, 1]
        leaning = (channel.moves.nearest(faces.ravel()).reshape(faces.shape) / steps).real
        rises = np.eye(count)[pairs[:, 1]] - np.eye(count)[pairs[:, 0]]
        self._crossing = (leaning[..., None] * rises[:, None]).reshape(-1, count)
        decays = taper_decay(np.abs(steps) / half_gap_of(channel.exit), leaning)
        links = pairs.T.ravel(), pairs.T[::-1].ravel()
        paths = dijkstra(csr_array((np.min(decays, axis=2).ravel(), links), (count, count)))
        self._kept = np.exp(-paths[pairs].min(axis=1)).repeat(2, axis=0)
        self._plain = channel.taper / size

    def __call__(self, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The tapers' lengths, and their derivative by these `lengths`."""
        needed = self._kept * least_taper(self._plain, self._crossing @ lengths)[:, None]
        cause, tapers = needed.argmax(axis=0), np.maximum(needed.max(axis=0), self._plain)
        rates = CLEARANCE * self._kept[cause, np.arange(len(lengths))]
        return tapers, (rates * (tapers > self._plain))[:, None] * self._crossing[cause]
