"""The temperatures of a case with units: the fluid's shift, and the groups of heat.

The unit of temperature is the kelvin, and its origin the melt's temperature.
"""

import math

from ...errors import InputError
from ...physics.shift import FROZEN, Shift
from ...physics.thermal import INSULATED
from ..keys.options import fluid_parameters
from ..keys.typed import PlainKeys
from . import spelling
from .quantities import quantity_keys
from .scales import SAME_TEMPERATURE

MATERIAL = ("heat_capacity", "conductivity")
SURROUNDINGS = ("wall_temperature", "air_temperature", "heat_transfer_coefficient")
LAWS = ("activation_energy", "wlf_c1", "thermal_sensitivity")


def at_melt_temperature(si: dict[str, float], index: float) -> dict[str, float]:
    """The quantities with viscosities and times shifted. `index` is the n of a consistency."""
    shift = _shift(si)
    if shift is None or "melt_temperature" not in si:
        return si
    logarithm = shift.logarithm(si["melt_temperature"])
    # A Cross-WLF card starts from the glassy state, and may well fall further than that.
    if logarithm > 2 * FROZEN or (logarithm < -2 * FROZEN and "d1" not in si):
        raise InputError(
            "melt_temperature is so far from reference_temperature that the viscosity would change "
            "more than 1e12 times. Check both, and the law of the shift."
        )
    factor = math.exp(logarithm)
    return si | {name: si[name] * factor**power for name, power in _powers(si, index).items()}


def heat_groups(
    si: dict[str, float], plain: PlainKeys, length: float, speed: float, viscosity: float
) -> dict[str, float]:
    """Pe, Br, Bi and the rest; or nothing, unless the case says how heat moves."""
    asked = [name for name in (*MATERIAL, *SURROUNDINGS) if name in si]
    asked += ["wall_temperature"] * (
        plain.wall_temperature == INSULATED and "wall_temperature" not in plain.swept
    )
    if not asked or (plain.peclet is not None and not si.keys() & {*MATERIAL, *SURROUNDINGS}):
        return {}
    for name in (n for n in ("melt_temperature", "density", *MATERIAL) if not si.get(n)):
        raise InputError(f"{asked[0]} switches the energy equation on, which needs {name} too.")
    melt, conductivity = si["melt_temperature"], si["conductivity"]
    groups = {
        "peclet": si["density"] * si["heat_capacity"] * speed * length / conductivity,
        "brinkman": viscosity * speed**2 / conductivity,
    }
    groups |= {name: si[name] - melt for name in SURROUNDINGS[:2] if name in si}
    if "air_temperature" in si and "heat_transfer_coefficient" not in si:
        raise InputError("air_temperature needs heat_transfer_coefficient too.")
    if si.get("heat_transfer_coefficient"):
        if "air_temperature" not in si:
            raise InputError("heat_transfer_coefficient needs air_temperature too.")
        groups["biot"] = si["heat_transfer_coefficient"] * length / conductivity
    if shift := _shift(si):
        groups["thermal_sensitivity"], groups["thermal_curvature"], _ = shift.about(melt)
    return groups


def _shift(si: dict[str, float]) -> Shift | None:
    laws = [name for name in LAWS if name in si]
    if ("wlf_c1" in si) != ("wlf_c2" in si):
        raise InputError("The WLF law needs both wlf_c1 and wlf_c2.")
    if len(laws) > 1:
        raise InputError(f"{laws[0]} and {laws[1]} contradict each other. Give one law of shift.")
    reference, melt = si.get("reference_temperature"), si.get("melt_temperature")
    if not laws:
        if reference and melt and abs(melt - reference) > SAME_TEMPERATURE:
            raise InputError(
                f"melt_temperature is {abs(melt - reference):.3g} K from reference_temperature, "
                "and nothing says how the fluid changes with it. Give activation_energy, wlf_c1 "
                "and wlf_c2, or thermal_sensitivity."
            )
        return None
    if reference is None:
        raise InputError(f"{laws[0]} needs reference_temperature, at which the fluid is given.")
    return Shift.of(si, reference)


def _powers(si: dict[str, float], index: float) -> dict[str, float]:
    """The power of time in each of the fluid's quantities, beyond that of a stress."""
    keys = quantity_keys()
    names = {"viscosity", "consistency", "lowest_shear_rate", "highest_shear_rate"}
    for name, owners in fluid_parameters().items():
        names |= {own.parameter.quantity or name for own in owners.values()}
    powers = {name: 1.0 for name in si if name.startswith(("viscosity of", "relaxation_time of"))}
    for name in names & si.keys():
        mass, _, time, _ = spelling.readings(keys[name].unit, index)[0].powers
        powers[name] = time + 2 * mass
    return powers
