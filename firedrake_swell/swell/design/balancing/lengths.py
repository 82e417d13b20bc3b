"""The land's lengths that balance a die, by least squares on its lubrication flow."""

from functools import cache
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, least_squares

from ....sections.channel.land import Land
from .lubrication import Correction, LubricatedDie

# The weights are judgements. These are for each wall's mean speed, for its slope across the
# section, and for the speed at each station.
WALL, TILT, LOCAL = 7.0, 10.0, 0.7
OF_WALL, OF_TILT = 0.025, 0.0175  # misses beyond these weigh far more, so neither is given up
# For the slope and the Laplacian of the length's logarithm, in half-gaps; for the cube of the
# length's own slope, over STEEP.
ROUGHNESS, BENDING, STEEPNESS = 0.3, 0.3, 0.1
# For its distance from the usual length at first, and then from those for which a correction holds.
SHORTNESS, NEARNESS = 0.03, 0.5
STEEP = 7.0
USUAL = 24  # half-gaps: in a longer land the liquid flows along the walls, to their junctions
MOST_EVALUATIONS = 40
POOR = 0.025  # a miss that may be a local minimum, so that other starts are tried
BETTER = 0.8  # the share of the cost that one of those must beat


class Limits(NamedTuple):
    """The `shortest` and the `longest` that a land may be, in the drawing's unit."""

    shortest: float
    longest: float


def best_land(
    die: LubricatedDie, limits: Limits, correction: Correction | None = None, adapts: bool = False
) -> Land:
    """That within the `limits`. If the die `adapts`, its section is then found anew."""
    low, high = np.log(limits) - np.log(die.size)
    usual = float(np.clip(np.log(USUAL * die.gap), low, high))
    own = correction or die.uncorrected(np.exp(usual) * die.size)
    spread, count = np.eye(die.stations.groups.max() + 1)[die.stations.groups], len(die.walls)
    aims, wanted = _aims(die, own, adapts)
    allowed = np.repeat([WALL * OF_WALL, TILT * OF_TILT, np.inf], [count, 2, len(spread)])

    anchor = np.log(own.lengths / die.size)

    @cache
    def misses(*by_group: float) -> tuple[np.ndarray, np.ndarray]:
        flows, slopes = die.flow.flows(np.exp(logs := spread @ by_group))
        penalties, their_slopes = _penalties(
            die, logs, anchor, NEARNESS if correction else SHORTNESS
        )
        excess = ((left := aims @ flows - wanted) / allowed) ** 2
        jacobian = np.vstack([(1 + 3 * excess)[:, None] * aims @ slopes, their_slopes]) @ spread
        return np.append((1 + excess) * left, penalties), jacobian

    def best_from(logs: np.ndarray) -> OptimizeResult:
        margin = 1e-3 * (high - low)
        return least_squares(
            lambda by_group: misses(*by_group)[0],
            np.clip(logs @ spread / spread.sum(axis=0), low + margin, high - margin),
            lambda by_group: misses(*by_group)[1],
            (low, high),
            ftol=1e-3,
            max_nfev=MOST_EVALUATIONS,
        )

    found = best_from(anchor)
    if np.abs(found.fun[: count + 2]).max() > WALL * POOR:
        thin = np.log(die.stations.radii / die.stations.radii.max())
        starts = [high + 3 * thin, usual + 0 * thin][: 1 + bool(correction)]
        other = min(map(best_from, starts), key=attrgetter("cost"))
        found = other if other.cost < BETTER * found.cost else found
    logs = np.where(high - found.x < 0.01, high, np.where(found.x - low < 0.01, low, found.x))
    lengths = np.clip(die.size * np.exp(spread @ logs), *limits)
    return Land(np.column_stack([die.stations.places, lengths]), die.unit)


def _aims(
    die: LubricatedDie, correction: Correction, adapts: bool
) -> tuple[np.ndarray, np.ndarray]:
    """A matrix for the stations' flows, and what it is to give."""
    speeds, count = die.speeds(correction), len(die.walls)
    weights = LOCAL * np.sqrt(die.shares * count)
    aims = np.vstack([WALL * speeds.walls, TILT * speeds.tilt, weights[:, None] * speeds.stations])
    wanted = np.concatenate([[WALL] * count, -TILT * correction.bias, weights])
    if not adapts:
        return aims, wanted
    resisted = aims - aims @ die.response()
    return aims - resisted, wanted - resisted @ die.flow.flows(correction.lengths / die.size)[0]


def _penalties(
    die: LubricatedDie, logs: np.ndarray, anchor: np.ndarray, pull: float
) -> tuple[np.ndarray, np.ndarray]:
    """What keeps the lengths smooth and near their `anchor`, and its derivative."""
    pairs, widths, unit = die.sheets.pairs, die.sheets.widths.sum(axis=1), np.eye(len(logs))
    slopes = (unit[pairs[:, 1]] - unit[pairs[:, 0]]) / widths[:, None]
    weights, short = (
        np.sqrt(widths / widths.sum()),
        pull * np.diag(np.sqrt(die.shares * len(die.walls))),
    )
    # Zigzags hardly change the flow, so the Laplacian along the walls must keep them out.
    bending = BENDING * np.sqrt(len(die.walls) / len(logs)) * np.sign(slopes).T @ slopes
    rough = die.gap * np.vstack([ROUGHNESS * weights[:, None] * slopes, bending])
    steep = slopes @ np.exp(logs) / STEEP
    steeper = (3 * STEEPNESS * weights * steep**2)[:, None] * slopes * np.exp(logs) / STEEP
    values = rough @ logs, STEEPNESS * weights * steep**3, short @ (logs - anchor)
    return np.concatenate(values), np.vstack([rough, steeper, short])
