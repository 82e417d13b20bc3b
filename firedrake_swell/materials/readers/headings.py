"""What a column's heading says that it holds, and in which unit."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from ...temperatures import DEGREE, scale_named, to_kelvin
from . import die_headings
from .die_headings import APPARENT_RATE, EXTENSION_RATE, PRESSURE, TENSILE_STRESS, TENSILE_VISCOSITY

RATE, VISCOSITY, STRESS = "shear_rate", "viscosity", "stress"
OMEGA, FREQUENCY, STORAGE, LOSS = (
    "angular_frequency",
    "frequency",
    "storage_modulus",
    "loss_modulus",
)
MODULUS, COMPLEX_VISCOSITY = "complex_modulus", "complex_viscosity"
PHASE, LOSS_FACTOR, TEMPERATURE = "phase_angle", "loss_factor", "temperature"
STRAIN, TIME, SAMPLE, STEP, OTHER = "strain", "time", "sample", "step", "other"

# Patterns, for a heading in lower case and without accents. Where several match, the longest is
# meant, and then the one whose unit follows. Each has English and symbols first, then German,
# French, and Spanish, Portuguese or Italian.
_SHEAR = r"(de cisaillement|de cizalla(dura|miento)?|de corte|de cisalhamento|di taglio)"
_QUALIFIERS = r"((apparent|app\.?|(un)?corrected|corr\.?|true|wall) )*"
NAMES = {
    VISCOSITY: rf"{_QUALIFIERS}(dynamic |steady |transient )*(shear ?)?(viscosity|visc\.?)"
    r"|(eta|η)( ?a(pp?)?)?|mu|μ|((scheinbare|dynamische) )?(scher)?viskositae?t"
    r"|(viscosite|viscosidade?|viscosita)( dynamique| app?arente)?",
    STRESS: rf"{_QUALIFIERS}(shear ?)?stress|(tau|sigma|τ|σ)( ?(a(pp?)?|w))?"
    r"|(scheinbare )?(wand)?sch(ub|er)spannung"
    rf"|(contrainte|esfuerzo|tensao|sforzo)( {_SHEAR}| cortante)?",
    OMEGA: r"ang(ular|\.)? ?freq(uency|\.)?|omega|ω|w|(kreis|winkel)frequenz|pulsation"
    r"|fre[qc]uen(ce|cia|za) ang[uo]l(aire|are?)",
    FREQUENCY: r"(oscillation )?freq(uency|\.)?|f|fre[qc]uen(ce|cia|za?)",
    STORAGE: r"(shear )?(storage|elastic) ?modulus|shear modulus ?\(elastic component\)"
    r"|g ?'|g ?prime|gp|g1|speichermodul|module (de (stockage|conservation)|elastique)"
    r"|modulo (de (almacenamiento|armazenamento)|elastico)",
    LOSS: r"(shear )?(loss|viscous) ?modulus|shear modulus ?\(viscous component\)"
    r"|g ?''|g ?double ?prime|gpp|g2|verlustmodul|module (de pertes?|visqueux)"
    r"|modulo (de perd(id)?as?|viscoso)",
    RATE: rf"{_QUALIFIERS}((shear|strain) ?rate|rate)|gamma ?(dot|punkt|point)|gdot|gp|[γɣ]̇"
    r"|(gamma ?(dot)?|gdot|[γɣ]̇?) ?a(pp?)?|geschwindigkeitsgefae?lle"
    r"|((scheinbare|wahre) )?scher(rate|geschwindigkeit|gefae?lle)|gradient de vitesse"
    rf"|(taux|vitesse|gradient|velocidad|tasa|taxa|velocita) {_SHEAR}( app?arente?)?",
    MODULUS: r"complex (shear )?modulus|shear modulus ?\(complex component\)|\|?g ?\*\|?"
    r"|komplexer (schub)?modul|module (de cisaillement )?complexe",
    COMPLEX_VISCOSITY: r"complex viscosity|(shear )?viscosity ?\(complex component\)"
    r"|\|?(eta|η) ?\*\|?|komplexe viskositae?t|betrag ?\(viskositat\)"
    r"|viscosi(te|dade?|ta) comple(xe|[jx]a|ssa)",
    PHASE: r"phase ?(shift )?angle|delta|δ|phasen(verschiebungs)?winkel|verlustwinkel"
    r"|angle de (phase|dephasage|perte)|dephasage",
    LOSS_FACTOR: r"(loss|damping) (factor|tangent)|tan ?(\((delta|δ)\)|delta|δ)|verlustfaktor"
    r"|facteur (de perte|d'amortissement)",
    TEMPERATURE: r"temp(erature|eratur|eratura|\.)?|t",
    STRAIN: r"(oscillation |(complex )?shear )?strain|(scher)?deformation|gamma|[γɣ]",
    TIME: r"(step |run |interval )?time|t( seg)?|(abschnitts)?zeit|(intervalle )?temps|tiempo",
    SAMPLE: r"sample( name| id| description)?|material|specimen|probe|echantillon",
    STEP: r"(action|step|interval|segment)( name| number| no\.?)?$|abschnitt$|intervalle$|etape$",
    **die_headings.NAMES,
    # These only start like one of the above.
    OTHER: r"contrainte normale|esfuerzo normal|viscosite cinematique",
}
_APPARENT = re.compile(r"(?<![a-z])(app?arent|app\b|uncorr|scheinbar)|(dot|gamma|[γɣ]̇?) ?a(pp?)?\b")
_PATTERNS = {role: re.compile(pattern) for role, pattern in NAMES.items()}
_ACCENTS = str.maketrans("àáâãäçèéêíîóôöúüù", "aaaaaceeeiiooouuu")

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
    **die_headings.UNITS,
    **dict.fromkeys((RATE, APPARENT_RATE, EXTENSION_RATE), _RATES),
    OMEGA: _CYCLES | _RATES,
    FREQUENCY: {"hz": 0.0} | _CYCLES,
    PHASE: {"°": math.pi / 180, "deg": math.pi / 180, "degrees": math.pi / 180, "rad": 1.0},
    LOSS_FACTOR: {"1": 1.0},
    TIME: {"s": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0},
    **dict.fromkeys((STRESS, STORAGE, LOSS, MODULUS, TENSILE_STRESS), _STRESSES),
    **dict.fromkeys((VISCOSITY, COMPLEX_VISCOSITY, TENSILE_VISCOSITY), _VISCOSITIES),
}
USUAL = {RATE: "1/s", OMEGA: "rad/s", FREQUENCY: "Hz", PHASE: "deg", LOSS_FACTOR: "1"}
USUAL |= dict.fromkeys((STRESS, STORAGE, LOSS, MODULUS, TENSILE_STRESS), "Pa")
USUAL |= dict.fromkeys((VISCOSITY, COMPLEX_VISCOSITY, TENSILE_VISCOSITY), "Pa*s")
USUAL |= {TEMPERATURE: "°C", TIME: "s", APPARENT_RATE: "1/s", EXTENSION_RATE: "1/s"}
USUAL |= die_headings.USUAL

LONGEST = 200  # characters of a heading; the rest is not read
_LABEL = re.compile(
    rf"(?:(?<![a-z])(?:at|@|T ?=) ?)?(?<![\d.,])((?<![\w)])-)?(\d{{1,3}}(?:[.,]\d+)?) ?"
    rf"({DEGREE} ?[CF]|C|℃)(?![A-Za-z0-9])"
)


class Heading(NamedTuple):
    """A parsed heading. `rest` is any text beside its name, unit and `temperature` in kelvin."""

    text: str
    role: str | None = None
    unit: str = ""
    rest: str = ""
    temperature: float | None = None


@lru_cache(maxsize=10_000)
def read_heading(text: str) -> Heading:
    heading = _read_heading(text)
    apparent = heading.role == RATE and _APPARENT.search(folded(_plain(text[:LONGEST])))
    return heading._replace(role=APPARENT_RATE) if apparent else heading


def _read_heading(text: str) -> Heading:
    plain = _plain(text[:LONGEST])
    lengths = {role: _name_length(role, plain) for role in NAMES}
    longest = [role for role in NAMES if lengths[role] == max(lengths.values())]
    role = next(
        (r for r in longest if lengths[r] and is_unit(r, _trimmed(plain[lengths[r] :]))), longest[0]
    )
    if not lengths[role] or role == OTHER:
        return Heading(text)
    rest, temperature = plain[lengths[role] :], None
    if role != TEMPERATURE:
        rest, temperature = _LABEL.sub("", rest), temperature_in(rest)
    rest = _trimmed(re.sub(r"\( *\)|\[ *\]", "", rest))
    rest = _trimmed(rest[_name_length(role, rest) :])  # a symbol may follow the name
    if not rest or is_unit(role, rest):
        known = plain.lower() != "t" and (lengths[role] > 1 or role != TEMPERATURE or bool(rest))
        return Heading(text, role if known or plain == "T" else None, rest, "", temperature)
    last = re.fullmatch(r"(.*?) ?[\[(]([^\[(]*)[\])]", rest)
    of_a_die = role == PRESSURE and last and is_unit(role, last[2])  # as in P (L/D = 20) [bar]
    if lengths[role] == 1 and plain[0].isascii() and not of_a_die:
        return Heading(text)
    if last and (is_unit(role, last[2]) or not last[1]):
        return Heading(text, role, last[2], last[1], temperature)
    return Heading(text, role, rest, rest, temperature)


def is_unit(role: str, text: str) -> bool:
    return bool(scale_of(text) if role == TEMPERATURE else size_of(role, text))


def scale_of(unit: str) -> str | None:
    return scale_named(_plain(unit).strip("[]() ").replace("\ufffd", "°"))


def size_of(role: str, unit: str) -> float | None:
    """A unit's size in SI. Case is ignored, except for the m of mPa and MPa."""
    spelt, sizes = _spelt(unit), UNITS.get(role, {})
    if spelt[:3] in ("mPa", "MPa", "MPA", "Mpa"):
        return sizes.get(spelt[:3] + spelt[3:].lower())
    return sizes.get(spelt.lower())


def temperature_in(text: str) -> float | None:
    """The temperature in a title such as "PS at 160C", in kelvin, if there is just one."""
    found = {
        to_kelvin(float(sign + value.replace(",", ".")), scale_named(scale) or "°C")
        for sign, value, scale in _LABEL.findall(text.replace("_", " "))
    }
    return found.pop() if len(found) == 1 else None


def folded(text: str) -> str:
    """The text in lower case and without accents, at its own length, to match `NAMES`."""
    return text.lower() if text.isascii() else text.lower().translate(_ACCENTS)


def _name_length(role: str, text: str) -> int:
    """The length of the longest name for `role` that starts `text`, as a whole word."""
    lower, pattern = folded(text), _PATTERNS[role]
    if not (found := pattern.match(lower)) or role == STEP:
        return found.end() if found else 0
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
    """A unit without brackets, and without signs for products and powers."""
    text = re.sub(r"[\[\](){} .·⋅•∙*×^?\ufffd]|-(?=[A-Za-z])", "", _plain(unit))
    return re.sub("(?i)sec(onds?)?", "s", text).replace("per", "/")
