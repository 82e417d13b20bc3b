"""Pictures of a profile, as its drawing lies and in that one's unit."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ... import checks
from ...errors import InputError
from ...meshing.basis import apply_to_cells, lagrange, lobatto, side_values
from ...meshing.cells import Cells
from ..digits import decimals, rounded_up
from ..extrudate import SwellSolution
from ..profile import Profile
from .figures import given_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

VIEWS = ("outline", "exit_speed", "body")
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
        "outline" lays the die and the extrudate over each other. "exit_speed" is that across the
        die's exit. "body" is the jet in three dimensions.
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
    draw = dict(zip(VIEWS, (_outline, _exit_speed, _body), strict=True))
    return draw[checks.choice("view", view, VIEWS)](solution, given_or_new(axes))


def profile_overview(solution: SwellSolution) -> "Figure":
    """A figure of a profile's outlines, the speed at the die's exit, and its body."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 9.5), layout="constrained")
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


def _as_section(axes: "Axes", profile: Profile, title: str) -> "Axes":
    axes.set(xlabel=_label("y", profile), ylabel=_label("z", profile), aspect="equal", title=title)
    return axes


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
    for name, style in styles.items():
        if section := getattr(profile, name):
            rings = (Outline(np.vstack([ring, ring[:1]]), closed=True) for ring in section.rings)
            axes.add_patch(PathPatch(Outline.make_compound_path(*rings), label=name, **style))
    axes.autoscale_view()
    axes.grid(alpha=0.3)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    places = decimals(solution.error_estimate, 4)
    swells = (
        f"{n} {getattr(solution, f'{n}_swell'):.{places}f}" for n in ("width", "height", "area")
    )
    title = f"Swell: {', '.join(swells)}"
    if solution.mismatch is not None:
        distance = rounded_up(profile.size * (solution.mismatch + (solution.error_estimate or 0)))
        miss = f"{distance:g} {profile.die.unit or ''}".rstrip()
        title = f"Design: the extrudate is within {miss} of the target"
    _as_section(axes, profile, "").set_title(title, pad=28)
    return axes


def _exit_speed(solution: SwellSolution, axes: "Axes") -> "Axes":
    count = 7
    plane = exit_plane(solution).resampled(count)
    index = np.arange(plane.points.size // 2).reshape(-1, count, count)
    a, b, c, d = index[:, :-1, :-1], index[:, 1:, :-1], index[:, 1:, 1:], index[:, :-1, 1:]
    triangles = np.concatenate(
        [np.stack(corners, -1).reshape(-1, 3) for corners in ((a, b, c), (a, c, d))]
    )
    speed = np.maximum(plane.fields["u"].ravel(), 0)
    bands = axes.tricontourf(*plane.points.reshape(-1, 2).T, triangles, speed, levels=12)
    bands.set_edgecolor("face")
    axes.figure.colorbar(
        bands, cax=axes.inset_axes((1.04, 0, 0.04, 1)), label="over the mean speed"
    )
    axes.use_sticky_edges = False
    axes.autoscale_view()
    return _as_section(axes, _profile(solution), "Speed at the die's exit")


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
    axes.set_box_aspect(high - low, zoom=1.15)
    axes.xaxis.labelpad = 14
    axes.view_init(22, -38)
    axes.set_title("The end of the land, and the jet")
    return axes
