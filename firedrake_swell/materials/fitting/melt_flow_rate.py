"""Scaling a material's times, as another molar mass would, so that it has a melt flow rate."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...temperatures import read_temperature, to_kelvin
from ..readers import die_headings as d
from ..readers.capillary import melt_flow_rows
from ..readers.measurement import MELT_FLOW, Measurement
from ..readers.statements import given
from .estimation import Outcome, Stage, fitted
from .experiments.capillary import MeltFlowRate
from .material import TIME_SCALE, Material

FLAG = "--melt-flow-rate"
EXAMPLE = "'2.3 g/10 min,2.16 kg' or '3 cm^3/10 min,5 kg,230 °C'"


def given_test(text: str | Sequence[str], set_up: Mapping[str, float]) -> Measurement:
    """The test that a user gives as a rate, a load and perhaps a temperature."""
    parts = [str(part) for part in (text.split(",") if isinstance(text, str) else text)]
    if len(parts) not in (2, 3):
        raise InputError(f"{FLAG} must be a rate, its load and any temperature, as in {EXAMPLE}.")
    if "g" in parts[0] or not any(letter.isalpha() for letter in parts[0]):
        if d.DENSITY not in set_up:
            raise InputError(f"{FLAG} by mass needs the melt's --density, as in '760 kg/m^3'.")
        volume = given(d.MELT_FLOW_RATE, f"The rate of {FLAG}", parts[0]) / set_up[d.DENSITY]
    else:
        volume = given(d.MELT_VOLUME_RATE, f"The rate of {FLAG}", parts[0])
    rows = melt_flow_rows(
        np.array([volume]), np.array([given(d.LOAD, f"The load of {FLAG}", parts[1])])
    )
    kelvins = [to_kelvin(*read_temperature(f"The temperature of {FLAG}", t)) for t in parts[2:]]
    return Measurement(
        FLAG, "", MELT_FLOW, "a melt flow rate", rows, label=next(iter(kelvins), None)
    )


def scaled_to(material: Material, experiment: MeltFlowRate) -> Outcome:
    """The material with its `TIME_SCALE`. Without a shift, it is then at the rate's temperature."""
    known = experiment.kelvins[np.isfinite(experiment.kelvins)]
    if len(known) and not material.shift:
        material = replace(material, reference=float(known.mean()))
    outcome = fitted(material.changed({TIME_SCALE: 1.0}), Stage([TIME_SCALE], [experiment]))
    if len(experiment.rows) == 1 and outcome.scatter > 1e-3:
        raise InputError(
            f"No scale of the {material.model} fluid has that melt flow rate: under that load it "
            "slips too fast, or does not yield."
        )
    return outcome
