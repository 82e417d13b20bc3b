from firedrake_swell import Die, ExtrudateSwell, Newtonian

jet = ExtrudateSwell(Die("round", slip=0.01), Newtonian(), reynolds=5, capillary=2)
solution = jet.solve(tolerance=1e-5)
print(solution.swell_ratio, solution.exit_correction, solution.error_estimate)

jet.update(reynolds=6)
for state in jet.evolve(end_time=1, initial=solution):
    print(state.time, state.swell_ratio)
