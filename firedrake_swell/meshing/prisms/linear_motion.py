"""The pseudo-elastic mesh motion, linearised and shared among the ranks."""

import numpy as np
from mpi4py import MPI
from scipy.sparse import block_diag
from scipy.sparse.linalg import splu

from ...parallel import Comm
from .elastic_motion import stiffness
from .section import SectionMesh


class LinearMotion:
    """Moves several `planes`, with the cells of `mesh`, for small moves of their rims.

    The ranks share the planes, and each gets all the moves.
    """

    def __init__(self, mesh: SectionMesh, planes: np.ndarray, comm: Comm) -> None:
        # A rank that is left over repeats a plane.
        starts = len(planes) * np.arange(comm.size + 1) // comm.size
        self._comm, self._counts = comm, np.diff(starts) * mesh.points.size
        self._mine = slice(starts[comm.rank], max(starts[comm.rank + 1], starts[comm.rank] + 1))
        self._rim, free = mesh.rim, ~mesh.on_mirror
        free[mesh.rim] = False
        self._free, given = free.ravel(), (2 * mesh.rim[:, None] + np.arange(2)).ravel()
        matrices = [
            mesh.assembled(stiffness(mesh.at(own)))[self._free] for own in planes[self._mine]
        ]
        self._pulling = block_diag([matrix[:, given] for matrix in matrices], "csr")
        inner = block_diag([matrix[:, self._free] for matrix in matrices], "csc")
        self._factors = splu(inner, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})

    def of(self, rim: np.ndarray) -> np.ndarray:
        """The moves of all nodes, from those of the `rim`, as [plane, node, yz]."""
        given, moves = rim[self._mine], np.zeros((len(rim), len(self._free)))
        found = self._factors.solve(self._pulling @ given.ravel())
        moves[self._mine, self._free] = -found.reshape(len(given), -1)
        self._comm.Allgatherv(MPI.IN_PLACE, (moves, self._counts))
        by_node = moves.reshape(len(rim), -1, 2)
        by_node[:, self._rim] = rim
        return by_node
