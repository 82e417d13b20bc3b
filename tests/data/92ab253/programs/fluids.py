from dataclasses import dataclass

import ufl

from firedrake_swell import ExtrudateSwell, GeneralisedNewtonian


@dataclass(frozen=True)
class Levelling(GeneralisedNewtonian):
    time: float
    plateau: float = 0.2

    newtonian_limit = {"plateau": 1.0}

    def viscosity_at(self, shear_rate):
        x = self.time * shear_rate
        return self.plateau + (1 - self.plateau) * ufl.atan(x) / x


print(ExtrudateSwell(fluid=Levelling(time=2)).solve().swell_ratio)
