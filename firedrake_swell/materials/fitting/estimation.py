"""Fitting some of a material's numbers to any mixture of experiments, with their covariance.

It is Bayesian least squares in the logarithms, linearised about the best fit. Each experiment's
noise is estimated from its own residuals. A fit goes in stages, each of which holds the numbers of
those before it, and inherits their errors.
"""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import fdtrc, stdtrit

from ...errors import InputError, SolverError
from .experiments.experiment import Experiment
from .least_squares import WILD
from .material import Material
from .priors import SIGMAS, Prior

STEP = 1e-5  # of a difference, in a logarithm
FAR = 10.0  # the miss of a material that has no such flow
# No experiment weighs more than one with this noise, however well it is fitted.
LEAST_NOISE = 2e-3


class Stage(NamedTuple):
    """The numbers that are `free`, and what they are fitted to."""

    free: Sequence[str]
    experiments: Sequence[Experiment]
    priors: Sequence[Prior] = ()


class Outcome(NamedTuple):
    """The best `material` of a `stage`, the `noise` of each experiment, and its robust `misses`."""

    material: Material
    stage: Stage
    noise: list[float]
    misses: np.ndarray

    @property
    def scatter(self) -> float:
        return float(np.sqrt(np.mean(self.misses**2)))

    def is_better_than(self, simpler: "Outcome", chance: float) -> bool:
        """Whether its further numbers gain more than they would by such a `chance`: the F-test."""
        further = len(self.stage.free) - len(simpler.stage.free)
        spare = len(self.misses) - len(self.stage.free)
        if spare < 1 or self.scatter >= simpler.scatter:
            return False
        gain = (simpler.scatter / max(self.scatter, 1e-12)) ** 2 - 1
        return bool(fdtrc(max(further, 1), spare, gain * spare / max(further, 1)) < chance)


def fitted(start: Material, stage: Stage, reach: float = np.inf) -> Outcome:
    """The best fit, with no logarithm further than `reach` from the `start`."""
    problem = _Problem(start, stage, [own.noise for own in stage.experiments])
    logs = problem.logs
    lowest, highest = np.log([start.limits(name) for name in stage.free]).reshape(-1, 2).T
    logs = np.clip(logs, lowest + 2 * STEP, highest - 2 * STEP)
    bounds = np.maximum(lowest + STEP, logs - reach), np.minimum(highest - 2 * STEP, logs + reach)
    # With one experiment and no prior, its weight does not matter.
    for _ in range(1 + (len(stage.experiments) + len(stage.priors) > 1) if stage.free else 0):
        logs = least_squares(
            problem.residuals, logs, problem.jacobian, bounds, ftol=1e-4, xtol=1e-5, max_nfev=60
        ).x
        before, problem.noise = problem.noise, problem.estimated_noise(logs)
        if np.abs(np.log(np.divide(before, problem.noise))).max() < 0.3:
            break
    material = problem.material(logs)
    misses = np.concatenate([own[0] for own in problem.misses([material])])
    return Outcome(material, stage, problem.noise, misses)


def cost(material: Material, outcome: Outcome) -> float:
    """What the fit of `outcome` minimises, for another `material`."""
    problem = _Problem(material, outcome.stage, outcome.noise)
    return float(np.sum(problem.residuals(problem.logs) ** 2))


@dataclass
class Covariance:
    """That of the logarithms of the numbers `names`, with the kinds of test that fixed each."""

    names: list[str] = field(default_factory=list)
    matrix: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))
    sources: dict[str, str] = field(default_factory=dict)

    def add(self, material: Material, stage: Stage) -> None:
        """Take in the numbers of a further `stage`, which `material` is the best fit of."""
        if not (count := len(stage.free)):
            return
        stage = stage._replace(priors=[prior.loosened() for prior in stage.priors])
        guess = [own.noise for own in stage.experiments]
        own = _Problem(material, stage, guess)
        own.noise = own.estimated_noise(own.logs)
        noise = own.widened_noise()
        both = _Problem(material, stage._replace(free=[*stage.free, *self.names]), own.noise)
        slopes = both.jacobian(both.logs, noise)
        free, held = slopes[:, :count], slopes[:, count:]
        weak = np.diag([_weak_precision(material, stage, name) for name in stage.free])
        inverse = _pseudo_inverse(np.vstack([free, weak]))
        gain = -inverse[:, : len(free)] @ held
        across = gain @ self.matrix
        self.matrix = np.block(
            [[self.matrix, across.T], [across, across @ gain.T + inverse @ inverse.T]]
        )
        self.names += stage.free
        kinds = ", ".join(dict.fromkeys(own.kind for own in stage.experiments))
        self.sources |= dict.fromkeys(stage.free, kinds)


class _Problem:
    """The weighted residuals of a stage, by the logarithms of its free numbers."""

    def __init__(self, material: Material, stage: Stage, noise: list[float]) -> None:
        self._material, self._stage, self.noise = material, stage, noise
        self.logs = np.log([material.numbers[name] for name in stage.free])

    def material(self, logs: np.ndarray) -> Material:
        return self._material.changed(dict(zip(self._stage.free, np.exp(logs), strict=True)))

    def misses(self, materials: list[Material]) -> list[np.ndarray]:
        """Each experiment's, with a row for each material. A wild one counts for less."""
        found = []
        for experiment, noise in zip(self._stage.experiments, self.noise, strict=True):
            misses = np.full((len(materials), experiment.size), FAR)
            with (
                np.errstate(all="ignore"),
                contextlib.suppress(SolverError, InputError, OverflowError),
            ):
                misses = np.nan_to_num(experiment.misses(materials), False, FAR, FAR, -FAR)
            wild = max(WILD, 3 * noise)
            found.append(misses * np.sqrt(2 / (1 + np.hypot(1, misses / wild))))
        return found

    def residuals(self, logs: np.ndarray) -> np.ndarray:
        return self._weighted(logs[None], self.noise)[0]

    def jacobian(self, logs: np.ndarray, noise: list[float] | None = None) -> np.ndarray:
        highest = np.log([self._material.limits(name)[1] for name in self._stage.free])
        steps = np.where(logs + STEP < highest, STEP, -STEP)
        rows = self._weighted(np.vstack([logs, logs + np.diag(steps)]), noise or self.noise)
        return (rows[1:] - rows[0]).T / steps

    def estimated_noise(self, logs: np.ndarray) -> list[float]:
        """Each experiment's, for its weight. One of few rows keeps its own, or might lose all."""
        pairs = zip(self._stage.experiments, self._scatters(logs), strict=True)
        return [own.least_noise or max(noise, LEAST_NOISE) for own, (noise, _, _) in pairs]

    def widened_noise(self) -> list[float]:
        """The noise for which normal 95% bars hold, with few points or with correlated misses."""
        return [
            max(noise, 1e-7)
            * runs
            * (1 if noise == own.least_noise else stdtrit(spare, 0.975) / SIGMAS)
            for own, (noise, spare, runs) in zip(
                self._stage.experiments, self._scatters(self.logs), strict=True
            )
        ]

    def _scatters(self, logs: np.ndarray) -> list[tuple[float, float, float]]:
        """Each experiment's noise, its degrees of freedom, and a factor for runs of misses."""
        slopes, start, found = self.jacobian(logs), 0, []
        leverage = np.sum(slopes * _pseudo_inverse(slopes).T, axis=1)
        of_each = self.misses([self.material(logs)])
        for own, (misses,) in zip(self._stage.experiments, of_each, strict=True):
            spare = len(misses) - leverage[start : (start := start + len(misses))].sum()
            noise = np.sqrt(misses @ misses / spare) if spare > 0.5 else own.noise
            ordered = misses[own.order]
            # Misses that run together are the model's own, and do not average out (AR(1) errors).
            lag = np.clip(ordered[1:] @ ordered[:-1] / (misses @ misses or 1), 0, 0.95)
            lag *= lag > 1.5 / np.sqrt(len(misses))
            runs = float(np.sqrt((1 + lag) / (1 - lag)))
            found.append((float(max(noise, own.least_noise)), max(spare, 1), runs))
        return found

    def _weighted(self, logs: np.ndarray, noise: list[float]) -> np.ndarray:
        materials = [self.material(row) for row in logs]
        parts = [own / size for own, size in zip(self.misses(materials), noise, strict=True)]
        for prior in self._stage.priors:
            parts.append(np.array([prior.residuals(own.numbers) for own in materials]))
        return np.hstack(parts)


def _weak_precision(material: Material, stage: Stage, name: str) -> float:
    """One over the standard deviation of a number before any data, unless it has a prior."""
    if any(name in prior.names for prior in stage.priors):
        return 0.0
    return SIGMAS / material.spread_before_data(name)


def _pseudo_inverse(matrix: np.ndarray) -> np.ndarray:
    return np.linalg.pinv(matrix, rcond=1e-13)
