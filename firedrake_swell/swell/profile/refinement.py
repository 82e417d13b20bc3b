"""Adaptive refinement: the next mesh is finer only where the estimate says."""

import numpy as np

from .error_estimate import Estimate
from .levels import Level
from .measures import ConvergedJet

MARKED = 0.22  # an edge is halved if its error exceeds this share of the tolerance; a judgement


def next_level(
    jet: ConvergedJet, estimate: Estimate, levels: list[Level], tolerance: float
) -> Level | None:
    """The level to follow that of `jet`, or None if it has the finest of the `levels`."""
    level = jet.level
    at = max(
        k
        for k, own in enumerate(levels)
        if (own.layers, own.degree) == (level.layers, level.degree)
    )
    if at + 1 == len(levels):
        return None
    if not (level.is_lean and jet.meshes.choices.automatic):
        return levels[at + 1]
    section = jet.shape.prism.section
    ends = section.points[section.walls[estimate.of_edges > MARKED * tolerance]]
    middles = ends[:, [section.degree // 2, (section.degree + 1) // 2]].mean(axis=1)
    sizes = np.linalg.norm(np.diff(ends, axis=1), axis=-1).sum(axis=1) / 2
    marks = (*level.marks, *map(tuple, np.column_stack([middles, sizes]).tolist()))
    return levels[at + 1]._replace(slenderness=level.slenderness, marks=marks)
