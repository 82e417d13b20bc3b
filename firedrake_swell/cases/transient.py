"""A transient run of a case: its start, what it saves, and resuming it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from firedrake import COMM_WORLD

from ..errors import InputError
from ..model.fields import TimeLevel
from ..parallel import Comm, on_root
from ..results.extrudate import SwellSolution
from ..results.files.checkpoint import load_checkpoint, read_record
from ..results.files.folder import ANIMATION, ResultsFolder
from ..results.files.history import History
from ..results.plots.animation import save_animation
from ..results.solution import Solution
from ..swell.jet import ExtrudateSwell
from .keys.options import options
from .results import CaseResult, announced, finish, result_of, stored_settings
from .settings import Settings
from .source import Folder
from .units.scales import Scales

SAVE_EVERY, SAVE_IMPLICIT_EVERY = 200, 10
EDITED = "The history had been edited, and is kept as {}. A new one starts here."
MOST_FRAMES = 80  # of an animation: about six seconds
MAY_CHANGE_ON_RESUME = ("end_time", "save_every", "solver", "dt", "tolerance", "dimensionless")


class TransientRun:
    """A run in time, as an iterator of steps. `state` is the latest, or the one resumed from."""

    state: CaseResult

    def __init__(
        self,
        jet: ExtrudateSwell,
        settings: Settings,
        folder: ResultsFolder | None,
        resume: bool = False,
        start_from: Folder | None = None,
        animate: bool = False,
    ) -> None:
        self._settings, self._folder = settings, folder
        self._frames = _Frames() if animate else None
        numerics = settings.numerics
        self._history = History() if settings.method == "implicit" else None
        self._notes: list[str] = []
        start: Solution | None = None
        if resume and folder:
            start = self.state = result_of(self._resumed(jet, folder), settings)
            if self._history:
                aside = on_root(jet.comm, partial(self._history.read, folder.path, start.step))
                self._notes = [EDITED.format(aside)] * bool(aside)
        elif start_from:
            stored = load_checkpoint(start_from, jet.comm, gather=False)
            start = replace(stored, level=TimeLevel(stored.fields))
        self._states = jet.evolve(
            numerics.dt,
            numerics.end_time,
            start,
            method=numerics.method,
            tolerance=numerics.tolerance,
        )

    def __iter__(self) -> Iterator[CaseResult]:
        for count, solution in enumerate(self._states):
            solution.warnings = self._notes + solution.warnings
            self.state = (result_of if count else announced)(solution, self._settings)
            if self._frames:
                self._frames.add(self.state)
            if self._history:
                self._history.add(self.state)
            yield self.state

    def save(self, at_once: bool = False) -> bool:
        """Write a frame and a checkpoint if they are due, or a checkpoint `at_once`."""
        usual = SAVE_IMPLICIT_EVERY if self._settings.method == "implicit" else SAVE_EVERY
        every, step = self._settings.numerics.save_every or usual, self.state.step
        due = step % every == 0 or step == 1
        if self._folder and due:
            self._folder.add_frame(self.state)
        if self._folder and (due or at_once):
            self.checkpoint(self._folder)
            return True
        return False

    def checkpoint(self, folder: ResultsFolder) -> None:
        """Write all that a resumed run needs."""
        folder.checkpoint(self.state)
        if self._history:
            on_root(self.state.nodes.comm, partial(self._history.write_table, folder.path))

    def finish(self) -> None:
        if self._folder:
            finish(self._folder, self.state, self._settings)
        if self._folder and self._history:
            for write in (self._history.write_table, self._history.write_plot):
                on_root(self.state.nodes.comm, partial(write, self._folder.path))
        if self._folder and self._frames:
            frames = self._frames.ending_with(self.state)
            save_animation(frames, self._folder.path / ANIMATION, mirror=True, overwrite=True)

    def _resumed(self, jet: ExtrudateSwell, folder: ResultsFolder) -> SwellSolution:
        state = load_checkpoint(folder.path, jet.comm, gather=False)
        numerics = self._settings.numerics
        if not jet.marches_on_mesh_of(state, numerics.method, numerics.tolerance):
            raise InputError(
                f"The run in {folder.path} is on another mesh than "
                f"{numerics.mesh} now gives. Name the one that it "
                "had with --mesh, or use --start-from with a new --output."
            )
        return state


def resumed_settings(given: Settings, folder: Folder, comm: "Comm | None" = None) -> Settings:
    """The stopped run's settings. Those given again must agree with them."""
    comm = COMM_WORLD if comm is None else comm
    before = stored_settings(folder, comm)
    is_profile = before is not None and "section" in before.values
    if before is None or not (before.transient or is_profile):
        raise InputError(
            f"{folder} does not hold a transient run of this command, or a profile's. To start "
            "one from it, use --start-from."
        )
    values, inputs = before.values, on_root(comm, lambda: read_record(folder)[1]["swell"]["inputs"])
    # An implicit run's tolerance has chosen its mesh.
    free = {*MAY_CHANGE_ON_RESUME, "mesh"}
    if before.method == "implicit":
        free.remove("tolerance")
    remedy = f"To change it, use {'' if is_profile else '--start-from with '}a new --output."
    for name, value in given.values.items():
        old = values.get(name, inputs.get(name))
        if name not in free and old != value:
            raise InputError(
                f"{options()[name].flag} is {value}, but the run in {folder} has {old}. " + remedy
            )
    if given.scales and not _same_scales(given.scales, before.scales):
        raise InputError(
            "The case's size, speed, viscosity or temperature is not that of the run in "
            f"{folder}. {remedy}"
        )
    step = {"dt": inputs["dt"]} if inputs.get("dt") else {}
    return replace(before, values=values | step | given.values)


def _same_scales(first: Scales, second: Scales | None) -> bool:
    names = ("length", "speed", "viscosity")
    melts = [scales.melt[1] if scales and scales.melt else 0 for scales in (first, second)]
    return (
        second is not None
        and math.isclose(*melts)
        and all(math.isclose(getattr(first, name), getattr(second, name)) for name in names)
    )


class _Frames:
    """Evenly spaced states of a run whose length is not known beforehand."""

    def __init__(self) -> None:
        self._states: list[Solution] = []
        self._stride, self._seen = 1, 0

    def add(self, state: Solution) -> None:
        if self._seen % self._stride == 0:
            self._states.append(state)
        self._seen += 1
        if len(self._states) > MOST_FRAMES:
            self._states, self._stride = self._states[::2], 2 * self._stride

    def ending_with(self, state: Solution) -> list[Solution]:
        return [*(frame for frame in self._states if frame is not state), state]
