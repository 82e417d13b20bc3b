from firedrake_swell import Die, ExtrudateSwell

solution = ExtrudateSwell(Die("round"), reynolds=5, capillary=2).solve(tolerance=1e-5)
print(solution.swell_ratio, solution.error_estimate)
velocity = solution.velocity  # a Firedrake Function on the deformed mesh
