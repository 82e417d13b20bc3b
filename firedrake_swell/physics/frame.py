"""The gradient, the measures and the normals against which the weak forms are written.

A frame hides whether the flow is planar, round or three-dimensional, and whether the mesh has been
moved into place or is a fixed reference with an unknown displacement.
"""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import ufl
from FIAT import ufc_simplex
from finat.point_set import PointSet
from finat.quadrature import QuadratureRule, TensorProductQuadratureRule, make_quadrature
from ufl.classes import Jacobian, JacobianDeterminant, JacobianInverse, ReferenceNormal

from .geometry import UPWARDS, Directions, run_axis
from .numbers import Expr, Form
from .spines import Spines

END_FORCE, CUT_FORCE, DOWNSTREAM = range(3)
"""The components of a frame's `surface` field."""


@dataclass(frozen=True)
class Measure:
    """A UFL measure and its weight. Use it as any other: `integrand * measure`."""

    weight: Expr
    measure: ufl.Measure

    def __rmul__(self, integrand: Expr) -> Form:
        return (integrand * self.weight) * self.measure


class Frame:
    """Calculus in the liquid, whose points lie `displacement` from those of `mesh`.

    The displacement has a component for each of `directions`, and is a scalar if there is one. In
    two dimensions `roundness` is 1 about the axis y = 0, and 0 in the plane. It is a Constant, so
    that both share their compiled kernels. `surface` is a field with the components listed above.
    With `spines`, the one direction is along those.
    """

    def __init__(
        self,
        mesh: ufl.Mesh,
        degree: int,
        roundness: Expr,
        surface: Expr,
        displacement: Expr = None,
        directions: Directions = UPWARDS,
        spines: Spines | None = None,
    ) -> None:
        self.mesh, self.degree, self.roundness, self.surface = mesh, degree, roundness, surface
        self.dimension: int = mesh.geometric_dimension
        self.directions, self.run = directions, run_axis(directions)
        self._metadata = {"quadrature_degree": 2 * degree + 2}
        self.x, self.normal = ufl.SpatialCoordinate(mesh), ufl.FacetNormal(mesh)
        self.stretch = self._area = 1
        self._slopes: list[list[Expr]] = []  # of each component of the displacement
        self.spines, self._displacement, self._moving = spines, displacement, directions
        if spines:
            self._moving = (0, 1)
            self._pull_back(list(spines.displacement(self.x, displacement)))
        elif displacement is not None:
            self._pull_back(components(displacement))
        self.radius = roundness * self.x[1] + (1 - roundness) if self.dimension == 2 else 1

    def _pull_back(self, moves: list[Expr]) -> None:
        """Set up the ALE pull-back. Only the deformation's block of moving axes is inverted."""
        self._slopes = [[move.dx(axis) for axis in range(self.dimension)] for move in moves]
        block = [
            [int(i == j) + slopes[axis] for j, axis in enumerate(self._moving)]
            for i, slopes in enumerate(self._slopes)
        ]
        if len(moves) == 1:
            self.stretch, self._cofactors = block[0][0], [[1]]
        else:
            (a, b), (c, d) = block
            self.stretch, self._cofactors = a * d - b * c, [[d, -c], [-b, a]]
        by_axis = dict(zip(self._moving, moves, strict=True))
        self.x = ufl.as_vector([x + by_axis.get(axis, 0) for axis, x in enumerate(self.x)])
        scaled = self._pushed(self.normal, scaled=True)
        self._area = ufl.sqrt(sum(part**2 for part in scaled))
        self.normal = ufl.as_vector(scaled) / self._area

    def _pushed(self, slopes: Sequence[Expr], scaled: bool = False) -> list[Expr]:
        """A gradient on the mesh as one in the liquid; if `scaled`, times the stretch."""
        along = [
            sum(factor * slopes[axis] for factor, axis in zip(row, self._moving, strict=True))
            for row in self._cofactors
        ]
        along = along if scaled else [part / self.stretch for part in along]
        return [
            along[self._moving.index(axis)]
            if axis in self._moving
            else (self.stretch if scaled else 1) * slopes[axis]
            - sum(own[axis] * part for own, part in zip(self._slopes, along, strict=True))
            for axis in range(self.dimension)
        ]

    @cached_property
    def heading(self) -> Expr:
        """A point's motion for each unit of a displacement that has one component."""
        if not self.spines:
            return ufl.unit_vector(self.directions[0], self.dimension)
        along = ufl.variable(self._displacement)
        moves = self.spines.displacement(ufl.SpatialCoordinate(self.mesh), along)
        return ufl.diff(ufl.as_vector(moves), along)

    def grad(self, field: Expr) -> Expr:
        """The gradient of a scalar or a vector; in a round flow, without the hoop term."""
        if field.ufl_shape:
            return ufl.as_tensor([self.grad(component) for component in field])
        slopes = ufl.grad(field)
        return ufl.as_vector(self._pushed(slopes)) if self._slopes else slopes

    def velocity_gradient(self, velocity: Expr) -> Expr:
        """The 3 x 3 gradient. In two dimensions the hoop rate comes last."""
        g = self.grad(velocity)
        if self.dimension == 3:
            return g
        hoop = self.roundness * velocity[1] / self.radius
        return ufl.as_matrix([[g[0, 0], g[0, 1], 0], [g[1, 0], g[1, 1], 0], [0, 0, hoop]])

    @property
    def entries(self) -> list[tuple[int, int]]:
        """The entries of a 3 x 3 tensor that need not be zero."""
        axes = range(self.dimension)
        return sorted({(i, j) for i in axes for j in axes} | {(2, 2)})

    def contracted(self, first: Expr, second: Expr) -> Expr:
        """first : second, over the `entries`."""
        return sum(first[entry] * second[entry] for entry in self.entries)

    def tangential(self, vector: Expr) -> Expr:
        """The part of a vector that lies along a facet."""
        return vector - ufl.dot(vector, self.normal) * self.normal

    def along(self, field: Expr) -> Expr:
        """The derivative along a facet, on which the coordinate runs from 0 to 1."""
        return ufl.dot(ufl.grad(field), self._stride)

    def streamwise(self, field: Expr) -> Expr:
        """The derivative along a free surface, towards its outflow; zero if it has none."""
        return self.surface[DOWNSTREAM] * self._forward * self.along(field)

    @cached_property
    def _stride(self) -> Expr:
        """The step across a facet of the mesh: on a face, the one nearest to the `run` axis."""
        if self.dimension == 2:
            return Jacobian(self.mesh) * ufl.perp(ReferenceNormal(self.mesh))
        outward = ufl.FacetNormal(self.mesh)
        tangent = ufl.unit_vector(self.run, 3) - outward[self.run] * outward
        in_cell = JacobianInverse(self.mesh) * tangent
        return tangent / ufl.sqrt(ufl.dot(in_cell, in_cell))

    @cached_property
    def _forward(self) -> Expr:
        """The sign that turns a step along a facet towards the `run` axis."""
        return ufl.sign(self._stride[self.run]) if self.dimension == 2 else 1

    @cached_property
    def tangent(self) -> Expr:
        """A facet's tangent, after the mesh has moved."""
        return self.along(self.x) if self._slopes else self._stride

    @property
    def cell_depth(self) -> Expr:
        """The size of the cell behind a facet, normal to it."""
        across = JacobianInverse(self.mesh) * ufl.FacetNormal(self.mesh)
        return 1 / ufl.sqrt(ufl.dot(across, across))

    @property
    def cell_size(self) -> Expr:
        volume = abs(JacobianDeterminant(self.mesh))
        return ufl.sqrt(volume) if self.dimension == 2 else volume ** (1 / 3)

    @property
    def dx(self) -> Measure:
        return Measure(self.stretch * self.radius, self.plain("dx"))

    def ds(self, label: int) -> Measure:
        return Measure(self._area * self.radius, self.plain("ds")(label))

    @property
    def dS(self) -> Measure:
        return Measure(ufl.as_ufl(self._area * self.radius)("+"), self.plain("dS"))

    @cached_property
    def collocated(self) -> "Frame":
        """The same frame, integrating at the P Gauss points a side that a Q_(P-1) field has."""
        other = copy.copy(self)
        other._metadata = _gauss_rule(self.degree)
        return other

    def through_sides(self, velocity: Expr, test: Expr, axis: int) -> Form:
        """The flux along a cell's own `axis`, through its two sides across that.

        It is a cell's integral, whose rule has the `collocated` points of those sides.
        """
        line = ufc_simplex(1)
        # Each axis needs a rule of its own, or they would share one index.
        factors = [make_quadrature(line, 2 * self.degree - 1) for _ in range(self.dimension)]
        factors[axis] = QuadratureRule(PointSet([[0.0], [1.0]]), [1.0, 1.0], line)
        rule = TensorProductQuadratureRule(factors)
        rule.ufl_signature = repr(rule)  # by which UFL tells one form from another
        metadata = _gauss_rule(self.degree) | {"quadrature_rule": rule}
        sides = ufl.dx(domain=self.mesh, metadata=metadata)
        across = JacobianInverse(self.mesh)[axis, :]
        across = ufl.as_vector(self._pushed(across)) if self._slopes else across
        return ufl.dot(velocity, across) * test * Measure(self.dx.weight, sides)

    def plain(self, kind: str, points: int | None = None) -> ufl.Measure:
        """A measure on the mesh as it is, without any weight; of so many Gauss `points` a side."""
        metadata = _gauss_rule(points) if points else self._metadata
        return ufl.Measure(kind, domain=self.mesh, metadata=metadata)

    @property
    def surface_normal(self) -> Expr:
        return self.normal

    def tension(self, test: Expr, label: int) -> Form:
        """The residual of a unit surface tension, integrated by parts.

        In three dimensions, the pull on a cut edge of the surface is left to the caller.
        """
        if self.dimension == 3:
            in_surface = ufl.Identity(3) - ufl.outer(self.normal, self.normal)
            return ufl.inner(in_surface, self.grad(test)) * self.ds(label)
        tangent = self.tangent
        stretching = ufl.dot(tangent, self.along(test)) / ufl.dot(tangent, tangent)
        hoop = self.roundness * test[1] / self.radius
        return (stretching + hoop) * self.ds(label) + self._end_forces(test, label)

    def _end_forces(self, test: Expr, label: int) -> Form:
        """Point forces at the surface's ends: END_FORCE along it, and CUT_FORCE along `run`."""
        tangent = self._tangent_at_ends() if self.spines else self.tangent
        tangent = self._forward * tangent / ufl.sqrt(ufl.dot(tangent, tangent))
        work = self.surface[END_FORCE] * ufl.dot(tangent, test)
        work += self.surface[CUT_FORCE] * test[self.run]
        # The two-point Lobatto rule weights each end of a facet by half of its length.
        ends = ufl.ds(label, domain=self.mesh, scheme="KMV", degree=1)
        return 2 * self.radius * work / ufl.sqrt(ufl.dot(self._stride, self._stride)) * ends

    def _tangent_at_ends(self) -> Expr:
        """The tangent by a forward difference, since the spines have no derivative at a lip."""
        assert self.spines is not None
        step, at, along = 1e-6 * self._forward, ufl.SpatialCoordinate(self.mesh), self._displacement
        ahead = at + step * self._stride, along + step * self.along(along)
        moves = (ufl.as_vector(self.spines.displacement(*own)) for own in (ahead, (at, along)))
        return self._stride + (next(moves) - next(moves)) / step


class SplineFrame(Frame):
    """A plane mesh that is moved into place, with the free surface's shape taken from a spline."""

    def __init__(
        self,
        mesh: ufl.Mesh,
        degree: int,
        roundness: Expr,
        surface: Expr,
        spline: Expr,
        directions: Directions = UPWARDS,
    ) -> None:
        super().__init__(mesh, degree, roundness, surface, directions=directions)
        self._slope, self._curvature = spline[0], spline[1]
        self._side = ufl.sign(self.normal[directions[0]])

    @property
    def surface_normal(self) -> Expr:
        rising = [-self._slope if axis == self.run else 1 for axis in (0, 1)]
        return self._side * ufl.as_vector(rising) / ufl.sqrt(1 + self._slope**2)

    def tension(self, test: Expr, label: int) -> Form:
        normal = self.surface_normal
        curvature = self._side * self._curvature - self.roundness * normal[1] / self.radius
        return -curvature * ufl.dot(normal, test) * self.ds(label) + self._end_forces(test, label)


def _gauss_rule(points: int) -> dict[str, int]:
    return {"quadrature_degree": 2 * points - 1}


def components(field: Expr) -> list[Expr]:
    """The components of a vector, or a scalar alone."""
    return list(field) if ufl.as_ufl(field).ufl_shape else [field]
