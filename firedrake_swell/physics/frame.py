"""The gradient, the measures and the normals against which the weak forms are written.

A frame hides whether the flow is planar or round, and whether the mesh has been moved into place
or is a fixed reference with an unknown displacement.
"""

from dataclasses import dataclass
from typing import Any

import ufl
from ufl.classes import Jacobian, JacobianDeterminant, JacobianInverse, ReferenceNormal

from .numbers import Expr, Form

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
    """Calculus in the liquid, which lies `displacement` above `mesh`.

    `roundness` is 1 about the axis y = 0, and 0 in the plane. It is a Constant, so that both
    share their compiled kernels. `surface` is a field with the components listed above.
    """

    def __init__(
        self, mesh: Any, degree: int, roundness: Expr, surface: Expr, displacement: Expr = None
    ) -> None:
        self.mesh, self.degree, self.roundness, self.surface = mesh, degree, roundness, surface
        self._metadata = {"quadrature_degree": 2 * degree + 2}
        reference = ufl.SpatialCoordinate(mesh)
        outward = ufl.FacetNormal(mesh)
        self._edge = Jacobian(mesh) * ufl.perp(ReferenceNormal(mesh))
        if displacement is None:
            self._shear, self.stretch = 0, 1
            self.x, self.normal, self._area, self._tangent = reference, outward, 1, self._edge
        else:
            self._shear, self.stretch = displacement.dx(0), 1 + displacement.dx(1)
            self.x = ufl.as_vector([reference[0], reference[1] + displacement])
            self._tangent = self.along(self.x)
            scaled = [self.stretch * outward[0] - self._shear * outward[1], outward[1]]
            self._area = ufl.sqrt(scaled[0] ** 2 + scaled[1] ** 2)
            self.normal = ufl.as_vector(scaled) / self._area
        self.radius = roundness * self.x[1] + (1 - roundness)
        self._forward = ufl.sign(self._edge[0])  # turns `along` towards increasing x

    def grad(self, field: Expr) -> Expr:
        """The gradient in the plane, of a scalar or a vector."""
        if field.ufl_shape:
            return ufl.as_tensor([self.grad(component) for component in field])
        along_x, along_y = ufl.grad(field)
        along_y = along_y / self.stretch
        return ufl.as_vector([along_x - self._shear * along_y, along_y])

    def velocity_gradient(self, velocity: Expr) -> Expr:
        """The 3 x 3 gradient, with the hoop rate last."""
        g, hoop = self.grad(velocity), self.roundness * velocity[1] / self.radius
        return ufl.as_matrix([[g[0, 0], g[0, 1], 0], [g[1, 0], g[1, 1], 0], [0, 0, hoop]])

    def along(self, field: Expr) -> Expr:
        """The derivative along a facet, on which the coordinate runs from 0 to 1."""
        return ufl.dot(ufl.grad(field), self._edge)

    def streamwise(self, field: Expr) -> Expr:
        """`along` a free surface, towards its outflow; zero if it has none."""
        return self.surface[DOWNSTREAM] * self._forward * self.along(field)

    @property
    def cell_depth(self) -> Expr:
        """The size of the cell behind a facet, normal to it."""
        across = JacobianInverse(self.mesh) * ufl.FacetNormal(self.mesh)
        return 1 / ufl.sqrt(ufl.dot(across, across))

    @property
    def cell_size(self) -> Expr:
        return ufl.sqrt(abs(JacobianDeterminant(self.mesh)))

    @property
    def dx(self) -> Measure:
        return Measure(self.stretch * self.radius, self.plain("dx"))

    def ds(self, label: int) -> Measure:
        return Measure(self._area * self.radius, self.plain("ds")(label))

    @property
    def dS(self) -> Measure:
        return Measure((self._area * self.radius)("+"), self.plain("dS"))

    def plain(self, kind: str) -> ufl.Measure:
        """A measure on the mesh as it is, without any weight."""
        return ufl.Measure(kind, domain=self.mesh, metadata=self._metadata)

    @property
    def surface_normal(self) -> Expr:
        return self.normal

    def tension(self, test: Expr, label: int) -> Form:
        """The residual of a unit surface tension, integrated by parts."""
        tangent = self._tangent
        stretching = ufl.dot(tangent, self.along(test)) / ufl.dot(tangent, tangent)
        hoop = self.roundness * test[1] / self.radius
        return (stretching + hoop) * self.ds(label) + self._end_forces(test, label)

    def _end_forces(self, test: Expr, label: int) -> Form:
        """Point forces at the surface's ends: END_FORCE along it, and CUT_FORCE along x."""
        tangent = self._forward * self._tangent / ufl.sqrt(ufl.dot(self._tangent, self._tangent))
        work = self.surface[END_FORCE] * ufl.dot(tangent, test) + self.surface[CUT_FORCE] * test[0]
        # The two-point Lobatto rule weights each end of a facet by half of its length.
        ends = ufl.ds(label, domain=self.mesh, scheme="KMV", degree=1)
        return 2 * self.radius * work / ufl.sqrt(ufl.dot(self._edge, self._edge)) * ends


class SplineFrame(Frame):
    """A mesh that is moved into place, with the free surface's shape taken from a spline."""

    def __init__(
        self, mesh: Any, degree: int, roundness: Expr, surface: Expr, spline: Expr
    ) -> None:
        super().__init__(mesh, degree, roundness, surface)
        self._slope, self._curvature = spline[0], spline[1]

    @property
    def surface_normal(self) -> Expr:
        slope = self._slope
        return ufl.sign(self.normal[1]) * ufl.as_vector([-slope, 1]) / ufl.sqrt(1 + slope**2)

    def tension(self, test: Expr, label: int) -> Form:
        normal = self.surface_normal
        hoop = self.roundness * normal[1] / self.radius
        curvature = ufl.sign(self.normal[1]) * self._curvature - hoop
        return -curvature * ufl.dot(normal, test) * self.ds(label) + self._end_forces(test, label)
