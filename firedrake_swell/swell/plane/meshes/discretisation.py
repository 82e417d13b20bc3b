"""The first mesh and the degree for a case, steady or in time."""

import copy
import itertools
import math
from dataclasses import replace

import numpy as np

from .... import checks
from ....die.boundaries import INLET, MANDREL, WALL
from ....die.graded import (
    graded_mesh,
    half_gap,
    lips,
    paper_mesh,
    with_graded_lips,
    with_jet_columns,
    with_layered_lips,
    with_row_at,
    with_surface_layers,
)
from ....die.shape import Die
from ....errors import InputError
from ....meshing.quads import QuadMesh
from ....physics.parameters import DefaultValue
from ...case import Case
from ...setup import MeshOptions
from ..yield_stress import plug_edges, plug_size
from .eddy import eddy_of
from .take_up_layer import take_up_layer
from .thermal_layers import ThermalCells

DEFAULT_TOLERANCE = 1e-4
# The lip costs about size/(7 P) in the swell. These, like the degrees and the allowance for inertia
# in `steady`, are tuned on tests/data/converged.csv; benchmarks/constants.py varies the first. A
# tight tolerance has more rings, which take more of the error.
LIP_PER_TOLERANCE, TIGHT_LIP_PER_TOLERANCE = 3, 2
COARSE_LIP = 0.004  # times the degree: the lip size that costs about 5e-4 in the swell
# The pinned lip cell leaks in proportion to its size. This holds the leak to 1e-6 of the flow in
# the seeded sample of benchmarks/accuracy.py.
LARGEST_LIP = 0.005
PAPER_DEGREE, FILE_DEGREE = 10, 5  # the paper's own, and that of the graded mesh
# A compromise between an error of two parts in a thousand and the time step that the lip allows.
TRANSIENT_DEGREE, TRANSIENT_LIP = 6, 0.1
# An elastic liquid's swell hangs on a skin of stress under the surface as much as on the lip, and
# steep rings upset it. The way to it is found on a coarse lip at a low degree, where Newton's
# method is both quick and sure. These were set by trial on Giesekus and PTT swell, for the least
# error in a given time; benchmarks/melts.py checks them on other cases.
VISCOELASTIC_DEGREE, VISCOELASTIC_LIP, VISCOELASTIC_RING = 4, 0.1, 0.35
CONTINUATION_DEGREE, FINE_ELASTIC_LIP, JET_GROWTH = 3, 0.005, 2.0
# The share of a cell that the thin row under the surface takes, and how that grows towards the lip,
# where slender cells make the stress wiggle.
SKIN, SKIN_TAPER = 0.13, 0.15
# Up to this Weissenberg number of the slowest mode, the logarithm converges on upright spines, and
# the error estimate is the more reliable for them.
MILD_ELASTICITY = 0.6
# A strongly elastic liquid has an eddy ahead of the lip, which rings are too coarse for. Rows and
# columns close in on the lip down to this size, and rings only from there.
LAYERED_LIP = 0.04
# In time the lip is coarse, and has this many plain rows instead. A resumed run needs the same.
LAYERS, SMALLEST_LAYERED_LIP = 2, 0.04
# A jet that is so many of its slowest mode's Weissenberg numbers long has e^-6 of its recoil to
# come, or less, since it has slowed down. There are few lengths, so that a sweep can keep its mesh.
RELAXED, JET_LENGTHS = 6, [step * 10**power for power in range(1, 5) for step in (1, 2, 5)]
# Below this n the surface dips so sharply at the lip that smaller cells there defeat Newton's
# method. The swell hardly depends on them. The size is the default tolerance's, at which all of
# benchmarks/thinning.py converges.
STEEP_INDEX, STEEP_LIP = 0.35, 3e-4
# The same holds of a yield stress, the more so the wider the plug. This is by trial, for Bn to 100.
LIP_PER_PLUG = 0.02
# The open outflow magnifies whatever error reaches it, and short cells damp that first. The length
# was set by trial.
OPEN_OUTLET = 0.3
# A jet that is cut off before it has relaxed sheds its stress within about a radius of the cut.
STRESSED_OUTLET = 1.0
# Where disturbances travel along the jet: its columns of cells, and their length. Judgements.
JET_COLUMNS, MOST_JET_COLUMNS, COLUMN = 8, 32, 1.25
DRAWN_COLUMNS = 5  # a drawn jet changes all along; by trial, on the first sample of drawing.py


class Discretisation:
    """Chooses whatever the user's `options` leave open.

    The sizes that it chooses are in half-gaps of the exit, which for a tube are less than H.
    """

    def __init__(self, options: MeshOptions) -> None:
        self.name, self.drawn, self._degree = options.name, options.drawn, options.degree
        self._lip_size, self._refinements = options.lip_size, options.refinements

    @property
    def _mends_lip(self) -> bool:
        """A file's mesh gets rings at its lip, unless the user has taken charge of the degree."""
        return self.drawn is not None and self._degree is None

    def wall(self, die: Die) -> np.ndarray:
        """The wall's straight pieces, as [piece, end, xy]."""
        if self.drawn is None:
            return np.array(list(itertools.pairwise(die.wall)))
        return _pieces(self.drawn, WALL)

    def mandrel(self, die: Die) -> np.ndarray:
        """The mandrel's straight pieces. There are none unless the die is annular."""
        if self.drawn is not None:
            return _pieces(self.drawn, MANDREL)
        straight = [[(die.wall[0][0], die.inner_radius), (0, die.inner_radius)]]
        return np.array(straight) if die.inner_radius else np.zeros((0, 2, 2))

    def check(self, case: Case) -> None:
        """Refuse a die whose shape this mesh cannot have."""
        die = case.die
        plain = replace(die, geometry="planar", slip=0, slip_exponent=None, inner_radius=None)
        if self.name != "graded" and plain != Die():
            raise InputError(
                f"The mesh {self.name!r} fixes the shape of the die and the length of the jet. "
                "Leave those out, or use the graded mesh."
            )
        if self.name == "graded":
            die.require_mandrel()
        elif die.is_annular != (self._drawn_mandrel is not None):
            kind = "no mandrel" if die.is_annular else "a mandrel"
            raise InputError(f"The mesh {self.name!r} has {kind}, so it cannot be {die.geometry}.")
        elif abs((die.inner_radius or 0) - (self._drawn_mandrel or 0)) > 1e-4 and die.inner_radius:
            raise InputError(
                f"The inner radius {die.inner_radius:g} contradicts the mesh, which has "
                f"{self._drawn_mandrel:g} of the outer one. Leave it out."
            )

    def with_mandrel(self, case: Case) -> Case:
        """The case, with the inner radius of the Gmsh file if there is one."""
        radius = self._drawn_mandrel
        return replace(case, die=replace(case.die, inner_radius=radius)) if radius else case

    @property
    def _drawn_mandrel(self) -> float | None:
        if self.drawn is None or len(found := lips(self.drawn)) == 1:
            return None
        return float(self.drawn.points[found[1], 1])

    def steady(self, case: Case, tolerance: float | None) -> tuple[QuadMesh, int]:
        """The first mesh to try. The degree is the same for all physical numbers."""
        tolerance = tolerance or DEFAULT_TOLERANCE
        degree = 5 if tolerance >= 1e-5 else 6 if tolerance >= 1e-6 else 8
        if case.fluid.has_conformation:
            degree = VISCOELASTIC_DEGREE
        if case.is_elastic:
            return self._build(case, FINE_ELASTIC_LIP, outlet_size(case), degree, self._mends_lip)
        # Inertia weakens the lip's hold on the swell, but the lip's cell still leaks a little.
        share = LIP_PER_TOLERANCE if tolerance >= DEFAULT_TOLERANCE else TIGHT_LIP_PER_TOLERANCE
        inertia = case.inertia * case.die.half_gap
        lip_size = min(share * tolerance * (1 + inertia / 2) ** 1.2, LARGEST_LIP)
        lip_size = max(lip_size, thinning_lip_size(case, tolerance))
        return self._build(case, lip_size, outlet_size(case), degree, self._mends_lip)

    def with_lip(self, case: Case, lip_size: float, degree: int) -> QuadMesh:
        """The steady mesh of an inelastic liquid, with this `lip_size` in half-gaps."""
        return self._build(case, lip_size, outlet_size(case), degree, self._mends_lip)[0]

    def layered(self, case: Case, lip_size: float) -> QuadMesh:
        """The mesh of `blunter`, with layers for a strongly elastic liquid if it is ours."""
        return self.blunter(case, lip_size, max(lip_size, LAYERED_LIP) * case.die.half_gap)

    def blunter(self, case: Case, lip_size: float, layered_to: float | None = None) -> QuadMesh:
        """The steady mesh without its refinements, and with a lip no finer than `lip_size`."""
        plain = copy.copy(self)
        plain._lip_size = self._lip_size and max(self._lip_size, lip_size * case.die.half_gap)
        plain._refinements = 0
        how = outlet_size(case), CONTINUATION_DEGREE, self._mends_lip
        return plain._build(case, lip_size, *how, layered_to=layered_to)[0]

    def steady_layered(self, case: Case) -> QuadMesh:
        """The mesh of `steady` for a strongly elastic liquid."""
        how = outlet_size(case), VISCOELASTIC_DEGREE, self._mends_lip
        layered_to = max(self._lip_size or 0, LAYERED_LIP * case.die.half_gap)
        return self._build(case, FINE_ELASTIC_LIP, *how, layered_to=layered_to)[0]

    def with_jet_length(self, case: Case, length: float | None = None) -> Case:
        """The case with a jet of that `length`, or one to suit the fluid, unless it has its own."""
        if self.name != "graded" or not isinstance(case.die.jet_length, DefaultValue):
            return case
        # If it never settles, another length would give another result.
        length = length or (relaxed_length(case) if case.settles else JET_LENGTHS[0])
        if length == case.die.jet_length:
            return case
        return replace(case, die=replace(case.die, jet_length=DefaultValue(length)))

    def transient(self, case: Case) -> tuple[QuadMesh, int]:
        """The explicit method's mesh. It is mildly graded, since the lip's cell limits the step."""
        degree = VISCOELASTIC_DEGREE if case.fluid.has_conformation else TRANSIENT_DEGREE
        outlet = OPEN_OUTLET * case.die.half_gap if case.outflow == "open" else None
        return self._build(case, TRANSIENT_LIP, outlet, degree, mend=False, marching=True)

    def implicit(self, case: Case, tolerance: float | None) -> tuple[QuadMesh, int]:
        """The implicit method's mesh: the steady one, with columns for the waves along the jet.

        An elastic liquid keeps a coarse lip, since a finer one is reached only by stages.
        """
        if case.is_elastic:
            outlet, degree = outlet_size(case), VISCOELASTIC_DEGREE
            quads, degree = self._build(case, VISCOELASTIC_LIP, outlet, degree, self._mends_lip)
        else:
            quads, degree = self.steady(case, tolerance)
        if self.name == "graded" or self._mends_lip:
            # A free jet keeps the short waves that the lip sends down it. Drawing stretches them.
            wanted = 0 if case.draw_ratio else case.die.jet_length / (COLUMN * case.die.half_gap)
            quads = with_jet_columns(quads, int(np.clip(wanted, JET_COLUMNS, MOST_JET_COLUMNS)))
        return quads, degree

    def lip_warning(self, quads: QuadMesh, degree: int) -> str | None:
        """A warning for a file's mesh that is coarse at the lip, and whether `quads` mends it."""
        if self.drawn is None:
            return None
        drawn, used = (lip_size_of(mesh) for mesh in (self.drawn, quads))
        if drawn <= COARSE_LIP * degree:
            return None
        remedy = "Refine it there, or give a lip size."
        if used < drawn:
            remedy = f"They were refined to {used:.1g}."
        return (
            f"The mesh is too coarse at the lip to be trusted as drawn: its cells there measure "
            f"{drawn:.2g} of the exit's half-width, which can put the swell ratio out by "
            f"{drawn / degree / 7:.0e}. {remedy}"
        )

    def _build(
        self,
        case: Case,
        lip_size: float,
        outlet: float | None,
        degree: int,
        mend: bool,
        marching: bool = False,
        layered_to: float | None = None,
    ) -> tuple[QuadMesh, int]:
        elastic, lip_size = case.is_elastic, self._lip_size or lip_size * case.die.half_gap
        steepest = VISCOELASTIC_RING if elastic else 0.0
        if self.name == "graded" and layered_to:
            layered_to = max(layered_to, lip_size)
            coarse = lip_size > VISCOELASTIC_LIP * case.die.half_gap / 2
            eddy = 0 if coarse else eddy_of(case).length
            quads = graded_mesh(case.die, lip_size, outlet, steepest, JET_GROWTH, layered_to, eddy)
        elif self.name == "graded" and elastic and not marching:
            quads = graded_mesh(case.die, lip_size, outlet, steepest, JET_GROWTH)
            # Cutting every cell in four would hardly get nearer to the skin.
            quads = with_more_skin(
                with_surface_layers(quads, 1, SKIN, SKIN_TAPER), self._refinements
            )
        elif self.name == "graded":
            quads = graded_mesh(case.die, lip_size, outlet, steepest)
            if elastic and lip_size >= SMALLEST_LAYERED_LIP * case.die.half_gap:
                quads = with_surface_layers(quads, LAYERS)
        else:
            quads = self.drawn or paper_mesh()
            degree = PAPER_DEGREE if self.name == "paper" else min(degree, FILE_DEGREE)
            quads = with_layered_lips(quads, layered_to) if layered_to and mend else quads
            if self._lip_size or mend:
                quads = with_graded_lips(quads, lip_size, steepest)
            if elastic and mend and not layered_to:
                quads = with_surface_layers(quads, 1, SKIN, SKIN_TAPER)
        if self.name == "graded" or (self._mends_lip and not marching):
            quads = with_jet_columns(quads, DRAWN_COLUMNS) if case.draw_ratio else quads
            for height in plug_edges(case):
                quads = with_row_at(quads, height)
            thermal = ThermalCells.for_case(case)
            # Short cells along the surface would shorten the time step.
            thermal = thermal._replace(outlet=math.inf) if marching else thermal
            quads = thermal.added_to(quads, rows_it_has=int(elastic))
        degree = self._degree or degree
        checks.size(len(quads.cells) * 4**self._refinements, degree)
        for _ in range(self._refinements):
            quads = quads.refined()
        return quads, degree


def _pieces(quads: QuadMesh, label: int) -> np.ndarray:
    edges = [edge for edge, own in quads.boundary.items() if own == label]
    return quads.points[np.array(edges, dtype=int).reshape(-1, 2)]


def lip_size_of(quads: QuadMesh) -> float:
    """The size of the cells at the coarser lip, in half-gaps."""
    return max(quads.corner_size(lip) for lip in lips(quads)) / half_gap(quads)


def with_more_skin(quads: QuadMesh, rows: int) -> QuadMesh:
    """Further thin rows under the surface of a steady elastic jet."""
    return with_surface_layers(quads, rows, taper=SKIN_TAPER)


def relaxed_length(case: Case) -> float:
    """The length of jet over which the slowest mode relaxes."""
    needed = RELAXED * case.elasticity * case.is_elastic
    return next((length for length in JET_LENGTHS if length >= needed), checks.MAX_LENGTH)


def outlet_size(case: Case) -> float | None:
    """The length of the last cells, where the outflow condition needs short ones."""
    if case.outflow == "open":
        return OPEN_OUTLET * case.die.half_gap
    if case.draw_ratio:
        return take_up_layer(case)
    if case.is_elastic and case.elasticity > case.die.jet_length:
        return STRESSED_OUTLET * case.die.half_gap
    # A plug outflow stops the cross flow of an unsettled jet in a layer about 2/Re thick. Sizes
    # come in powers of four, so that a sweep seldom needs a new mesh.
    unsettled = case.inertia * case.die.half_gap**2 > 0.8 * case.die.jet_length
    return 4.0 ** round(math.log(3 / case.inertia, 4)) if unsettled else None


def elastic_lip_size(case: Case) -> float:
    """The lip size at which continuation starts for an elastic liquid; zero for any other."""
    return VISCOELASTIC_LIP if case.is_elastic else 0.0


def needs_spines(case: Case) -> bool:
    """Whether the steady jet is elastic enough for fanned spines and the square-root form."""
    return case.is_elastic and case.elasticity > MILD_ELASTICITY * case.die.half_gap


def thinning_lip_size(case: Case, tolerance: float | None) -> float:
    """The smallest first lip cell for a steep flow curve or a yield stress, or else zero."""
    if case.yield_stress:
        return LIP_PER_PLUG * plug_size(case) ** 2
    if case.fluid.has_conformation or (tolerance or DEFAULT_TOLERANCE) >= DEFAULT_TOLERANCE:
        return 0.0
    rate = case.mean_speed / case.die.half_gap
    low, high = case.fluid.simple_shear(rate * np.array([1e2, 1e3])).shear_stress
    return STEEP_LIP if high < low * 10**STEEP_INDEX else 0.0


def inlet_speed(quads: QuadMesh, geometry: str) -> float:
    """The mean speed at the inlet that gives a mean speed of 1 at the exit."""
    ends = quads.points[[edge for edge, label in quads.boundary.items() if label == INLET]]
    steps = np.abs(ends[:, 1] - ends[:, 0])
    widths = steps[:, 1] if ends[..., 1].min() == 0 else np.linalg.norm(steps, axis=1)
    bore = quads.points[list(lips(quads)[1:]), 1].sum()
    area = widths @ ends[..., 1].sum(axis=1) if geometry == "round" else widths.sum()
    return float(1 - bore**2) / float(area)
