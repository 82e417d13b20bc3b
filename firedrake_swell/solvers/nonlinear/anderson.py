"""Anderson acceleration of a fixed-point iteration x = f(x), which acts much as GMRES."""

import numpy as np


class Anderson:
    """Mixes the last `depth` iterates."""

    def __init__(self, depth: int) -> None:
        self._depth = depth
        self._seen: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def next(
        self, guess: np.ndarray, miss: np.ndarray, weights: np.ndarray | float = 1.0
    ) -> np.ndarray:
        """The next iterate, given `miss` = f(`guess`) - `guess`. `weights` scale the entries."""
        self._seen = [*self._seen[-self._depth :], (guess, miss, weights * miss)]
        guesses, misses, weighed = (np.diff(rows, axis=0) for rows in zip(*self._seen, strict=True))
        sizes = np.linalg.norm(weighed, axis=1) + 1e-300
        shares = np.linalg.lstsq(weighed.T / sizes, weights * miss, rcond=1e-5)[0] / sizes
        return guess - shares @ guesses + miss - shares @ misses
