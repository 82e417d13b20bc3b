"""The pressure drop of a flow that is developed in every section of a die."""

import numpy as np

from ....meshing.prisms.prism import Prism
from ...case import Case
from ..surface.shape import Shape
from .developed import DuctFlow

SECTIONS = 5  # from the land to the entry, between which the gradient is interpolated


def developed_drop(case: Case, shape: Shape, duct: DuctFlow) -> float:
    """That drop, from the `duct` flow in the land. A length that varies counts by its mean."""
    prism, die = shape.prism, shape.die
    x, shares = _along_wall(prism)
    gradients = np.full(len(x), duct.gradient)
    if prism.offsets is not None:
        known, rate, logs = np.linspace(0, 1, SECTIONS) ** 1.5, float(die.masses @ duct.speed), []
        for share in known:
            mesh = die.at(die.points + share * prism.offsets[0, :, 1:])
            guess = duct.speed * die.area / mesh.area
            found = DuctFlow(mesh, case.fluid, case.die.wall_law, rate, guess)
            logs.append(np.log(found.gradient))
        if np.ptp(logs) > 1e-9:
            from scipy.interpolate import CubicSpline  # it is slow to import

            gradients = np.exp(CubicSpline(known, logs)(shares))
    return float(np.trapezoid(gradients - case.gravity, x))


def equivalent_length(prism: Prism) -> float:
    """The length of a straight land that resists no more than the die, even in a plug flow."""
    x, shares = _along_wall(prism)
    if prism.offsets is None:
        return float(-x[0])
    section = prism.section
    ratio = section.at(section.points + prism.offsets[0, :, 1:]).half_gap / section.half_gap
    return float(np.trapezoid((1 + shares * (ratio - 1)) ** -2.0, x))


def _along_wall(prism: Prism) -> tuple[np.ndarray, np.ndarray]:
    """Many places along the wall: the rim's mean x, and the share of the way to the entry."""
    section = prism.section
    if prism.offsets is None:
        return np.array([prism.planes[0], 0.0]), np.zeros(2)
    x = prism.points[: prism.lip + 1, :, 0] @ section.lengths / section.lengths.sum()
    moves = np.append(np.linalg.norm(prism.offsets[:, :, 1:], axis=(1, 2)), 0)
    fine = np.linspace(0, prism.lip, 40 * prism.lip + 1)
    x, moves = (np.interp(fine, np.arange(prism.lip + 1), own) for own in (x, moves))
    return x, moves / (moves[0] or 1)
