from firedrake_swell import Die, ExtrudateSwell, Section, design_die, plot_profile

target = Section([(-2, -1), (2, -1), (2, 1), (-2, 1)], unit="mm").rounded(0.8)
jet = ExtrudateSwell(Die(section=target, length=2, jet_length=4), lip_size=0.07)
found = jet.solve(estimate=False)
print(found.width_swell, found.height_swell, found.extrudate.area, found.profile.mirrors)
print(found.section == target, *found.sample([(-1, 0, 0)])["u"])
plot_profile(found, "exit_speed")

jet.update(section=None, geometry="round")
print(jet.solve().swell_ratio)

die = design_die(Die(section="circle", length=2, jet_length=3), lip_size=0.07)
print(die.die_width, die.attained)
die.section.save("die.dxf")
print(round(Section.read("die.dxf").area, 6))
