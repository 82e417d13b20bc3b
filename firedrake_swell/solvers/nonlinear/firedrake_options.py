"""Which PETSc options need Firedrake's own solver, and the presets for that solver."""

import pkgutil
import re
from string import digits
from typing import Any

from firedrake.petsc import PETSc
from firedrake.preconditioners.base import PCSNESBase
from petsctools import flatten_parameters

from ... import checks
from ..presets import NEWTON, SolverOptions

MAT_TYPES = ("aij", "nest", "matfree", "dense", "is")
# Without the exact complement of the default path, a solve takes tens of iterations.
KRYLOV = {
    "ksp_type": "fgmres",
    "ksp_rtol": 1e-6,
    "ksp_max_it": 2000,
    "ksp_gmres_restart": 500,
    "ksp_orthogonalization_cgs_refinement_type": "refine_always",  # or it stagnates
}
MUMPS = {"pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_14": 200}
MASS = {"pc_type": "python", "pc_python_type": "firedrake.MassInvPC", "Mp_pc_type": "lu"}


def given_options(options: SolverOptions, name: str) -> dict[str, Any]:
    """The user's options for the solver `name`: the script's, and then the command line's."""
    prefix = options.prefix_of(name)
    typed = {
        key.removeprefix(prefix): value
        for key, value in PETSc.Options().getAll().items()
        if key.startswith(prefix)
    }
    return options.amendments(name) | typed


def needing_firedrake(given: dict[str, Any]) -> list[str]:
    """The keys among the `given` options that only Firedrake's own solver can honour."""
    return [
        key
        for key, value in given.items()
        if (key.endswith("_python_type") and not _is_plain_petsc(value))
        or (key in ("mat_type", "pmat_type") and value != "aij")
        or re.match("(pc_)?fieldsplit_[0-9]", key)
    ]


def _is_plain_petsc(given: str | type) -> bool:
    """Whether a Python preconditioner is one of those that need nothing but the matrix."""
    try:
        found = given if isinstance(given, type) else pkgutil.resolve_name(given)
    except (ImportError, AttributeError, ValueError):
        return False
    return not (isinstance(found, type) and issubclass(found, PCSNESBase))


def firedrake_options(
    options: SolverOptions, name: str, carried: int = 0
) -> tuple[str, dict[str, Any]]:
    """The options for Firedrake's own solver. The splits `velocity`, `pressure` become 0, 1.

    The fields from 2 on, of which there are `carried`, go with the velocity.
    """
    prefix, given = options.prefix_of(name), {}
    for key, value in given_options(options, name).items():
        numbered = re.sub("^fieldsplit_velocity_", "fieldsplit_0_", key)
        numbered = re.sub("^fieldsplit_pressure_", "fieldsplit_1_", numbered)
        if numbered != key:
            PETSc.Options(prefix).hasName(key)  # so that it counts as used
        given[numbered] = value
    for key in given.keys() & {"mat_type", "pmat_type"}:
        checks.choice(key, given[key], (*MAT_TYPES, "baij") if name == "mesh" else MAT_TYPES)

    assembled = given.get("pmat_type", given.get("mat_type")) != "matfree"
    exact = {"pc_type": "lu"}
    if not assembled:
        exact = {"pc_type": "python", "pc_python_type": "firedrake.AssembledPC"}
        exact["assembled_pc_type"] = "lu"
    has_splits = any(key.startswith(("fieldsplit_", "pc_fieldsplit_")) for key in given)
    split = name != "mesh" and (options.preset == "schur" or has_splits)
    defaults = NEWTON | KRYLOV | {"sub_mat_type": "aij"}
    if given.get("pc_type", "fieldsplit" if split else None) == "fieldsplit":
        defaults |= _splits(given, exact, carried)
    elif "pc_type" not in given:
        defaults |= exact
    chosen = defaults | given
    for key in [key for key, value in chosen.items() if key.endswith("pc_type") and value == "lu"]:
        start = key.removesuffix("pc_type")
        if f"{start}pc_factor_mat_solver_type" not in given and not start.endswith("sub_"):
            chosen = {start + option: value for option, value in MUMPS.items()} | chosen
    return prefix, chosen


def _splits(given: dict[str, Any], exact: dict[str, Any], carried: int) -> dict[str, Any]:
    """Velocity first, as is usual in Firedrake. A user's preconditioner replaces ours whole."""
    defaults: dict[str, Any] = {"pc_type": "fieldsplit", "pc_fieldsplit_type": "schur"}
    if carried and not any(re.match("pc_fieldsplit_[0-9]|fieldsplit_2", key) for key in given):
        with_velocity = ",".join(map(str, [0, *range(2, 2 + carried)]))
        defaults |= {"pc_fieldsplit_0_fields": with_velocity, "pc_fieldsplit_1_fields": "1"}
    pressure = [n for n in digits if str(given.get(f"pc_fieldsplit_{n}_fields")) == "1"] or ["1"]
    if carried and given.get("mat_type") == "nest":
        defaults["pmat_type"] = "aij"  # grouped blocks of a nest are not renewed
    for number in "01":
        ours = MASS if number in pressure else exact
        named = f"fieldsplit_{number}_pc_type" in given
        defaults[f"fieldsplit_{number}"] = {"ksp_type": "preonly"} | ({} if named else ours)
    if exact["pc_type"] == "lu" and given.get("fieldsplit_1_pc_type", "python") != "python":
        defaults["pc_fieldsplit_schur_precondition"] = "selfp"  # the pressure block is empty
    return dict(flatten_parameters(defaults))
