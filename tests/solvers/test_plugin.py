"""What a Firedrake user would try."""

import firedrake as fd
import pyadjoint
import pytest
import ufl
from firedrake.petsc import PETSc
from support import BOTTOM, LEFT, RIGHT, TOP, command_line, last, nodal, on_one_and_two_ranks

from firedrake_swell import (
    Die,
    ExtrudateSwell,
    FreeSurface,
    FreeSurfaceProblem,
    Inflow,
    InputError,
    NoSlip,
    Outflow,
    SwellWarning,
)

SMALL = {"mesh": "paper", "degree": 3}


def python_pc(name, prefix=""):
    return {f"{prefix}pc_type": "python", f"{prefix}pc_python_type": f"firedrake.{name}"}


def solved(parameters=None, **flow):
    jet = ExtrudateSwell(Die("round"), **SMALL, **flow, solver_parameters=parameters)
    return jet.solve(), jet.steady_solver


def assert_like_the_default(solution, **flow):
    default, fresh = (solved(given, **flow)[0] for given in (None, {"snes_lag_jacobian": 1}))
    for expected in (default, fresh):
        assert solution.swell_ratio == pytest.approx(expected.swell_ratio, abs=1e-8)
    assert solution.error_estimate == pytest.approx(fresh.error_estimate, rel=0.02)


def class_of(pc):
    return type(pc.getPythonContext()).__name__


@pytest.mark.slow
@on_one_and_two_ranks
def test_assembled_pc():
    solution, snes = solved(python_pc("AssembledPC") | {"assembled_pc_type": "lu"}, reynolds=3)
    assert class_of(snes.ksp.pc) == "AssembledPC"
    assert_like_the_default(solution, reynolds=3)


@pytest.mark.slow
def test_assembled_pc_gives_the_default_solvers_sensitivities():
    own, default = (
        ExtrudateSwell(Die("round", 1, 1), degree=3, lip_size=0.1, solver_parameters=given)
        .solve(sensitivities=True)
        .sensitivities
        for given in (python_pc("AssembledPC") | {"assembled_pc_type": "lu"}, None)
    )
    # Only Firedrake's has the mesh's stiffness follow a die's size, which so coarse a mesh feels.
    assert own == pytest.approx(default, rel=5e-3, abs=2e-5)


@pytest.mark.xfail(
    strict=True,
    raises=AssertionError,
    reason="a real limit: the default's adjoint uses the last Jacobian assembled (docs/limits.md)",
)
def test_assembled_pc_gives_the_default_solvers_estimate():
    parameters = python_pc("AssembledPC") | {"assembled_pc_type": "lu"}
    own, default = (solved(given, reynolds=3)[0].error_estimate for given in (parameters, None))
    assert own == pytest.approx(default, rel=0.02)


@pytest.mark.slow
@on_one_and_two_ranks
def test_star_patches_in_a_split_by_name():
    solution, snes = solved(python_pc("ASMStarPC", "fieldsplit_velocity_"))
    assert class_of(snes.ksp.pc.getFieldSplitSubKSP()[0].pc) == "ASMStarPC"
    assert_like_the_default(solution)


@pytest.mark.slow
@on_one_and_two_ranks
def test_the_usual_matrix_free_stokes_options():
    parameters = {
        "mat_type": "matfree",
        "ksp_type": "gmres",
        "pc_type": "fieldsplit",
        "pc_fieldsplit_type": "schur",
        "pc_fieldsplit_schur_fact_type": "lower",
        "fieldsplit_0": python_pc("AssembledPC") | {"assembled_pc_type": "lu"},
        "fieldsplit_1": python_pc("MassInvPC") | {"Mp_pc_type": "jacobi"},
    }
    solution, snes = solved(parameters)
    assert snes.getJacobian()[0].getType() == "python"
    splits = snes.ksp.pc.getFieldSplitSubKSP()
    assert [class_of(ksp.pc) for ksp in splits] == ["AssembledPC", "MassInvPC"]
    assert_like_the_default(solution)


@pytest.mark.slow
@on_one_and_two_ranks
def test_mat_type_and_numbered_splits_from_the_command_line():
    options = {"mat_type": "nest", "fieldsplit_1_ksp_type": "gmres", "fieldsplit_1_ksp_max_it": 7}
    with command_line(**{f"swell_steady_{name}": value for name, value in options.items()}):
        solution, snes = solved()
        assert all(PETSc.Options().used(f"swell_steady_{name}") for name in options)
    assert snes.getJacobian()[0].getType() == "nest"
    assert snes.ksp.pc.getFieldSplitSubKSP()[1].max_it == 7
    assert_like_the_default(solution)


@pytest.mark.slow
@on_one_and_two_ranks
def test_firedrakes_preconditioners_in_time():
    given = python_pc("AssembledPC") | {"assembled_pc_type": "lu"}
    choices = {"solver_parameters": given, "mesh_solver_parameters": given}
    jet, usual = (ExtrudateSwell(**SMALL, reynolds=1, **own) for own in (choices, {}))
    states = [last(each.evolve(0.02, 0.08)) for each in (jet, usual)]
    assert states[0].surface == pytest.approx(states[1].surface, abs=1e-9)
    assert {class_of(snes.ksp.pc) for snes in (jet.flow_solver, jet.mesh_solver)} == {"AssembledPC"}


@on_one_and_two_ranks
def test_an_enclosed_flow_keeps_its_pressure_level():
    mesh = fd.UnitSquareMesh(2, 2, quadrilateral=True)
    y = fd.SpatialCoordinate(mesh)[1]
    boundaries = {(LEFT, RIGHT): Inflow(fd.as_vector([y * (1 - y), 0])), (BOTTOM, TOP): NoSlip()}
    parameters = python_pc("AssembledPC") | {"assembled_pc_type": "lu"}
    problem = FreeSurfaceProblem(mesh, boundaries, degree=3, solver_parameters=parameters)
    x, _, fields = nodal(problem.solve())
    assert fields["p"] == pytest.approx(1 - 2 * x, abs=1e-7)


@on_one_and_two_ranks
def test_a_preconditioner_that_fails_is_named():
    with pytest.raises(InputError, match="firedrake.AsembledPC cannot be used"):
        solved(python_pc("AsembledPC"))


class Diagonal:
    def apply(self, pc, x, y):
        y.pointwiseDivide(x, pc.getOperators()[1].getDiagonal())

    applyTranspose = apply


@pytest.mark.parametrize("solver", ["schur", "multigrid"])
def test_a_plain_python_preconditioner_keeps_the_preset(solver):
    own = {"pc_type": "python", "pc_python_type": f"{__name__}.Diagonal"}
    solution, snes = solved({"fieldsplit_pressure": own}, solver=solver)
    prefixes = {ksp.getOptionsPrefix() for ksp in snes.ksp.pc.getFieldSplitSubKSP()}
    assert "swell_steady_fieldsplit_pressure_" in prefixes
    assert solution.swell_ratio == pytest.approx(solved()[0].swell_ratio, abs=1e-8)


def test_what_multigrid_cannot_use_is_named():
    with pytest.raises(InputError, match="multigrid.*pc_python_type"):
        solved(python_pc("AssembledPC"), solver="multigrid")
    with pytest.warns(SwellWarning, match="multigrid.*mat_type"):
        solved({"mat_type": "nest"}, solver="multigrid")
    with pytest.raises(InputError, match="mat_type.*Did you mean matfree"):
        solved({"mat_type": "matfre"})


@on_one_and_two_ranks
def test_ksponly_is_repeated_until_it_has_converged():
    solution, snes = solved({"snes_type": "ksponly"}, reynolds=3)
    assert snes.getType() == "ksponly"
    assert_like_the_default(solution, reynolds=3)


def film(mesh, drag, measure=None):
    y = fd.SpatialCoordinate(mesh)[1]
    inflow = Inflow(fd.as_vector([y - y**2 / 2, 0]))
    boundaries = {LEFT: inflow, RIGHT: Outflow("open"), BOTTOM: NoSlip(), TOP: FreeSurface()}

    def darcy(flow):
        size = drag if isinstance(drag, ufl.classes.Expr) else drag(flow.frame.x)
        return size * fd.dot(flow.velocity, flow.velocity_test) * (measure or flow.frame.dx)

    return FreeSurfaceProblem(mesh, boundaries, degree=3, body_force=(1, 0), extra_terms=darcy)


def channel():
    return fd.RectangleMesh(8, 2, 8, 1, quadrilateral=True)


@on_one_and_two_ranks
def test_a_users_function_and_position_in_an_extra_term():
    mesh = channel()
    x, y = fd.SpatialCoordinate(mesh)
    field, size = fd.Function(fd.FunctionSpace(mesh, "Q", 1)), fd.Constant(0)
    own, twin = film(mesh, field * y), film(mesh, lambda at: size * at[0] * at[1])
    for value in (0.02, 0.05):  # the problem follows the Function's values
        field.interpolate(size.assign(value) * x)
        solution = own.solve()
        assert nodal(solution)[2]["u"] == pytest.approx(nodal(twin.solve())[2]["u"], abs=1e-9)
    assert solution.surface[-1, 1] > 1.01


def test_a_term_on_another_mesh_is_refused_with_its_remedy():
    mesh = channel()
    foreign = fd.Function(fd.FunctionSpace(channel(), "Q", 1), name="drag")
    with pytest.raises(InputError, match="'drag' belongs to another mesh"):
        film(mesh, foreign).solve()
    with pytest.raises(InputError, match="flow.frame.dx"):
        film(mesh, fd.Constant(1), fd.dx(mesh)).solve()


@pytest.fixture
def tape():
    import firedrake.adjoint  # noqa: F401

    with pyadjoint.set_working_tape() as own:
        pyadjoint.continue_annotation()
        yield own
        pyadjoint.pause_annotation()


@on_one_and_two_ranks
def test_solves_stay_off_the_tape_and_leave_it_running(tape, creeping):
    jet = ExtrudateSwell(**SMALL)
    solution = ExtrudateSwell().solve()
    assert solution.swell_ratio == pytest.approx(creeping.swell_ratio, abs=1e-12)
    assert solution.warnings == []
    assert [pyadjoint.annotate_tape() for _ in jet.evolve(0.02, 0.04)] == [True, True]
    jet.update(reynolds=1)
    jet.solve()
    assert tape.get_blocks() == []


def test_a_function_that_could_be_a_control_draws_a_warning(tape):
    mesh = channel()
    drag = fd.Function(fd.FunctionSpace(mesh, "Q", 1)) * fd.SpatialCoordinate(mesh)[1]
    with pytest.warns(SwellWarning, match="no derivative passes through"):
        film(mesh, drag).solve()


@on_one_and_two_ranks
def test_states_in_one_checkpoint_file_keep_their_own_meshes(creeping, shared_path):
    jet = ExtrudateSwell(**SMALL)
    states = [jet.solve(), jet.update(reynolds=5) or jet.solve(), creeping]
    with fd.CheckpointFile(str(shared_path / "mine.h5"), "w") as file:
        for k, state in enumerate(states):
            file.save_function(state.velocity, name=f"u{k}")
    for k, state in enumerate(states):
        with fd.CheckpointFile(str(shared_path / "mine.h5"), "r") as file:
            loaded = file.load_function(file.load_mesh(state.mesh.name), f"u{k}")
            energies = [fd.assemble(u[0] ** 2 * fd.dx(degree=8)) for u in (loaded, state.velocity)]
            assert energies[0] == pytest.approx(energies[1], rel=1e-12)
