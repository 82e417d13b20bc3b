import matplotlib.pyplot as plt
from firedrake import assemble, dx

from firedrake_swell import Carreau, Die, ExtrudateSwell, plot_field

solution = ExtrudateSwell(Die("round"), Carreau(carreau_number=10, power_index=0.5)).solve()
print(solution.swell_ratio, assemble(solution.velocity[0] * dx))

wall = solution.sample_boundary("wall")  # NumPy arrays: wall["x"], wall["p"], ...
plot_field(solution, "shear_rate", mirror=True, xlim=(-3, 4))
plt.savefig("jet.png")
