"""Every setting that a flag or a case file can give, and the checks that need no Firedrake."""

import math
import re
from dataclasses import dataclass
from typing import Any

from .. import checks
from ..die.shape import BOUNDARIES
from ..errors import InputError
from ..physics.geometry import GEOMETRIES

# For each fluid: its class, the settings that it needs, and those that it may have.
FLUIDS: dict[str, tuple[str, tuple[str, ...], tuple[str, ...]]] = {
    "newtonian": ("Newtonian", (), ()),
    "power-law": ("PowerLaw", ("power_index",), ("regularisation",)),
    "carreau": ("Carreau", ("carreau_number", "power_index"), ("solvent_fraction",)),
    "carreau-yasuda": (
        "CarreauYasuda",
        ("carreau_number", "power_index"),
        ("solvent_fraction", "yasuda_exponent"),
    ),
    "cross": ("Cross", ("carreau_number", "power_index"), ("solvent_fraction",)),
    "oldroyd-b": ("OldroydB", ("weissenberg",), ("solvent_fraction",)),
    "giesekus": ("Giesekus", ("weissenberg",), ("solvent_fraction", "mobility")),
    "ptt": ("PhanThienTanner", ("weissenberg",), ("solvent_fraction", "extensibility")),
    "ptt-exponential": ("PhanThienTanner", ("weissenberg",), ("solvent_fraction", "extensibility")),
}
DIE, FLOW, FLUID, METHOD = "die", "flow", "fluid", "method"


@dataclass(frozen=True)
class Option:
    """`kind` is float, int, bool, str, dict or a tuple of choices."""

    name: str
    group: str
    kind: Any
    help: str
    low: float = 0.0
    high: float = math.inf
    positive: bool = False

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def sweepable(self) -> bool:
        return self.group != METHOD and self.name not in ("fluid", "stick_slip")

    def checked(self, value: Any, name: str) -> Any:
        """`value`, which may be text, as this option's kind. Errors call it `name`."""
        if isinstance(self.kind, tuple):
            word = value.strip().lower() if isinstance(value, str) else value
            return checks.choice(name, word, self.kind)
        if self.kind is dict:
            return _boundaries(value, name)
        if self.kind in (str, bool):
            if not isinstance(value, self.kind):
                wanted = "text in quotes" if self.kind is str else "true or false"
                raise InputError(f"{name} must be {wanted}, not {value!r}.")
            return value
        if isinstance(value, str):
            value = parse_number(value, name)
        if self.kind is int:
            whole = int(value) if isinstance(value, float) and value.is_integer() else value
            return checks.integer(name, whole, int(self.low), int(self.high))
        infinite = self.name == "capillary"
        return checks.number(
            name, value, self.low, self.high, positive=self.positive, infinite=infinite
        )


def _length(name: str, text: str) -> Option:
    return Option(name, DIE, float, text, checks.MIN_LENGTH, checks.MAX_LENGTH, positive=True)


_OPTIONS = [
    Option("geometry", DIE, GEOMETRIES, "a slit or a capillary (default: planar)"),
    _length("die_length", "length of the straight land, in half-gaps or radii (10)"),
    _length("jet_length", "length of jet to compute (10)"),
    Option("contraction", DIE, float, "width of a reservoir over that of the land (1)", 1, 1000),
    Option("taper_length", DIE, float, "length of the taper; 0 for a flat step (0)"),
    _length("reservoir_length", "length of the reservoir (3 x contraction)"),
    Option("reynolds", FLOW, float, "rho U H / mu (0)"),
    Option("slip", FLOW, float, "wall speed over wall shear stress (0)"),
    Option("capillary", FLOW, float, "mu U / sigma (inf)", positive=True),
    Option("gravity", FLOW, float, "rho g H^2 / (mu U), positive downstream (0)", -math.inf),
    Option(
        "pressure_drop",
        FLOW,
        float,
        "drive the flow by this, in mu U/H or as in '120 kPa', instead of at the mean speed U",
        positive=True,
    ),
    Option("outflow", FLOW, ("open", "plug"), "(open on the paper's mesh, otherwise plug)"),
    Option("stick_slip", FLOW, bool, "hold the surface flat"),
    Option("fluid", FLUID, tuple(FLUIDS), "one of " + ", ".join(FLUIDS) + " (newtonian)"),
    Option("power_index", FLUID, float, "n, of a shear-thinning fluid", high=3, positive=True),
    Option("carreau_number", FLUID, float, "Cu, the time constant times U/H"),
    Option("yasuda_exponent", FLUID, float, "a, of Carreau-Yasuda (2)", high=20, positive=True),
    Option(
        "regularisation",
        FLUID,
        float,
        "shear rate at which a power law levels off (0.001)",
        positive=True,
    ),
    Option("weissenberg", FLUID, float, "lambda U / H, of a viscoelastic fluid"),
    Option(
        "solvent_fraction",
        FLUID,
        float,
        "solvent's share of the viscosity (1/9 if viscoelastic, else 0)",
        high=1,
    ),
    Option("mobility", FLUID, float, "alpha, of Giesekus (0.2)", high=0.5),
    Option("extensibility", FLUID, float, "epsilon, of Phan-Thien-Tanner (0.25)", high=1),
    Option("method", METHOD, ("steady", "transient"), "(steady)"),
    Option(
        "tolerance",
        METHOD,
        float,
        "error wanted in the steady swell ratio (1e-4)",
        checks.MIN_TOLERANCE,
        positive=True,
    ),
    Option("dt", METHOD, float, "time step, in H/U (a stable one)", positive=True),
    Option("end_time", METHOD, float, "when to stop (when steady)", positive=True),
    Option("mesh", METHOD, str, "graded, paper, or a Gmsh file (graded)"),
    Option("boundaries", METHOD, dict, "physical groups of a Gmsh file: inlet=1,wall=2+3,..."),
    Option("degree", METHOD, int, "polynomial degree P of the velocity", 2, checks.MAX_DEGREE),
    Option(
        "lip_size",
        METHOD,
        float,
        "size of the cells at the lip",
        checks.MIN_LIP_SIZE,
        positive=True,
    ),
    Option("refinements", METHOD, int, "times to cut every cell in four (0)", 0, 10),
    Option("solver", METHOD, ("schur", "direct", "multigrid"), "PETSc preset (schur)"),
    Option(
        "save_every", METHOD, int, "time steps between VTK frames and checkpoints (200)", 1, 1e9
    ),
]
OPTIONS = {option.name: option for option in _OPTIONS}

NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
BOTH_READINGS = r"\1.\2 or \1\2"


def parse_number(text: str, name: str) -> float:
    """A decimal number, a fraction such as 1/9, or inf."""
    plain = text.strip().replace("\N{MINUS SIGN}", "-").replace("\N{INFINITY}", "inf")
    if re.fullmatch(rf"{NUMBER}|[+-]?(inf|infinity|nan)", plain, re.IGNORECASE):
        return float(plain)
    fraction = re.fullmatch(rf"({NUMBER})/({NUMBER})", plain)
    if fraction and float(fraction[2]):
        return float(fraction[1]) / float(fraction[2])
    refuse_decimal_comma(plain, name)
    raise InputError(f"{name} must be a number, not {text!r}.")


def refuse_decimal_comma(text: str, name: str) -> None:
    if re.match(r"\s*[+-]?[0-9.]*,[0-9]", text):
        either = re.match(r"\s*([+-]?[1-9][0-9]{0,2}),([0-9]{3})(?![0-9,.])", text)
        doubt = f", which is ambiguous: {either.expand(BOTH_READINGS)}" if either else ""
        raise InputError(
            f"{name} has a comma in {text.strip()!r}{doubt}. Write a decimal comma as a point, "
            "and no thousands separator. Only `firedrake-swell sweep` takes a list."
        )


def check_fluid(settings: dict[str, Any]) -> None:
    """Refuse a fluid that lacks a setting, or has one of another fluid's."""
    fluid = settings.get("fluid", "newtonian")
    _, needed, optional = FLUIDS[fluid]
    for name in needed:
        if name not in settings:
            raise InputError(f"The {fluid} fluid needs {OPTIONS[name].flag}.")
    for name in sorted(settings.keys() - {"fluid", *needed, *optional}):
        if OPTIONS[name].group == FLUID:
            owners = [other for other, (_, a, b) in FLUIDS.items() if name in a + b]
            raise InputError(
                f"{OPTIONS[name].flag} does not apply to the {fluid} fluid. "
                f"Set --fluid to one of: {', '.join(owners)}."
            )


def _boundaries(value: Any, name: str) -> dict[str, list[str]]:
    if isinstance(value, str):
        pairs = [pair.partition("=") for pair in value.split(",")]
        value = {role.strip(): groups.split("+") for role, _, groups in pairs}
    if not isinstance(value, dict):
        raise InputError(f"{name} must be a table of roles and physical groups, not {value!r}.")
    return {
        checks.choice(f"A role in {name}", role, BOUNDARIES): [
            str(group).strip() for group in (groups if isinstance(groups, list) else [groups])
        ]
        for role, groups in value.items()
    }
