"""Presets, prefixes, and who has the last word."""

import pytest
from support import PAPER, command_line, last, on_one_and_two_ranks, run

from firedrake_swell import Die, ExtrudateSwell, SolverError
from firedrake_swell.solvers.presets import PRESETS


@on_one_and_two_ranks
def test_the_default_is_a_schur_fieldsplit():
    jet = ExtrudateSwell(**PAPER)
    jet.solve(estimate=False)
    next(jet.evolve(0.01))
    for snes in (jet.steady_solver, jet.flow_solver):
        assert snes.ksp.pc.getType() == "fieldsplit"
        # Only a Schur fieldsplit answers this.
        _, complement = snes.ksp.pc.getFieldSplitSchurGetSubKSP()
        assert complement.getOperators()[0].getType() == "schurcomplement"
    solvers = jet.steady_solver, jet.flow_solver, jet.mesh_solver
    assert [s.getOptionsPrefix() for s in solvers] == [
        "swell_steady_",
        "swell_flow_",
        "swell_mesh_",
    ]


@on_one_and_two_ranks
def test_the_command_line_wins_over_the_script_and_the_preset():
    parameters = {"ksp": {"type": "gcr", "max_it": 17}}
    with command_line(mine_flow_ksp_type="gmres", mine_flow_pc_type="jacobi"):
        ksp = ExtrudateSwell(
            **PAPER, solver_parameters=parameters, options_prefix="mine"
        ).flow_solver.ksp
    assert (ksp.getType(), ksp.pc.getType(), ksp.max_it) == ("gmres", "jacobi", 17)


@pytest.mark.slow
@on_one_and_two_ranks
@pytest.mark.parametrize("preset", PRESETS)
def test_presets_agree_and_every_option_is_read(preset):
    def build(solver):
        return ExtrudateSwell(Die("round"), reynolds=1, lip_size=0.02, refinements=1, solver=solver)

    jet = build(preset)
    solution, expected = jet.solve(), build("direct").solve()
    assert solution.swell_ratio == pytest.approx(expected.swell_ratio, abs=1e-8)
    assert solution.error_estimate == pytest.approx(expected.error_estimate, rel=0.05)
    options = jet._solvers.steady.start.problem._steady.system._options
    assert set(options.parameters) == options._used_options


@pytest.mark.slow
@pytest.mark.parametrize("choices", [{"reynolds": 10, "capillary": 1}, PAPER])
def test_multigrid_copes_with_inertia_and_the_open_outflow(choices):
    swells = [ExtrudateSwell(**choices, solver=s).solve().swell_ratio for s in PRESETS]
    assert swells == pytest.approx([swells[0]] * 3, abs=1e-8)


@pytest.mark.slow
def test_multigrid_marches_like_schur():
    states = [
        last(ExtrudateSwell(**PAPER, solver=s).evolve(0.02, 0.06)) for s in ("multigrid", "schur")
    ]
    assert states[0].surface == pytest.approx(states[1].surface, abs=1e-8)


@on_one_and_two_ranks
@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"pc_type": "none", "ksp_max_it": 2}, "linear solver failed.*DIVERGED_.*direct"),
        ({"snes_max_it": 1}, "did not converge"),
        ({"pc_type": "nonsense"}, "PETSc failed.*nonsense"),
    ],
)
def test_a_failing_solver_is_named(parameters, message):
    with pytest.raises(SolverError, match=message):
        ExtrudateSwell(solver_parameters=parameters).solve()


@pytest.mark.slow
def test_options_reach_petsc_from_a_real_command_line_and_unused_ones_are_reported():
    options = ["-swell_steady_pc_type", "svd_typo", "-swell_steady_pc_type", "lu"]
    options += ["-swell_steady_pc_factor_mat_solver_type", "mumps", "-swell_steady_snes_view"]
    status, out, err = run("run", "--reynolds", "1", *options, "-ksp_monitor", ranks=2)
    assert status == 0
    assert "type: lu" in out
    assert "fieldsplit" not in out
    assert out.count("swell ratio") == 1
    assert err.count("nothing used") == 1
    assert "-ksp_monitor. Did you mean -swell_steady_ksp_monitor?" in err
    assert "reynolds" not in err


def test_changing_a_physical_number_compiles_nothing(creeping, monkeypatch):
    monkeypatch.setattr("firedrake.tsfc_interface.TSFCKernel", None)
    die = Die("round", length=4, jet_length=7, slip=0.25)
    solution = ExtrudateSwell(die, reynolds=3, capillary=0.7, gravity=0.01, outflow="open").solve()
    assert solution.error_estimate < 1e-4
