"""Rough rates at which a flow changes, for the first time step and the eigenvalues' shifts."""

import numpy as np

from ...model.fields import Fields
from ...model.model import Model
from ...physics.geometry import AXES


def slow_rate(model: Model, fields: Fields) -> float:
    """The inverse of the residence time of a jet, or the rate of a vessel's longest wave."""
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
    """The inverse of the time in which the liquid travels its own depth."""
    passing = model.nodes.largest(fields.velocity) / model.stabiliser.depth
    return max(slow_rate(model, fields), passing)


def _wave_rate(model: Model, number: float) -> float:
    """The rate of a gravity-capillary wave of this wave `number`, be it viscous or inertial."""
    values = model.values
    weight = abs(values.get(f"force_{AXES[model.directions[0]]}", 0))
    tension = max(values[f"tension_{label}"] for label in model.surfaces.labels)
    stress = weight / number + tension * number
    inertial = number * np.sqrt(stress / values["density"]) if values["density"] else np.inf
    return float(min(stress / (2 * values.get("viscosity", 1)), inertial))
