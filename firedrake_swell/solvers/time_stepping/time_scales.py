"""How fast a flow is likely to change, in its own units. An order of magnitude suffices."""

import numpy as np

from ...model.fields import Fields
from ...model.model import Model
from ...physics.geometry import AXES


def slow_rate(model: Model, fields: Fields) -> float:
    """That of the flow as a whole: of the passage along a jet, or of a vessel's longest wave."""
    nodes, surfaces = model.nodes, model.surfaces
    length = float(np.ptp(nodes.bounds, axis=0).max())
    passing = nodes.largest(fields.velocity) / length
    if surfaces.labels and surfaces.flow_through and passing:
        speeds = np.abs(nodes.at(fields.velocity, surfaces.lines[0])[:, surfaces.run])
        between = np.maximum((speeds[1:] + speeds[:-1]) / 2, 1e-3 * speeds.max() or passing)
        return 1 / float((np.diff(surfaces.runs[0]) / between).sum())
    waves = [_wave_rate(model, np.pi / np.ptp(run)) for run in surfaces.runs]
    density, viscosity = model.values["density"], model.values.get("viscosity", 1)
    return max([passing, *waves]) or (viscosity / (density * length**2) if density else 1.0)


def fast_rate(model: Model, fields: Fields) -> float:
    """That of the flow over a distance like its depth."""
    passing = model.nodes.largest(fields.velocity) / model.stabiliser.depth
    return max(slow_rate(model, fields), passing)


def _wave_rate(model: Model, number: float) -> float:
    """Viscosity or inertia, whichever is the stronger, limits what gravity and tension do."""
    values = model.values
    weight = abs(values.get(f"force_{AXES[model.directions[0]]}", 0))
    tension = max(values[f"tension_{label}"] for label in model.surfaces.labels)
    stress = weight / number + tension * number
    inertial = number * np.sqrt(stress / values["density"]) if values["density"] else np.inf
    return float(min(stress / (2 * values.get("viscosity", 1)), inertial))
