from firedrake import RectangleMesh, SpatialCoordinate, as_vector

from firedrake_swell import FreeSurface, FreeSurfaceProblem, Inflow, NoSlip, Outflow

mesh = RectangleMesh(8, 2, 8, 1, quadrilateral=True)
x, y = SpatialCoordinate(mesh)
boundaries = {
    1: Inflow(as_vector([y - y**2 / 2, 0])),
    2: Outflow("open"),
    3: NoSlip(),
    4: FreeSurface(tension=0.1),
}
film = FreeSurfaceProblem(mesh, boundaries, degree=4, density=1, body_force=(2, 0)).solve()
print(film.surface[-1])  # the film thins to Nusselt's height, 0.5^(1/3)
