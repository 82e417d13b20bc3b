"""Composing a Newton solver from the parts that suit the equations and the user's options."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ...errors import InputError
from ...meshing.nodes import Function
from ...model.model import Model
from ...parallel import warn_once
from ...physics.equations import Flow
from ...physics.numbers import Form
from ..assembly.equations import Equations, MeshEquations
from ..assembly.matrix_free import MatrixFreeEquations
from ..assembly.multimode import MultimodeEquations
from ..linear.complements import Frontal
from ..linear.p_multigrid import PMultigrid
from ..linear.preconditioner import Preconditioner
from ..linear.schur_complement import SchurFieldsplit
from ..linear.static_condensation import CONDENSING, FRONTAL, StaticCondensation
from ..presets import SolverOptions
from ..unknowns import Unknowns
from .firedrake_options import firedrake_options, given_options, needing_firedrake
from .firedrake_solver import FiredrakeFlowNewton, FiredrakeNewton
from .jacobian_free import JacobianFreeNewton
from .modified_newton import ModifiedNewton
from .newton import Newton, tangent_form
from .primal_dual import PrimalDual, primal_dual_for
from .step_limiter import StepLimiter
from .wall_tangent import WallTangent, wall_tangent_for


def flow_system(
    residual: Form | list[Form],
    unknowns: Unknowns,
    flow: Flow,
    options: SolverOptions,
    mesh_equations: MeshEquations | None = None,
    name: str = "flow",
) -> Newton:
    """The solver for a flow, and for its shape too if there are `mesh_equations`."""
    model = unknowns.model
    primal_dual, walls = primal_dual_for(unknowns, flow), wall_tangent_for(unknowns, flow)
    tangent = tangent_form(primal_dual, walls)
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
        chosen = firedrake_options(options, name, len(model.carried))
        return FiredrakeFlowNewton(
            sum(parts),
            unknowns,
            flow,
            chosen,
            mesh_equations=mesh_equations,
            primal_dual=primal_dual,
            wall_tangent=walls,
        )
    for key in asked:
        message = f"The multigrid solver cannot use the option {key}. Use schur or direct for that."
        if key.endswith("_python_type"):
            raise InputError(message)
        warn_once(model.comm, message)
    chosen = options.for_solver(name, model.nodes.dimension, unknowns.shape_rows.shape[1])
    if model.fluid.has_conformation and options.preset != "multigrid":
        from ..linear.mode_split import SPLIT_KRYLOV, STEADY_KRYLOV, ModeSplit, can_split_modes

        limiter = StepLimiter(unknowns)
        diagonal = limiter.pseudo_time_diagonal
        modal = MultimodeEquations(parts, unknowns, mesh_equations, diagonal, tangent)
        # A user who picks the methods may count on an exact preconditioner.
        exact = options.preset != "schur" or given.keys() & {"ksp_type", "pc_type"}
        if exact or not can_split_modes(model):
            return ModifiedNewton(SchurFieldsplit(modal, unknowns), chosen, None, limiter, walls)
        krylov = SPLIT_KRYLOV | (STEADY_KRYLOV if name == "steady" else {})
        chosen = chosen[0], chosen[1] | krylov | options.amendments(name)
        return ModifiedNewton(ModeSplit(modal, unknowns), chosen, None, limiter, walls)
    equations = Equations(parts, unknowns.function, mesh_equations, tangent)
    linear = _preconditioned(equations, unknowns, options, name, chosen)
    return ModifiedNewton(*linear, primal_dual, wall_tangent=walls)


def profile_system(
    equations: MatrixFreeEquations,
    unknowns: Unknowns,
    options: SolverOptions,
    chosen: tuple[str, dict[str, Any]],
    primal_dual: PrimalDual | None,
    frontal: Frontal,
    wall_tangent: WallTangent | None,
) -> JacobianFreeNewton:
    """The Newton solver for a profile's flow on a fixed shape, with the options `chosen`."""
    viscosity = primal_dual.viscosity if primal_dual else lambda: np.ones(1)
    linear = _preconditioned(equations, unknowns, options, "steady", chosen, viscosity, frontal)
    return JacobianFreeNewton(*linear, primal_dual, unknowns, wall_tangent)


def _preconditioned(
    equations: Equations,
    unknowns: Unknowns,
    options: SolverOptions,
    name: str,
    chosen: tuple[str, dict[str, Any]],
    cell_viscosity: Callable[[], np.ndarray] | None = None,
    frontal: Frontal | None = None,
) -> tuple[Preconditioner, tuple[str, dict[str, Any]]]:
    """The preconditioner of a flow with no conformation, and the options that go with it."""
    if options.preset == "multigrid":
        return PMultigrid(equations, unknowns, cell_viscosity), chosen
    if not can_condense(options, name, unknowns.model) or (
        unknowns.model.carried and frontal is None
    ):
        return SchurFieldsplit(equations, unknowns), chosen
    symmetric = chosen[1]["fieldsplit_velocity_pc_type"] == "cholesky"
    ours = chosen[1] | CONDENSING
    if frontal is not None:
        ours = {k: v for k, v in ours.items() if not re.search("_mat_|_factor_", k)} | FRONTAL
    return StaticCondensation(equations, unknowns, symmetric, frontal), (chosen[0], ours)


def can_condense(options: SolverOptions, name: str, model: Model) -> bool:
    """Whether to condense. A user's own preconditioner gets the whole sparse matrix instead."""
    across = any(form.integrals_by_type("interior_facet") for form in model.users_forms)
    return options.preset == "schur" and not (has_own_preconditioner(options, name) or across)


def has_own_preconditioner(options: SolverOptions, name: str) -> bool:
    return any(re.search("pc_|mat|fieldsplit_", key) for key in given_options(options, name))


def mesh_system(equations: MeshEquations, rise: Function, options: SolverOptions) -> Newton:
    """The solver for the mesh velocity `rise`."""
    if needing_firedrake(given_options(options, "mesh")):
        return FiredrakeNewton(None, rise, firedrake_options(options, "mesh"), equations)
    discrete = Equations([], rise, equations, mesh_moves=True)
    return ModifiedNewton(Preconditioner(discrete), options.for_solver("mesh"))
