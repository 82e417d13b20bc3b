"""Static condensation, the terms that are compiled apart, and the processes that compile them."""

import os
import signal
from functools import partial

import firedrake as fd
import numpy as np
import pytest
from support import on_one_and_two_ranks

from firedrake_swell import Die, ExtrudateSwell, forking
from firedrake_swell.solvers.assembly.assemblers import CellAssembler, VectorAssembler
from firedrake_swell.solvers.assembly.cell_matrices import CellRows
from firedrake_swell.solvers.assembly.sparsity import rows_on_cells
from firedrake_swell.solvers.assembly.terms import derivatives, terms_of

PLAIN = {"fieldsplit_pressure_pc_type": "jacobi"}


def second_split(jet):
    return jet.steady_solver.ksp.pc.getFieldSplitSchurGetSubKSP()[1]


@on_one_and_two_ranks
def test_the_terms_add_up_to_what_firedrake_assembles():
    mesh = fd.UnitSquareMesh(3, 2, quadrilateral=True)
    space = fd.VectorFunctionSpace(mesh, "Q", 1) * fd.FunctionSpace(mesh, "DQ", 0)
    state, direction = (fd.RandomGenerator(fd.PCG64(seed=k)).uniform(space) for k in (1, 2))
    (u, p), (v, q) = fd.split(state), fd.TestFunctions(space)
    form = (p * u[0] * fd.div(v) + q * u[1]) * fd.dx + fd.Constant(3) * u[0] * v[1] * fd.ds
    form += fd.Constant(5) * u[0] * v[1] * fd.ds((1, 3))

    def values(function):
        return np.concatenate([dat.data_ro.ravel() for dat in function.dat])

    terms, whole = terms_of(form), form + fd.jump(p) * fd.jump(q + v[0]) * fd.dS
    found = VectorAssembler(terms_of(whole), space).values()
    assert found == pytest.approx(values(fd.assemble(whole)))
    rows = CellRows(rows_on_cells(space), space.dof_dset.layout_vec)
    matrices = CellAssembler(derivatives(terms, state), space).matrices()[: len(rows.rows)]
    product = rows.summed(matrices @ rows.gathered(values(direction))[..., None])
    assert product == pytest.approx(values(fd.assemble(fd.derivative(form, state, direction))))


@on_one_and_two_ranks
def test_condensing_is_exact_and_leaves_under_half_to_factorise():
    flow = {"die": Die("round", slip=0.05), "reynolds": 3, "capillary": 2, "lip_size": 1e-6}
    jet, plain = ExtrudateSwell(**flow), ExtrudateSwell(**flow, solver_parameters=PLAIN)
    found, expected = jet.solve(), plain.solve()
    assert found.swell_ratio == pytest.approx(expected.swell_ratio, abs=1e-9)
    assert found.error_estimate == pytest.approx(expected.error_estimate, rel=1e-2)
    assert jet.steady_solver.ksp.getIterationNumber() <= 2
    sizes = [second_split(own).getOperators()[1].size[0] for own in (jet, plain)]
    assert sizes[0] < sizes[1] / 2


@on_one_and_two_ranks
@pytest.mark.parametrize("solved_before", [False, True])
def test_a_script_can_set_another_preconditioner(solved_before):
    jet = ExtrudateSwell(lip_size=3e-4)
    if solved_before:
        jet.solve()
    pc = jet.steady_solver.ksp.pc
    pc.setType("lu")
    pc.setFactorSolverType("mumps")
    jet.update(capillary=1)
    assert jet.solve().swell_ratio == pytest.approx(1.12906, abs=1e-4)
    assert pc.getType() == "lu"


def test_a_script_can_iterate_on_the_complement():
    jet = ExtrudateSwell(lip_size=3e-4)
    jet.solve()
    second_split(jet).setType("gmres")
    jet.update(capillary=1)
    assert jet.solve().swell_ratio == pytest.approx(1.12906, abs=1e-4)
    assert second_split(jet).getIterationNumber() <= 3


def test_each_task_is_done_once_by_one_of_the_processes(tmp_path, monkeypatch):
    monkeypatch.setattr(forking, "_cores", lambda: 3)
    forking.side_by_side([partial((tmp_path / str(k)).mkdir) for k in range(40)])
    assert len(list(tmp_path.iterdir())) == 40


@pytest.mark.parametrize("fate", [lambda: 1 / 0, signal.pause, lambda: os.kill(os.getpid(), 9)])
def test_a_helper_that_fails_or_hangs_is_left_behind(monkeypatch, capfd, fate):
    monkeypatch.setattr(forking, "_cores", lambda: 2)
    monkeypatch.setattr(forking, "GRACE", 0.2)
    parent, done, (heard, told) = os.getpid(), [], os.pipe()

    def task():
        if os.getpid() != parent:
            os.write(told, b"!")
            fate()
        done.append(done or os.read(heard, 1))  # so that the helper gets one

    forking.side_by_side([task] * 5)
    assert (len(done), capfd.readouterr().err) == (4, "")
