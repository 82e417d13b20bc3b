"""A case file and its flags, merged into one checked set of dimensionless settings."""

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..die.shape import Die
from ..errors import InputError
from ..physics.fluids import Fluid
from ..physics.fluids.catalogue import CATALOGUE, Entry
from ..physics.modes import MODES
from ..physics.parameters import declared
from ..physics.thermal import thermal_of
from ..swell.case import Case
from ..swell.kinds import check_design, kind_of
from .keys import cross_wlf
from .keys.options import check_fluid, fluid_parameters, options
from .keys.typed import Drawing, Numerics, PlainKeys, Value, Values
from .source import Source, checked_list, not_a_list
from .units.quantities import Quantities, has_unit, quantity_keys
from .units.scales import Scales
from .units.scaling import dimensionless_groups, read_quantities
from .units.section_size import as_drawn, entry_of, land_of, section_of

if TYPE_CHECKING:
    from ..sections.section import Section

STEADY_ONLY, TRANSIENT_ONLY = ("tolerance",), ("dt", "end_time", "save_every")


@dataclass(frozen=True)
class Settings:
    """A case's dimensionless `values`, and the `scales` of one with units.

    `values` has only what was given, and a swept one is a list. It is what a checkpoint stores, and
    `numerics`, `die` and `fluid` give it as typed objects. `quantities` are as they were written,
    and `understood` as they were read.
    """

    values: dict[str, Any]
    scales: Scales | None = None
    quantities: dict[str, Any] = field(default_factory=dict)
    understood: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def numerics(self) -> Numerics:
        """How it is to be solved."""
        return Numerics.of(self.values)

    @property
    def transient(self) -> bool:
        """Whether it is followed in time, by either method."""
        return self.method != "steady"

    @property
    def method(self) -> str:
        return self.numerics.method

    @property
    def seeks_its_scale(self) -> bool:
        """Whether U is only a guess, since the case has units and a given pressure."""
        return self.scales is not None and "pressure_drop" in self.values

    @property
    def swept(self) -> dict[str, list[Any]]:
        return {name: value for name, value in self.values.items() if isinstance(value, list)}

    @property
    def first(self) -> dict[str, Any]:
        """The values, with the first of each list."""
        return self.values | {name: values[0] for name, values in self.swept.items()}

    @property
    def without_effect(self) -> list[str]:
        unused = {"steady": TRANSIENT_ONLY, "transient": STEADY_ONLY}.get(self.method, ())
        return [options()[name].flag for name in unused if name in self.values]

    def die(self) -> Die:
        own = declared(Die)
        given = {own[name].attribute: value for name, value in self.pick(*own).items()}
        entry, land = entry_of(Drawing.of(self.values, "entry_")), land_of(self.values.get("land"))
        return Die(**given, section=self.section(), entry_section=entry, land=land)

    def section(self) -> "Section | None":
        return section_of(Drawing.of(self.values), self.scales.length if self.scales else None)

    def corner_radius(self) -> float | None:
        """In the drawing's unit."""
        given = self.values.get("corner_radius")
        return self._as_drawn("corner_radius") if isinstance(given, str) else given

    def shortest_land(self) -> float | None:
        """In H."""
        given, section = self.values.get("shortest_land"), self.section()
        if not isinstance(given, str):
            return given
        return self._as_drawn("shortest_land") / section.half_size if section else 1.0

    def _as_drawn(self, name: str) -> float:
        size = self.scales.length if self.scales else None
        return as_drawn(name, self.values[name], self.section(), size)

    def fluid(self) -> Fluid:
        return CATALOGUE[self.values.get("fluid", "newtonian")].build(self.first)

    def check(self) -> None:
        """Refuse settings that contradict each other."""
        check_fluid(self.values)
        die, numerics = self.die(), self.numerics
        if die.section is not None and self.first.get("geometry") == "planar":
            raise InputError('A section needs the geometry "profile", not "planar".')
        if numerics.mesh == "graded":
            die.require_mandrel()
        case = Case(die, self.fluid(), **self.pick("outflow", "inner_pressure", "draw_ratio"))
        kind_of(die).check(case, numerics.mesh, numerics.stick_slip)
        if die.land and "die_length" in self.swept:
            raise InputError("The land's table gives its lengths, so die_length cannot be swept.")
        thermal_of(self.first)
        kind_of(die).check_method(self.method, numerics.stability)
        if self.transient and "pressure_drop" in self.values:
            raise InputError(
                f"--method {self.method} cannot take a pressure_drop. Give the flow rate."
            )
        if self.transient and numerics.stability:
            raise InputError(
                f"--stability is that of the steady jet, and cannot go with --method {self.method}."
            )
        if self.transient and numerics.sensitivities:
            raise InputError(
                f"--sensitivities is for the steady jet, and cannot go with --method {self.method}."
            )
        if numerics.sensitivities and numerics.stick_slip:
            raise InputError("--stick-slip flow does not swell, so it has no --sensitivities.")

    def pick(self, *names: str) -> dict[str, Any]:
        """The given values of `names`, with the first value of any that is swept."""
        return {name: value for name, value in self.first.items() if name in names}

    def record(self) -> dict[str, Any]:
        """What `from_record` needs, for a checkpoint to hold."""
        return asdict(self)

    @staticmethod
    def from_record(record: dict[str, Any]) -> "Settings":
        scales = Scales(**record["scales"]) if record["scales"] else None
        values = {n: tuple(v) if n == MODES else v for n, v in record["values"].items()}
        return Settings(values, scales, record["quantities"], record.get("understood", {}))


def resolve_settings(source: Source, speed: float | None = None) -> Settings:
    """The settings of `source`, or of its first point if it has lists of quantities.

    Flags override the file, and leave its scales as they are. `speed` is the U, in m/s, of a case
    with units whose pressure drop is given.
    """
    try:
        of_file = _of_file(source, speed)
    except InputError as error:
        raise InputError(f"{source.path}: {error}" if source.path else str(error)) from None
    values, flags = of_file.values, source.flags
    if "fluid" in flags:
        values = _for_fluid(values, CATALOGUE[str(flags["fluid"])])
    return replace(of_file, values=values | flags)


def _of_file(source: Source, speed: float | None) -> Settings:
    flags, table = source.flags, cross_wlf.as_cross(source.points()[0].table)
    # A flag has taken the place of any list that is left.
    table = {n: v for n, v in table.items() if not (n in flags and isinstance(v, list))}
    written = {name: value for name, value in table.items() if has_unit(name, value)}
    values = {
        n: flags[n] if n in flags and n != "fluid" else _checked(n, value)
        for n, value in table.items()
        if n not in written
    }
    if MODES in values and isinstance(table.get("weissenberg", []), int | float | str):
        raise InputError("weissenberg is given, and follows from the modes too. Drop one.")
    if MODES in values and "relaxation_time" in written:
        raise InputError("relaxation_time cannot stand beside modes. Give each mode its own.")
    if not written:
        return Settings(values)
    if "pressure_drop" in values:
        raise InputError('In a case with units, pressure_drop needs one, as in "120 kPa".')
    if "inner_pressure" in values and values["inner_pressure"] != 0:
        raise InputError('In a case with units, inner_pressure needs one, as in "500 Pa".')
    if "thermal_sensitivity" in values and "melt_temperature" in written:
        raise InputError('thermal_sensitivity needs a unit here, as in "0.02 1/K".')
    plain = PlainKeys.of(values | flags)
    quantities = read_quantities(written, plain)
    groups, scales = dimensionless_groups(quantities, plain, speed, source.of_product)
    understood = _understood(quantities, values | flags, scales)
    for name in sorted(groups.keys() & values.keys()):
        raise InputError(f"{name} is given, and follows from the quantities too. Drop one.")
    labels = {n: f"{n}, made dimensionless," for n in groups}
    labels["density_ratio"] = "density over solid_density"
    values |= {n: _checked(n, value, labels[n]) for n, value in groups.items()}
    return Settings(values, scales, written, understood)


def _for_fluid(values: dict[str, Any], fluid: Entry) -> dict[str, Any]:
    """The file's values, without those that `fluid` has no use for."""
    spare = fluid_parameters().keys() - fluid.parameters.keys()
    kept = {name: value for name, value in values.items() if name not in (*spare, MODES)}
    if MODES in values and fluid.takes_modes:
        kept[MODES] = tuple({n: v for n, v in m.items() if n not in spare} for m in values[MODES])
    return kept


def check_single(source: Source, settings: Settings) -> None:
    """Refuse lists where one solution is asked for."""
    for name in settings.swept | source.swept_quantities:
        raise InputError(f"{source.path}: {not_a_list(name)}")


def check_designing(source: Source, settings: Settings) -> None:
    """Refuse what a design cannot take."""
    check_single(source, settings)
    numerics = settings.numerics
    if settings.transient or numerics.stability:
        raise InputError("A design is for the steady jet, without --method or --stability.")
    if numerics.sensitivities:
        raise InputError("A design cannot take --sensitivities. Ask for them in a run of its die.")
    if "take_up_speed" in source.table and "draw_ratio" not in source.flags:
        raise InputError(
            "A design cannot take a take_up_speed, since the target and its rate fix the line's "
            "speed. Give a draw ratio, and that speed as mean_speed if you know it."
        )
    case = Case(settings.die(), settings.fluid(), **settings.pick("draw_ratio", "pressure_drop"))
    wishes = settings.corner_radius(), numerics.balance, settings.shortest_land()
    check_design(case, numerics.mesh, numerics.stick_slip, *wishes)


def check_sweep(source: Source, settings: Settings) -> None:
    """Refuse what cannot be swept, and a bad value now rather than after an hour."""
    if not (settings.swept or source.swept_quantities):
        raise InputError("A sweep needs a list of values, as in --reynolds 0,1,2.")
    if settings.transient:
        raise InputError(
            f"A sweep is of steady solutions; it cannot use --method {settings.method}."
        )
    for point in source.points()[1:]:
        resolve_settings(point).check()


def check_transient(settings: Settings, output: object, start_from: object, animate: bool) -> None:
    if animate and not (settings.transient and output):
        raise InputError("--animate needs --method transient or implicit, and --output.")
    if start_from and not settings.transient:
        raise InputError("--start-from needs --method transient or implicit.")


def _understood(
    quantities: Quantities, values: Values, scales: Scales
) -> dict[str, dict[str, object]]:
    """The quantities, and the plain numbers beside them that may have been meant as quantities."""
    understood = dict(quantities.understood)
    sizes = {"m": (scales.length, "H"), "s": (scales.length / scales.speed, "H/U")}
    for name, key in ((name, key) for name, key in quantity_keys().items() if name in values):
        understood.pop(name, None)  # a flag has taken its place
        if isinstance(value := values[name], float | int):
            size, unit = sizes.get(key.unit, (1.0, ""))
            understood[name] = {
                "text": f"{value:.10g}",
                "read_as": f"{value:.10g} {unit or '(dimensionless)'}",
                "value": value * size,
                "unit": key.unit if unit else "",
            }
    return understood


def _checked(name: str, value: object, called: str = "") -> Value | list[Value]:
    if isinstance(value, list):
        return checked_list(name, value, called)
    return options()[name].checked(value, called or name)
