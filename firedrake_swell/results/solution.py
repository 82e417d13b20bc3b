"""A solution, as Firedrake Functions and as NumPy arrays."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .._released import forward
from ..errors import InputError
from ..meshing.basis import side_values
from ..meshing.cells import Cells
from ..meshing.nodes import Function, Mesh, Nodes
from ..meshing.patch import Patch, flow_rate
from ..model.derived import scalar_fields
from ..model.fields import Fields, TimeLevel
from ..notebook import as_html
from ..physics.geometry import AXES, run_axis
from .sampling import along_boundary, at_points
from .stability import Stability
from .units import Units

STEADY_CHANGE = 1e-6  # the paper's test for a steady state
Samples = dict[str, np.ndarray]


@dataclass(eq=False, repr=False)
class Solution:
    """A flow at one instant. The solvers make it, and later solves leave it as it is.

    Every rank holds the whole of it, so one rank alone may sample and plot, unless the problem was
    given `gather=False`. The Firedrake objects are distributed: ask for them on all ranks.

    Attributes
    ----------
    nodes, level
        The undeformed mesh, and the fields with their time and history, as arrays.
    geometry
        "planar", "round" or "3d".
    parameters
        The problem's numbers when it was solved.
    surface_labels, names
        The labels of the free surfaces, and of any boundaries that have names.
    warnings
        Its caveats, as texts.
    units
        Those of a case with units, in which it is then plotted and written as VTK.
    take_up_forces
        For the label of each `TakeUp`, the force with which it draws: per unit depth if planar.
    analyst, analysis
        What `stability` calls, and what that gave.

    Examples
    --------
    >>> from firedrake_swell import ExtrudateSwell
    >>> solution = ExtrudateSwell().solve()
    >>> solution.sample([(-8, 0), (-8, 0.5), (-8, 2)])["u"].round(3)
    array([1.5  , 1.125,   nan])
    """

    nodes: Nodes
    level: TimeLevel
    geometry: str
    parameters: dict[str, float]
    surface_labels: list[int]
    names: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list, kw_only=True)
    units: Units | None = field(default=None, kw_only=True)
    take_up_forces: dict[int, float] = field(default_factory=dict, kw_only=True)
    analyst: Callable[..., Stability] | None = field(default=None, kw_only=True)
    analysis: Stability | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not self.nodes.whole:  # while all ranks are here, so that one alone can ask for it
            self.fields.on_boundary(self.nodes)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} at t = {self.time:g} with {self.dofs} unknowns>"

    def _repr_html_(self) -> str:
        from .plots.overview import overview_of  # Matplotlib is slow to import

        figure = overview_of(self) if self.nodes.whole else None
        return as_html(*self._table(), self.warnings, figure)

    def _table(self) -> tuple[str, dict[str, str]]:
        """A title and the main figures, for a notebook."""
        when = f"at t = {self.time:g}" if self.step else "that is steady"
        rows = {name: f"{value:.5g}" for name, value in self.parameters.items() if value}
        return f"{self.geometry} flow {when}", rows | {"unknowns": f"{self.dofs:,}"}

    def gathered(self, everywhere: bool = True) -> Self:
        """The same solution, whole on every rank or, unless `everywhere`, on rank 0 alone.

        Call this on all ranks. A solution that is not gathered has its figures, its `surface`, its
        flow rates and its Functions, and can be saved. To sample or plot it, gather it first.
        """
        if self.nodes.whole:
            return self
        nodes = self.nodes.gathered(everywhere)
        level = self.level.gathered(self.nodes, everywhere)
        return (
            replace(self, nodes=nodes, level=level) if everywhere or not nodes.comm.rank else self
        )

    def stability(self) -> Stability:
        """The leading eigenvalues and modes of a steady flow. Call this on all ranks.

        Only disturbances with the flow's own symmetry are covered.
        """
        if self.analysis is None:
            if not self.steady:
                raise InputError("Only a steady flow has a stability, and this one still changes.")
            if self.analyst is None:
                raise InputError(
                    "A stored solution has no equations to disturb. Solve its case again, and ask "
                    "for the stability of that."
                )
            self.analysis = self.analyst(self)
        return self.analysis

    @property
    def fields(self) -> Fields:
        """The unknowns, as arrays."""
        return self.level.fields

    @property
    def time(self) -> float:
        """The time, which is zero for the steady solver's solution."""
        return self.level.time

    @property
    def step(self) -> int:
        """The number of time steps that led to it."""
        return self.level.step

    @property
    def change(self) -> float:
        """The largest change over the last step, in any field or the mesh. Zero if steady."""
        return self.level.change

    @property
    def volume_error(self) -> float:
        """The volume gained beyond the inflow and outflow of a transient run, over the whole."""
        return self.level.balance.error

    @property
    def steady(self) -> bool:
        """Whether it has ceased to change."""
        return self.change <= STEADY_CHANGE

    @property
    def dofs(self) -> int:
        """The number of velocity and pressure unknowns."""
        nodes, pressures = self.nodes, (self.nodes.degree - 1) ** self.nodes.dimension
        return nodes.node_count * nodes.dimension + nodes.cell_count * pressures

    @property
    def notes(self) -> dict[str, Any] | None:
        """The notes that are stored with its checkpoint."""
        return None

    def report(self) -> dict[str, Any]:
        """The entries of its summary beyond the inputs and the results."""
        return {}

    @cached_property
    def mesh(self) -> Mesh:
        """The deformed mesh. Each shape has a name of its own, as a `CheckpointFile` needs."""
        return self.nodes.mesh(self._points, self.nodes.name_for(self._points))

    @cached_property
    def velocity(self) -> Function:
        """The velocity, as a Function on the deformed mesh."""
        return self.function("velocity")

    @cached_property
    def pressure(self) -> Function:
        """The pressure, as a Function on the deformed mesh."""
        return self.function("pressure")

    @cached_property
    def memory(self) -> Function | None:
        """The log-conformation log(c)/Wi, as (xx, xy, yy, hoop) of each mode; or None."""
        return self.function("memory") if self.fields.memory.shape[-1] else None

    def function(self, name: str) -> Function:
        """The field of that `name`, such as "temperature", as a Function on the deformed mesh."""
        arrays = self.fields.arrays()
        return self.nodes.function(self.mesh, arrays[checks.choice("field", name, arrays)], name)

    @property
    def surface(self) -> np.ndarray:
        """The nodes of the free surface, as rows of (x, y), in order along it."""
        return self._nodes_along(self.surface_labels)

    def _nodes_along(self, labels: list[int]) -> np.ndarray:
        dimension = self.nodes.dimension
        if not labels:
            return np.zeros((0, dimension))
        numbers = np.concatenate([self.nodes.patches[label].nodes for label in labels])
        points = np.concatenate([self._boundary[label][0] for label in labels])
        # Where spines fan, the surface may lean back, so its order is that of the reference mesh.
        drawn = np.concatenate([self.nodes.patches[label].points for label in labels])
        once = np.unique(numbers, return_index=True)[1]
        points, drawn = (own.reshape(-1, dimension)[once] for own in (points, drawn))
        run = drawn if self.fields.spines else points
        return points[np.argsort(run[:, run_axis(self.fields.directions)])]

    @cached_property
    def cells(self) -> Cells:
        """The scalar fields that can be sampled and plotted, on the deformed cells."""
        if not self.nodes.whole:
            raise InputError(
                "Each rank has only its own part of this solution. To sample or plot it, call "
                "gathered() on all ranks first."
            )
        return scalar_fields(self.fields, self.nodes, self.geometry, self.parameters)

    def sample(self, points: ArrayLike, *, in_units: bool = False) -> Samples:
        """The coordinates and each field at `points`, as rows of (x, y). NaN outside the liquid.

        A point of the boundary that was rounded, to six digits or decimals, counts as inside. With
        `in_units`, both the points and the samples are in the case's `units`.
        """
        units = self._units() if in_units else None
        given = np.asarray(points, dtype=float) / (units.length.size if units else 1)
        found = at_points(self.cells, np.atleast_2d(given))
        return units.convert(found) if units else found

    def sample_line(
        self,
        start: Sequence[float],
        end: Sequence[float],
        count: int = 201,
        *,
        in_units: bool = False,
    ) -> Samples:
        """The fields at `count` points from `start` to `end`. `in_units` is as for `sample`."""
        return self.sample(np.linspace(start, end, count), in_units=in_units)

    def sample_boundary(
        self, boundary: int | str, per_cell: int | None = None, *, in_units: bool = False
    ) -> Samples:
        """Values at `per_cell` points of each facet of `boundary`, its ends included.

        A curve runs from left to right. With `in_units` they are in the case's `units`.
        """
        patch, cells = self._patch(boundary), self.cells
        values = np.concatenate(
            [v[patch.cells] for v in (cells.points, *cells.fields.values())], -1
        )
        facets = side_values(values, patch.dimension)[np.arange(len(values)), patch.sides]
        names = [*AXES[: patch.dimension], *cells.fields]
        found = dict(zip(names, along_boundary(patch, facets, per_cell).T, strict=True))
        return self._units().convert(found) if in_units else found

    def outline(self, boundary: int | str, per_cell: int | None = None) -> np.ndarray:
        """The points of `sample_boundary(boundary, per_cell)`, as rows. It needs no gathering."""
        patch = self._patch(boundary)
        return along_boundary(patch, self._boundary[patch.label][0], per_cell)

    def flow_rate(self, boundary: int | str) -> float:
        """The volume that leaves through `boundary` in unit time: per unit depth if planar."""
        return flow_rate(*self._boundary[self._patch(boundary).label], self.geometry)

    def _units(self) -> Units:
        if self.units is None:
            raise InputError("This solution has no units. Those of a case come with load_case.")
        return self.units

    @property
    def _boundary(self) -> dict[int, tuple[np.ndarray, np.ndarray]]:
        return self.fields.on_boundary(self.nodes)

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


forward(__name__)
