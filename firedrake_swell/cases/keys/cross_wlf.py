"""A Cross-WLF card, as the data sheets for moulding give it.

It has eta = eta0/(1 + (eta0 rate/tau*)^(1 - n)), with eta0 = D1 exp(-A1 (T - D2)/(A2 + T - D2)).
That is the Cross fluid at the temperature D2, with the shift of Williams, Landel and Ferry.
"""

import math
from collections.abc import Mapping
from typing import Any

from ...errors import InputError

MODEL = "cross-wlf"
NEEDED = {"n": "n", "tau_star": "tau_star", "d1": "D1", "d2": "D2", "a1": "A1", "a2": "A2"}
KEYS = (*NEEDED, "d3")
# What a card takes the place of.
GIVES = (
    *("viscosity", "consistency", "time_constant", "carreau_number", "power_index", "modes"),
    *("reference_temperature", "wlf_c1", "wlf_c2", "activation_energy", "thermal_sensitivity"),
)


def as_cross(table: dict[str, object]) -> dict[str, object]:
    """A case's keys, with the model of a card that is whole given as "cross"."""
    if str(table.get("fluid")).strip().lower().replace("_", "-").replace(" ", "-") != MODEL:
        for name in (name for name in KEYS if name in table):
            raise InputError(f'{NEEDED.get(name, "D3")} belongs to a card with model = "{MODEL}".')
        return table
    if missing := [shown for name, shown in NEEDED.items() if name not in table]:
        raise InputError(f"A Cross-WLF card needs {', '.join(missing)} too.")
    if "melt_temperature" not in table:
        raise InputError("A Cross-WLF card needs melt_temperature: D1 is for the glassy state.")
    for name in (name for name in GIVES if name in table):
        raise InputError(f"{name} is given, and follows from the Cross-WLF card too. Drop it.")
    unitless_zero = {"d3": "0 K/Pa"} if table.get("d3") in (0, "0") else {}
    return table | {"fluid": "cross"} | unitless_zero


def converted(si: dict[str, float]) -> dict[str, float]:
    """The quantities of the Cross fluid and its shift, if `si` has a card's."""
    if "d1" not in si:
        return {}
    return {
        "viscosity": si["d1"],
        "time_constant": si["d1"] / si["tau_star"],
        "reference_temperature": si["d2"],
        "wlf_c1": si["a1"] / math.log(10),
        "wlf_c2": si["a2"],
    }


def unmodelled(understood: Mapping[str, Any]) -> list[str]:
    """A warning, if the card's viscosity depends on the pressure."""
    if not understood.get("d3", {}).get("value"):
        return []
    return [
        "D3 is not 0, but the pressure's effect on the viscosity is not modelled. The card was "
        "taken at ambient pressure."
    ]
