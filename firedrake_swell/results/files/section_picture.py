"""The picture of what was read from a drawing, as a file."""

import logging
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from ...parallel import Comm, on_root
from ..safe_writing import replacing
from .signed import SIGNATURE, remove_signed, signed_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ...sections.mirrors import Placement
    from ...sections.section import Section, UnreadDrawing

log = logging.getLogger(__name__)

DRAWN_IN = "the section, as it was read, is drawn in %s"
SECTION, REGIONS, LAND = "section", "regions", "land"
DESCRIPTION = f"{SIGNATURE}what was read from a drawing"


def save_section_picture(
    section: "Section", folder: Path, placement: "Placement | None" = None
) -> Path:
    from ...sections.picture import figure_of_section

    return save_signed(figure_of_section(section, placement), folder, SECTION)


def show_section(section: "Section", folder: Path, comm: Comm) -> None:
    """Save its picture, and say where. Call it on all ranks."""
    log.info(DRAWN_IN, on_root(comm, lambda: save_section_picture(section, folder)))


def save_unread_picture(unread: "UnreadDrawing", folder: Path) -> Path:
    from ...sections.picture import figure_of_unread

    return save_signed(figure_of_unread(unread), folder, REGIONS)


def remove_section_picture(folder: Path) -> None:
    remove_signed(folder, f"{SECTION}.png")


def save_signed(figure: "Figure", folder: Path, stem: str) -> Path:
    """Save it as `stem`.png, unless that is a file of the user's."""
    path = signed_path(folder, f"{stem}.png")
    # A drawing's text may be in a script that the font lacks.
    with replacing(path) as partial, warnings.catch_warnings(action="ignore"):
        figure.savefig(partial, dpi=130, metadata={"Description": DESCRIPTION})
    return path
