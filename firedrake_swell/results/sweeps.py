"""The outcome of a sweep, as a table and as a plot."""

import csv
import io
import itertools
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from .._released import forward
from ..errors import SolverError
from ..notebook import as_html
from ..parallel import Comm, on_root
from ..physics.numbers import is_number
from .digits import within
from .extrudate import SwellSolution
from .safe_writing import HeldFolder, replacing, to_json

FORMAT_VERSION = 1
TABLE, PLOT = NAMES = ("sweep.csv", "sweep.png")
RESULTS = (
    "swell_ratio",
    "exit_correction",
    "error_estimate",
    "pressure_drop",
    "recoverable_shear",
    "dofs",
    "solve_seconds",
)
OCCASIONAL = (
    "centre_temperature",
    "max_temperature",
    "heat_balance",
    "regularisation_effect",
    "inner_swell",
    "thickness_swell",
    "max_swell",
    "take_up_stress",
    "growth_rate",
    "frequency",
    "growth_rate_estimate",
    "width_swell",
    "height_swell",
    "bend",
    "twist",
    "slip_speed",
    "material_uncertainty",
    "sensitivities",
)
DIMENSIONLESS = {
    "pressure_drop": " [μU/H]",
    "take_up_stress": " [μU/H]",
    "mean_speed": " [U]",
    "growth_rate": " [U/H]",
    "frequency": " [U/H]",
}


class Figures(SimpleNamespace):
    """A solution's figures without its fields, from other ranks or an earlier run of a sweep."""

    def __init__(self, results: dict[str, Any] | None = None, **others: Any) -> None:
        self._results = results or {}
        self._record = {"converged": True} | self._results
        super().__init__(**dict.fromkeys(RESULTS + OCCASIONAL) | self._results | others)

    @staticmethod
    def of(solution: Any) -> "Figures":
        """A solution's figures, and its `record` if it is a case's result."""
        figures = {name: getattr(solution, name) for name in RESULTS + OCCASIONAL}
        record = solution.record() if hasattr(solution, "record") else solution.results()
        return Figures(solution.results(), **figures, warnings=solution.warnings, _record=record)

    def results(self) -> dict[str, Any]:
        return self._results

    def record(self) -> dict[str, Any]:
        return dict(self._record)


@dataclass(frozen=True)
class SweepPoint:
    """One combination of a sweep's values.

    Attributes
    ----------
    inputs
        Every parameter, swept or not.
    solution, error
        The one, or the other that stopped it. A solution that other ranks found, or an earlier run,
        has its figures and its warnings, but no fields.
    physical
        Of a case with units: further columns, under headings such as "flow_rate [mm^3/s]".

    Examples
    --------
    >>> SweepPoint({"slip": 0.1}, None, SolverError("It stalled.")).converged
    False
    """

    inputs: dict[str, Any]
    solution: SwellSolution | None
    error: SolverError | None = None
    physical: dict[str, float] = field(default_factory=dict)

    @property
    def converged(self) -> bool:
        """Whether it has a solution."""
        return self.solution is not None

    def heading(self, name: str) -> str | None:
        """The heading in `physical` of the input or result `name`, if it has a unit."""
        return next((found for found in self.physical if found.startswith(f"{name} [")), None)

    def text(self, name: str) -> str:
        """The input `name`, with its unit if it has one."""
        if heading := self.heading(name):
            return f"{self.physical[heading]:.5g} {heading[len(name) + 2 : -1]}"
        return value_text(self.inputs[name])


def portable(point: SweepPoint) -> SweepPoint:
    """A copy that can go to another rank."""

    def figures(solution: SwellSolution | None) -> Any:
        return solution and Figures.of(solution)

    error = point.error and SolverError(str(point.error), figures(point.error.last_solution))
    return replace(point, solution=figures(point.solution), error=error)


class InOrder:
    """Hands points to `callback` by their `numbers`, and holds back those that come early."""

    def __init__(
        self, numbers: Iterable[int], callback: Callable[[SweepPoint], object] | None
    ) -> None:
        self._due, self._callback, self._early = deque(numbers), callback, dict[int, SweepPoint]()

    def __call__(self, number: int, point: SweepPoint) -> None:
        self._early[number] = point
        while self._callback and self._due and self._due[0] in self._early:
            self._callback(self._early.pop(self._due.popleft()))


class Threshold(NamedTuple):
    """A parameter's `value`, and the `frequency` there, by a straight line `between` two points.

    `name` has its unit, if the case has one. `where` gives the other parameters that are swept.
    """

    name: str
    value: float
    frequency: float
    between: tuple[int, int]
    where: str


@dataclass(frozen=True)
class Sweep:
    """A sequence of points, as `sweep` returns it.

    Attributes
    ----------
    swept
        The names of the parameters that vary.
    points
        In order: the last name varies fastest.
    comm
        The ranks that solved them.

    Examples
    --------
    >>> from firedrake_swell import ExtrudateSwell
    >>> sweep = ExtrudateSwell().sweep(geometry=["planar", "round"])
    >>> sweep.column("swell_ratio").round(3)
    array([1.187, 1.127])
    """

    swept: list[str]
    points: list[SweepPoint]
    comm: Comm

    def __iter__(self) -> Iterator[SweepPoint]:
        return iter(self.points)

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, index: int) -> SweepPoint:
        return self.points[index]

    def column(self, name: str) -> np.ndarray:
        """The input or result `name` at every point. A result is NaN where the solve failed.

        It is dimensionless, unless `name` is a heading with its unit, or exists only with one.
        """
        heading = name if name.endswith("]") else self.heading(name)
        if heading and not self._is_dimensionless(name):
            return np.array([point.physical.get(heading) for point in self], dtype=float)
        if name in self[0].inputs:
            return np.array([point.inputs[name] for point in self])
        return np.array([p.solution and getattr(p.solution, name) for p in self], dtype=float)

    def labelled(self, name: str) -> tuple[np.ndarray, str]:
        """A column and a label for it, in the case's unit if it has one."""
        if heading := self.heading(name):
            return self.column(heading), heading.replace("_", " ")
        unit = DIMENSIONLESS.get(name, "")
        return self.column(name), name.replace("_", " ") + unit

    def thresholds(self) -> list[Threshold]:
        """Where the growth rate changes sign, along the parameter that has the most values."""
        if not np.isfinite(growth := self.column("growth_rate")).any():
            return []
        across = self.longest_axis()
        (x, label), frequency = self.labelled(across), self.labelled("frequency")[0]
        if not all(map(is_number, x)):
            return []
        found = []
        for curve, members in self.curves(across).items():
            line = [k for k in members[np.argsort(x[members])] if np.isfinite(growth[k])]
            for pair in (list(p) for p in itertools.pairwise(line)):
                if (growth[pair[0]] < 0) != (growth[pair[1]] < 0) and np.isfinite(x[pair]).all():
                    weights = growth[pair[::-1]] * [1, -1] / (growth[pair[1]] - growth[pair[0]])
                    value, turning = float(weights @ x[pair]), float(weights @ frequency[pair])
                    found.append(
                        Threshold(label, value, turning, (int(pair[0]), int(pair[1])), curve)
                    )
        return found

    def longest_axis(self) -> str:
        """The swept parameter that has the most values."""
        return max(self.swept, key=lambda name: len(set(self.column(name))))

    def curves(self, across: str) -> dict[str, np.ndarray]:
        """The numbers of the points, under the values that the other parameters have there."""
        others = [name for name in self.swept if name != across]
        texts = np.array([", ".join(f"{n} = {p.text(n)}" for n in others) for p in self])
        return {str(text): np.flatnonzero(texts == text) for text in dict.fromkeys(texts)}

    def _is_dimensionless(self, name: str) -> bool:
        """Whether an input or a result has that name. A swept quantity's input is only its text."""
        if (given := self[0].inputs.get(name)) is not None:
            return not isinstance(given, str)
        solved = next((point.solution for point in self if point.solution), None)
        return solved is not None and name in solved.results()

    def heading(self, name: str) -> str | None:
        """The heading of the input or result `name` with its unit, if the case gives it one."""
        return next(filter(None, (point.heading(name) for point in self)), None)

    def csv(self) -> str:
        """The text of sweep.csv."""
        text = io.StringIO()
        table = csv.writer(text, lineterminator="\n")
        inputs = self.swept + [name for name in self.points[0].inputs if name not in self.swept]
        # Where the pressure drop is given, the mean speed takes its place among the results.
        results = ["mean_speed" if name in inputs else name for name in RESULTS]
        results += [
            n for n in OCCASIONAL if any(getattr(p.solution, n, None) is not None for p in self)
        ]
        if "slip_speed" in inputs or not any(point.inputs.get("slip") for point in self):
            results = [name for name in results if name != "slip_speed"]
        results += ["area_swell"] * ("width_swell" in results)
        extra = list(dict.fromkeys(name for point in self for name in point.physical))
        marks = {found.between[1]: found.value for found in self.thresholds()}
        marked = ["threshold"] * ("growth_rate" in results)
        table.writerow(
            [*inputs, "converged", *results, *extra, *marked, "message", "format_version"]
        )
        for number, point in enumerate(self):
            figures = [point.solution and getattr(point.solution, name) for name in results]
            figures = [to_json(own) if isinstance(own, dict) else own for own in figures]
            figures += [point.physical.get(name) for name in extra]
            figures += [marks.get(number)] * len(marked)
            message = " ".join(point.solution.warnings) if point.solution else str(point.error)
            given = [cell(point.inputs[name]) for name in inputs]
            table.writerow(
                [*given, str(point.converged).lower(), *figures, message, FORMAT_VERSION]
            )
        return text.getvalue()

    def write_table(self, folder: Path) -> None:
        """Write sweep.csv into `folder`, on this rank alone."""
        with replacing(folder / TABLE) as path:
            path.write_text(self.csv(), encoding="utf-8")

    def write_plot(self, folder: Path) -> None:
        """Write sweep.png into `folder`, on this rank alone."""
        from .plots.sweeps import save_sweep

        save_sweep(self, folder / PLOT)

    def _repr_html_(self) -> str:
        from .plots.sweeps import sweep_figure

        rows = {}
        for point in self:
            found = point.solution
            outcome = within(found.swell_ratio, found.error_estimate) if found else "failed"
            rows[", ".join(f"{name} = {point.text(name)}" for name in self.swept)] = outcome
        return as_html("swell ratios of a sweep", rows, figure=sweep_figure(self))

    def save(self, folder: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write sweep.csv and sweep.png into `folder`, on all ranks. `overwrite` replaces them."""
        with HeldFolder(folder, self.comm, overwrite, NAMES) as held:
            on_root(self.comm, lambda: self.write_table(held.path))
            on_root(self.comm, lambda: self.write_plot(held.path))


def cell(value: object) -> str:
    """An input, as the table has it."""
    return "" if value is None else to_json(value) if isinstance(value, tuple) else str(value)


def value_text(value: float | str) -> str:
    return f"{value:g}" if is_number(value) else str(value)


forward(__name__)
