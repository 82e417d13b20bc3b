"""Pictures of a profile, as its drawing lies and in that one's unit."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ... import checks
from ...errors import InputError
from ...meshing.basis import apply_to_cells, lagrange, lobatto, side_values
from ...meshing.cells import Cells
from ...physics.thermal import TEMPERATURE
from ..digits import decimals, rounded_up
from ..extrudate import SwellSolution
from ..profile import Profile
from ..rheology import viscosity
from .balance import draw_balance
from .die import draw_channel, draw_section
from .fields import unit_of
from .figures import given_or_new
from .sections import as_section, draw_across, draw_along, draw_outline, label_walls

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

VIEWS = ("outline", "exit_speed", "viscosity", "wall_stress", "body", "land", "channel", "balance")
DIE, EXTRUDATE, TARGET = "0.25", "C0", "C3"


def plot_profile(
    solution: SwellSolution, view: str = "outline", axes: "Axes | None" = None
) -> "Axes":
    """A picture of a profile's jet.

    Parameters
    ----------
    solution
        Of a profile die, or of a design.
    view
        "outline" lays the die and the extrudate over each other, with each wall's swell.
        "exit_speed" is that across the die's exit. "viscosity" and "wall_stress" are those in the
        land, away from its ends. "body" is the jet in three dimensions. "land" is the die's
        section with the land's lengths, and "channel" is its side. "balance" has each wall's speed.
    axes
        Where to draw. They are made if not given, and those drawn in are returned.

    Examples
    --------
    >>> from firedrake_swell import ExtrudateSwell
    >>> plot_profile(ExtrudateSwell().solve())
    Traceback (most recent call last):
    firedrake_swell.errors.InputError: This solution is not that of a profile. Use plot_field.
    """
    _profile(solution)
    views = _outline, _exit_speed, _viscosity, _wall_stress, _body, _land, _channel, draw_balance
    draw = dict(zip(VIEWS, views, strict=True))
    return draw[checks.choice("view", view, VIEWS)](solution, given_or_new(axes))


def profile_overview(solution: SwellSolution) -> "Figure":
    """A figure of a profile's outlines, the speed at the die's exit, and its body."""
    from matplotlib.figure import Figure

    die = _profile(solution).die
    figure = Figure(figsize=(11, 9.5), layout="constrained")
    if die.width > 2.5 * die.height:
        figure.set_figheight(12)
        panels = figure.subplot_mosaic(
            [["outline"], ["exit_speed"], ["body"]], height_ratios=[3, 3, 5]
        )
    else:
        panels = figure.subplot_mosaic([["outline", "exit_speed"], ["body", "body"]])
    for view, axes in panels.items():
        plot_profile(solution, view, axes)
    return figure


def exit_plane(solution: SwellSolution) -> Cells:
    """The die's exit as the drawing has it, with `u`: the speed along x, over its mean."""
    nodes, velocity = solution.nodes, solution.cells.fields["u"] / solution.mean_speed
    faces = side_values(np.concatenate([nodes.on_cells(nodes.points), velocity], axis=-1), 3)
    downstream = faces[faces[..., 0].mean(axis=(1, 2, 3)) > 0]
    at_exit = downstream[np.abs(downstream[..., 0]).max(axis=(2, 3)) < 1e-12]
    return Cells(_profile(solution).as_drawn(at_exit[..., 1:3]), {"u": at_exit[..., 3:]})


def _profile(solution: SwellSolution) -> Profile:
    if (profile := getattr(solution, "profile", None)) is None:
        raise InputError("This solution is not that of a profile. Use plot_field.")
    return profile


def _label(name: str, profile: Profile) -> str:
    return f"{name} [{profile.die.unit}]" if profile.die.unit else name


def _outline(solution: SwellSolution, axes: "Axes") -> "Axes":
    from matplotlib.colors import to_rgba

    profile = _profile(solution)
    styles: dict[str, dict[str, Any]] = {
        "extrudate": {"facecolor": to_rgba(EXTRUDATE, 0.25), "edgecolor": EXTRUDATE, "lw": 1.5},
        "die": {"fill": False, "edgecolor": DIE, "lw": 1.5},
        "target": {"fill": False, "edgecolor": TARGET, "lw": 1.2, "ls": (0, (4, 3))},
    }
    sections = {name: getattr(profile, name) for name in styles}
    if solution.shrinkage != 1:
        hot = {"fill": False, "edgecolor": EXTRUDATE, "lw": 1, "ls": ":"}
        styles = {"cold product": styles["extrudate"]} | styles | {"extrudate": hot}
        sections["cold product"] = solution.product
    for name, style in styles.items():
        if section := sections[name]:
            draw_outline(axes, section, label=name, **style)
    axes.autoscale_view()
    axes.grid(alpha=0.3)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False)
    places = decimals(solution.error_estimate, 4)
    swells = (
        f"{n} {getattr(solution, f'{n}_swell'):.{places}f}" for n in ("width", "height", "area")
    )
    title = f"Swell: {', '.join(swells)}"
    if solution.mismatch is not None:
        distance = rounded_up(profile.size * (solution.mismatch + (solution.error_estimate or 0)))
        miss = f"{distance:g} {profile.die.unit or ''}".rstrip()
        made = "extrudate" if solution.shrinkage == 1 else "cold product"
        title = f"Design: the {made} is within {miss} of the target"
    if solution.mismatch is None and len(walls := solution.walls or []) > 1:
        texts = [
            f"{w['thickness']:.3g}\n×{w['swell']:.{decimals(w['estimate'], 3)}f}" for w in walls
        ]
        label_walls(axes, np.array([wall["at"] for wall in walls]), texts)
        title += "\nAt each wall: its thickness in the die, and its swell"
    as_section(axes, profile.die, "").set_title(title, pad=28)
    return axes


def _exit_speed(solution: SwellSolution, axes: "Axes") -> "Axes":
    draw_across(axes, exit_plane(solution), "u", "over the mean speed")
    return as_section(axes, _profile(solution).die, "Speed at the die's exit")


def _land(solution: SwellSolution, axes: "Axes") -> "Axes":
    return draw_section(_profile(solution).channel_or(solution.inputs["die_length"]), axes)


def _channel(solution: SwellSolution, axes: "Axes") -> "Axes":
    return draw_channel(_profile(solution).channel_or(solution.inputs["die_length"]), axes)


def _viscosity(solution: SwellSolution, axes: "Axes") -> "Axes":
    inlet, unit = _in_land(solution, on_wall=False), unit_of(solution, "viscosity")
    cells = Cells(inlet.points, {"viscosity": unit.size * viscosity(solution, inlet.fields)})
    draw_across(axes, cells, "viscosity", unit.symbol or "over $\\mu$", spread=True)
    return as_section(axes, _profile(solution).die, "Viscosity in the land")


def _wall_stress(solution: SwellSolution, axes: "Axes") -> "Axes":
    rim, unit = _in_land(solution, on_wall=True), unit_of(solution, "tau_xy")
    stress = unit.size * viscosity(solution, rim.fields) * rim.fields["shear_rate"]
    draw_along(axes, np.concatenate([rim.points, stress], axis=-1), unit.symbol or "$\\mu U/H$")
    return as_section(axes, _profile(solution).die, "Wall stress in the land")


def _in_land(solution: SwellSolution, on_wall: bool) -> Cells:
    """The faces across the land, or their edges on the wall, as the drawing has them.

    They are those of the inlet; or, behind a taper, those nearest to the middle of the land.
    """
    cells, nodes, profile = solution.cells, solution.nodes, _profile(solution)
    names = [name for name in ("shear_rate", TEMPERATURE) if name in cells.fields]
    straight = nodes.on_cells(nodes.points)  # in which the faces are plane
    values = np.concatenate([straight, *(cells.fields[name] for name in names)], axis=-1)
    if on_wall:
        patch = nodes.patches[solution.names["wall"]]
        values = side_values(values[patch.cells], 3)[np.arange(len(patch.cells)), patch.sides]
    sides = side_values(values, 3 - on_wall).reshape(-1, *values.shape[2:])
    x = sides[..., 0].reshape(len(sides), -1)
    channel, wanted = profile.channel, nodes.bounds[0, 0]
    if channel and not channel.is_straight:
        wanted = -channel.longest_land / profile.size / 2
    away = np.abs(x - wanted).max(axis=1) + 1e9 * (np.ptp(x, axis=1) > 1e-9)
    values = sides[np.abs(x - x[away.argmin(), 0]).max(axis=1) < 1e-9]
    middles = values[..., 1:3].reshape(len(values), -1, 2).mean(axis=1)
    values = values[np.unique(middles.round(9), axis=0, return_index=True)[1]]
    fields = {name: values[..., [3 + k]] for k, name in enumerate(names)}
    return Cells(profile.as_drawn(values[..., 1:3]), fields)


def _body(solution: SwellSolution, flat: "Axes") -> "Axes":
    from matplotlib.colors import LightSource
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    axes: Any = flat
    if flat.name != "3d":
        axes = flat.figure.add_subplot(flat.get_subplotspec(), projection="3d")
        flat.remove()
    profile, boundary = _profile(solution), solution.fields.on_boundary(solution.nodes)
    land = 0.3 * float(solution.nodes.bounds[1, 0])  # as much of it as is shown
    matrix = lagrange(lobatto(solution.nodes.degree + 1)[0], np.linspace(0, 1, 7))
    tiles, colours = [], []
    for name, colour in (("wall", "0.6"), ("surface", "#5aa5dc"), ("outlet", "#cfe6f7")):
        at = apply_to_cells(matrix, boundary[solution.names[name]][0])
        corners = at[:, :-1, :-1], at[:, 1:, :-1], at[:, 1:, 1:], at[:, :-1, 1:]
        own = np.stack(corners, axis=-2).reshape(-1, 4, 3)
        if name == "wall":
            own = own[own[..., 0].max(axis=1) > -land]
            own[..., 0] = np.maximum(own[..., 0], -land)
        tiles.append(own)
        colours += [colour] * len(own)
    points = profile.size * np.concatenate(tiles) + [0, *profile.origin]
    skin = Poly3DCollection(
        points,
        facecolors=colours,
        shade=True,
        lightsource=LightSource(140, 45),
        antialiased=False,
        linewidths=0,
    )
    skin.set_clip_on(False)
    axes.add_collection3d(skin)
    low, high = points.min(axis=(0, 1)), points.max(axis=(0, 1))
    for axis, start, end in zip("xyz", low, high, strict=True):
        axes.set(**{f"{axis}lim": (start, end), f"{axis}label": _label(axis, profile)})
        axes.locator_params(axis=axis, nbins=max(round(6 * (end - start) / (high - low).max()), 2))
    # A tick at the very end of y would meet the first of z.
    axes.set_yticks([y for y in axes.get_yticks() if low[1] <= y < 0.9 * high[1] + 0.1 * low[1]])
    axes.set_box_aspect(high - low, zoom=1.15)
    axes.xaxis.labelpad = 14
    axes.view_init(22, -38)
    axes.set_title("The end of the land, and the jet")
    return axes
