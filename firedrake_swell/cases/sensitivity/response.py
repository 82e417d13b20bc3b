"""Adding the sensitivities by a case's own numbers, and the material's error, to a solution."""

import math
import time
from collections.abc import Collection, Mapping
from functools import cached_property

from ...materials.uncertainty import Uncertainty
from ...parallel import on_root, warn_each
from ...results.extrudate import SwellSolution
from ...swell.jet import ExtrudateSwell
from ...swell.varying_inputs import Wanted, flattened
from ...temperatures import SCALES
from ..settings import Settings
from ..source import Source
from .material_error import NONLINEAR, SLOWEST, SPECTRUM, material_error
from .written_numbers import WrittenNumbers

DRAWN = "A take-up fixes the jet's area, so the material's error in the swell ratio says little."


class Response:
    """What a solve of these `settings` is to find of its response. The `swept` inputs are exact."""

    def __init__(self, source: Source, settings: Settings, swept: Collection[str]) -> None:
        self._source, self._settings, self._swept = source, settings, swept
        numerics = settings.numerics
        self._asked = numerics.sensitivities
        skipped = numerics.mesh_error_only or numerics.stick_slip or not settings.scales
        self._bars = None if skipped else source.uncertainty

    @cached_property
    def wanted(self) -> Wanted:
        """The dimensionless inputs by which the solve is to differentiate."""
        if self._asked or not self._uncertainty:
            return self._asked
        return {own for name in self._uncertainty.bars for own in self._numbers.slopes(name)}

    def complete(self, solution: SwellSolution, jet: ExtrudateSwell) -> None:
        """Finish the `solution` that `jet` has just given, with what was `wanted`."""
        if self.wanted and solution.sensitivities is None:  # it has warned of why
            return
        started, found = time.perf_counter(), solution.sensitivities or {}
        inputs = {
            name: value for name, value in flattened(solution.inputs).items() if name in found
        }
        if self._uncertainty:
            self._add_material_error(solution, jet, inputs)
        solution.sensitivities = None
        if self._asked:
            solution.sensitivities, solution.sensitivity_inputs = self._as_written(found, inputs)
        solution.solve_seconds += time.perf_counter() - started

    @cached_property
    def _numbers(self) -> WrittenNumbers:
        return WrittenNumbers(self._source, self._settings)

    @cached_property
    def _uncertainty(self) -> Uncertainty | None:
        """That of the numbers which the case has taken from the fit as they are."""
        if self._bars is None:
            return None
        values, set_by_hand = self._numbers.values, {*self._source.flags, *self._swept}
        kept = [
            name
            for name, bar in self._bars.bars.items()
            if name not in set_by_hand
            and math.isclose(values.get(name, -1), bar.value, rel_tol=1e-4)
        ]
        return self._bars.only(kept) if kept else None

    def _slope(
        self, name: str, found: Mapping[str, float], inputs: Mapping[str, float]
    ) -> float | None:
        """The swell's derivative by a written number, or None if that moves no input."""
        moved = self._numbers.slopes(name, inputs)
        return sum(found[own] * slope for own, slope in moved.items()) if moved else None

    def _add_material_error(
        self, solution: SwellSolution, jet: ExtrudateSwell, inputs: dict[str, float]
    ) -> None:
        bars, found, swell = self._uncertainty, solution.sensitivities or {}, solution.swell_ratio
        assert bars is not None
        # Every rank must come to the same solves.
        slopes = on_root(
            jet.comm, lambda: {n: self._slope(n, found, inputs) or 0 for n in bars.bars}
        )
        (low, high), measurement, warning = material_error(
            bars, slopes, swell, lambda end: jet.swell_near(self._numbers.inputs_at(end, inputs))
        )
        spectrum = bars.bars.get("modulus of mode 1")
        if measurement in (SLOWEST, SPECTRUM) and spectrum and "swell" in spectrum.fixed_by:
            measurement = NONLINEAR  # a stand-in's modes were never measured
        solution.material_range, solution.best_measurement = [low, high], measurement
        solution.material_uncertainty = max(swell - low, high - swell)
        drawn = DRAWN * bool(solution.inputs.get("draw_ratio") and measurement)
        solution.warnings += warn_each(jet.comm, [warning, drawn])

    def _as_written(
        self, found: dict[str, float], inputs: dict[str, float]
    ) -> tuple[dict[str, float], dict[str, float]]:
        """All derivatives, a quantity's under its name with its unit; and the inputs to print."""
        if not self._settings.scales:
            return found, inputs
        numbers, slopes, shown = self._numbers, dict(found), {}
        for name, value in numbers.values.items():
            # The case has only the first value of a swept one.
            if name in self._swept or (slope := self._slope(name, found, inputs)) is None:
                continue
            if entry := numbers.quantities.get(name):
                written, _, unit = entry["read_as"].partition(" ")
                size = value / float(written) if float(written) else 1
                if name.endswith("_temperature") or name == "d2":
                    size = SCALES[unit][0]
                unit = unit if float(written) or unit in SCALES else entry["unit"]
                name, value, slope = (
                    f"{name} [{unit}]" if unit else name,
                    float(written),
                    slope * size,
                )
            slopes[name], shown[name] = slope, value
        in_case = flattened(self._settings.first)
        unwritten = {n: v for n, v in inputs.items() if n not in in_case}
        return slopes, shown | {name: value for name, value in unwritten.items() if value}
