"""Every setting that a flag or a case file can give, and the checks that need no Firedrake.

Those of the die, the flow and the fluids follow from the `Parameter`s of their classes.
"""

import math
import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from ... import checks, picks
from ...die.boundaries import TUBE_BOUNDARIES
from ...die.shape import Die
from ...errors import InputError
from ...physics.fluids.catalogue import CATALOGUE, cached_by_catalogue
from ...physics.modes import MODES
from ...physics.parameters import Declared, declared
from ...physics.thermal import Thermal
from ...swell.case import Case
from .modes import as_tables, plain_numbers
from .numerals import parse_number
from .typed import Value, Values

DIE, FLOW, HEAT, FLUID, METHOD, DESIGN = "die", "flow", "heat", "fluid", "method", "design"
UNSWEPT = (
    "fluid",
    "stick_slip",
    MODES,
    "section",
    "layer",
    "pick",
    "entry_section",
    "entry_layer",
    "entry_pick",
    "land",
    "fracture_stress",
)
PICKS = ("pick", "entry_pick")
ON_DRAWING = ("corner_radius", "shortest_land")  # these can have a unit if the drawing has one
OF_DESIGN = ("corner_radius", "balance", "shortest_land")


@dataclass(frozen=True)
class Option:
    """A setting. `kind` is float, int, bool, str, dict, a tuple of choices, or list (no flag)."""

    name: str
    group: str
    kind: type | tuple[str, ...]
    help: str
    low: float = 0.0
    high: float = math.inf
    positive: bool = False
    infinite: bool = False
    words: tuple[str, ...] = ()  # that may stand in place of a number

    @property
    def flag(self) -> str:
        return self.name if self.kind is list else "--" + self.name.replace("_", "-")

    @property
    def or_words(self) -> str:
        return "".join(f" or {word}" for word in self.words)

    @property
    def sweepable(self) -> bool:
        return self.group not in (METHOD, DESIGN) and self.name not in UNSWEPT

    def checked(self, value: Any, name: str) -> Value:
        """A value, which may be text, converted to this option's kind. Errors call it `name`."""
        if isinstance(self.kind, tuple):
            word = value.strip().lower() if isinstance(value, str) else value
            return checks.choice(name, word, self.kind)
        if self.kind is dict:
            return _boundaries(value, name)
        if self.kind is list:
            return plain_numbers(as_tables(value))
        if self.name in PICKS:
            return picks.as_text(value)
        if self.kind in (str, bool):
            if not isinstance(value, self.kind):
                wanted = "text in quotes" if self.kind is str else "true or false"
                raise InputError(f"{name} must be {wanted}, not {value!r}.")
            return value
        if isinstance(value, str) and self.words and value.strip()[:1].isalpha():
            return checks.word(name, value.strip().lower(), self.words)
        if self.name in ON_DRAWING and re.search(r'[^\W\d]{2}|[m"]', str(value)):
            return str(value)  # it is read in the drawing's unit
        if isinstance(value, str):
            value = parse_number(value, name)
        if self.kind is int:
            whole = int(value) if isinstance(value, float) and value.is_integer() else value
            return checks.integer(name, whole, int(self.low), int(self.high))
        limits = {"positive": self.positive, "infinite": self.infinite}
        return checks.number(name, value, self.low, self.high, **limits)


_SECTION_OPTIONS = [
    Option(
        "section",
        DIE,
        str,
        "of a profile: square, circle, rectangle:2x1, ellipse:2x1, or a .dxf, .svg or .csv file",
    ),
    Option("layer", DIE, str, "the one of that drawing that has the section (all but annotation)"),
    Option("pick", DIE, str, "a point inside the section, if several regions could be it"),
    Option("entry_section", DIE, str, "of a profile's reservoir: another drawing, or a shape"),
    Option("entry_layer", DIE, str, "as --layer, for that drawing"),
    Option("entry_pick", DIE, str, "as --pick, for that drawing"),
    Option("land", DIE, str, "a table of y,z,length, for a profile's land that varies"),
]
_DESIGN_OPTIONS = [
    Option(
        "corner_radius",
        DESIGN,
        float,
        "the die's smallest, in the drawing's unit or as in '0.2 mm' (sharp)",
    ),
    Option("balance", DESIGN, bool, "find the land's lengths that even out the exit speed"),
    Option(
        "shortest_land",
        DESIGN,
        float,
        "the least of those, in H or as in '2 mm' (a quarter of the thinnest wall's thickness)",
        positive=True,
    ),
    Option("dxf_version", METHOD, ("r2000", "r12"), "r2000, or r12 for an old cutter (r2000)"),
]
_METHOD_OPTIONS = [
    Option(
        "method",
        METHOD,
        ("steady", "transient", "implicit"),
        "the steady jet, or its course in time: by the paper's method, or implicitly (steady)",
    ),
    Option("stability", METHOD, bool, "find how disturbances with the die's symmetry grow"),
    Option("sensitivities", METHOD, bool, "give the swell ratio's derivative by every input"),
    Option(
        "mesh_error_only",
        METHOD,
        bool,
        "skip the error that a fitted fluid's error bars make, which can take two more solves",
    ),
    Option(
        "tolerance",
        METHOD,
        float,
        "error wanted in the swell ratio (1e-4; a profile, 2e-3 to 0.05; 1% if elastic)",
        checks.MIN_TOLERANCE,
        positive=True,
    ),
    Option(
        "dt",
        METHOD,
        float,
        "time step, in H/U (a stable one, or if implicit one that adapts)",
        positive=True,
    ),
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
    Option("dimensionless", METHOD, bool, "of a case with units: plots and VTK without them"),
    Option(
        "save_every",
        METHOD,
        int,
        "time steps between VTK frames and checkpoints (200, or 10 if implicit)",
        1,
        1e9,
    ),
]


@cached_by_catalogue
def options() -> dict[str, Option]:
    """All settings by name."""
    found = [
        *(_of_class(name, DIE, own) for name, own in declared(Die).items()),
        *_SECTION_OPTIONS,
        *(_of_class(name, FLOW, own) for name, own in declared(Case).items()),
        Option("stick_slip", FLOW, bool, "hold the surface flat"),
        Option(
            "fracture_stress",
            FLOW,
            float,
            "warn of melt fracture above this wall stress, in mu U/H or as in '0.2 MPa' "
            "(0.1 MPa in a case with units)",
            positive=True,
        ),
        *(_of_class(name, HEAT, own) for name, own in declared(Thermal).items()),
        Option("fluid", FLUID, tuple(CATALOGUE), f"{', '.join(CATALOGUE)}, or a .toml (newtonian)"),
        *(_of_fluids(name, owners) for name, owners in fluid_parameters().items()),
        Option(MODES, FLUID, list, "a table for each relaxation mode"),
        *_METHOD_OPTIONS,
        *_DESIGN_OPTIONS,
    ]
    names = [option.name for option in found]
    for name in (name for name in fluid_parameters() if names.count(name) > 1):
        raise InputError(f"A fluid cannot have a parameter {name}, which is another setting.")
    return dict(zip(names, found, strict=True))


@cached_by_catalogue
def fluid_parameters() -> dict[str, dict[str, Declared]]:
    """The fluids that have each parameter, by the parameter's name."""
    owners: dict[str, dict[str, Declared]] = defaultdict(dict)
    for fluid, entry in CATALOGUE.items():
        for name, own in entry.parameters.items():
            owners[name][fluid] = own
    return dict(owners)


def check_fluid(settings: Values) -> None:
    """Refuse a fluid that lacks a setting, or has one of another fluid's."""
    fluid, known = str(settings.get("fluid", "newtonian")), options()
    for name, own in CATALOGUE[fluid].parameters.items():
        if own.needed and name not in settings:
            raise InputError(f"The {fluid} fluid needs {known[name].flag}.")
    takers = {name: list(owners) for name, owners in fluid_parameters().items()}
    takers[MODES] = [name for name, entry in CATALOGUE.items() if entry.takes_modes]
    for name, owners in sorted(takers.items()):
        if name in settings and fluid not in owners:
            raise InputError(
                f"{known[name].flag} does not apply to the {fluid} fluid. "
                f"Set --fluid to one of: {', '.join(owners)}."
            )


def _of_class(name: str, group: str, own: Declared) -> Option:
    p = own.parameter
    text = f"{p.help} ({_default(own)})" if _default(own) else p.help
    kind = p.choices or float
    return Option(name, group, kind, text, p.low, p.high, p.positive, p.infinite, p.words)


def _of_fluids(name: str, owners: dict[str, Declared]) -> Option:
    """An option that takes what any of its `owners` would. The chosen fluid checks it again."""
    meanings: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for fluid, own in owners.items():
        p = own.parameter
        with_unit = f", or in a case file {p.quantity or name} in {p.unit}" if p.unit else ""
        meanings[p.help + with_unit][_default(own)].append(fluid)
    texts = []
    for meaning, by_default in meanings.items():
        users = [", ".join(fluids) + (d and f" ({d})") for d, fluids in by_default.items()]
        texts.append(f"{meaning}: for {'; '.join(users)}")
    parameters = [own.parameter for own in owners.values()]
    return Option(
        name,
        FLUID,
        tuple(dict.fromkeys(word for p in parameters for word in p.choices)) or float,
        ". ".join(texts),
        min(p.low for p in parameters),
        max(p.high for p in parameters),
        all(p.positive for p in parameters),
        any(p.infinite for p in parameters),
    )


def _default(own: Declared) -> str:
    if own.parameter.default or own.needed or own.default is None:
        return own.parameter.default
    return own.default if isinstance(own.default, str) else f"{own.default:.3g}"


def _boundaries(value: object, name: str) -> dict[str, list[str]]:
    if isinstance(value, str):
        pairs = [pair.partition("=") for pair in value.split(",")]
        value = {role.strip(): groups.split("+") for role, _, groups in pairs}
    if not isinstance(value, dict):
        raise InputError(f"{name} must be a table of roles and physical groups, not {value!r}.")
    return {
        checks.choice(f"A role in {name}", role, TUBE_BOUNDARIES): [
            str(group).strip() for group in (groups if isinstance(groups, list) else [groups])
        ]
        for role, groups in value.items()
    }
