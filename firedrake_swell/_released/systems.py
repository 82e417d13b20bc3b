"""The released solver classes, each of which built its own equations and preconditioner."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..meshing.nodes import Function
from ..physics.numbers import Form
from ..solvers.assembly.equations import Equations, MeshEquations
from ..solvers.linear.p_multigrid import PMultigrid
from ..solvers.linear.preconditioner import Preconditioner
from ..solvers.linear.schur_complement import SchurFieldsplit
from ..solvers.nonlinear.modified_newton import ModifiedNewton
from ..solvers.unknowns import Unknowns

Options = tuple[str, dict[str, Any]]


class System(ModifiedNewton):
    def __init__(
        self,
        residual: Form,
        function: Function,
        options: Options,
        extension: Form = None,
        replaced: np.ndarray | None = None,
    ) -> None:
        equations = Equations([residual], function, _mesh(extension, replaced), mesh_moves=True)
        super().__init__(Preconditioner(equations), options)


class SaddlePointSystem(ModifiedNewton):
    _kind: Callable[[Equations, Unknowns], Preconditioner] = SchurFieldsplit

    def __init__(self, residual: Form, unknowns: Unknowns, options: Options, **extra: Any) -> None:
        equations = Equations([residual], unknowns.function, _mesh(**extra))
        super().__init__(type(self)._kind(equations, unknowns), options)


class MultigridSystem(SaddlePointSystem):
    _kind = PMultigrid


def saddle_point_system(preset: str) -> type[SaddlePointSystem]:
    return MultigridSystem if preset == "multigrid" else SaddlePointSystem


def _mesh(extension: Form = None, replaced: np.ndarray | None = None) -> MeshEquations | None:
    rows = np.zeros(0, dtype=int) if replaced is None else replaced
    return None if extension is None else MeshEquations(extension, 0, [], rows)
