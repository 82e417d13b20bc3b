"""`inspect`: what is read from a drawing, and the developed flow through it."""

import contextlib
import tempfile
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import checks
from ..cases.keys.options import check_fluid
from ..cases.settings import resolve_settings
from ..cases.source import Source
from ..cases.units.scales import Scales
from ..cases.units.section_size import SIZES, section_in_its_unit
from ..die.shape import Die
from ..errors import InputError, SolverError
from ..parallel import is_root, on_first_rank
from ..physics.fluids import Newtonian
from ..results.files.section_picture import (
    DRAWN_IN,
    LAND,
    save_section_picture,
    save_signed,
    save_unread_picture,
)
from ..results.safe_writing import claim_folder, free_name, to_json
from ..swell.case import Case
from . import console
from .arguments import Arguments

if TYPE_CHECKING:
    from ..sections.mirrors import Placement
    from ..sections.section import Section

FOLDER = "inspect"
OF_SECTION = {
    "section",
    "layer",
    "pick",
    "geometry",
    "section_unit",
    "tolerance",
    "format_version",
    *SIZES,
}


def inspect(arguments: Arguments) -> int:
    """The `inspect` command. Only the first rank works."""
    on_first_rank(lambda: _inspect(arguments))
    return 0


def _inspect(arguments: Arguments) -> None:
    from ..sections.section import DRAWINGS

    given = arguments.given
    if given.case and Path(given.case).suffix.lower() in DRAWINGS and not given.section:
        source = Source().changed(arguments.flags | {"section": given.case})
    else:
        source = arguments.source
    section = section_in_its_unit(source.table | source.flags)
    # A run's results keep the picture of the section that they are for.
    folder = claim_folder(given.output or free_name(FOLDER), given.overwrite, ["summary.json"])
    placement = _placement(section, source)
    record: dict[str, Any] = {
        "section": section.name,
        "unit": section.unit,
        "width": section.width,
        "height": section.height,
        "area": section.area,
        "half_size": section.half_size,
        "centroid": section.centroid.tolist(),
        "holes": section.holes,
        "mirrors": len(placement.mirrors),
        "warnings": [*section.notes, *filter(None, [placement.note(section)])],
        "picture": str(save_section_picture(section, folder, placement)),
    }
    _add_land(record, section, placement, source, folder)
    console.print_result(to_json(record) if given.json else _report(record))
    for note in record["warnings"]:
        console.tell(f"warning: {note}")
    console.tell(DRAWN_IN % record["picture"])
    if "land_picture" in record:
        console.tell(f"the flow in the land is drawn in {record['land_picture']}")


def _placement(section: "Section", source: Source) -> "Placement":
    """The mirrors that hold to the case's tolerance, or else to the one that a run would choose."""
    from ..die.profile.mesher import Mesher
    from ..sections.mirrors import placement_of
    from ..swell.profile.levels import LEAN_TOLERANCES

    size, asked = section.half_size, (source.table | source.flags).get("tolerance")
    if asked is not None:
        return placement_of(section, size, checks.number("tolerance", asked, positive=True))
    loose, usual = (placement_of(section, size, own) for own in LEAN_TOLERANCES[1:])
    with contextlib.suppress(InputError):
        if len(loose.mirrors) == len(usual.mirrors) or not Mesher(section, usual).is_intricate():
            return usual
    return loose


def _add_land(
    record: dict[str, Any], section: "Section", placement: "Placement", source: Source, folder: Path
) -> None:
    """Add the developed flow. If it cannot be had, the drawing is still worth showing."""
    from ..swell.profile.land import land_flow
    from . import inspect_land

    try:
        case, scales = _case(section, source)
        flow = land_flow(section, placement, case)
    except (InputError, SolverError) as error:
        record["warnings"].append(f"The flow in the land is not shown. {error}")
        record |= dict.fromkeys(("pressure_gradient", "fastest_speed", "imbalance"))
        return
    record |= {"fluid": case.fluid.name} | inspect_land.record_of(flow, scales)
    record["notes"] = [inspect_land.NEAR_CORNERS] * flow.has_inner_corners
    record["land_picture"] = str(
        save_signed(inspect_land.figure_of(flow, section, scales), folder, LAND)
    )


def _case(section: "Section", source: Source) -> tuple[Case, Scales | None]:
    """The case's flow; or a creeping Newtonian one, if it gives no more than the section."""
    if not (source.table | source.flags).keys() - OF_SECTION:
        return Case(Die(section=section), Newtonian()), None
    settings = resolve_settings(source)
    check_fluid(settings.values)
    return Case(
        settings.die(), settings.fluid(), **settings.pick("gravity", "pressure_drop")
    ), settings.scales


def _report(record: dict[str, Any]) -> str:
    unit = record["unit"] or ""
    rows = {
        "unit": unit or "not stated: a case with units needs section_unit",
        "width": f"{record['width']:.5g} {unit}",
        "height": f"{record['height']:.5g} {unit}",
        "area": f"{record['area']:.5g} {unit and unit + '^2'}",
        "holes": record["holes"],
        "mirrors": record["mirrors"],
    }
    lines = [f"section {record['section']}", *_lines(rows, 10)]
    if "walls" in record:
        from .inspect_land import rows_of

        lines += [
            f"developed flow in the land, {record['fluid']} fluid",
            *_lines(rows_of(record), 21),
        ]
        lines += [f"  {note}" for note in record["notes"]]
    return "\n".join(lines)


def _lines(rows: dict[str, Any], width: int) -> list[str]:
    return [f"  {name:<{width}}{value}".rstrip() for name, value in rows.items()]


def show_without_folder(section: "Section") -> None:
    """A run without --output leaves nothing where it was started."""
    path = save_section_picture(section, Path(tempfile.mkdtemp(prefix="firedrake-swell-")))
    console.tell(DRAWN_IN % path)


def show_unread(error: BaseException | None, given: Namespace) -> None:
    """Draw the drawing that caused the `error`, with its regions numbered or its gap marked."""
    from ..sections.section import UnreadDrawing

    while error is not None and not isinstance(error, UnreadDrawing):
        error = error.__context__
    if error is None or not is_root() or not error.reading.is_worth_showing:
        return
    try:
        folder = claim_folder(given.output or free_name(FOLDER), True, ())
        console.tell(f"the drawing is shown in {save_unread_picture(error, folder)}")
    except (InputError, OSError) as failure:
        console.tell(f"its picture could not be written: {failure}")
