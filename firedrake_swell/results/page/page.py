"""The page of a run or a design: its verdict, its results, its die, its body and its inputs."""

import base64
import hashlib
import json
from collections.abc import Iterator, Mapping
from importlib.resources import files
from typing import TYPE_CHECKING, Any

from ..extrudate import ATTAINED, BALANCED, SwellSolution
from ..plots.balance import draw_balance
from ..plots.die import die_figure
from ..plots.figures import stacked
from ..report import rows_of, sensitivity_lines, title_of
from .body import PARTS, body_of
from .inputs import input_tables
from .markup import Markup, element, image, joined, table

if TYPE_CHECKING:
    from ...sections.channel.channel import Channel

GENERATOR = "firedrake-swell: report"
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
SCALES = (
    "H is half of the exit's gap, its radius, or half of the shorter side of a section. U is the "
    "mean speed there, and μ the viscosity. A figure's last digit is the first that its error puts "
    "in doubt."
)


def page_of(
    solution: SwellSolution,
    summary: dict[str, Any],
    channel: "Channel | None",
    pictures: Mapping[str, bytes],
) -> str:
    """The page of a gathered `solution`, with a profile's `channel` and any further `pictures`."""
    record = solution.results() | summary | solution.inputs
    kind = "Run" if solution.mismatch is None else "Design"
    title, script = f"{kind}: {title_of(record)}", _resource("viewer.js")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"{POLICY}; script-src 'sha256-{digest}'"
    head = (
        element("meta", charset="utf-8"),
        element("meta", name="generator", content=GENERATOR),
        element("meta", http_equiv="Content-Security-Policy", content=policy),
        element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        element("link", rel="icon", href="data:,"),
        element("title", title),
        element("style", _resource("style.css")),
    )
    parts = {
        "Warnings": _warnings(solution),
        "Results": _results(record),
        "The die": _die(solution, channel),
        "Balance": _balance(solution),
        "In three dimensions": _view(solution),
        "The flow": (image(data, description) for description, data in pictures.items()),
        "Inputs": _inputs(solution, summary),
    }
    sections = (
        element("section", element("h2", name), content, id=name.lower().replace(" ", "-"))
        for name, part in parts.items()
        if (content := joined(part))
    )
    versions = ", ".join(f"{name} {version}" for name, version in summary["versions"].items())
    body = (
        element("h1", title),
        _verdict(solution, summary),
        *sections,
        element("footer", f"Computed with {versions}."),
        element("script", script),
    )
    page = element("html", element("head", *head), element("body", *body), lang="en")
    return f"<!DOCTYPE html>\n{page}\n"


def _resource(name: str) -> Markup:
    return Markup(files(__package__).joinpath(name).read_text("utf-8"))


def _verdict(solution: SwellSolution, summary: dict[str, Any]) -> Markup:
    claims = {
        f"gives the target to {ATTAINED:g} H": solution.attained,
        f"has every wall's speed within {BALANCED:.0%} of the mean": solution.balanced,
    }
    text, met = "The solution has converged.", summary["converged"] and False not in claims.values()
    if not summary["converged"]:
        text = (
            f"This is not the result that was asked for, only the last reached. {summary['error']}"
        )
    elif not met:
        missed = " and ".join(claim for claim, holds in claims.items() if holds is False)
        text = f"No die was found that {missed}. This is the nearest."
    elif solution.attained:
        text = f"By a forward run, this die {' and '.join(c for c in claims if claims[c])}."
    elif solution.step:
        state = "steady" if solution.steady else "still changing"
        text = f"This is the jet after {solution.step} time steps. It is {state}."
    if count := len(solution.warnings):
        text += f" Read the warning{'s' * (count > 1)} below."
    return element("p", text, class_="verdict" if met else "verdict short")


def _warnings(solution: SwellSolution) -> Iterator[str]:
    if solution.warnings:
        yield element("ul", *(element("li", warning) for warning in solution.warnings))


def _results(record: dict[str, Any]) -> Iterator[str]:
    yield table(rows_of(record))
    if lines := sensitivity_lines(record):
        yield element("pre", "\n".join(lines))
    yield element("p", SCALES, class_="aside")


def _die(solution: SwellSolution, channel: "Channel | None") -> Iterator[str]:
    if channel:
        from ...sections.channel.marks import dimensions_of

        yield table(dimensions_of(channel))
    yield image(die_figure(solution, channel), "The die, with its dimensions")


def _balance(solution: SwellSolution) -> Iterator[str]:
    count = len(solution.walls or ())
    if solution.imbalance is not None and (count > 1 or solution.walls_before):
        height = 1.6 + count * (0.36 if solution.walls_before else 0.24)
        figure = stacked([lambda axes: draw_balance(solution, axes)], (9.5, height))
        yield image(figure, "Each wall's speed at the exit, over the mean")


def _view(solution: SwellSolution) -> Iterator[str]:
    label = "The liquid in the die and in the jet"
    yield element("canvas", id="view", width=1400, height=800, tabindex=0, aria_label=label)
    boxes = (
        element(
            "label", element("input", type="checkbox", id=f"show-{part}", checked=""), f" {part}"
        )
        for part in PARTS
    )
    buttons = (element("button", name, id=name) for name in ("closer", "further", "reset"))
    yield element(
        "p", *boxes, *buttons, "Drag to turn it, or use the arrow keys.", class_="controls"
    )
    # Its data is base 64 and names of our own, so it cannot end the element.
    yield element(
        "script", Markup(json.dumps(body_of(solution))), id="body", type="application/json"
    )


def _inputs(solution: SwellSolution, summary: dict[str, Any]) -> Iterator[str]:
    for title, rows in input_tables(solution, summary).items():
        if rows:
            yield joined([element("h3", title), table(rows)])
