"""Interpolation of fields from one mesh to another of the same domain, on any ranks."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from ..errors import InputError
from .basis import apply_to_cells, gauss, lagrange, lobatto
from .cells import Cells
from .nodes import Nodes, is_by_cell

# The same curved wall lies a little elsewhere at another degree: this fraction of a cell at most.
REACH = 0.05
Warp = Callable[[np.ndarray], np.ndarray]


def transfer(
    source: Nodes,
    fields: dict[str, np.ndarray],
    target: Nodes,
    like: Mapping[str, np.ndarray],
    warp: Warp | None = None,
) -> dict[str, np.ndarray]:
    """Interpolate `fields` from the cells of `source` to arrays `like` those on `target`.

    With a `warp`, the values are taken where that sends the target's points.
    """
    if not source.whole and source.comm.size != target.comm.size:
        raise InputError("A solution from other ranks must be gathered first: call gathered().")
    by_count: dict[int, list[str]] = defaultdict(list)  # of Gauss points a side; 0 if by node
    for name, values in like.items():
        by_count[values.shape[1] if is_by_cell(values) else 0].append(name)
    places = {count: _places(target, count) for count in by_count}
    places = {count: warp(own) if warp else own for count, own in places.items()}
    misses = {count: np.full(len(points), np.inf) for count, points in places.items()}
    found = {
        name: np.zeros((len(places[count]), fields[name].shape[-1]))
        for count, names in by_count.items()
        for name in names
    }
    for piece in _pieces(source, Cells(source.on_cells(source.points), fields)):
        for count, names in by_count.items():
            point, cell, local, outside = piece.locate(places[count], REACH)
            nearer = outside < misses[count][point]
            misses[count][point[nearer]] = outside[nearer]
            for name in names:
                values = piece.evaluate(piece.fields[name], cell[nearer], local[nearer])
                found[name][point[nearer]] = values
    if np.isinf(target.largest(*misses.values())):
        raise InputError("The initial solution does not cover this domain.")
    return {name: values.reshape(like[name].shape) for name, values in found.items()}


def _places(target: Nodes, count: int) -> np.ndarray:
    if not count:
        return target.points
    matrix = lagrange(lobatto(target.degree + 1)[0], gauss(count)[0])
    return apply_to_cells(matrix, target.on_cells(target.points)).reshape(-1, target.dimension)


def _pieces(source: Nodes, mine: Cells) -> Iterator[Cells]:
    """The cells of each rank in turn, so that none has to hold them all."""
    if source.whole:
        yield mine
        return
    for rank in range(source.comm.size):
        yield source.comm.bcast(mine, rank)
