"""A case's numbers as its user has them, and how each moves the dimensionless inputs."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...errors import InputError
from ...physics.modes import MODES, of_mode
from ...physics.numbers import is_number
from ...swell.varying_inputs import flattened
from ..keys.modes import as_tables
from ..settings import Settings, resolve_settings
from ..source import Source
from ..units.quantities import quantity_keys

STEP = 1e-6  # of a number, for a difference


class WrittenNumbers:
    """The quantities of a case in SI, and the plain numbers beside them, in `values`."""

    def __init__(self, source: Source, settings: Settings) -> None:
        self._source, self._settings = source.points()[0], settings
        self._inputs = _inputs_of(settings)
        given = self._source.table | self._source.flags
        self.quantities = {
            name: entry
            for name, entry in settings.understood.items()
            if not is_number(given.get(name)) or name not in self._inputs
        }
        modes = {MODES: as_tables(given[MODES])} if MODES in given else {}
        plain = {n: v for n, v in flattened(given | modes).items() if n in self._inputs}
        self.values = plain | {name: entry["value"] for name, entry in self.quantities.items()}

    def inputs_at(
        self, values: Mapping[str, float], inputs: Mapping[str, float]
    ) -> dict[str, float]:
        """Those of some dimensionless `inputs` that change at other `values`, as they then are."""
        scales = self._settings.scales
        other = _inputs_of(
            resolve_settings(self._changed(values), scales.speed if scales else None)
        )
        changed = {
            n: v for n, v in other.items() if abs(v - self._inputs.get(n, v)) > 1e-13 * abs(v)
        }
        if MODES in self._settings.values:  # their mean follows from them
            changed.pop("weissenberg", None)
        return {
            name: inputs[name] * value / self._inputs[name] if self._inputs[name] else value
            for name, value in changed.items()
            if name in inputs
        }

    def slopes(self, name: str, inputs: Mapping[str, float] | None = None) -> dict[str, float]:
        """The derivative by one number of each input that it moves. They default to the case's."""
        inputs, value = self._inputs if inputs is None else inputs, self.values[name]
        for step in (STEP * (abs(value) or 1), -STEP * abs(value)):
            try:
                moved = self.inputs_at({name: value + step}, inputs)
            except InputError:  # it is at the end of its range, or tied to another
                continue
            return {own: (moved[own] - inputs[own]) / step for own in moved}
        return {}

    def _changed(self, values: Mapping[str, float]) -> Source:
        source, left = self._source, dict(values)
        if "consistency" in self.quantities:  # its unit may have the old exponent in it
            left.setdefault("consistency", self.values["consistency"])
        table, flags = dict(source.table), dict(source.flags)
        if MODES in table:
            table[MODES] = tuple(
                {n: self._text(of_mode(n, k), left, given) for n, given in mode.items()}
                for k, mode in enumerate(as_tables(table[MODES]), 1)
            )
        for name in left.keys() & (table.keys() | flags.keys()):
            place: dict[str, Any] = flags if name in flags else table
            place[name] = self._text(name, left, None)
        return replace(source, table=table, flags=flags)

    def _text(self, name: str, values: Mapping[str, float], otherwise: object) -> object:
        if name not in values or name not in self.quantities:
            return values.get(name, otherwise)
        key = quantity_keys().get(name)
        unit = key.unit if key else self.quantities[name]["unit"]
        return f"{float(values[name])!r} {unit}" if unit else values[name]


def _inputs_of(settings: Settings) -> dict[str, float]:
    fluid: Any = settings.fluid()
    return flattened(
        settings.first | ({MODES: fluid.spectrum()} if MODES in settings.values else {})
    )
