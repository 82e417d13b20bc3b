"""Reading a TOML case file, however it was saved."""

import re
import tomllib
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from .. import checks, picks
from ..errors import InputError, did_you_mean
from ..materials.uncertainty import FLUID_VERSION, UNCERTAINTY, Uncertainty
from ..physics.fluids.catalogue import CATALOGUE
from ..physics.modes import MODES
from ..textfiles import contents, decode
from .keys import cross_wlf
from .keys.modes import as_tables, normal_key
from .keys.options import PICKS, fluid_parameters, options
from .units.quantities import LAW_KEYS, quantity_keys

FORMAT_VERSION = 1
SECTIONS = ("die", "flow", "fluid", "method", "solver", "mesh", "units", "heat", "design")
WALL_LAW = ("slip_speed", "slip_stress", "slip_exponent")
PROPERTIES = (
    "density",
    "solid_density",
    "surface_tension",
    "heat_capacity",
    "conductivity",
    "fracture_stress",
    *WALL_LAW,
)
# Inside [fluid], [mesh] and the like, the key that has the table's own name can be one of these.
SELF_KEYS = ("model", "name", "file")

MODEL, FILE = "fluid", "fluid_file"
# These may be written as lists, which any other key's would be a sweep.
NOT_SWEEPS: dict[str, Callable[[Any], Any]] = {MODES: as_tables} | dict.fromkeys(
    PICKS, picks.as_text
)


def read_case(path: str) -> dict[str, object]:
    """The file's keys and values, in one flat table. Files that it names are relative to it.

    Its own keys take the place of those of its fluid's file.
    """
    case = _read(path, "case file")
    if isinstance(mesh := case.get("mesh"), str) and mesh not in ("graded", "paper"):
        case["mesh"] = _beside(path, mesh)
    for key in ("section", "entry_section"):
        if isinstance(name := case.get(key), str) and Path(name).suffix[1:].isalpha():
            case[key] = _beside(path, name)
    if isinstance(name := case.get("land"), str):
        case["land"] = _beside(path, name)
    if names_a_file(case.get(MODEL)):
        case[FILE] = case.pop(MODEL)
    if FILE not in case:
        return case
    if not isinstance(name := case.pop(FILE), str):
        raise InputError(f'{path}: The fluid needs its file in quotes, as in file = "fluid.toml".')
    return for_case(read_fluid(_beside(path, name)), case) | case


def for_case(fluid: dict[str, object], case: Collection[str]) -> dict[str, object]:
    """A fluid's keys, without its wall law if a `case` has one of its own."""
    has_own = "slip" in case or "slip_length" in case
    return {key: value for key, value in fluid.items() if not (has_own and key in WALL_LAW)}


def names_a_file(fluid: object) -> bool:
    return isinstance(fluid, str) and fluid.strip().lower().endswith(".toml")


def read_fluid(path: str) -> dict[str, object]:
    """The keys of a file that has only a fluid, such as `firedrake-swell fit` writes."""
    fluid = _read(path, "fluid's file", FLUID_VERSION)
    if FILE in fluid or names_a_file(fluid.get(MODEL)):
        raise InputError(f"{path}: A fluid's file cannot name another file.")
    for name in sorted(fluid.keys() - law_keys() - {*PROPERTIES, UNCERTAINTY}):
        raise InputError(f"{path}: {name} is no property of a fluid. Give it in the case file.")
    return fluid


def law_keys() -> set[str]:
    """The keys that say how a fluid's stress depends on the flow and on the temperature."""
    owned = (own for owners in fluid_parameters().values() for own in owners.values())
    quantities = {own.parameter.quantity for own in owned} - {""}
    return {MODEL, MODES, "viscosity", "consistency", *fluid_parameters(), *quantities, *LAW_KEYS}


def _beside(path: str, name: str) -> str:
    return str(Path(path).parent / name.replace("\\", "/"))


def _read(path: str, kind: str, newest: int = FORMAT_VERSION) -> dict[str, object]:
    """The keys of a file. Any error bars are an `Uncertainty`, under a key of their own."""
    try:
        parsed = _parse(decode(contents(Path(path), kind, checks.MAX_CASE_BYTES)))
        bars = parsed.pop(UNCERTAINTY, None)
        table = flattened(parsed)
        # A fit's file, which has bars or a range of rates, keeps its version if a die is added.
        newest = FLUID_VERSION if bars is not None or "lowest_shear_rate" in table else newest
        version, known = table.pop("format_version", newest), range(1, newest + 1)
        if version not in (*known, *map(str, known)):
            up_to = "up to " * (newest > 1)
            raise InputError(
                f"format_version is {version!r}, and this firedrake-swell reads {up_to}{newest}."
            )
        if not table:
            raise InputError("The file has no settings.")
        if bars is not None:
            table[UNCERTAINTY] = Uncertainty.read(bars)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return table


def _parse(text: str) -> dict[str, object]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("The file is nested too deeply to be a case file.") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        hint = ""
        if re.search(r"=\s*[+-]?[\d.]+,\d", line):
            hint = " Write a decimal comma as a point."
        elif re.search(r"=\s*([+-]?[\d.]+\s*)?[^\W\d]", line):
            hint = ' A word, or a number with a unit, goes in quotes: "0.4 mm".'
        elif "\\" in line:
            hint = " Write a path with forward slashes."
        raise InputError(f"{error}, in `{line.strip()[:80]}`.{hint}") from None


def flattened(table: dict[str, object]) -> dict[str, object]:
    """Tables such as [die] only group keys for the reader."""
    entries = []
    for key, value in table.items():
        if isinstance(value, dict) and normal_key(key) not in ("boundaries", MODES):
            section = checks.choice("A table's name", normal_key(key), (*SECTIONS, "boundaries"))
            entries += [(_key_in(section, k, v), v) for k, v in value.items()]
        else:
            entries.append((key, value))
    flat = {}
    known = [*options(), *quantity_keys(), "format_version", FILE]
    for key, value in entries:
        name = normal_key(key).replace("tau*", "tau_star")
        if name not in known:
            raise InputError(f"There is no key {key!r}.{did_you_mean(name, known)}")
        if name in flat:
            raise InputError(f"{name} is given twice.")
        flat[name] = NOT_SWEEPS[name](value) if name in NOT_SWEEPS else value
    return flat


def _key_in(section: str, key: str, value: object) -> str:
    names_a_law = str(value).strip().lower() in (*CATALOGUE, cross_wlf.MODEL)
    if (section, normal_key(key)) == (MODEL, "file") and not names_a_law:
        return FILE
    return section if key in SELF_KEYS else key
