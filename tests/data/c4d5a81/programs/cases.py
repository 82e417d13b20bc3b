from pathlib import Path

from firedrake_swell import fit_fluid, load_case, load_results, plot_field, plot_sweep

HERE = Path(__file__).parents[1]

case = load_case(HERE / "oil.toml", flow_rate="24 mL/min")
print(case.parameters["capillary"], case.understood["flow_rate"]["value"])
result = case.solve("oil")
print(result.physical["extrudate_diameter"].value, result.physical["pressure_drop"].to("bar"))
print(result.record()["swell_ratio"], result.settings.values["reynolds"], *result.units.length[:1])
print(*result.sample([(-5, 0)], in_units=True)["u"], len(result.warnings))
plot_field(result, "p", xlim=(-2, 1))
print(load_results("oil").physical["flow_rate"].value)

sweep = case.changed(surface_tension="30 mN/m").sweep(flow_rate=["6 mL/min", "12 mL/min"])
print(*sweep.column("extrudate_diameter [mm]"), sweep[0].converged, len(sweep))
plot_sweep(sweep)
print(case.jet().solve().swell_ratio, case.design().physical["die_diameter"].value)

melt = fit_fluid(HERE / "flow_curves.csv", "cross")
print(round(melt.rms_error, 5), *melt.viscosity(100).round(1), melt.points)
melt.save("fit")
print(load_case(HERE / "oil.toml", fluid="fit/fluid.toml").parameters["power_index"])
