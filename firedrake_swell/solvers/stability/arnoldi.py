"""The eigenvalues of a steady flow, by the shift-and-invert Arnoldi method of SLEPc.

Small disturbances go as exp(lambda t), where (J + lambda M) x = 0. J + s M is the Jacobian of an
implicit step. Arnoldi's method on its inverse times M finds the eigenvalues around the shift s, and
best those that lie furthest to the right.
"""

from collections.abc import Iterator
from types import ModuleType
from typing import NamedTuple

import numpy as np
from firedrake.petsc import PETSc

from ...errors import InputError, SolverError
from ...model.fields import Fields
from ...model.model import Model
from ..assembly.cell_matrices import shell
from ..error_estimates.highest_modes import without_highest_mode
from ..nonlinear.modified_newton import ModifiedNewton
from ..norms import Norms
from ..presets import SolverOptions
from ..time_stepping.time_scales import fast_rate, slow_rate
from ..time_stepping.unsteady import UnsteadySystem

# By trial on drawn, free and dripping jets. The first shift is in the flow's slow rates, and each
# further one so many times the last. Each answers for the eigenvalues up to REACH times itself.
FIRST_SHIFT, SHIFT_FACTOR, MOST_SHIFTS, REACH = 8, 20, 3, 5
VECTORS, MOST_VECTORS = 60, 240
# Relative residuals: of an eigenvalue that is found, and of one that more vectors may bring out.
FOUND, EMERGING = 1e-7, 1e-3
# A mode with more than this share in its cells' highest polynomials belongs to the mesh, and not
# to the flow. It is a judgement, as is the number of decaying modes that is worth keeping.
UNRESOLVED, KEPT = 0.1, 6
LINEAR_SOLVES = {"ksp_rtol": 1e-9}


class Eigenmode(NamedTuple):
    eigenvalue: complex
    real: Fields
    imaginary: Fields


def leading_modes(
    model: Model, options: SolverOptions, fields: Fields, largest: float = np.inf
) -> list[Eigenmode]:
    """The modes of the steady `fields`, fastest growing first, one of each conjugate pair.

    The search need not go beyond eigenvalues of the size `largest`.
    """
    slepc = require_slepc()
    pencil, first = _Pencil(model, options, fields), FIRST_SHIFT * slow_rate(model, fields)
    shifts = first * float(SHIFT_FACTOR) ** np.arange(MOST_SHIFTS)
    shifts = shifts[shifts <= max(first, fast_rate(model, fields))]
    bounds = [0, *(REACH * shifts[:-1]), SHIFT_FACTOR * shifts[-1]]
    found = [
        mode
        for shift, low, high in zip(shifts, bounds, bounds[1:], strict=False)
        if low <= largest
        for mode in pencil.modes(slepc, shift, low, high)
    ]
    if not model.surfaces.flow_through:  # a vessel is as steady with any other volume
        found = [mode for mode in found if abs(mode.eigenvalue) > 1e-7 * first]
    if not found:
        raise SolverError(
            "No disturbance was found that the mesh resolves. A creeping flow with no free surface "
            "has none, and any other needs a finer mesh."
        )
    found.sort(key=lambda mode: -mode.eigenvalue.real)
    return found[: max(KEPT, sum(mode.eigenvalue.real > 0 for mode in found))]


def require_slepc() -> ModuleType:
    try:
        from slepc4py import SLEPc
    except ImportError:
        raise InputError(
            "The stability analysis needs SLEPc. scripts/with-firedrake builds it; in a Firedrake "
            "of your own, install slepc4py as Firedrake's instructions say."
        ) from None
    return SLEPc


class _Pencil(UnsteadySystem):
    """The matrices J and M, at the steady `fields`."""

    system: ModifiedNewton

    def __init__(self, model: Model, options: SolverOptions, fields: Fields) -> None:
        # Each vector takes a solve to full precision, so one exact factorisation pays.
        exact = options.preset == "direct" or model.fluid.has_conformation
        options = SolverOptions("direct" if exact else "schur", LINEAR_SOLVES, None, options.prefix)
        super().__init__(model, options, "stability")
        if not isinstance(self.system, ModifiedNewton):
            raise InputError("The stability analysis cannot use Firedrake's own preconditioners.")
        self._prefix, self._sizes = options.prefix_of("stability"), Norms(model.nodes)
        model.place_outlets(model.nodes.points)
        self._steady = self.system.vector = self.unknowns.pack(fields)
        self.system.fix(*self.unknowns.constraints(model.given(), model.surfaces.pinned))
        self.set_past(self._steady, 0.0)
        self._jacobian = self.system.jacobian()

    def modes(self, slepc: ModuleType, shift: float, low: float, high: float) -> list[Eigenmode]:
        """The modes whose eigenvalues have a modulus from `low` to `high`."""
        self.set_past(self._steady, shift)
        mass = self.system.jacobian()  # times the shift
        mass.axpy(-1, self._jacobian)
        with self.system.linearised() as ksp:
            inverted = _Inverted(ksp, mass)
            operator = shell(inverted, mass.createVecLeft())
            # Carried fields bring clusters of eigenvalues, and a vessel's waves hardly decay.
            count = VECTORS * (2 if self.model.carried and not low else 1)
            count = count if self.model.surfaces.flow_through else MOST_VECTORS
            while count <= MOST_VECTORS:
                found: list[Eigenmode] = []
                emerging = False
                for mode, residual in self._ritz_pairs(slepc, operator, shift, count, low, high):
                    if residual <= FOUND:
                        found.append(mode)
                    emerging |= residual > FOUND and not found and mode.eigenvalue.real > 0
                    if len(found) > KEPT and mode.eigenvalue.real < 0:
                        break
                if inverted.failed:
                    raise SolverError(
                        "The linear solver of the stability analysis failed. Try the direct solver."
                    )
                if not emerging and (found or low or 2 * count > MOST_VECTORS):
                    return found
                count *= 2
        raise SolverError("The search for the leading eigenvalue did not converge.")

    def _ritz_pairs(
        self,
        slepc: ModuleType,
        operator: PETSc.Mat,
        shift: float,
        count: int,
        low: float,
        high: float,
    ) -> Iterator[tuple[Eigenmode, float]]:
        """The Ritz pairs that the mesh resolves, from right to left, with their residuals.

        One pass gives them all. Restarts would wait for a cluster, such as that of the relaxation
        of stress at a wall, before they came to a mode that stands alone.
        """
        real, imaginary = operator.createVecs()
        real.array[:] = np.random.default_rng(operator.comm.rank).normal(size=real.local_size)
        for _ in range(2):  # this leaves nothing that the constraints forbid
            operator.mult(real, imaginary)
            operator.mult(imaginary, real)
        if not real.norm():
            return
        search = slepc.EPS().create(operator.comm)
        search.setOperators(operator)
        search.setProblemType(slepc.EPS.ProblemType.NHEP)
        count = min(count, operator.size[0] - 1)
        search.setDimensions(count - 2, count)
        search.setTolerances(1e30, 1)
        search.setInitialSpace(real)
        search.setOptionsPrefix(self._prefix)
        search.setFromOptions()
        search.solve()
        inverses = np.array(
            [search.getEigenvalue(k) for k in range(search.getConverged())], complex
        )
        values = shift * (1 - 1 / np.where(inverses == 0, 1e-30, inverses))
        try:
            for k in np.argsort(-values.real).tolist():
                residual = search.getErrorEstimate(k)
                if values[k].imag >= 0 and low <= abs(values[k]) < high and residual <= EMERGING:
                    search.getEigenvector(k, real, imaginary)
                    parts = [self.unknowns.unpack(v.array_r.copy()) for v in (real, imaginary)]
                    if self._is_resolved(parts):
                        yield Eigenmode(complex(values[k]), *parts), residual
        finally:  # the caller may stop early
            search.destroy()

    def _is_resolved(self, parts: list[Fields]) -> bool:
        """Whether a mode is smooth: a jet's by its shape, since its velocity is singular."""
        surfaces = self.model.surfaces
        names = ["displacement"] * bool(surfaces.labels)
        names += ["velocity"] * (not (surfaces.labels and surfaces.flow_through))
        return any(self._is_smooth([part.arrays()[name] for part in parts]) for name in names)

    def _is_smooth(self, parts: list[np.ndarray]) -> bool:
        whole = sum(self._sizes.of(values) ** 2 for values in parts)
        top = sum(self._sizes.of(v - without_highest_mode(self.model.nodes, v)) ** 2 for v in parts)
        return top <= UNRESOLVED**2 * whole


class _Inverted:
    def __init__(self, ksp: PETSc.KSP, mass: PETSc.Mat) -> None:
        self._ksp, self._mass, self._work = ksp, mass, mass.createVecLeft()
        self.failed = False

    def mult(self, _: object, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self._mass.mult(x, self._work)
        self._ksp.solve(self._work, y)
        self.failed |= self._ksp.getConvergedReason() < 0
