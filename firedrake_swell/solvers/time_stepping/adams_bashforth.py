"""The third-order Adams-Bashforth update of the mesh's nodes."""

from collections.abc import Callable, Sequence

import numpy as np

WEIGHTS = {2: (3 / 2, -1 / 2), 3: (23 / 12, -16 / 12, 5 / 12)}


def increment(
    rates: Sequence[np.ndarray], dt: float, rate_after: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """How far the nodes move in `dt`, given their `rates` at past steps, the newest first.

    The rates are the Laplace solutions. Feeding back the nodes' difference quotients instead, as
    the paper writes it, is unstable. The first step is Heun's, for which `rate_after` gives the
    rate after a trial move, and the second is of second order. Each leaves an error of dt^3,
    where an Euler step would cost the whole run an order.
    """
    if len(rates) == 1:
        return dt * (rates[0] + rate_after(dt * rates[0])) / 2
    return dt * (np.array(WEIGHTS[min(len(rates), 3)]) @ np.array(rates[:3]))
