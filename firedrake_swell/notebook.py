"""How a result shows itself in a Jupyter notebook: a table of its figures, and its picture."""

import base64
import io
from collections.abc import Iterable, Mapping
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LEFT = 'style="text-align: left"'


def as_html(
    title: str,
    rows: Mapping[str, object],
    warnings: Iterable[str] = (),
    figure: "Figure | None" = None,
) -> str:
    """A title, a table, warnings and a figure as HTML. All text is escaped."""
    cells = (
        f"<tr><th {LEFT}>{escape(name)}</th><td {LEFT}>{escape(str(value))}</td></tr>"
        for name, value in rows.items()
    )
    parts = [f"<p><b>{escape(title[:1].upper() + title[1:])}</b></p>"]
    parts.append(f"<table>{''.join(cells)}</table>")
    parts += [f"<p><b>Warning:</b> {escape(warning)}</p>" for warning in warnings]
    if figure is not None:
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=80, bbox_inches="tight")
        data = base64.b64encode(picture.getvalue()).decode()
        parts.append(f'<img alt="{escape(title)}" src="data:image/png;base64,{data}">')
    return f"<div>{''.join(parts)}</div>"
