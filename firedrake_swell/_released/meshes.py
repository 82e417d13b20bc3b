"""The released choice of mesh, which checked its own options."""

import os
from collections.abc import Mapping

from ..parallel import Comm
from ..swell.plane.meshes import discretisation
from ..swell.setup import MeshOptions

WEAK_ELASTICITY = 0.1  # no longer used: the least elasticity had a mesh of its own


class Discretisation(discretisation.Discretisation):
    def __init__(
        self,
        mesh: str | os.PathLike[str],
        degree: int | None,
        lip_size: float | None,
        refinements: int,
        boundaries: Mapping[str, object] | None,
        comm: Comm,
        annular: bool = False,
    ) -> None:
        options = MeshOptions.read(mesh, degree, lip_size, refinements, boundaries, comm, annular)
        super().__init__(options)
        self._options, self.notes = options, options.notes

    @property
    def automatic(self) -> bool:
        return self._options.automatic

    def inputs(self) -> dict[str, object]:
        return self._options.inputs()
