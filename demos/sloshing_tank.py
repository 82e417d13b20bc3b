"""A free-surface flow that is not a die: a syrup sloshing in a tank.

The surface starts as half a cosine wave, at rest, and rocks to a standstill under gravity, surface
tension and viscosity. For a small wave on deep liquid Prosperetti found the motion exactly.

    scripts/with-firedrake python demos/sloshing_tank.py
"""

import matplotlib.pyplot as plt
import numpy as np
from firedrake import (
    Function,
    Mesh,
    PETSc,
    SpatialCoordinate,
    TensorRectangleMesh,
    VectorFunctionSpace,
    as_vector,
    cos,
)
from scipy.special import wofz

from firedrake_swell import FreeSurface, FreeSurfaceProblem, Newtonian, Symmetry

DEGREE = 6
LEFT, RIGHT, BOTTOM, TOP = 1, 2, 3, 4


def tank(width: float, amplitude: float) -> Mesh:
    """A tank twice as deep as wide, with thin cells under the surface, where the vorticity is."""
    depth = 2 * width
    levels = depth * np.array([-1, -0.5, -0.2, -0.05, 0])
    flat = TensorRectangleMesh(np.linspace(0, width, 3), levels, quadrilateral=True)
    x, y = SpatialCoordinate(flat)
    lifted = y + amplitude * cos(np.pi * x / width) * (1 + y / depth)
    return Mesh(
        Function(VectorFunctionSpace(flat, "Q", DEGREE)).interpolate(as_vector([x, lifted]))
    )


def prosperetti(times: np.ndarray, frequency: float, damping: float) -> np.ndarray:
    """Amplitude over its start, given the inviscid frequency, and damping = nu k^2."""

    def tail(z: complex) -> np.ndarray:  # exp((z^2 - damping) t) erfc(z sqrt(t)), without overflow
        return np.exp(-damping * times) * wofz(1j * z * np.sqrt(times))

    roots = np.roots([1, 0, 2 * damping, 4 * damping**1.5, damping**2 + frequency**2])
    total = 4 * damping**2 / (8 * damping**2 + frequency**2) * tail(np.sqrt(damping))
    for index, z in enumerate(roots):
        others = np.prod(np.delete(roots, index) - z)
        total = total + z / others * frequency**2 / (z**2 - damping) * tail(z)
    return total.real


def main(picture: str = "sloshing_tank.png", periods: float = 2) -> float:
    # SI units: a tank 2 cm wide, of a syrup twenty times as viscous as water.
    width, amplitude = 0.02, 2e-5
    density, viscosity, tension, gravity = 1000.0, 0.02, 0.07, 9.81

    # Any quadrilateral mesh will do, with a condition for each of its labels. The walls are
    # frictionless, as the theory has them, and the surface slides along them.
    problem = FreeSurfaceProblem(
        tank(width, amplitude),
        {(LEFT, RIGHT, BOTTOM): Symmetry(), TOP: FreeSurface(tension)},
        Newtonian(viscosity),
        degree=DEGREE,
        density=density,
        body_force=(0, -density * gravity),
    )

    # Implicit Euler damps a wave too, so the steps must be short for the true damping to show.
    k = np.pi / width
    frequency = np.sqrt(gravity * k + tension * k**3 / density)
    period = 2 * np.pi / frequency
    states = problem.evolve(dt=period / 2000, end_time=periods * period)
    times, heights = np.array([(state.time, state.surface[0, 1]) for state in states]).T

    exact = amplitude * prosperetti(times, frequency, viscosity / density * k**2)
    error = float(np.abs(heights - exact).max() / amplitude)
    PETSc.Sys.Print(f"largest difference from the theory: {error:.2%} of the amplitude")

    if PETSc.COMM_WORLD.rank == 0:
        figure, axes = plt.subplots(figsize=(7, 3.5), layout="constrained")
        axes.plot(1e3 * times, 1e6 * exact, "k", label="Prosperetti")
        axes.plot(1e3 * times[::80], 1e6 * heights[::80], "o", markersize=4, label="computed")
        axes.set(xlabel="time (ms)", ylabel="height at the left wall (µm)")
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
        figure.savefig(picture, dpi=110)
        plt.close(figure)
    return error


if __name__ == "__main__":
    main()
