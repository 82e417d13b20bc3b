"""Between the fields that a model solves for, and those that a solution holds.

A solution always has the log-conformation. Its nodes may have moved along other spines.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..meshing.nodes import Nodes, values_on_cells
from ..meshing.transfer import transfer
from ..physics import square_root_3d, square_root_conformation
from ..physics.conformation_transport import CONFORMATION
from ..physics.fluids.viscoelastic import Viscoelastic, in_square_root
from .derived import POLYMER_STRESS, with_polymer_stress
from .fields import Fields, TimeLevel
from .model import Model

NUDGE = 1e-6  # of the conformation, for a central difference
BISECTIONS = 36  # which leave 3e-11 of the spines' reach


def stored(fields: Fields, model: Model) -> Fields:
    """The model's fields as a solution has them."""
    if not model.fluid.has_conformation:
        return fields
    return _converted(with_polymer_stress(fields, model.fluid), model, model.values, True)


def stored_change(fields: Fields, change: Fields, model: Model) -> Fields:
    """What a small `change` in the model's `fields` is to those of a solution."""
    if not model.fluid.has_conformation:
        return change
    step = NUDGE * model.nodes.largest(fields.memory) / (model.nodes.largest(change.memory) or 1)
    ahead, behind = (
        stored(replace(fields, memory=fields.memory + way * change.memory), model).arrays()
        for way in (step, -step)
    )
    names = ahead.keys() & {CONFORMATION, POLYMER_STRESS, *square_root_3d.NAMES}
    return change.with_arrays({n: (ahead[n] - behind[n]) / (2 * step or 1) for n in names})


def solved_for(
    level: TimeLevel, nodes: Nodes, parameters: Mapping[str, float], model: Model
) -> TimeLevel:
    """A solution's `level` on its `nodes`, as the model has it on its own."""
    level = replace(level, fields=_converted(level.fields, model, parameters, False))
    if level.fields.spines and not model.spines:
        level = _on_upright_spines(level, nodes, model)
    else:
        level = level.transferred(nodes, model.nodes, model.fluid.memory_size, model.carried)
    return replace(level, fields=replace(level.fields, spines=model.spines))


def _converted(
    fields: Fields,
    model: Model,
    parameters: Mapping[str, float],
    to_logarithm: bool,
) -> Fields:
    fluid = model.fluid
    if not in_square_root(fluid) or fields.memory.shape[-1] != fluid.memory_size:
        return fields
    assert isinstance(fluid, Viscoelastic)
    form = square_root_3d if model.nodes.dimension == 3 else square_root_conformation
    convert = form.to_logarithm if to_logarithm else form.from_logarithm
    parts = fluid.with_values(weissenberg=parameters.get("weissenberg", 0)).parts()
    modes = zip(np.split(fields.memory, len(parts), axis=-1), parts, strict=True)
    values = [convert(own, part.weissenberg) for own, (_, part) in modes]
    return fields.with_arrays({CONFORMATION: np.concatenate(values, axis=-1)})


def _on_upright_spines(level: TimeLevel, nodes: Nodes, model: Model) -> TimeLevel:
    """The same flow, with nodes that have moved along y alone.

    Each takes the values of the point on its own row of the reference mesh that has moved to its x.
    """
    fields, target, spines = level.fields, model.nodes, level.fields.spines
    assert spines is not None
    for points, _ in (
        fields.on_boundary(nodes).get(n, (None, None)) for n in model.surfaces.labels
    ):
        if points is not None and points[..., 0].min() < 0:
            raise InputError(
                "The initial surface leans back beyond the lip, which nodes that move along y "
                "cannot follow. Use the implicit method."
            )
    along = {"along": values_on_cells(nodes, fields.displacement)}

    def moved(points: np.ndarray) -> np.ndarray:
        found = transfer(nodes, along, target, {"along": points[:, 0]}, lambda _: points)
        return points + np.column_stack(spines.displacement(points.T, found["along"]))

    def origins(points: np.ndarray) -> np.ndarray:
        near, found = spines.fanning(*points.T) > 0, points.copy()
        (x, y), high = points[near].T, np.full(near.sum(), spines.reach)
        low = -high
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            beyond = moved(np.column_stack([middle, y]))[:, 0] > x
            low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
        found[near, 0] = (low + high) / 2
        return found

    level = level.transferred(nodes, target, model.fluid.memory_size, model.carried, origins)
    rise = moved(origins(target.points))[:, 1] - target.points[:, 1]
    rise[model.surfaces.pinned] = 0
    return replace(level, fields=replace(level.fields, displacement=rise), rates=())
