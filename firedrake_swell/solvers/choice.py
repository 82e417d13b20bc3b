"""Which kind of system solves a set of equations. That depends on the user's PETSc options."""

from typing import Any

from ..errors import InputError
from ..meshing.nodes import Function
from ..parallel import warn_once
from ..physics.equations import Flow
from ..physics.numbers import Form
from .multigrid import saddle_point_system
from .native import NativeFlowSystem, NativeSystem
from .native_options import given_options, native_options, needing_firedrake
from .newton import MeshEquations, Newton
from .presets import SolverOptions
from .steering import stress_steering
from .system import System
from .unknowns import Unknowns


def flow_system(
    residual: Form,
    unknowns: Unknowns,
    flow: Flow,
    options: SolverOptions,
    mesh_equations: MeshEquations | None = None,
    steady: bool = False,
) -> Newton:
    """For the flow in a time step, or the `steady` one, whose shape has `mesh_equations`."""
    name, model = "steady" if steady else "flow", unknowns.model
    steering = stress_steering(unknowns, flow)
    asked = needing_firedrake(given_options(options, name))
    if asked and options.preset != "multigrid":
        if unknowns.shape_rows.shape[1] > 1:
            raise InputError(
                f"The option {asked[0]} needs Firedrake's own solver, which cannot take nodes that "
                "move along two axes."
            )
        chosen = native_options(options, name, len(model.carried))
        return NativeFlowSystem(
            residual, unknowns, flow, chosen, mesh_equations=mesh_equations, steering=steering
        )
    for key in asked:
        message = f"The multigrid solver cannot use the option {key}. Use schur or direct for that."
        if key.endswith("_python_type"):
            raise InputError(message)
        warn_once(model.comm, message)
    extra: dict[str, Any] = {"steering": steering}
    if mesh_equations:
        residual += mesh_equations.kinematic
        extra |= {"extension": mesh_equations.laplace, "replaced": mesh_equations.surface_rows}
    chosen = options.for_solver(name, model.nodes.dimension, unknowns.shape_rows.shape[1])
    return saddle_point_system(options.preset)(residual, unknowns, chosen, **extra)


def mesh_system(equations: MeshEquations, rise: Function, options: SolverOptions) -> Newton:
    """For the mesh's velocity `rise`."""
    if needing_firedrake(given_options(options, "mesh")):
        return NativeSystem(None, rise, native_options(options, "mesh"), equations)
    chosen = options.for_solver("mesh")
    return System(equations.kinematic, rise, chosen, equations.laplace, equations.surface_rows)
