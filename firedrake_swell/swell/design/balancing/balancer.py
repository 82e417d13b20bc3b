"""The land of a balanced design: first by lubrication theory, and then from each solve."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ....parallel import Comm, on_root
from ....results.extrudate import BALANCED, SwellSolution
from ....results.report import wall_in_words
from ....sections.channel.land import Land
from ....sections.channel.rim_field import as_rows
from ....sections.channel.symmetry import channel_placement
from ....sections.mirrors import TOLERANCE, placement_of
from ....sections.section import Section
from ....sections.walls import imbalance, nearest_walls
from ...case import Case
from ...profile.aim import Moves
from ...profile.land import land_flow
from .exit_flow import ExitFlow, gradient_of
from .lengths import Limits, best_land
from .lubrication import Correction, LubricatedDie
from .stations import Stations, stations_in

log = logging.getLogger(__name__)

EVEN = 0.015  # an imbalance that is not worth another solve
STRAIGHT = 0.035  # the rms by which the speed may vary across a free jet, which curls it
HOPELESS = 0.1  # an imbalance that is beyond the error of lubrication theory
SHORTEST = 0.25  # of the thinnest wall's thickness, unless the user gives the shortest land
LITTLE_CHANGE = 0.03  # in the logarithm of every length


class Balancer:
    """Chooses the land for a molten `target`, whose H is `size`.

    `shortest` is in H too. `before` is the flow in a straight land with the target's section.
    A land that varies `is_needed` if that is uneven, and the section has room for one.
    """

    def __init__(
        self, target: Section, size: float, case: Case, shortest: float | None, comm: Comm
    ) -> None:
        self._size, self._comm, self._area = size, comm, target.area / size**2
        self.before = on_root(comm, lambda: land_flow(target, placement_of(target, size), case))
        longest = case.die.length * size
        thinnest = min(wall.thickness for wall in self.before.walls)
        least = shortest * size if shortest else min(SHORTEST * thinnest, longest / 2)
        self.limits, self._fitted = Limits(least, longest), False
        points, areas, flows = self.before.samples
        away = points - target.centroid
        self._moments, shift = away.T * areas @ away / areas.sum(), flows @ away / flows.sum()
        tilt = np.sqrt(shift @ np.linalg.solve(self._moments, shift))  # as one wall may have too
        self.is_needed = bool(self.before.imbalance > EVEN or tilt > STRAIGHT) and on_root(
            comm, lambda: len(stations_in(target, placement_of(target, size)).places) > 1
        )
        self._last: LubricatedDie | None = None  # on the first rank

    def first(self, die: Section, case: Case) -> Case:
        """The case with the land that lubrication theory finds for this `die`."""
        self._fitted = False
        land = on_root(self._comm, lambda: best_land(self._lubricated(die, case), self.limits))
        log.info("by lubrication theory, the land is %s", _span(land))
        return case.with_land(land)

    def adapted(self, die: Section, case: Case, flow: ExitFlow) -> Case | None:
        """The case with a better land for an inverse extrusion, if its `die` has this `flow`."""

        def land() -> Land | None:
            assert self._last is not None
            places, before = _land_of(case).places, self._last.stations
            if len(places) != len(before.places):  # a land with fewer of them was not taken up
                before = before.among(KDTree(before.places).query(places)[1])
            stations = before._replace(places=places)
            return self._better(self._lubricated(die, case, stations), case, flow, True, EVEN)

        found, self._fitted = on_root(self._comm, land), True
        return case.with_land(found) if found else None

    def corrected(self, case: Case, flow: ExitFlow, enough: float = EVEN) -> Case | None:
        """The case with a better land for the last die, unless its `flow` is even `enough`."""
        self._fitted = True
        found = on_root(self._comm, lambda: self._better(self._last, case, flow, False, enough))
        return case.with_land(found) if found else None

    def carried(self, die: Section, moved: Moves, case: Case, flow: ExitFlow) -> Case:
        """The case with the land for a new `die`, if the last had this `flow`.

        A point of that one, as a complex number, is `moved` to its place in the new.
        """

        def land() -> Land:
            old = self._last
            assert old is not None
            correction = _correction(old, case, flow)[0]
            places, centres = (
                as_rows(moved(p @ [1, 1j])) for p in (old.stations.places, old.centres)
            )
            new = self._lubricated(die, case, old.stations._replace(places=places))
            factors = correction.of_walls[KDTree(centres).query(new.centres)[1]]
            lengths, local = correction.lengths[new.kept], correction.of_stations[new.kept]
            return _told(
                best_land(new, self.limits, Correction(lengths, local, factors, correction.bias))
            )

        return case.with_land(on_root(self._comm, land))

    def shortfall(self, solution: SwellSolution) -> float:
        """Its imbalance or its bend, whichever is further from what is allowed, over that."""
        gradient = gradient_of(vars(solution), self._size)
        tilt = np.sqrt(gradient @ self._moments @ gradient)
        return max((solution.imbalance or 0) / BALANCED, tilt / STRAIGHT)

    def reported(self, solution: SwellSolution) -> SwellSolution:
        """The design's forward run, with the balance before, and any warning."""
        before = zip(self.before.walls, self.before.speeds.tolist(), strict=True)
        faults = [self._fault_in(solution)] if (solution.imbalance or 0) > BALANCED else []
        profile = solution.profile
        assert profile and profile.channel
        if solution.land is None:  # one length serves, and is given as a table all the same
            rows = [(*wall["at"], profile.channel.longest_land) for wall in solution.walls or []]
            channel = replace(profile.channel, land=Land(rows, profile.die.unit))
            profile = replace(profile, channel=channel)
        return replace(
            solution,
            profile=profile,
            imbalance_before=self.before.imbalance,
            walls_before=[wall.record() | {"speed": speed} for wall, speed in before],
            inputs=solution.inputs
            | {"balance": True, "shortest_land": self.limits[0] / self._size},
            warnings=[*solution.warnings, *faults],
        )

    def foreseen_fault(self) -> str | None:
        """The wall that lubrication theory cannot balance, for when no jet is found to show it."""

        def fault() -> str | None:
            die = self._last
            if die is None:
                return None
            land = best_land(die, self.limits)
            flows = die.flow.flows(land.lengths / self._size)[0]
            speeds = die.speeds(die.uncorrected(1)).walls @ flows
            k = int(np.abs(speeds - 1).argmax())
            length = land.lengths[KDTree(land.places).query(die.centres[k])[1]]
            wall = die.walls[k].record() | {"speed": speeds[k]}
            return self._fault(wall, length, die.unit) if abs(speeds[k] - 1) > HOPELESS else None

        return on_root(self._comm, fault)

    def _fault_in(self, solution: SwellSolution) -> str:
        assert solution.profile and solution.profile.channel
        wall = max(solution.walls or [], key=lambda own: abs(own["speed"] - 1))
        length = float(solution.profile.channel.land_at(np.array([complex(*wall["at"])]))[0])
        return self._fault(wall, length, solution.profile.die.unit)

    def _fault(self, wall: dict[str, Any], length: float, unit: str | None) -> str:
        limits = " and ".join(f"{own:.3g}" for own in self.limits)
        return (
            f"No lengths between {limits} {unit or 'units'} were found that balance the die. The "
            f"wall {wall_in_words(wall, unit)} runs {abs(wall['speed'] - 1):.0%} "
            f"{'slow' if wall['speed'] < 1 else 'fast'}, behind a land of {length:.3g}. Try a "
            "shorter --shortest-land, a longer die, or walls that are more alike."
        )

    def _better(
        self, die: LubricatedDie | None, case: Case, flow: ExitFlow, adapts: bool, enough: float
    ) -> Land | None:
        assert die is not None
        correction, uneven = _correction(die, case, flow)
        tilt = 0.0 if flow.gradient is None else np.linalg.norm(die.tilt_of(flow.gradient))
        log.info("  the imbalance is %.3f", uneven)
        if uneven < enough and tilt < STRAIGHT / 3 and self._fitted:
            return None
        land = best_land(die, self.limits, correction, adapts)
        change = np.abs(np.log(land.lengths / correction.lengths)).max()
        return None if self._fitted and change < LITTLE_CHANGE else _told(land)

    def _lubricated(
        self, die: Section, case: Case, stations: Stations | None = None
    ) -> LubricatedDie:
        # The entry is the same for any land that varies.
        some = Land(np.column_stack([die.rings[0][:2], self.limits]))
        channel = case.with_land(some).die.channel(die, self._size)
        placement = channel_placement(replace(channel, land=1.0), self._size, TOLERANCE)
        stations = stations or stations_in(die, placement)
        self._last = LubricatedDie(channel, placement, stations, case, case.mean_speed * self._area)
        return self._last


def _correction(die: LubricatedDie, case: Case, flow: ExitFlow) -> tuple[Correction, float]:
    """That for a `flow` behind the case's land; and that flow's imbalance."""
    samples = flow.samples
    areas, flows = samples.summed(nearest_walls(die.walls, samples.points), len(die.walls))
    speeds = flows / areas * areas.sum() / flows.sum()
    if flow.speeds is not None:
        speeds = flow.speeds[KDTree(flow.places).query(die.centres)[1]]
    log.debug("  the walls' speeds are %s", speeds.round(3))
    land = _land_of(case)
    lengths = land.lengths[KDTree(land.places).query(die.stations.places)[1]]
    correction = die.correction(lengths, samples, speeds, flow.gradient)
    return correction, imbalance(die.walls, areas, speeds * areas)


def _land_of(case: Case) -> Land:
    assert isinstance(case.die.land, Land)
    return case.die.land


def _told(land: Land) -> Land:
    log.info("  the land is now %s", _span(land))
    return land


def _span(land: Land) -> str:
    return f"{land.shortest:.3g} to {land.longest:.3g} {land.unit or ''}".rstrip() + " long"
