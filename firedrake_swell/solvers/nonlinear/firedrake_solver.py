"""Newton's method by Firedrake's own solver, for options that need to see forms and spaces.

Its Python preconditioners, `mat_type` and splits by field number all work there. It assembles and
factorises at every iteration, so it is not the default.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np
from firedrake import dmhooks
from firedrake.petsc import PETSc
from pyadjoint import no_annotations

from ...errors import InputError
from ...meshing.nodes import Function, Space, fingerprint
from ...model.model import Model
from ...physics.boundaries import Outflow
from ...physics.equations import Flow
from ...physics.numbers import Form
from ..assembly.equations import MeshEquations
from ..linear.schur_complement import PRESSURE_SHIFT
from ..unknowns import Unknowns, store
from .newton import Newton, tangent_form
from .primal_dual import PrimalDual
from .wall_tangent import WallTangent


class FiredrakeNewton(Newton):
    """Solves `residual` = 0 and the mesh's equations, either of which may be missing.

    The last component of the first field moves the mesh. The preconditioner sees the residual
    with `preconditioning` added. `extra` goes to the solver.
    """

    def __init__(
        self,
        residual: Form,
        function: Function,
        options: tuple[str, dict[str, Any]],
        mesh_equations: MeshEquations | None = None,
        primal_dual: PrimalDual | None = None,
        preconditioning: Form = None,
        wall_tangent: WallTangent | None = None,
        **extra: Any,
    ) -> None:
        super().__init__(function, primal_dual, wall_tangent)
        self._prefix, self._parameters = options
        self._mesh_equations, self._extra = mesh_equations, extra
        if mesh_equations:
            residual = mesh_equations.laplace + (0 if residual is None else residual)
        self._residual = residual
        linearised = residual + (tangent_form(primal_dual, wall_tangent) or 0)
        self._jacobians = [fd.derivative(linearised, function)]
        if preconditioning:
            self._jacobians.append(fd.derivative(linearised + preconditioning, function))
        # Boundary conditions cannot change, so each set of fixed rows has a solver of its own.
        self._solvers: dict[tuple[str, ...], fd.NonlinearVariationalSolver] = {}

    def _new_snes(self) -> None:
        self._solvers.clear()

    def solve(self, scale: float = 0.0, rough: bool = False) -> None:
        self._solution.array[self._fixed_rows] = self._fixed_values
        super().solve(scale, rough)

    @no_annotations
    def reactions(self) -> np.ndarray:
        self._load(self._solution)
        return np.concatenate([dat.data_ro.ravel() for dat in fd.assemble(self._residual).dat])

    def watch(self, weights: np.ndarray) -> None:
        self._watched = weights

    @no_annotations
    def reaction_gradient(self) -> np.ndarray:
        weights = fd.Function(self.function.function_space())
        store(weights, self._watched)
        self._load(self._solution)
        slope = fd.assemble(fd.derivative(fd.action(self._residual, weights), self.function))
        return np.concatenate([dat.data_ro.ravel() for dat in slope.dat])

    @contextmanager
    def _solving(self) -> Iterator[None]:
        key = tuple(self.comm.allgather(fingerprint(self._fixed_rows)))
        with _leaving_no_options(self._prefix):
            if key not in self._solvers:
                self._solvers[key] = self._build()
            solver = self._solvers[key]
            self.snes, context = solver.snes, solver._ctx
            context.set_function(self.snes)  # solvers on one space share these
            context.set_jacobian(self.snes)
            with solver.inserted_options(), dmhooks.add_hooks(self.snes.dm, solver, appctx=context):
                for name in ("mat_type", "pmat_type", "sub_mat_type"):
                    PETSc.Options(self._prefix).hasName(name)  # Firedrake reads them unseen
                yield

    def _build(self) -> fd.NonlinearVariationalSolver:
        conditions = self._fixing()
        if (equations := self._mesh_equations) and equations.labels:
            pinned = conditions[-1]
            where = {"V": pinned.function_space()}
            surface = (self.function, tuple(equations.labels))
            kinematic = fd.EquationBC(equations.kinematic == 0, *surface, bcs=[pinned], **where)
            if self._parameters.get("mat_type") == "matfree":
                # Its transpose takes account only of an EquationBC that lies inside another.
                nothing = fd.Constant(0) * equations.kinematic
                kinematic = fd.EquationBC(nothing == 0, *surface, bcs=[kinematic], **where)
            conditions.append(kinematic)
        solver = fd.NonlinearVariationalSolver(
            fd.NonlinearVariationalProblem(
                self._residual, self.function, conditions, *self._jacobians
            ),
            solver_parameters=self._parameters,
            options_prefix=self._prefix,
            pre_jacobian_callback=self._before_jacobian,
            **self._extra,
        )
        solver.snes.setConvergenceTest(self._test)
        return solver

    def _fixing(self) -> list[fd.DirichletBC]:
        """The fixed rows, as a condition for each component. The mesh's comes last."""
        marker = fd.Function(self.function.function_space())
        store(marker, np.isin(np.arange(self._solution.local_size), self._fixed_rows))
        fields = zip(marker.function_space().subspaces, marker.subfunctions, strict=True)
        return [
            condition
            for space, marks in reversed(list(fields))
            if space.ufl_element().sobolev_space == fd.H1
            or self.comm.allreduce(bool(marks.dat.data_ro.any()))
            for condition in _conditions(space, marks.dat.data_ro_with_halos > 0)
        ]

    def _petsc_failure(self, error: PETSc.Error) -> BaseException:
        cause = super()._petsc_failure(error)
        named = [str(v) for key, v in self._parameters.items() if key.endswith("_python_type")]
        if cause is not error.__cause__ or not isinstance(cause, Exception) or not named:
            return cause
        detail = str(cause).rpartition("] ")[2]
        failure = InputError(
            f"The preconditioner {' or '.join(named)} cannot be used for these equations "
            f"({type(cause).__name__}: {detail}). Check the options that start with -{self._prefix}"
        )
        failure.__cause__ = cause
        return failure

    def _before_jacobian(self, vector: PETSc.Vec) -> None:
        self.factorisations += 1
        self._update_tangents(vector)


class FiredrakeFlowNewton(FiredrakeNewton):
    """The same for a flow, with the context that Firedrake's preconditioners ask for."""

    def __init__(
        self,
        residual: Form,
        unknowns: Unknowns,
        flow: Flow,
        options: tuple[str, dict[str, Any]],
        **equations: Any,
    ) -> None:
        model, space = unknowns.model, unknowns.function.function_space()
        context = {
            "mu": flow.stiffness / flow.frame.radius,
            "form_compiler_parameters": flow.frame.plain("dx").metadata(),
        }
        self._unknowns, level = unknowns, None
        if model.enclosed:
            bases = [space.sub(k) for k in range(len(space))]
            bases[1] = fd.VectorSpaceBasis(constant=True, comm=model.comm)
            level = fd.MixedVectorSpaceBasis(space, bases)
        extra: dict[str, Any] = {
            "appctx": context,
            "nullspace": level,
            "transpose_nullspace": level,
            "preconditioning": _mending(model, flow, options[1]["pc_type"] == "fieldsplit"),
        }
        super().__init__(residual, unknowns.function, options, **equations, **extra)
        # So that a user who asks for the SNES before a solve gets the one that will be used.
        self.fix(*unknowns.constraints(model.given(), model.surfaces.pinned))

    def solve(self, scale: float = 0.0, rough: bool = False) -> None:
        super().solve(scale, rough)
        if self._unknowns.model.enclosed:  # a factorisation leaves the pressure at any level
            vector, rows = self.vector, self._unknowns.pressure_rows
            total = self._unknowns.nodes.total
            vector[rows] -= total(vector[rows].sum()) / total(rows.size)
            self.vector = vector


def _conditions(space: Space, fixed: np.ndarray) -> list[fd.DirichletBC]:
    """A Dirichlet condition for each component of `space`, from what is `fixed` at each node."""
    section = space.global_numbering
    points = np.array([p for p in range(*section.getChart()) if section.getDof(p)], dtype=int)
    by_point = fixed.reshape(-1, space.block_size)[[section.getOffset(point) for point in points]]
    parts = [space.sub(k) for k in range(space.block_size)] if space.shape else [space]
    return [
        _FixedAt(part, 0, tuple(points[by_point[:, k]].tolist())) for k, part in enumerate(parts)
    ]


def _mending(model: Model, flow: Flow, split: bool) -> Form:
    """A term for the preconditioner alone, which keeps its blocks from being singular."""
    if model.enclosed:
        softness = PRESSURE_SHIFT / flow.stiffness
        return -softness * flow.pressure * flow.pressure_test * flow.frame.dx
    # An open outflow gives the velocity's own block no boundary condition.
    return sum(
        fd.dot(flow.traction(flow.stress), flow.velocity_test) * flow.frame.ds(label)
        for label in model.labels(Outflow)
        if split and model.values[f"openness_{label}"]
    )


@contextmanager
def _leaving_no_options(prefix: str) -> Iterator[None]:
    """Remove the options that some preconditioners leave, which would pass for the user's."""
    database = PETSc.Options()
    before = set(database.getAll())
    try:
        yield
    finally:
        for key in database.getAll().keys() - before:
            if key.startswith(prefix):
                del database[key]


class _FixedAt(fd.DirichletBC):
    """A Dirichlet condition at points of the DMPlex, which holds for a space of any degree."""

    @cached_property
    def nodes(self) -> np.ndarray:
        section = self.function_space().global_numbering
        starts = ((section.getOffset(at), section.getDof(at)) for at in self.sub_domain)
        found = [node for start, count in starts for node in range(start, start + count)]
        return np.array(sorted(found), dtype=PETSc.IntType)
