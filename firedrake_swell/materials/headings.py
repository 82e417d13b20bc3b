"""What a column's heading says that it holds, and in which unit."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from ..temperatures import DEGREE, scale_named, to_kelvin

RATE, VISCOSITY, STRESS = "shear_rate", "viscosity", "stress"
OMEGA, FREQUENCY, STORAGE, LOSS = (
    "angular_frequency",
    "frequency",
    "storage_modulus",
    "loss_modulus",
)
MODULUS, COMPLEX_VISCOSITY = "complex_modulus", "complex_viscosity"
PHASE, LOSS_FACTOR, TEMPERATURE = "phase_angle", "loss_factor", "temperature"
STRAIN, TIME, SAMPLE = "strain", "time", "sample"

# Patterns, for a heading in lower case. Where several match, the longest is meant.
NAMES = {
    RATE: r"(apparent |corrected |true |wall )*(shear|strain) ?rate|rate|gamma ?dot|gdot|γ̇|ɣ̇"
    r"|scherrate|schergeschwindigkeit|(taux|vitesse) de cisaillement|velocidad de cizalla",
    VISCOSITY: r"(apparent |corrected |true |dynamic |steady )*(shear ?)?(viscosity|visc\.?)"
    r"|eta|η|mu|μ|viskosität|viscosité|viscosidad",
    STRESS: r"(apparent |corrected |true |wall )*(shear ?)?stress|tau|sigma|τ|σ|schubspannung"
    r"|contrainte( de cisaillement)?|esfuerzo( de cizalla)?",
    OMEGA: r"ang(ular|\.)? ?freq(uency|\.)?|omega|ω|w|kreisfrequenz|pulsation",
    FREQUENCY: r"(oscillation )?freq(uency|\.)?|f|frequenz|fréquence|frecuencia",
    STORAGE: r"(shear )?(storage|elastic) ?modulus|shear modulus ?\(elastic component\)"
    r"|g ?'|g ?prime|gp|g1|speichermodul",
    LOSS: r"(shear )?(loss|viscous) ?modulus|shear modulus ?\(viscous component\)"
    r"|g ?''|g ?double ?prime|gpp|g2|verlustmodul",
    MODULUS: r"complex (shear )?modulus|\|?g ?\*\|?",
    COMPLEX_VISCOSITY: r"complex viscosity|\|?(eta|η) ?\*\|?|komplexe viskosität",
    PHASE: r"phase (shift )?angle|delta|δ",
    LOSS_FACTOR: r"(loss|damping) (factor|tangent)|tan ?(\((delta|δ)\)|delta|δ)",
    TEMPERATURE: r"temp(erature|eratur|érature|eratura|\.)?|t",
    STRAIN: r"(oscillation |shear )?strain|deformation",
    TIME: r"(step |run |interval )?time|zeit",
    SAMPLE: r"sample( name| id)?|material|specimen",
}

_STRESSES = {"pa": 1.0, "kpa": 1e3, "gpa": 1e9, "hpa": 100.0, "dpa": 0.1, "μpa": 1e-6, "upa": 1e-6}
_STRESSES |= {"n/m2": 1.0, "dyn/cm2": 0.1, "dyne/cm2": 0.1, "dynes/cm2": 0.1, "d/cm2": 0.1}
_STRESSES |= {"bar": 1e5, "psi": 6894.757293168, "n/mm2": 1e6, "mPa": 1e-3, "MPa": 1e6}
_VISCOSITIES = {f"{name}s": size for name, size in _STRESSES.items() if name.lower().endswith("pa")}
_VISCOSITIES |= {"mpas": 1e-3, "ns/m2": 1.0, "p": 0.1, "poise": 0.1, "cp": 1e-3, "cps": 1e-3}
_VISCOSITIES |= {"centipoise": 1e-3}
_RATES = {"1/s": 1.0, "/s": 1.0, "s-1": 1.0, "1s": 1.0, "1/min": 1 / 60, "min-1": 1 / 60}
_CYCLES = {"rad/s": 1.0, "rads-1": 1.0, "rads": 1.0, "hz": 2 * math.pi}
# The size in SI of each unit, as `_spelt` has it. The first is assumed where none is given.
UNITS = {
    RATE: _RATES,
    OMEGA: _CYCLES | _RATES,
    FREQUENCY: {"hz": 0.0} | _CYCLES,
    PHASE: {"°": math.pi / 180, "deg": math.pi / 180, "degrees": math.pi / 180, "rad": 1.0},
    LOSS_FACTOR: {"1": 1.0},
    **dict.fromkeys((STRESS, STORAGE, LOSS, MODULUS), _STRESSES),
    **dict.fromkeys((VISCOSITY, COMPLEX_VISCOSITY), _VISCOSITIES),
}
USUAL = {RATE: "1/s", OMEGA: "rad/s", FREQUENCY: "Hz", PHASE: "deg", LOSS_FACTOR: "1"}
USUAL |= dict.fromkeys((STRESS, STORAGE, LOSS, MODULUS), "Pa") | {TEMPERATURE: "°C"}
USUAL |= dict.fromkeys((VISCOSITY, COMPLEX_VISCOSITY), "Pa*s")

LONGEST = 200  # characters of a heading; the rest is not read
_LABEL = re.compile(
    rf"(?:(?<![a-z])(?:at|@|T ?=) ?)?(?<![\d.,])((?<![\w)])-)?(\d{{1,3}}(?:[.,]\d+)?) ?"
    rf"({DEGREE} ?[CF]|C|℃)(?![A-Za-z0-9])"
)


class Heading(NamedTuple):
    """`rest` is any text beside the name, the unit and a `temperature`, which is in kelvin."""

    text: str
    role: str | None = None
    unit: str = ""
    rest: str = ""
    temperature: float | None = None


@lru_cache(maxsize=10_000)
def read_heading(text: str) -> Heading:
    plain = _plain(text[:LONGEST])
    lengths = {role: _name_length(role, plain) for role in NAMES}
    role = max(lengths, key=lambda name: lengths[name])
    if not lengths[role]:
        return Heading(text)
    rest, temperature = plain[lengths[role] :], None
    if role != TEMPERATURE:
        rest, temperature = _LABEL.sub("", rest), temperature_in(rest)
    rest = _trimmed(re.sub(r"\( *\)|\[ *\]", "", rest))
    rest = _trimmed(rest[_name_length(role, rest) :])  # a symbol may follow the name
    if not rest or is_unit(role, rest):
        known = plain.lower() != "t" and (lengths[role] > 1 or role != TEMPERATURE or bool(rest))
        return Heading(text, role if known or plain == "T" else None, rest, "", temperature)
    if lengths[role] == 1 and plain[0].isascii():
        return Heading(text)
    last = re.fullmatch(r"(.*?) ?[\[(]([^\[(]*)[\])]", rest)
    if last and (is_unit(role, last[2]) or not last[1]):
        return Heading(text, role, last[2], last[1], temperature)
    return Heading(text, role, rest, rest, temperature)


def is_unit(role: str, text: str) -> bool:
    return bool(scale_of(text) if role == TEMPERATURE else size_of(role, text))


def scale_of(unit: str) -> str | None:
    return scale_named(_plain(unit).strip("[]() "))


def size_of(role: str, unit: str) -> float | None:
    """In SI. The case of the m in mPa matters, and no other."""
    spelt, sizes = _spelt(unit), UNITS.get(role, {})
    if spelt[:3] in ("mPa", "MPa", "MPA", "Mpa"):
        return sizes.get(spelt[:3] + spelt[3:].lower())
    return sizes.get(spelt.lower())


def temperature_in(text: str) -> float | None:
    """That in a title such as "PS at 160C", in kelvin, if there is just one."""
    found = {
        to_kelvin(float(sign + value.replace(",", ".")), scale_named(scale) or "°C")
        for sign, value, scale in _LABEL.findall(text.replace("_", " "))
    }
    return found.pop() if len(found) == 1 else None


def _name_length(role: str, text: str) -> int:
    """Of the longest name for `role` that starts `text`, as a whole word."""
    lower, pattern = text.lower(), re.compile(NAMES[role])
    for end in range(min(len(lower), 50), 0, -1):
        cut = re.fullmatch(r"[^\W\d][^\W\d]|.['*]|\d\d", lower[end - 1 : end + 1])
        if not cut and pattern.fullmatch(lower, 0, end):
            return end
    return 0


def _plain(text: str) -> str:
    text = text.translate({ord("´"): "'", ord("º"): "°", ord("˚"): "°"})
    text = unicodedata.normalize("NFKC", text).replace("Â", "")
    text = text.translate(str.maketrans("′’‘`ʹ_−", "''''' -")).replace('"', "''").replace("”", "''")
    return re.sub("(?i)(?<=shear)-|(?<=gamma)-", " ", " ".join(text.split())).lstrip("#% ")


def _trimmed(text: str) -> str:
    return re.sub(r"^[ ,:;-]*(/ ?(?!s(ec)?$))?(in )?", "", text).strip()


def _spelt(unit: str) -> str:
    """Without brackets or signs for products and powers."""
    text = re.sub(r"[\[\](){} .·⋅•∙*×^?\ufffd]|-(?=[A-Za-z])", "", _plain(unit))
    return re.sub("(?i)sec(onds?)?", "s", text).replace("per", "/")
