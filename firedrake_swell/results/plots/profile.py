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
from .fields import unit_of
from .figures import given_or_new
from .sections import as_section, draw_across, draw_along, label_walls

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

VIEWS = ("outline", "exit_speed", "viscosity", "wall_stress", "body")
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
        "exit_speed" is that across the die's exit. "viscosity" and "wall_stress" are those of the
        developed flow in the land. "body" is the jet in three dimensions.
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
    draw = dict(zip(VIEWS, (_outline, _exit_speed, _viscosity, _wall_stress, _body), strict=True))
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
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path as Outline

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
            rings = (Outline(np.vstack([ring, ring[:1]]), closed=True) for ring in section.rings)
            axes.add_patch(PathPatch(Outline.make_compound_path(*rings), label=name, **style))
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


def _viscosity(solution: SwellSolution, axes: "Axes") -> "Axes":
    inlet, unit = _at_inlet(solution, "inlet"), unit_of(solution, "viscosity")
    cells = Cells(inlet.points, {"viscosity": unit.size * viscosity(solution, inlet.fields)})
    draw_across(axes, cells, "viscosity", unit.symbol or "over $\\mu$", spread=True)
    return as_section(axes, _profile(solution).die, "Viscosity in the land")


def _wall_stress(solution: SwellSolution, axes: "Axes") -> "Axes":
    rim, unit = _at_inlet(solution, "wall"), unit_of(solution, "tau_xy")
    stress = unit.size * viscosity(solution, rim.fields) * rim.fields["shear_rate"]
    draw_along(axes, np.concatenate([rim.points, stress], axis=-1), unit.symbol or "$\\mu U/H$")
    return as_section(axes, _profile(solution).die, "Wall stress in the land")


def _at_inlet(solution: SwellSolution, boundary: str) -> Cells:
    """The faces of the inlet, or the edges in which the wall meets it, as the drawing has them."""
    cells, patch = solution.cells, solution.nodes.patches[solution.names[boundary]]
    names = [name for name in ("shear_rate", TEMPERATURE) if name in cells.fields]
    values = np.concatenate([cells.points, *(cells.fields[name] for name in names)], axis=-1)
    values = side_values(values[patch.cells], 3)[np.arange(len(patch.cells)), patch.sides]
    if boundary == "wall":
        edges = side_values(values).reshape(-1, *values.shape[2:])
        values = edges[edges[..., 0].max(axis=1) < solution.nodes.bounds[0, 0] + 1e-9]
    fields = {name: values[..., [3 + k]] for k, name in enumerate(names)}
    return Cells(_profile(solution).as_drawn(values[..., 1:3]), fields)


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
