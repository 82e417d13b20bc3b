"""While it solves, a rank holds its own part. The whole is gathered once, or not at all."""

import json

import firedrake as fd
import numpy as np
import pytest
from firedrake import COMM_WORLD
from support import BOTTOM, LEFT, PAPER, RIGHT, TOP, last, on_one_and_two_ranks, rectangle

from firedrake_swell import (
    ExtrudateSwell,
    FreeSurfaceProblem,
    InputError,
    NoSlip,
    Outflow,
    load_checkpoint,
    plot_field,
    save_results,
)
from firedrake_swell.meshing.nodes import Nodes
from firedrake_swell.meshing.sharing import Sharing

on_two_ranks = pytest.mark.parallel(2)


@on_two_ranks
def test_no_rank_gathers_a_field_while_it_solves(monkeypatch):
    sizes, gather = [], Sharing.gather_each

    def counted(self, mine, everywhere=True):
        whole = gather(self, mine, everywhere)
        sizes.extend(len(rows) / self.node_count for rows in whole)
        return whole

    monkeypatch.setattr(Sharing, "gather_each", counted)
    jet = ExtrudateSwell(reynolds=10, gather=False)
    refined = jet.solve(1e-5)
    state = last(ExtrudateSwell(**PAPER, gather=False).evolve(0.01, 0.03))
    assert max(sizes) < 0.1  # the boundary's facets
    for solution in (refined, state):
        assert COMM_WORLD.allreduce(len(solution.fields.velocity)) == solution.nodes.node_count
        assert len(solution.nodes.cells) < 0.6 * solution.nodes.cell_count


@on_two_ranks
def test_a_solution_that_is_not_gathered_has_its_figures_and_can_be_saved(creeping, shared_path):
    mine = ExtrudateSwell(gather=False).solve()
    if COMM_WORLD.rank == 1:
        assert mine.surface == pytest.approx(creeping.surface)
        assert (mine.dofs, mine.results()["flow_out"]) == (creeping.dofs, pytest.approx(1))
        for attempt in (lambda: mine.sample((0, 0)), lambda: plot_field(mine)):
            with pytest.raises(InputError, match=r"call gathered\(\) on all ranks"):
                attempt()
    assert fd.assemble(mine.velocity[0] * fd.dx(degree=15)) == pytest.approx(20, abs=1e-4)
    save_results(mine, shared_path)
    assert json.loads((shared_path / "summary.json").read_text())["results"]["cells"] == 32
    for whole in (mine.gathered(), load_checkpoint(shared_path, gather=False).gathered()):
        assert whole.sample((0.3, 0.9))["p"] == pytest.approx(creeping.sample((0.3, 0.9))["p"])


@on_one_and_two_ranks
@pytest.mark.parametrize("gather", [True, False])
def test_a_state_moves_between_meshes_that_are_shared_out_differently(gather):
    ends = {LEFT: Outflow("plug", 12), RIGHT: Outflow("plug"), (BOTTOM, TOP): NoSlip()}
    wide, tall = rectangle(np.linspace(0, 1, 7), [0, 1]), rectangle([0, 1], np.linspace(0, 1, 6))
    source = FreeSurfaceProblem(wide, ends, degree=3, gather=gather).solve()
    target = Nodes(tall, 4, whole=False)
    fields = source.level.transferred(source.nodes, target, 0).fields
    y = target.points[:, 1]
    assert fields.velocity[:, 0] == pytest.approx(6 * y * (1 - y), abs=1e-9)
    cells = fields.cells(target)
    assert cells.fields["pressure"][..., 0] == pytest.approx(
        12 * (1 - cells.points[..., 0]), abs=1e-8
    )


@on_two_ranks
def test_a_rank_with_no_cell_waits_for_nothing():
    ends = {LEFT: Outflow("plug", 12), RIGHT: Outflow("plug"), (BOTTOM, TOP): NoSlip()}
    problem = FreeSurfaceProblem(rectangle([0, 1], [0, 1]), ends, degree=3)
    assert problem.solve().sample((0.5, 0.5))["u"] == pytest.approx(1.5)
    assert last(problem.evolve(0.1, 0.2)).flow_rate(RIGHT) == pytest.approx(1)
