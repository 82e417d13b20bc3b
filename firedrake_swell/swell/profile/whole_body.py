"""The whole jet as a solution, mirrored from the part that was solved for."""

from typing import Any

import numpy as np

from ...die.boundaries import BOUNDARIES, SURFACE
from ...meshing.nodes import Nodes
from ...meshing.prisms.prism import Prism, PrismNodes
from ...model.derived import POLYMER_STRESS, named_stresses
from ...model.fields import Fields, TimeLevel
from ...parallel import Comm
from ...physics.conformation_transport import CONFORMATION
from ...physics.square_root_3d import PAIRS, as_matrix
from ...results.extrudate import SwellSolution
from .flow.solver import LABELS
from .measures import ConvergedJet

VECTORS = ("displacement", "velocity")


def whole_body(jet: ConvergedJet, comm: Comm, **figures: Any) -> SwellSolution:
    """The solution, mirrored and turned back as its drawing lies. It is not gathered."""
    part, turn = jet.shape.prism, np.eye(3)
    turn[1:, 1:] = jet.meshes.placement.turn
    section, source, signs = part.section.whole()
    flips = np.insert(signs, 0, 1, axis=1)
    prism = Prism(section.at(section.points @ turn[1:, 1:]), part.planes)
    layout = PrismNodes(prism, LABELS, comm)
    nodes, mine = Nodes(layout.mesh, section.degree, whole=False), dict[str, np.ndarray]()
    for name, values in (
        jet.arrays | {"displacement": jet.shape.points - part.straight_points}
    ).items():
        if name == CONFORMATION:  # it is kept only to go on from
            continue
        if name == POLYMER_STRESS:
            stress = turn.T @ _on_images(as_matrix(values), part.section.mirrors) @ turn
            mine |= named_stresses(layout.mine_on_cells(nodes, stress[..., *PAIRS]))
        elif values.ndim > 3:
            mine[name] = layout.mine_on_cells(nodes, _on_images(values, part.section.mirrors))
        elif name in VECTORS:
            mine[name] = layout.mine(values[:, source] * flips @ turn)
        else:
            mine[name] = layout.mine(values[:, source])
    fields = Fields.at_rest(nodes, 0, directions=(0, 1, 2)).with_arrays(mine)
    names = {name: label for name, label in BOUNDARIES.items() if label in nodes.patches}
    return SwellSolution(
        nodes, TimeLevel(fields), "3d", jet.parameters, [SURFACE], names, **figures
    )


def _on_images(values: np.ndarray, mirrors: list[int]) -> np.ndarray:
    """Scalars or tensors by slab, on the cells of `SectionMesh.whole`."""
    for axis in mirrors:
        flip = np.where(np.arange(3) == 1 + axis, -1, 1)
        signs = np.outer(flip, flip) if values.shape[-1] == 3 else 1
        values = np.concatenate([values, signs * values[:, :, :, ::-1]], axis=1)
    return values
