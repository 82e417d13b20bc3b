"""The rigid-body motion of a jet far from the die. Without a mirror line it is a helix."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from ....meshing.prisms.section import SectionMesh


@dataclass(frozen=True)
class RigidMotion:
    """The velocity `drift` + `spin` x point. That of a shape is for each unit of length.

    The jet's planes of nodes are the lip's plane, carried along by this motion. Within such a
    plane the motion looks the same all the way, and the section comes to rest.
    """

    drift: np.ndarray
    spin: np.ndarray

    @staticmethod
    def of(numbers: np.ndarray) -> "RigidMotion":
        return RigidMotion(np.append(1, numbers[:2]), numbers[2:])

    def numbers(self) -> np.ndarray:
        return np.append(self.drift[1:], self.spin) / self.drift[0]

    @staticmethod
    def fitted(
        points: np.ndarray, velocity: np.ndarray, weights: np.ndarray, mirrors: list[int]
    ) -> "RigidMotion":
        """The least-squares fit to a `velocity` at `points`, among motions that keep `mirrors`."""
        allowed = np.ones(6, dtype=bool)
        for axis in mirrors:
            allowed[[1 + axis, 3, 5 - axis]] = False
        motions = [RigidMotion(*np.split(row, 2)).velocity(points) for row in np.eye(6)[allowed]]
        roots, found = np.sqrt(weights)[:, None], np.zeros(6)
        basis = np.reshape(motions * roots, (len(motions), -1)).T
        found[allowed] = np.linalg.lstsq(basis, (velocity * roots).ravel())[0]
        return RigidMotion(*np.split(found, 2))

    def velocity(self, points: np.ndarray) -> np.ndarray:
        return self.drift + np.cross(self.spin, points)

    def frames(self, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The moving frame after each of `lengths`: its axes as rows, and its origin."""
        generator = np.zeros((4, 4))
        generator[:3, :3], generator[3, :3] = np.cross(self.spin, np.eye(3)), self.drift
        moves = expm(lengths[:, None, None] * generator)
        return moves[:, :3, :3], moves[:, 3, :3]

    def cut_square(self, section: SectionMesh) -> np.ndarray:
        """The section's nodes, carried to the plane that is normal to its centroid's motion."""
        points = in_space(section.points)
        centre = section.masses @ points / section.area
        centre[[1 + axis for axis in section.mirrors]] = 0
        axis = self.velocity(centre) / np.linalg.norm(self.velocity(centre))
        for _ in range(3):
            velocity = self.velocity(points)
            time = ((centre - points) @ axis / (velocity @ axis))[:, None]
            points = points + time * (velocity + time / 2 * np.cross(self.spin, velocity))
        tilted = np.eye(3)[1:] - np.outer(axis[1:], axis + [1, 0, 0]) / (1 + axis[0])
        return centre[1:] + (points - centre) @ tilted.T

    def rates(self, across: np.ndarray) -> tuple[float, float]:
        """The bending and the twisting, for each unit of length, of the line through a point."""
        velocity = self.velocity(in_space(across))
        turning = np.linalg.norm(np.cross(self.spin, velocity)), self.spin @ velocity
        return float(turning[0] / (velocity @ velocity)), float(turning[1] / (velocity @ velocity))


STRAIGHT = RigidMotion.of(np.zeros(5))


def in_space(across: np.ndarray) -> np.ndarray:
    """Points (y, z) of the plane x = 0."""
    return np.insert(across, 0, 0, axis=-1)
