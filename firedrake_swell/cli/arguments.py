"""Splitting a command line into our flags and PETSc's options."""

import argparse
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn

from .. import __version__
from ..cases.case_file import names_a_file
from ..cases.keys.options import FLUID, PICKS, Option, options
from ..cases.source import Source
from ..cases.units.quantities import FLAGS_WITH_UNITS, has_unit
from ..errors import InputError, did_you_mean
from ..physics.fluids.catalogue import CATALOGUE

PETSC_HELP = """\
Words with a single dash go to PETSc. The solvers' prefixes are -swell_steady_, -swell_flow_,
-swell_mesh_, -swell_implicit_ and -swell_stability_, as in -swell_steady_snes_monitor. Exit status:
0 solved, 1 did not converge, 2 bad input."""


@dataclass(frozen=True)
class Arguments:
    """The parsed command line. `flags` has the given settings, and a swept one is a list."""

    command: str
    given: argparse.Namespace
    flags: dict[str, Any]
    petsc: list[str]

    @cached_property
    def source(self) -> Source:
        """The case file, with the flags."""
        return Source.read(self.given.case).changed(self.flags)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation or a short flag could swallow a PETSc option.
        super().__init__(allow_abbrev=False, add_help=False, **settings)
        self.add_argument("--help", action="help", help="show this help")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See {self.prog} --help.")


def parse(words: list[str]) -> Arguments:
    parser, commands = _parsers()
    words = ["--help" if word == "-h" else word for word in words]
    if words and words[0] not in (*commands, "--help", "--version"):
        hint = did_you_mean(words[0], commands)
        raise InputError(
            f"The command must be run, sweep, design, inspect, fit or plot, not {words[0]!r}.{hint}"
        )
    ours, petsc = _split(words[1:], commands.get(words[0], parser) if words else parser)
    if words[:1] == ["fit"]:  # its files may stand anywhere among its flags
        ours.sort(key=lambda word: word.startswith("--"))
    given = parser.parse_args(words[:1] + ours)
    if petsc and given.command in ("fit", "inspect") and not getattr(given, "swell", None):
        doing = "A fit" if given.command == "fit" else "inspect"
        raise InputError(f"{doing} takes no PETSc options, such as {petsc[0]}.")
    if given.command == "fit":
        return Arguments(given.command, given, {}, petsc)
    flags = {
        name: _value(option, text, given.command)
        for name, option in options().items()
        if (text := getattr(given, name, None)) is not None
    }
    return Arguments(given.command, given, flags, petsc)


def _value(option: Option, text: Any, command: str) -> Any:
    def checked(part: Any) -> Any:  # a quantity is read along with the case's others
        is_quantity = option.name in FLAGS_WITH_UNITS and has_unit(option.name, part)
        return part if is_quantity else option.checked(part, option.flag)

    if option.name == "fluid" and names_a_file(text):
        return text
    if command == "sweep" and option.sweepable and "," in text:
        return [checked(part) for part in text.split(",")]
    return checked(text)


def _split(words: list[str], parser: argparse.ArgumentParser) -> tuple[list[str], list[str]]:
    """Ours come back as --flag=value, which lets a value start with a minus sign."""
    takes_value = {flag: a.nargs != 0 for a in parser._actions for flag in a.option_strings}
    ours, petsc, rest = [], [], list(words)
    while rest:
        word = rest.pop(0)
        flag = word.partition("=")[0]
        has_next = bool(rest) and not re.match("--|-(?!inf$|nan$)[A-Za-z]", rest[0])
        if word.startswith("--"):
            if flag not in takes_value:
                raise InputError(f"There is no flag {flag}.{did_you_mean(flag, takes_value)}")
            ours.append(f"{word}={rest.pop(0)}" if takes_value.get(word) and has_next else word)
        elif re.match("-[A-Za-z]", word):
            if "-" + flag in takes_value and word != "-help":
                raise InputError(f"{flag} needs two dashes: -{flag}.")
            has_value = has_next and not rest[0].lower().endswith(".toml")
            petsc += [word, rest.pop(0)] if has_value else [word]
        else:
            ours.append(word)
    return ours, petsc


def _parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    parser = _Parser(prog="firedrake-swell", description="Predict how an extruded liquid swells.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    solve = {
        "run": "Solve one case.",
        "sweep": "Solve a series: any physical flag takes a list, as in --reynolds 0,1,2.",
        "design": "Find the die that gives an extrudate: the case's die is the one that is wanted.",
    }
    for name, text in solve.items():
        usage = f"firedrake-swell {name} [CASE.toml] [flags] [PETSc options]"
        command = commands.add_parser(
            name, help=text, description=text, usage=usage, epilog=PETSC_HELP
        )
        command.add_argument("case", nargs="?", metavar="CASE.toml", help="flags override it")
        _add_settings(command)
        output = command.add_argument_group("output")
        output.add_argument("--json", action="store_true", help="print a line of JSON a solution")
        output.add_argument("--output", metavar="FOLDER", help="write the results there")
        output.add_argument("--overwrite", action="store_true", help="replace earlier results")
        if name != "design":
            output.add_argument("--resume", action="store_true", help="go on from --output")
        if name == "sweep":
            text = "under MPI, how many solve each point together (1, or all for a profile)"
            output.add_argument("--ranks-per-point", type=int, metavar="N", help=text)
        if name == "run":
            output.add_argument("--start-from", metavar="FOLDER", help="start from other results")
            output.add_argument("--animate", action="store_true", help="write animation.gif too")

    text = (
        "Show what is read from a drawing: its size, holes and mirrors, and the flow in its land."
    )
    _add_inspecting(commands.add_parser("inspect", help=text, description=text))

    text = "Fit a fluid to flow curves, sweeps, capillary and start-up tests, and measured swells."
    _add_fitting(commands.add_parser("fit", help=text, description=text))

    text = "Draw the results in a folder."
    plot = commands.add_parser("plot", help=text, description=text)
    plot.add_argument("folder", metavar="FOLDER")
    plot.add_argument(
        "--field",
        default="u",
        help="u, v, p, speed, shear_rate, viscosity, wall_stress, temperature, yield_ratio, "
        "tau_xx, n1, principal_stress_difference, or mesh; of a profile, outline, exit_speed, "
        "viscosity, wall_stress, body, land, channel or balance",
    )
    plot.add_argument("--mirror", action="store_true", help="show both halves")
    plot.add_argument(
        "--xlim", metavar="FROM:TO", help="the range of x to show, in H or as in -1mm:2mm"
    )
    plot.add_argument("--dimensionless", action="store_true", help="leave out the case's units")
    plot.add_argument("--output", metavar="FILE", help="a .png, .pdf or .svg (FOLDER/FIELD.png)")
    plot.add_argument("--overwrite", action="store_true", help="replace an earlier picture")
    return parser, dict(commands.choices)


def _add_inspecting(inspect: argparse.ArgumentParser) -> None:
    inspect.add_argument("case", nargs="?", metavar="CASE.toml", help="or the drawing itself")
    for name in ("section", "layer", "pick", "slip", "slip_exponent", "tolerance"):
        _add_setting(inspect, options()[name])
    fluid = inspect.add_argument_group(FLUID)
    for option in (o for o in options().values() if o.group == FLUID and o.kind is not list):
        _add_setting(fluid, option)
    inspect.add_argument(
        "--output", metavar="FOLDER", help="for section.png and land.png (inspect, inspect-2, ...)"
    )
    inspect.add_argument("--overwrite", action="store_true", help="replace a run's picture")
    inspect.add_argument("--json", action="store_true", help="print a line of JSON")


def _add_fitting(fit: argparse.ArgumentParser) -> None:
    fit.add_argument("files", nargs="+", metavar="FILE", help="exported text, .xlsx or .xls")
    flags = {
        "--fluid": ("MODEL", f"{', '.join(CATALOGUE)} (the simplest that serves)"),
        "--test": ("N", "which to use: a number, several as in 2,3, or all (each file's first)"),
        "--columns": ("NAMES", "what each holds, as in shear_rate,skip,viscosity"),
        "--units": ("UNITS", "in place of the file's, as in viscosity=mPa*s,frequency=Hz"),
        "--temperatures": ("LIST", "one for each test that is used, as in 160C,190C"),
        "--within": ("FROM:TO", "the rates or frequencies to use, in 1/s or rad/s, as in 1:"),
        "--shift": ("LAW", "arrhenius, exponential or wlf (the first that serves)"),
        "--swell-columns": ("NAMES", "as --columns, for the tables of --swell"),
        "--melt-flow-rate": ("MFR", "scale the fluid to it, as in '2.3 g/10min,2.16 kg,190C'"),
        "--die-diameter": ("SIZE", "for a capillary or swell table without it, as in '1 mm'"),
        "--die-length": ("SIZE", "likewise"),
        "--barrel-diameter": ("SIZE", "likewise, for a piston's speed; or a printer's filament's"),
        "--distance": ("SIZE", "likewise: from the die to where the swell was measured"),
        "--density": ("DENSITY", "the melt's, for a rate by mass, as in '760 kg/m^3'"),
        "--solid-density": ("DENSITY", "of strands that were measured cold"),
        "--output": ("FOLDER", "for fluid.toml, fit.csv and fit.png (fit, fit-2, ...)"),
    }
    text = "a table of measured swells, to which the solver adjusts the fluid"
    fit.add_argument("--swell", action="append", metavar="FILE", help=text)
    for flag, (metavar, text) in flags.items():
        fit.add_argument(flag, metavar=metavar, help=text)
    fit.add_argument("--modes", type=int, metavar="N", help="of a spectrum (as few as serve)")
    fit.add_argument("--overwrite", action="store_true", help="replace an earlier fit")
    fit.add_argument("--json", action="store_true", help="print a line of JSON")


def _add_settings(command: argparse.ArgumentParser) -> None:
    every = [option for option in options().values() if option.kind is not list]
    for title in dict.fromkeys(o.group for o in every):
        group = command.add_argument_group(title)
        for option in (o for o in every if o.group == title):
            _add_setting(group, option)


def _add_setting(group: "argparse._ActionsContainer", option: Option) -> None:
    text = option.help.replace("%", "%%")
    if option.kind is bool:
        group.add_argument(option.flag, action="store_true", default=None, help=text)
    elif option.name in PICKS:
        group.add_argument(option.flag, action="append", metavar="Y,Z", help=text)
    elif isinstance(option.kind, tuple) and option.name != "fluid":
        group.add_argument(option.flag, metavar="|".join(option.kind), help=text)
    else:
        metavar = (
            "X" if option.kind is float else "N" if option.kind is int else option.name.upper()
        )
        group.add_argument(option.flag, metavar=metavar, help=text)
