"""The equations of the relaxation modes in a profile, and their derivatives, on this rank's cells.

A conformation is [cell, point, mode and entry]. All modes share one operator of advection.
"""

from typing import NamedTuple

import numpy as np

from ....meshing.prisms.upwind import Advection, Upwind
from ....physics.fluids.viscoelastic import Viscoelastic
from ....physics.square_root_3d import WIDTH
from ....solvers.linear.downwind_sweep import DownwindSweep
from .law import CompiledLaw

GRADIENT, OF_LAW, FLUXES = slice(9), slice(10), slice(10, 13)
"""Parts of the `stacked` kinematics."""
# A point is overstretched if it relaxes so many times faster than the flow could stretch it. It
# then keeps this share of its conformation, so many times at most.
OVERSTRETCHED, KEPT, MOST_CUTS = 20, 0.9, 30


class Kinematics(NamedTuple):
    """A flow at the points, or a change in one. `shift` is the logarithm of a_T."""

    gradient: np.ndarray
    shift: np.ndarray
    fluxes: np.ndarray
    volume: np.ndarray

    def stacked(self) -> np.ndarray:
        gradient = self.gradient.reshape(*self.volume.shape, 9)
        parts = gradient, self.shift[..., None], self.fluxes, self.volume[..., None]
        return np.concatenate(parts, axis=-1)


class ModeEquations:
    """Wi u.grad s = source, at one conformation. It has the `residual`, and the `stress`.

    `added` has the cells' matrices of the stabilisation.
    """

    def __init__(
        self,
        law: CompiledLaw,
        fluid: Viscoelastic,
        upwind: Upwind,
        flow: Kinematics,
        added: np.ndarray,
        with_ghosts: np.ndarray,
        entering: np.ndarray,
    ) -> None:
        self.law, self.fluid, self.upwind, self.flow = law, fluid, upwind, flow
        self.times = np.array([mode.weissenberg for _, mode in fluid.parts()])
        self.with_ghosts, self.entering = with_ghosts, entering
        self.conformation, self.inputs = with_ghosts[: len(added)], flow.stacked()[..., OF_LAW]
        self.advection = Advection(upwind, flow.fluxes, added)
        self.source, self.stress = law.source_and_stress(fluid, self.conformation, self.inputs)
        carried = self.advection.of(with_ghosts)
        carried[upwind.at_inlet] -= self.advection.brought(entering)
        self.masses = flow.volume * upwind.cells.weights
        self.residual = (
            np.repeat(self.times, WIDTH) * carried - self.masses[..., None] * self.source
        )

    def with_limited_stretch(self) -> np.ndarray:
        """The conformation, cut back at the points that are overstretched.

        An exponential relaxation there would be beyond the range of the preconditioner's precision.
        """
        by_mode = (*self.masses.shape, len(self.times), WIDTH)
        found, source = self.conformation.reshape(by_mode), self.source
        crossing = np.abs(self.advection.within).sum(axis=2) / self.masses
        rates = np.linalg.norm(self.flow.gradient, axis=(2, 3)).max(axis=1)[:, None, None]
        sizes = np.linalg.norm(found, axis=3).max(axis=1, keepdims=True)
        most = OVERSTRETCHED * (rates + (rates + crossing[..., None]) * self.times * sizes)
        # Any liquid may be out of balance by its linear relaxation.
        most += OVERSTRETCHED * sizes * np.exp(-self.flow.shift)[..., None]
        for _ in range(MOST_CUTS):
            over = ~(np.linalg.norm(source.reshape(by_mode), axis=3) <= most)
            if not over.any():
                break
            found = found * np.where(over, KEPT, 1)[..., None]
            flat = found.reshape(self.conformation.shape)
            source = self.law.source_and_stress(self.fluid, flat, self.inputs)[0]
        return found.reshape(self.conformation.shape)


class ModeJacobian:
    """The derivative of those `equations`, with `inertia` by point for a step in pseudo-time.

    At each point, `driving` is that of the rows by the `stacked` kinematics, and `stressing` that
    of the stress by the conformation.
    """

    def __init__(self, equations: ModeEquations, inertia: np.ndarray) -> None:
        self._upwind, self._advection = upwind, advection = equations.upwind, equations.advection
        conformation, weights = equations.conformation, upwind.cells.weights[:, None, None]
        self._times = times = np.repeat(equations.times, WIDTH)
        slopes = equations.law.slopes(equations.fluid, conformation, equations.inputs)
        masses = equations.masses[..., None, None, None]
        self._local = -masses * slopes.relaxing
        np.einsum("cpmii->cpmi", self._local)[:] += (inertia[..., None] * equations.times)[
            ..., None
        ]
        along = np.einsum("apq,cqv->cpva", upwind.slopes, times * conformation, optimize=True)
        parts = (
            -(masses * slopes.driving).reshape(*conformation.shape, slopes.driving.shape[-1]),
            weights * along,
            -weights * equations.source[..., None],
        )
        self.driving = np.concatenate(parts, axis=-1)
        self._jumps = times * advection.jumps(equations.with_ghosts, equations.entering)
        stressing = slopes.stressing.swapaxes(2, 3)
        self.stressing = stressing.reshape(*conformation.shape[:2], WIDTH, len(times))

    def sweep(self) -> DownwindSweep:
        return DownwindSweep(self._upwind, self._advection, self._times[::WIDTH], self._local)

    def of_conformation(self, with_ghosts: np.ndarray) -> np.ndarray:
        own = with_ghosts[: len(self._local)]
        local = np.einsum("cpmij,cpmj->cpmi", self._local, own.reshape(self._local.shape[:-1]))
        return self._times * self._advection.of(with_ghosts) + local.reshape(own.shape)

    def of_flow(self, change: Kinematics) -> np.ndarray:
        inflows = self._upwind.lift * self._upwind.inflows(change.fluxes)[:, None]
        return (self.driving @ change.stacked()[..., None])[..., 0] + inflows @ self._jumps

    def stress(self, change: np.ndarray) -> np.ndarray:
        return (self.stressing @ change[..., None])[..., 0]

    def diagonal(self) -> np.ndarray:
        """About the size of each row's diagonal entry, over that of its stress."""
        count = self._local.shape[2]
        local = np.linalg.norm(self._local, axis=(3, 4)) / WIDTH**0.5
        carried = np.linalg.norm(self._advection.within, axis=2)[..., None] * self._times[::WIDTH]
        stressing = self.stressing.reshape(*local.shape[:2], WIDTH, count, WIDTH)
        return np.repeat((local + carried) / np.linalg.norm(stressing, axis=(2, 4)), WIDTH, axis=2)
