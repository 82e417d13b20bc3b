"""A fluid's own `evolution` and `stress`, and their derivatives, compiled for single points."""

from typing import NamedTuple

import numpy as np
import ufl

from ....model.constants import Numbers, with_numbers
from ....physics.fluids.viscoelastic import Viscoelastic
from ....physics.numbers import Expr
from ....physics.square_root_3d import WIDTH, as_entries
from ....solvers.assembly.pointwise import Pointwise

INPUTS = WIDTH + 9 + 1  # the conformation, the velocity gradient, and the logarithm of the shift


class Slopes(NamedTuple):
    """Derivatives, as [cell, point, mode, entry, input].

    They are of the source by the conformation, of it by the other inputs, and of the stress.
    """

    relaxing: np.ndarray
    driving: np.ndarray
    stressing: np.ndarray


class CompiledLaw:
    """The law of any fluid that differs from `fluid` only in its numbers and its modes.

    A conformation is [cell, point, mode and entry].
    """

    def __init__(self, fluid: Viscoelastic) -> None:
        mode = fluid.parts()[0][1]
        self._numbers = Numbers(mode.numbers())
        self._mode = with_numbers(mode, self._numbers.constants)
        self._values, self._slopes = Pointwise(self._law, INPUTS), Pointwise(self._slope, INPUTS)

    def source_and_stress(
        self, fluid: Viscoelastic, conformation: np.ndarray, driving: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The modes' sources, and the whole polymer's stress. `driving` has the other inputs."""
        found = self._of_modes(self._values, fluid, conformation, driving)
        return found[..., :WIDTH].reshape(conformation.shape), found[..., WIDTH:].sum(axis=2)

    def slopes(self, fluid: Viscoelastic, conformation: np.ndarray, driving: np.ndarray) -> Slopes:
        source, stress = np.split(self._of_modes(self._slopes, fluid, conformation, driving), 2, 3)
        return Slopes(source[..., :WIDTH], source[..., WIDTH:], stress[..., :WIDTH])

    def _of_modes(
        self, kernel: Pointwise, fluid: Viscoelastic, conformation: np.ndarray, driving: np.ndarray
    ) -> np.ndarray:
        found, parts = [], fluid.parts()
        for (share, mode), own in zip(parts, np.split(conformation, len(parts), 2), strict=True):
            self._numbers.assign(mode.numbers())
            found.append(kernel(np.concatenate([own, driving], axis=-1)))
            found[-1][:, :, WIDTH:] *= share
        return np.stack(found, axis=2)

    def _law(self, inputs: Expr) -> Expr:
        parts = list(inputs)
        conformation, shift = ufl.as_vector(parts[:WIDTH]), ufl.exp(parts[-1])
        gradient = ufl.as_matrix([parts[WIDTH + 3 * row :][:3] for row in range(3)])
        source = self._mode.evolution(shift * gradient, conformation)[1] / shift
        stress = as_entries(self._mode.stress(0 * gradient, conformation))
        return ufl.as_vector([*source, *stress])

    def _slope(self, inputs: Expr) -> Expr:
        # A ufl.variable has a serial number, with which the kernel would be compiled anew.
        return ufl.diff(self._law(inputs), inputs)


_LAWS: dict[tuple[type, str], CompiledLaw] = {}


def compiled_law(fluid: Viscoelastic) -> CompiledLaw:
    """The law of `fluid`, which is kept for all fluids of its kind."""
    mode = fluid.parts()[0][1]
    key = type(mode), repr({n: v for n, v in vars(mode).items() if n not in mode.numbers()})
    if key not in _LAWS:
        _LAWS[key] = CompiledLaw(fluid)
    return _LAWS[key]
