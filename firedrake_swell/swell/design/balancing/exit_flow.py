"""The flow at a die's exit, as solves in three dimensions find it."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ....parallel import on_root
from ....sections.channel.symmetry import channel_placement
from ....sections.section import Section
from ...case import Case
from ...profile.exit_speeds import Samples
from ...profile.flow.solver import ProfileFlow
from ...profile.levels import LEAN, LEAN_TOLERANCES
from ...profile.measures import ConvergedJet
from ...profile.memory_budget import fitting
from ...profile.mesh_levels import Meshes
from ...profile.surface.kinematic_condition import Streamlines
from ...setup import Setup

log = logging.getLogger(__name__)

STUB, ACCURACY = 3.0, 3e-3  # a straight jet's length, in half-gaps; and its flow's error


class ExitFlow(NamedTuple):
    """The `samples` of the flow, and the `gradient` of a free jet's speed, as in `gradient_of`.

    A forward run of a designed die may give `speeds` of its walls that count instead, at `places`.
    """

    samples: Samples
    gradient: np.ndarray | None = None
    places: np.ndarray | None = None
    speeds: np.ndarray | None = None

    @staticmethod
    def of(jet: ConvergedJet) -> "ExitFlow":
        """That of a forward run."""
        prism = jet.shape.prism
        speed = jet.arrays["velocity"][prism.lip, :, 0]
        return ExitFlow(Samples.of(prism.section, speed, jet.meshes.placement), gradient_in(jet))


def gradient_in(jet: ConvergedJet) -> np.ndarray | None:
    """That of a jet's speed, unless a take-up holds it straight."""
    return None if jet.case.draw_ratio else gradient_of(jet.figures, jet.meshes.placement.size)


def gradient_of(figures: Mapping[str, Any], size: float) -> np.ndarray:
    """That of a curling jet's speed, over the mean and for each unit of the drawing."""
    towards = np.radians(figures["bend_direction"] or 0)
    return -np.radians(figures["bend"]) / size * np.array([np.cos(towards), np.sin(towards)])


def into_straight_jet(die: Section, size: float, case: Case, setup: Setup) -> ExitFlow:
    """That of one solve, in which the jet is a stub with the die's section."""
    comm, channel = setup.comm, case.die.channel(die, size)

    def meshes_of_die() -> Meshes:
        placement = channel_placement(channel, size, LEAN_TOLERANCES[0])
        return Meshes(die, size, setup.mesh, False, placement)

    meshes = on_root(comm, meshes_of_die)
    stub = replace(case.die, jet_length=max(STUB * meshes.gap, 0.01))
    case = replace(case, die=stub, draw_ratio=None, pressure_drop=None)
    prism = on_root(comm, lambda: meshes.prism(LEAN[0], case))
    log.info("finding the flow in the die, with %s unknowns", f"{prism.unknowns:,}")
    flow = ProfileFlow(case, prism, comm, fitting(prism, case, setup.solver, comm, False), False)
    try:
        lines = partial(Streamlines, flow.shape, gap=meshes.gap, share=1, bends=False)
        flow.solve(case, flow.shape, ACCURACY * case.mean_speed, lines)
        speed = flow.arrays()["velocity"][prism.lip, :, 0]
    finally:
        flow.system.release()
    return ExitFlow(Samples.of(prism.section, speed, meshes.placement))
