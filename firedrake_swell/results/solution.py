"""A solution, as Firedrake Functions and as NumPy arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .. import checks
from ..errors import InputError
from ..meshing.basis import lagrange, lobatto
from ..meshing.cells import Cells
from ..meshing.nodes import Function, Mesh, Nodes, side_values
from ..meshing.patch import Patch, chains, flow_rate
from ..model.derived import polymer_stress, shear_rate
from ..model.fields import Fields, TimeLevel

STEADY_CHANGE = 1e-6
Samples = dict[str, np.ndarray]


@dataclass(eq=False, repr=False)
class Solution:
    """A flow at one instant. Later solves leave it as it is.

    Every rank holds the whole of it, so sampling and plotting may be done on one rank alone. The
    Firedrake objects are distributed: ask for them on all ranks.
    """

    nodes: Nodes
    level: TimeLevel
    geometry: str
    parameters: dict[str, float]
    surface_labels: list[int]
    names: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list, kw_only=True)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} at t = {self.time:g} with {self.dofs} unknowns>"

    @property
    def fields(self) -> Fields:
        return self.level.fields

    @property
    def time(self) -> float:
        return self.level.time

    @property
    def step(self) -> int:
        return self.level.step

    @property
    def change(self) -> float:
        """The largest change over the last step, in any field or the mesh. Zero if steady."""
        return self.level.change

    @property
    def volume_error(self) -> float:
        """What a transient run has gained beyond its inflow and outflow, over the whole volume."""
        return self.level.balance.error

    @property
    def steady(self) -> bool:
        return self.change <= STEADY_CHANGE

    @property
    def dofs(self) -> int:
        """The number of velocity and pressure unknowns."""
        return self.fields.velocity.size + self.fields.pressure.size

    @cached_property
    def mesh(self) -> Mesh:
        """The deformed mesh. Each shape has a name of its own, as a `CheckpointFile` needs."""
        return self.nodes.mesh(self._points, self.nodes.name_for(self._points))

    @cached_property
    def velocity(self) -> Function:
        return self.nodes.function(self.mesh, self.fields.velocity, "velocity")

    @cached_property
    def pressure(self) -> Function:
        return self.nodes.function(self.mesh, self.fields.pressure, "pressure")

    @cached_property
    def memory(self) -> Function | None:
        """The fluid's own fields: log(c)/Wi as (xx, xy, yy, hoop) if it is viscoelastic."""
        values = self.fields.memory
        return self.nodes.function(self.mesh, values, "memory") if values.size else None

    @property
    def surface(self) -> np.ndarray:
        """The nodes of the free surface, as rows of (x, y) by increasing x."""
        on_surface = [self.nodes.patches[label].nodes.ravel() for label in self.surface_labels]
        points = self._points[np.unique(np.concatenate([np.zeros(0, dtype=int), *on_surface]))]
        return points[np.argsort(points[:, 0])]

    @cached_property
    def cells(self) -> Cells:
        """The scalar fields that can be sampled and plotted, on the deformed cells."""
        cells = self.fields.cells(self.nodes)
        velocity, memory = cells.fields["velocity"], cells.fields["memory"]
        scalars = {
            "u": velocity[..., 0],
            "v": velocity[..., 1],
            "p": cells.fields["pressure"][..., 0],
            "shear_rate": shear_rate(cells.points, velocity, self.geometry),
        }
        if memory.size and "weissenberg" in self.parameters:
            numbers = self.parameters["weissenberg"], self.parameters["solvent_fraction"]
            scalars |= polymer_stress(memory, *numbers)
        return Cells(cells.points, {name: values[..., None] for name, values in scalars.items()})

    def sample(self, points: Any) -> Samples:
        """x, y and each field at rows of (x, y). The fields are NaN outside the liquid.

        A point of the boundary that was rounded, to six digits or decimals, counts as inside.
        """
        points = np.atleast_2d(np.asarray(points, dtype=float))
        if points.shape[1:] != (2,):
            raise InputError(f"Points must be rows of (x, y), not of shape {points.shape}.")
        depth = np.ptp(self._points, axis=0).min()
        # Six decimals are coarse for a small domain in metres, but not beyond a thousandth of it.
        found = self.cells.sample(points, snap=max(6e-6 * depth, min(1e-6, 1e-3 * depth)))
        values = {name: column[:, 0] for name, column in found.items()}
        return {"x": points[:, 0], "y": points[:, 1], **values}

    def sample_line(
        self, start: Sequence[float], end: Sequence[float], count: int = 201
    ) -> Samples:
        return self.sample(np.linspace(start, end, count))

    def sample_boundary(self, boundary: int | str, per_cell: int | None = None) -> Samples:
        """Values at `per_cell` points of each facet, its ends included, from left to right."""
        patch, degree = self._patch(boundary), self.nodes.degree
        matrix = lagrange(lobatto(degree + 1)[0], lobatto(per_cell or 2 * degree + 1)[0])
        order = np.concatenate(chains(patch.nodes))

        def along(values: np.ndarray) -> np.ndarray:
            sides = side_values(values[patch.cells])[np.arange(len(patch.cells)), patch.sides]
            return (matrix @ sides[order]).reshape(-1, values.shape[3])

        points = along(self.cells.points)
        columns = {"x": points[:, 0], "y": points[:, 1]}
        columns |= {name: along(values)[:, 0] for name, values in self.cells.fields.items()}
        start, end = self._points[[patch.nodes[order[0], 0], patch.nodes[order[-1], -1]]].tolist()
        return {name: column[:: 1 if start <= end else -1] for name, column in columns.items()}

    def flow_rate(self, boundary: int | str) -> float:
        """The volume that leaves through a boundary in unit time: per unit depth if planar."""
        nodes = self._patch(boundary).nodes
        return flow_rate(self._points[nodes], self.fields.velocity[nodes], self.geometry)

    @cached_property
    def _points(self) -> np.ndarray:
        return self.fields.points(self.nodes)

    def _patch(self, boundary: int | str) -> Patch:
        if isinstance(boundary, str) and self.names:
            boundary = self.names[checks.choice("boundary", boundary, self.names)]
        if isinstance(boundary, str) or boundary not in self.nodes.patches:
            known = list(self.nodes.patches)
            raise InputError(f"There is no boundary {boundary!r}; the labels are {known}.")
        return self.nodes.patches[boundary]


@dataclass(eq=False, repr=False, kw_only=True)
class SwellSolution(Solution):
    """An extrudate. Lengths are in H, speeds in U and stresses in mu U/H."""

    swell_ratio: float
    exit_correction: float | None
    pressure_drop: float
    wall_shear_rate: float
    wall_shear_stress: float
    recoverable_shear: float
    inputs: dict[str, Any]
    error_estimate: float | None = None
    solve_seconds: float = 0.0

    QUANTITIES = (
        "swell_ratio",
        "exit_correction",
        "error_estimate",
        "pressure_drop",
        "wall_shear_rate",
        "wall_shear_stress",
        "recoverable_shear",
        "solve_seconds",
        "warnings",
    )

    def __repr__(self) -> str:
        return f"<SwellSolution with swell ratio {self.swell_ratio:.6f} and {self.dofs} unknowns>"

    @property
    def mean_speed(self) -> float:
        """Through the exit. It is 1 unless the pressure drop was given."""
        return float(
            f"{-self.flow_rate('inlet') / (np.pi if self.geometry == 'round' else 1):.12g}"
        )

    def results(self) -> dict[str, Any]:
        """The figures of this solution, by name."""
        results = {name: getattr(self, name) for name in self.QUANTITIES}
        results |= {
            "mean_speed": self.mean_speed,
            "dofs": self.dofs,
            "cells": len(self.nodes.cells),
        }
        results |= {"flow_in": -self.flow_rate("inlet"), "flow_out": self.flow_rate("outlet")}
        if self.step:
            results |= {"time": self.time, "steps": self.step, "steady": self.steady}
            results["volume_error"] = self.volume_error
        return results
