"""A pool that cools. Run by itself, it stores the state at t = 1, and the temperature at t = 2."""

from firedrake import RectangleMesh

from firedrake_swell import FreeSurface, FreeSurfaceProblem, Heat, NoSlip, Symmetry, save_checkpoint

walls = {(1, 2): Symmetry(), 3: NoSlip(), 4: FreeSurface()}
heat = Heat(2, biot=1, air_temperature=-1, held={3: "insulated"})
mesh = RectangleMesh(1, 2, 1, 1, quadrilateral=True)
pool = FreeSurfaceProblem(mesh, walls, degree=3, density=1, carried=[heat])

if __name__ == "__main__":
    _, halfway, _, end = pool.evolve(0.5, 2)
    save_checkpoint(halfway, "pool/checkpoint.h5")
    print(*end.sample((0.5, 0))["temperature"])
