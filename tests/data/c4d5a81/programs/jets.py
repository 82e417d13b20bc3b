from firedrake_swell import (
    Die,
    ExtrudateSwell,
    Giesekus,
    Mode,
    SolverError,
    StickSlip,
    design_die,
    plot_mode,
)

tube = ExtrudateSwell(Die("annular", inner_radius=0.5)).solve()
print(tube.swell_ratio, tube.inner_swell, tube.thickness_swell, *tube.inner_surface[-1])

heated = ExtrudateSwell(Die("round"), peclet=10, biot=1, air_temperature=-1, thermal_sensitivity=1)
cooled = heated.solve()
print(cooled.swell_ratio, cooled.centre_temperature, cooled.heat_flows["air"])

driven = ExtrudateSwell(pressure_drop=60)
print(driven.likely_speed, driven.solve().mean_speed, driven.description["die_length"])
driven.update(pressure_drop=None, geometry="round")
print(driven.solve().swell_ratio, driven.comm.size, driven.steady_solver.getTolerances()[2])

film = ExtrudateSwell(draw_ratio=25)
steady = film.solve()
found = steady.stability()
print(found.verdict, round(found.growth_rate, 6), round(found.frequency, 6))
plot_mode(steady)
state = next(film.evolve(0.1, initial=found.modes[0].added(1e-3), method="implicit"))
print(state.time, state.take_up_stress, film.marches_on_mesh_of(state, "implicit"))

melt = Giesekus(modes=[Mode(0.05, 0.6), Mode(0.5, 0.4, mobility=0.1)], mobility=0.3)
elastic = ExtrudateSwell(Die("round"), melt, degree=3, lip_size=0.1).solve()
print(elastic.swell_ratio, elastic.error_estimate, *elastic.memory.ufl_shape, melt.memory_size)

print(design_die(Die("round")).die_width, StickSlip().solve().exit_correction)
try:
    ExtrudateSwell(Die("annular", inner_radius=0.5), inner_pressure=-3).solve()
except SolverError as error:
    print(error.last_solution is None)
