"""The presets of PETSc options, and how a user's own options amend them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .. import checks

Parameters = Mapping[str, Any]

NEWTON = {
    "snes_type": "newtonls",
    "snes_linesearch_type": "basic",
    "snes_max_it": 40,
    "snes_rtol": 0.0,
    "snes_atol": 0.0,
    "snes_stol": 1e-10,
}
KRYLOV = {"ksp_type": "fgmres", "ksp_rtol": 1e-4, "ksp_max_it": 60}
FACTORISE = {
    "pc_type": "lu",
    "pc_factor_mat_solver_type": "mumps",
    # Minimum degree eliminates the cells' interiors first, which is static condensation. Matching
    # and scaling cost a third of the time, and these matrices do as well without.
    "mat_mumps_icntl_7": 0,
    "mat_mumps_icntl_6": 0,
    "mat_mumps_icntl_8": 0,
    "mat_mumps_icntl_14": 200,  # per cent of room for delayed pivots
}

# The pressure is eliminated first. Its block holds a small diagonal shift, so that the Schur
# complement on the other fields can be formed exactly, with no new fill, and factorised.
SCHUR = {
    "pc_type": "fieldsplit",
    "pc_fieldsplit_type": "schur",
    "pc_fieldsplit_schur_fact_type": "full",
    "pc_fieldsplit_schur_precondition": "user",
    "fieldsplit_pressure": {"ksp_type": "preonly", "pc_type": "jacobi"},
    "fieldsplit_velocity": {"ksp_type": "preonly", **FACTORISE},
}

SMOOTHER = {
    "ksp_type": "richardson",
    "ksp_max_it": 1,
    "pc_type": "bjacobi",
    "sub_pc_type": "ilu",
    "sub_pc_factor_mat_ordering_type": "rcm",  # in the mesh's own order it is unstable
}
CYCLE = {
    "ksp_type": "preonly",
    "pc_type": "mg",
    "pc_mg_levels": 2,
    "pc_mg_galerkin": "both",
    "mg_levels": SMOOTHER,
    # Algebraic multigrid works here too, but its iterations double with each refinement.
    "mg_coarse": {"ksp_type": "preonly", **FACTORISE},
}
MULTIGRID = {
    "snes_lag_jacobian": 1,  # a Jacobian costs less than an extra solve
    "ksp_type": "gmres",
    "ksp_pc_side": "right",  # so that it is the true residual that has to fall
    "ksp_rtol": 1e-4,
    "ksp_gmres_restart": 300,
    "ksp_max_it": 600,
    "pc_type": "fieldsplit",
    "pc_fieldsplit_type": "schur",
    "pc_fieldsplit_schur_fact_type": "upper",
    "pc_fieldsplit_schur_precondition": "a11",
    "fieldsplit_pressure": {"ksp_type": "preonly", "pc_type": "jacobi"},
    "fieldsplit_velocity": CYCLE,
}
# The steady solver's displacement has a split of its own: its rows on the free surface would make
# the smoother unstable. It is one scalar, and a ninth of the matrix.
MULTIGRID_WITH_SHAPE = MULTIGRID | {
    "fieldsplit_velocity": {
        "ksp_type": "preonly",
        "pc_type": "fieldsplit",
        "pc_fieldsplit_type": "multiplicative",
        "pc_fieldsplit_0_fields": "0,1",  # in the plane: for_solver counts them anew
        "pc_fieldsplit_1_fields": "2",
        "fieldsplit_0": CYCLE,
        "fieldsplit_1": {"ksp_type": "preonly", **FACTORISE},
    }
}

# For a profile's jet. Each solve is one step of an outer iteration, and need only be rough.
# Nested dissection makes a third of the fill in three dimensions. Left to choose, MUMPS takes the
# best that it was built with: METIS or Scotch, or else its own PORD, as in our build.
ROUGH_KRYLOV = {"ksp_rtol": 1e-2, "ksp_max_it": 50, "ksp_gmres_restart": 50}
BEST_ORDERING = {"mat_mumps_icntl_7": 7}
DISSECTED = BEST_ORDERING | {"mat_mumps_icntl_14": 30}
SYMMETRIC = {"pc_type": "cholesky", "mat_mumps_cntl_1": 0.0}

PRESETS: dict[str, dict[str, Any]] = {
    "schur": NEWTON | KRYLOV | SCHUR,
    "direct": NEWTON | KRYLOV | FACTORISE,
    "multigrid": NEWTON | MULTIGRID,
}
MESH = NEWTON | {"ksp_type": "preonly"} | FACTORISE


@dataclass(frozen=True)
class SolverOptions:
    """A preset, amended by `parameters`, and in turn by options on the command line."""

    preset: str = "schur"
    parameters: Parameters | None = None
    mesh_parameters: Parameters | None = None
    prefix: str | None = "swell"

    def __post_init__(self) -> None:
        checks.choice("solver", self.preset, PRESETS)

    def for_solver(
        self, name: str, dimension: int = 2, directions: int = 1
    ) -> tuple[str, dict[str, Any]]:
        """The options prefix and the options of the solver `name`.

        One that solves for the shape too has `dimension` components of velocity, and `directions`
        of displacement.
        """
        preset = _flat(MESH if name == "mesh" else PRESETS[self.preset])
        if name in ("steady", "implicit") and self.preset == "multigrid" and directions:
            preset = _flat(NEWTON | MULTIGRID_WITH_SHAPE)
            for split, own in enumerate(
                [range(dimension), range(dimension, dimension + directions)]
            ):
                preset[f"fieldsplit_velocity_pc_fieldsplit_{split}_fields"] = ",".join(
                    map(str, own)
                )
        return self.prefix_of(name), preset | self.amendments(name)

    def for_profile(self, symmetric: bool, elastic: bool) -> tuple[str, dict[str, Any]]:
        """The prefix and options for a profile. If `symmetric`, it uses Cholesky factors."""
        ours = PRESETS[self.preset] | {"snes_max_it": 60}
        if self.preset == "schur":
            factorise = FACTORISE | DISSECTED | (SYMMETRIC if symmetric else {})
            ours |= ROUGH_KRYLOV | {"fieldsplit_velocity": {"ksp_type": "preonly", **factorise}}
        elif self.preset == "direct":
            ours |= ROUGH_KRYLOV | BEST_ORDERING
        else:
            ours |= {"ksp_rtol": 1e-2, "ksp_max_it": 1500}
            del ours["snes_lag_jacobian"]
        ours |= {"ksp_max_it": 150, "ksp_gmres_restart": 75, "snes_max_it": 25} if elastic else {}
        return self.prefix_of("steady"), _flat(ours) | self.amendments("steady")

    def prefix_of(self, name: str) -> str:
        prefix = "swell" if self.prefix is None else self.prefix.removesuffix("_")
        return f"{prefix}_{name}_".removeprefix("_")

    def amendments(self, name: str) -> dict[str, Any]:
        return _flat((self.mesh_parameters if name == "mesh" else self.parameters) or {})


def _flat(parameters: Parameters) -> dict[str, Any]:
    from petsctools import flatten_parameters

    return dict(flatten_parameters(dict(parameters)))
