"""Extrudate swell, step by step.

A liquid that leaves a slit comes out thicker than the slit. Inside, the walls hold its outer
layers back; outside, nothing does, so they speed up, the core slows down, and the jet spreads.
Here we watch that happen with the method of Claus, Cantwell and Phillips, and then ask for the
converged answer.

    scripts/with-firedrake python demos/extrudate_swell.py
"""

import matplotlib.pyplot as plt
from firedrake import PETSc, assemble, div, dx

from firedrake_swell import Die, ExtrudateSwell, Newtonian, plot_field, plot_mesh, plot_surface


def main(picture: str = "extrudate_swell.png") -> tuple[float, float]:
    # Lengths are in half-gaps and speeds in the mean speed, so creeping flow has no parameter at
    # all. We take the paper's mesh of fourteen cells, with velocities of degree 8.
    jet = ExtrudateSwell(Die("planar"), Newtonian(), reynolds=0, mesh="paper", degree=8)

    # The run starts from the flow under a flat surface. The time loop is ours: each pass moves
    # the mesh and solves for the flow on it. A bulge forms at the lip and is carried downstream.
    snapshots = []
    for state in jet.evolve(dt=0.02, end_time=20):
        if state.step in (50, 200, 400, 1000):
            PETSc.Sys.Print(
                f"t = {state.time:4.1f}   height at the outflow {state.swell_ratio:.4f}"
            )
            snapshots.append(state)

    # The fields are ordinary Firedrake Functions, on the deformed mesh.
    PETSc.Sys.Print(f"net divergence: {assemble(div(state.velocity) * dx):.1e}")

    # The stress is infinite at the lip, which this mesh resolves poorly. Left to itself, the steady
    # solver grades a mesh towards the lip, and says how far its answer can be trusted.
    converged = ExtrudateSwell().solve(tolerance=1e-5)
    PETSc.Sys.Print(f"converged: {converged.swell_ratio:.5f} ± {converged.error_estimate:.0e}")

    # Every rank holds the whole solution, so one of them can draw it.
    if jet.comm.rank == 0:
        figure, (above, below) = plt.subplots(2, figsize=(9, 5.5), layout="constrained")
        plot_field(state, "u", above, mirror=True, xlim=(-3, 7))
        plot_mesh(state, above, mirror=True, xlim=(-3, 7), color="white")
        for snapshot in snapshots:
            plot_surface(snapshot, below, label=f"t = {snapshot.time:.0f}")
        plot_surface(converged, below, color="k", linestyle=":", label="steady, converged")
        below.legend(loc="upper center", bbox_to_anchor=(0.5, 1.16), ncols=5, frameon=False)
        figure.savefig(picture, dpi=110)
        plt.close(figure)
    return state.swell_ratio, converged.swell_ratio


if __name__ == "__main__":
    main()
