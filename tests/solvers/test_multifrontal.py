"""The multifrontal solver, and the dissection that it follows."""

import numpy as np
import pytest
from firedrake import COMM_WORLD
from firedrake.petsc import PETSc
from support import on_one_and_two_ranks

from firedrake_swell import Section, SolverError
from firedrake_swell.die.profile.mesher import Mesher
from firedrake_swell.die.profile.rim import Sizing
from firedrake_swell.meshing.prisms.dissection import Dissection
from firedrake_swell.meshing.prisms.prism import Prism
from firedrake_swell.sections.mirrors import placement_of
from firedrake_swell.solvers.assembly.cell_matrices import CellRows
from firedrake_swell.solvers.linear.multifrontal import Border, Multifrontal


def halved(cells):
    middle = len(cells) // 2
    return cells if len(cells) < 3 else (halved(cells[:middle]), halved(cells[middle:]))


def grid(width, height):
    """This rank's rows of a grid of bilinear cells, and the whole of it. Ranks share its lines."""
    nodes = np.arange((width + 1) * (height + 1)).reshape(height + 1, -1)
    cells = np.stack([nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]], axis=-1)
    lines = np.array_split(np.arange(height), COMM_WORLD.size)[COMM_WORLD.rank]
    owned = (width + 1) * (len(lines) + (COMM_WORLD.rank == 0))
    like = PETSc.Vec().createMPI((owned, None))
    mine = np.arange(width * height).reshape(height, -1)[lines].ravel()
    return CellRows(cells[lines].reshape(-1, 4), like), like, cells.reshape(-1, 4), mine


def summed(size, rows, matrices):
    whole = np.zeros((size, size))
    np.add.at(whole, (rows[:, :, None], rows[:, None]), matrices)
    return whole


def solved(solver, like, given):
    right, found = like.duplicate(), like.duplicate()
    right.array[:] = given[slice(*like.owner_range)]
    solver.solve(None, right, found)
    return np.concatenate(COMM_WORLD.allgather(found.array_r))


@on_one_and_two_ranks
@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize(("precision", "error"), [(np.float64, 1e-11), (np.float32, 1e-4)])
def test_it_solves_as_a_dense_solver_does(symmetric, precision, error):
    random = np.random.default_rng(3)
    for width, height in random.integers(2, 9, (6, 2)):
        rows, like, cells, mine = grid(width, height)
        matrices = random.normal(size=(len(cells), 4, 4))
        matrices = matrices @ matrices.swapaxes(1, 2) + np.eye(4) + matrices * (not symmetric)
        solver = Multifrontal(rows, halved(np.arange(len(mine))), symmetric, precision)
        entries = np.triu_indices(4) if symmetric else tuple(np.indices((4, 4)).reshape(2, -1))
        solver.factorise([matrix.T[entries] for matrix in matrices[mine]])
        given = random.normal(size=like.size)
        exact = np.linalg.solve(summed(like.size, cells, matrices), given)
        assert solved(solver, like, given) == pytest.approx(exact, abs=error)


@on_one_and_two_ranks
def test_a_border_is_eliminated_with_its_cells():
    """The cells of the first column each have an edge on a chain of further unknowns."""
    random, (rows, like, cells, mine) = np.random.default_rng(5), grid(3, 6)
    matrices = random.normal(size=(18, 4, 4)) + 5 * np.eye(4)
    further = random.normal(size=(6, 4, 4)) + 5 * np.eye(4)
    extra = np.arange(6)[:, None] + [0, 1]
    lines, totals = mine[::3] // 3, 1 + (extra % 6 > 0)
    places = np.tile([0, 3], (len(lines), 1))
    border = Border(
        3 * np.arange(len(lines)), places, extra[lines], totals[lines], lambda: further[lines]
    )
    solver = Multifrontal(rows, halved(np.arange(len(mine))), False, np.float64, border)
    solver.factorise([matrix.T.ravel() for matrix in matrices[mine]])
    size, given = like.size + 7, random.normal(size=like.size)
    whole = summed(size, cells, matrices)
    whole += summed(size, np.hstack([cells[::3, [0, 3]], like.size + extra]), further)
    exact = np.linalg.solve(whole, np.append(given, np.zeros(7)))
    assert solved(solver, like, given) == pytest.approx(exact[:-7], abs=1e-11)


@on_one_and_two_ranks
def test_a_bad_pivot_on_one_rank_is_an_error_on_all():
    rows, _, _, mine = grid(3, 4)
    solver = Multifrontal(rows, halved(np.arange(len(mine))), True, np.float64)
    with pytest.raises(SolverError, match="singular"):
        solver.factorise([np.eye(4)[np.triu_indices(4)] * (-9 if k == 11 else 1) for k in mine])


def sheet(chambers):
    def box(left, right, low, high):
        return [(left, low), (right, low), (right, high), (left, high)]

    holes = [box(9 * k + 1, 9 * k + 9, 1, 7) for k in range(chambers)]
    section = Section(box(0, 9 * chambers + 1.5, 0, 8.2), holes)
    mesher = Mesher(section, placement_of(section, 1))
    return Prism(mesher.mesh(Sizing(4, 0.04, 1, np.inf, 0.3), (), (0.1,), 3), np.arange(-4.0, 7))


def leaves(tree):
    return (
        [cell for half in tree for cell in leaves(half)] if isinstance(tree, tuple) else list(tree)
    )


def test_the_fill_of_a_thin_walled_section_grows_with_its_size_alone():
    small, large = (prism.fill / prism.unknowns for prism in map(sheet, (4, 16)))
    assert large < 1.15 * small


@pytest.mark.parametrize("ranks", [1, 2, 3, 4])
def test_the_ranks_get_even_shares_of_whole_walls(ranks):
    prism = sheet(6)
    dissection = Dissection(prism.section, len(prism.slabs))
    shares = dissection.shares(ranks)
    cells = [leaves(dissection.tree(part)) for part in shares]
    assert sorted(sum(cells, [])) == list(range(prism.cell_count))
    assert max(map(len, cells)) < 1.1 * prism.cell_count / ranks
    assert all(len(part.slabs) == len(prism.slabs) for part in shares)


def test_two_ranks_share_an_odd_slab():
    section = sheet(1).section
    dissection = Dissection(section, 21)
    cells = [leaves(dissection.tree(part)) for part in dissection.shares(2)]
    assert sorted(sum(cells, [])) == list(range(21 * len(section.cells)))
    assert abs(len(cells[0]) - len(cells[1])) < len(section.cells) / 2
