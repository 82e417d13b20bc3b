"""HTML in which text stays text: all is escaped, but what these functions have made."""

import base64
import io
from collections.abc import Iterable, Mapping
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

VOID = ("img", "input", "meta", "link")


class Markup(str):
    """Text that is HTML already."""


def element(tag: str, *children: str, **attributes: object) -> Markup:
    """An element. An underscore at the end of an attribute's name is dropped, as in `class_`."""
    pairs = "".join(
        f' {name.rstrip("_").replace("_", "-")}="{escape(str(value))}"'
        for name, value in attributes.items()
    )
    return Markup(f"<{tag}{pairs}>" + ("" if tag in VOID else f"{joined(children)}</{tag}>"))


def joined(parts: Iterable[str]) -> Markup:
    return Markup("".join(part if isinstance(part, Markup) else escape(part) for part in parts))


def table(rows: Mapping[str, object]) -> Markup:
    cells = ((element("th", name, scope="row"), element("td", str(v))) for name, v in rows.items())
    return element("table", *(element("tr", *row) for row in cells))


def image(picture: "bytes | Figure", description: str) -> Markup:
    """A PNG file's bytes, or a figure, held in the page."""
    if not isinstance(picture, bytes):
        picture.savefig(saved := io.BytesIO(), format="png", dpi=110, bbox_inches="tight")
        picture = saved.getvalue()
    data = base64.b64encode(picture).decode()
    return element("img", alt=description, src=f"data:image/png;base64,{data}")
