"""Which kind of system solves a set of equations. That depends on the user's PETSc options."""

import re
from typing import Any

from ...errors import InputError
from ...meshing.nodes import Function
from ...model.model import Model
from ...parallel import warn_once
from ...physics.equations import Flow
from ...physics.numbers import Form
from ..linear.p_multigrid import saddle_point_system
from ..linear.static_condensation import CondensedSystem
from ..presets import SolverOptions
from ..unknowns import Unknowns
from .firedrake_options import given_options, native_options, needing_firedrake
from .firedrake_solver import NativeFlowSystem, NativeSystem
from .modified_newton import System
from .newton import MeshEquations, Newton
from .primal_dual import stress_steering


def flow_system(
    residual: Form | list[Form],
    unknowns: Unknowns,
    flow: Flow,
    options: SolverOptions,
    mesh_equations: MeshEquations | None = None,
    name: str = "flow",
) -> Newton:
    """For the flow in a time step, or for one whose shape has `mesh_equations`."""
    model = unknowns.model
    steering = stress_steering(unknowns, flow)
    parts = residual if isinstance(residual, list) else [residual]
    given = given_options(options, name)
    asked = needing_firedrake(given)
    if asked and options.preset != "multigrid":
        if unknowns.shape_rows.shape[1] > 1:
            raise InputError(
                f"The option {asked[0]} needs Firedrake's own solver, which cannot take nodes that "
                "move along two axes."
            )
        if model.mode_count > 1:
            raise InputError(
                f"The option {asked[0]} needs Firedrake's own solver, which cannot take a fluid "
                "with several modes."
            )
        chosen = native_options(options, name, len(model.carried))
        return NativeFlowSystem(
            sum(parts), unknowns, flow, chosen, mesh_equations=mesh_equations, steering=steering
        )
    for key in asked:
        message = f"The multigrid solver cannot use the option {key}. Use schur or direct for that."
        if key.endswith("_python_type"):
            raise InputError(message)
        warn_once(model.comm, message)
    extra: dict[str, Any] = {"steering": steering}
    if mesh_equations:
        parts = [parts[0] + mesh_equations.kinematic, *parts[1:]]
        extra |= {"extension": mesh_equations.laplace, "replaced": mesh_equations.surface_rows}
    chosen = options.for_solver(name, model.nodes.dimension, unknowns.shape_rows.shape[1])
    if model.fluid.memory_size and options.preset != "multigrid":
        from ..assembly.multimode import KRYLOV, ModalSystem  # SciPy's solvers are slow to import

        # A user who picks the methods may count on an exact preconditioner.
        split = options.preset == "schur" and not given.keys() & {"ksp_type", "pc_type"}
        chosen = chosen[0], chosen[1] | (KRYLOV if split else {}) | options.amendments(name)
        return ModalSystem(parts, unknowns, chosen, split, **extra)
    kind = saddle_point_system(options.preset)
    kind = CondensedSystem if condenses(options, name, model) else kind
    return kind(parts, unknowns, chosen, **extra)


def condenses(options: SolverOptions, name: str, model: Model) -> bool:
    """A user's own preconditioner gets the matrix as it is, and the pressure alone in its split."""
    theirs = any(re.search("pc_|mat|fieldsplit_", key) for key in given_options(options, name))
    across = any(form.integrals_by_type("interior_facet") for form in model.users_forms)
    return options.preset == "schur" and not (theirs or across or model.carried)


def mesh_system(equations: MeshEquations, rise: Function, options: SolverOptions) -> Newton:
    """For the mesh's velocity `rise`."""
    if needing_firedrake(given_options(options, "mesh")):
        return NativeSystem(None, rise, native_options(options, "mesh"), equations)
    chosen = options.for_solver("mesh")
    return System(equations.kinematic, rise, chosen, equations.laplace, equations.surface_rows)
