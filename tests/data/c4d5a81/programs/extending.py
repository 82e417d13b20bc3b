from dataclasses import dataclass, replace
from typing import Annotated

import ufl
from firedrake import RectangleMesh

from firedrake_swell import (
    CarriedField,
    Die,
    FreeSurfaceProblem,
    GeneralisedNewtonian,
    NoSlip,
    Outflow,
    Parameter,
)
from firedrake_swell.die.boundaries import WALL
from firedrake_swell.die.graded import block_mesh
from firedrake_swell.physics.boundaries import Condition
from firedrake_swell.results.plots import plot_field
from firedrake_swell.swell.jet import ExtrudateSwell


@dataclass(frozen=True)
class Levelling(GeneralisedNewtonian):
    time: Annotated[float, Parameter("where it thins", positive=True, unit="s")]
    plateau: Annotated[float, Parameter("viscosity at high rates", high=1)] = 0.2

    newtonian_limit = {"plateau": 1.0}

    def viscosity_at(self, shear_rate):
        x = self.time * shear_rate
        return self.plateau + (1 - self.plateau) * ufl.atan(x) / x


@dataclass(frozen=True)
class Dye(CarriedField):
    diffusivity: float
    name = "dye"

    def terms(self, flow, own):
        spreading = ufl.dot(flow.frame.grad(own.value), flow.frame.grad(own.test))
        return (own.rate * own.test + self.diffusivity * spreading) * flow.frame.dx

    def at_boundary(self, boundary):
        return {1: 0.0, 4: 1.0}.get(boundary.label)


@dataclass(frozen=True)
class Sheared(Condition):
    stress: float

    def fixed_components(self, patch):
        return (1,)

    def terms(self, flow, patch):
        return -self.stress * flow.velocity_test[0] * flow.frame.ds(patch.label)


@dataclass(frozen=True)
class Short(Die):
    @property
    def wall(self):
        return [(-2.0, 1.0), (0.0, 1.0)]


@block_mesh.register
def _(die: Short, *arguments, **options):
    return block_mesh(Die(die.geometry, 2, die.jet_length), *arguments, **options)


class Counting(ExtrudateSwell):
    solves = 0

    def solve(self, *arguments, **options):
        self.solves += 1
        return super().solve(*arguments, **options)


mesh = RectangleMesh(2, 2, 1, 1, quadrilateral=True)
walls = {(1, 2): Outflow("plug"), 3: NoSlip(), 4: Sheared(2.0)}
flow = FreeSurfaceProblem(mesh, walls, Levelling(2), degree=3, carried=[Dye(0.1)]).solve()
print(flow.flow_rate(2), *flow.sample([(0.5, 0.5)])["dye"], flow.parameters["stress_4"])
plot_field(flow, "dye")

jet = Counting(replace(Short(), geometry="round"))
print(*jet.sweep(reynolds=[0, 1]).column("swell_ratio"), jet.solves)
print(*jet.solve().outline(WALL)[0], jet.design().die_width, jet.solves)
