from dataclasses import dataclass

from firedrake import COMM_WORLD, RectangleMesh, dot
from firedrake_swell.physics.viscoelastic import Viscoelastic

import firedrake_swell as swell
from firedrake_swell.die import WALL, Die
from firedrake_swell.results.plots import plot_sweep
from firedrake_swell.swell import ExtrudateSwell


def darcy(flow):
    return 5 * dot(flow.velocity, flow.velocity_test) * flow.frame.dx


@dataclass(frozen=True)
class Softening(Viscoelastic):
    softness: float = 0.3

    def linear_relaxation(self, extension):
        return 1 + self.softness * extension


mesh = RectangleMesh(3, 2, 3, 1, quadrilateral=True)
channel = {1: swell.DevelopedInflow(), 2: swell.Outflow(), 3: swell.Symmetry(), 4: swell.Slip(0)}
for extra in ({"extra_terms": darcy}, {"fluid": Softening(0.5)}):
    flow = swell.FreeSurfaceProblem(mesh, channel, degree=3, **extra).solve()
    print(*flow.sample([(1.3, 0.4)])["p"], flow.flow_rate(2), flow.dofs)

sweep = ExtrudateSwell(Die("round")).sweep(reynolds=[0, 2])
print(*sweep.column("swell_ratio"), len(sweep.csv().splitlines()))
solution = sweep[1].solution
swell.save_checkpoint(solution, "jet.h5")
again = swell.load_checkpoint("jet.h5")
if COMM_WORLD.rank == COMM_WORLD.size - 1:  # one rank alone may sample and plot
    plot_sweep(sweep)
    swell.plot_field(solution, "p", mirror=True)
    print(*again.sample_line((1, 0), (1, 1), 3)["u"], again.sample_boundary(WALL)["p"][0])
    print(
        len(solution.nodes.cells), *solution.fields.velocity.shape, *again.fields.displacement.shape
    )
