"""A case file and flags, merged into one checked set of dimensionless settings."""

from dataclasses import asdict, dataclass, field
from typing import Any

from ..cases.casefile import read_case
from ..cases.options import FLUID, check_fluid, options
from ..cases.scaling import RATES, make_dimensionless, with_first_pressure
from ..cases.units import Scales, as_understood, has_unit, quantity_keys
from ..die.shape import Die
from ..errors import InputError
from ..physics.fluids.catalogue import CATALOGUE
from .arguments import Arguments

STEADY_ONLY, TRANSIENT_ONLY = ("tolerance",), ("dt", "end_time", "save_every")


@dataclass(frozen=True)
class Settings:
    """`values` has only what was given; a swept one is a list.

    `quantities` are as written, and `understood` as they were read.
    """

    values: dict[str, Any]
    scales: Scales | None = None
    quantities: dict[str, Any] = field(default_factory=dict)
    understood: dict[str, Any] = field(default_factory=dict)

    @property
    def transient(self) -> bool:
        return self.values.get("method") == "transient"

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
        unused = STEADY_ONLY if self.transient else TRANSIENT_ONLY
        return [options()[name].flag for name in unused if name in self.values]

    def die(self) -> Die:
        names = (
            "geometry",
            "jet_length",
            "slip",
            "contraction",
            "taper_length",
            "reservoir_length",
        )
        values = self.first
        return Die(length=values.get("die_length", Die.length), **self.pick(*names))

    def pick(self, *names: str) -> dict[str, Any]:
        return {name: value for name, value in self.first.items() if name in names}

    def record(self) -> dict[str, Any]:
        """What `from_record` needs, for a checkpoint to hold."""
        return asdict(self)

    @staticmethod
    def from_record(record: dict[str, Any]) -> "Settings":
        scales = Scales(**record["scales"]) if record["scales"] else None
        return Settings(
            record["values"], scales, record["quantities"], record.get("understood", {})
        )


def resolve(arguments: Arguments, speed: float | None = None) -> Settings:
    """Flags override the file. A dimensionless flag leaves the file's scales as they are.

    `speed` is the U, in m/s, of a case with units whose pressure drop is given.
    """
    path, flags = arguments.given.case, dict(arguments.flags)
    case = read_case(path) if path else {}
    with_units = any(has_unit(name, value) for name, value in case.items())
    if "pressure_drop" in flags and with_units:  # it takes the place of the file's rate
        case = {name: value for name, value in case.items() if name not in RATES}
        case["pressure_drop"] = flags.pop("pressure_drop")
    elif has_unit("pressure_drop", flags.get("pressure_drop")):
        raise InputError(
            f"--pressure-drop must be a number, not {flags['pressure_drop']!r}. It can have a "
            "unit only beside a case file with units."
        )
    try:
        quantities = {name: value for name, value in case.items() if has_unit(name, value)}
        values = {
            name: _checked(name, value, arguments)
            for name, value in case.items()
            if name not in quantities
        }
        scales, understood = None, {}
        if quantities:
            if "pressure_drop" in values:
                raise InputError('In a case with units, pressure_drop needs one, as in "120 kPa".')
            groups, scales = make_dimensionless(quantities, values | flags, speed)
            understood = _understood(with_first_pressure(quantities), values | flags, scales)
            for name in sorted(groups.keys() & values.keys()):
                raise InputError(f"{name} is given, and follows from the quantities too. Drop one.")
            values |= {
                n: _checked(n, v, arguments, f"{n}, made dimensionless,") for n, v in groups.items()
            }
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if "fluid" in flags:  # another fluid sheds the file's settings that it has no use for
        own = CATALOGUE[flags["fluid"]].parameters
        values = {n: v for n, v in values.items() if options()[n].group != FLUID or n in own}
    return Settings(values | flags, scales, quantities, understood)


def check(settings: Settings, arguments: Arguments) -> None:
    """Refuse combinations that contradict each other."""
    check_fluid(settings.values)
    settings.die()
    if settings.transient and "pressure_drop" in settings.values:
        raise InputError("--method transient cannot take a pressure_drop. Give the flow rate.")
    if arguments.command == "sweep":
        if not settings.swept:
            raise InputError("A sweep needs a list of values, as in --reynolds 0,1,2.")
        if settings.transient:
            raise InputError("A sweep is of steady solutions; it cannot use --method transient.")
    elif arguments.given.animate and not (settings.transient and arguments.given.output):
        raise InputError("--animate needs --method transient and --output.")
    elif arguments.given.start_from and not settings.transient:
        raise InputError("--start-from needs --method transient.")


def _understood(
    quantities: dict[str, Any], values: dict[str, Any], scales: Scales
) -> dict[str, Any]:
    """The quantities, and the plain numbers beside them that may have been meant as quantities."""
    index = values.get("power_index", 1.0)
    understood = as_understood(quantities, 1.0 if isinstance(index, list) else index)
    sizes = {"m": (scales.length, "H"), "s": (scales.length / scales.speed, "H/U")}
    for name, key in ((name, key) for name, key in quantity_keys().items() if name in values):
        understood.pop(name, None)  # a flag has taken its place
        if not isinstance(values[name], list):
            size, unit = sizes.get(key.unit, (1.0, ""))
            understood[name] = {
                "text": f"{values[name]:.10g}",
                "read_as": f"{values[name]:.10g} {unit or '(dimensionless)'}",
                "value": values[name] * size,
                "unit": key.unit if unit else "",
            }
    return understood


def _checked(name: str, value: Any, arguments: Arguments, called: str = "") -> Any:
    option = options()[name]
    if not isinstance(value, list):
        return option.checked(value, called or name)
    if not (
        option.sweepable and value and (arguments.command == "sweep" or name in arguments.flags)
    ):
        raise InputError(f"{name} is a list, which only a physical number in a sweep can be.")
    return [option.checked(item, called or name) for item in value]
