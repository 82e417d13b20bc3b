"""`inspect`: what is read from a drawing, before anything is solved."""

import tempfile
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..cases.source import Source
from ..cases.units.section_size import section_in_its_unit
from ..errors import InputError
from ..parallel import is_root, on_first_rank
from ..results.files.section_picture import DRAWN_IN, save_section_picture, save_unread_picture
from ..results.safe_writing import claim_folder, free_name, to_json
from . import console
from .arguments import Arguments

if TYPE_CHECKING:
    from ..sections.section import Section

FOLDER = "inspect"


def inspect(arguments: Arguments) -> int:
    """The `inspect` command. Only the first rank works."""
    on_first_rank(lambda: _inspect(arguments))
    return 0


def _inspect(arguments: Arguments) -> None:
    from ..sections.mirrors import placement_of
    from ..sections.section import DRAWINGS

    given = arguments.given
    if given.case and Path(given.case).suffix.lower() in DRAWINGS and not given.section:
        source = Source().changed(arguments.flags | {"section": given.case})
    else:
        source = arguments.source
    section = section_in_its_unit(source.table | source.flags)
    # A run's results keep the picture of the section that they are for.
    folder = claim_folder(given.output or free_name(FOLDER), given.overwrite, ["summary.json"])
    record = {
        "section": section.name,
        "unit": section.unit,
        "width": section.width,
        "height": section.height,
        "area": section.area,
        "half_size": section.half_size,
        "centroid": section.centroid.tolist(),
        "holes": section.holes,
        "mirrors": len(placement_of(section, 1).mirrors),
        "warnings": section.notes,
        "picture": str(save_section_picture(section, folder)),
    }
    console.print_result(to_json(record) if given.json else _report(record))
    for note in section.notes:
        console.tell(f"warning: {note}")
    console.tell(DRAWN_IN % record["picture"])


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
    lines = (f"  {name:<10}{value}".rstrip() for name, value in rows.items())
    return "\n".join([f"section {record['section']}", *lines])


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
