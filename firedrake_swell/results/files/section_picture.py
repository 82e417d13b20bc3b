"""The picture of what was read from a drawing, as a file."""

import itertools
import logging
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ...parallel import Comm, on_root
from ..safe_writing import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ...sections.mirrors import Placement
    from ...sections.section import Section, UnreadDrawing

log = logging.getLogger(__name__)

DRAWN_IN = "the section, as it was read, is drawn in %s"
SECTION, REGIONS, LAND = "section", "regions", "land"
# In a picture's own text, so that a user's file of the same name is told from ours.
SIGNATURE = "firedrake-swell: what was read from a drawing"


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
    for path in filter(_is_ours, itertools.takewhile(Path.exists, _names(folder, SECTION))):
        path.unlink()


def save_signed(figure: "Figure", folder: Path, stem: str) -> Path:
    """Save it as `stem`.png, unless that is a file of the user's."""
    path = next(path for path in _names(folder, stem) if not path.exists() or _is_ours(path))
    # A drawing's text may be in a script that the font lacks.
    with replacing(path) as partial, warnings.catch_warnings(action="ignore"):
        figure.savefig(partial, dpi=130, metadata={"Description": SIGNATURE})
    return path


def _names(folder: Path, stem: str) -> Iterator[Path]:
    return (folder / f"{stem}{f'-{n}' * (n > 1)}.png" for n in itertools.count(1))


def _is_ours(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return SIGNATURE.encode() in file.read(1000)
    except OSError:
        return False
