"""A transient run: its progress bar, its checkpoints, and going on after it was stopped."""

import math
import sys
import time
from dataclasses import replace
from typing import Any

from firedrake import COMM_WORLD

from ..cases.options import options
from ..cases.units import Scales
from ..errors import InputError
from ..model.fields import TimeLevel
from ..parallel import on_root
from ..results.checkpoint import load_checkpoint, read_record
from ..results.files import free_name
from ..results.output import ANIMATION, ResultsFolder
from ..results.plots import save_animation
from ..results.solution import STEADY_CHANGE, Solution, SwellSolution
from ..swell.jet import ExtrudateSwell
from . import console
from .records import finish, record
from .settings import Settings
from .stopping import Stopper

SAVE_EVERY = 200
MOST_FRAMES = 80
MAY_CHANGE_ON_RESUME = ("end_time", "save_every", "solver", "dt", "tolerance")
LAUNCHER = "after Ctrl-C or SIGTERM the launcher may leave no time for a last checkpoint; "
LAUNCHER_KEEPS = "the one before it is then kept, and one is written every ten seconds or so"
LAUNCHER_LOSES = "without --output, nothing is then kept"


def resumed_settings(given: Settings, folder: str) -> Settings:
    """The stopped run's settings. Those given again must agree with them."""
    stored = on_root(COMM_WORLD, lambda: read_record(folder)[1])
    if not stored.get("notes") or not Settings.from_record(stored["notes"]).transient:
        raise InputError(
            f"{folder} does not hold a transient run of this command. To start one from it, use "
            "--start-from."
        )
    before = Settings.from_record(stored["notes"])
    values, inputs = before.values, stored["swell"]["inputs"]
    for name, value in given.values.items():
        old = values.get(name, inputs.get(name))
        if name not in (*MAY_CHANGE_ON_RESUME, "mesh") and old != value:
            raise InputError(
                f"{options()[name].flag} is {value}, but the run in {folder} has {old}. "
                "To change it, use --start-from with a new --output."
            )
    if given.scales and not _same_scales(given.scales, before.scales):
        raise InputError(
            f"The case's size, speed or viscosity is not that of the run in {folder}. "
            "To change it, use --start-from with a new --output."
        )
    return replace(before, values=values | {"dt": inputs["dt"]} | given.values)


def _same_scales(first: Scales, second: Scales | None) -> bool:
    names = ("length", "speed", "viscosity")
    return second is not None and all(
        math.isclose(getattr(first, name), getattr(second, name)) for name in names
    )


def _start(jet: ExtrudateSwell, settings: Settings, given: Any) -> Solution | None:
    if given.resume:
        state = load_checkpoint(given.output)
        if not jet.marches_on_mesh_of(state):
            raise InputError(
                f"The run in {given.output} is on another mesh than "
                f"{settings.values.get('mesh', 'graded')} now gives. Name the one that it had "
                "with --mesh, or use --start-from with a new --output."
            )
        return state
    if given.start_from:
        state = load_checkpoint(given.start_from)
        return replace(state, level=TimeLevel(state.fields))
    return None


def march(jet: ExtrudateSwell, settings: Settings, given: Any, folder: ResultsFolder | None) -> int:
    state: Any = _start(jet, settings, given)
    end_time, every = settings.values.get("end_time"), settings.values.get("save_every", SAVE_EVERY)
    states = jet.evolve(settings.values.get("dt"), end_time, state)
    frames, told = _Frames(), 0
    if jet.comm.size > 1:
        console.tell(LAUNCHER + (LAUNCHER_KEEPS if folder else LAUNCHER_LOSES))
    kept = _kept(state, folder) if given.resume else "nothing is kept"
    with Stopper(jet.comm, kept) as stopper, _Progress(end_time) as progress:
        for state in states:
            for warning in state.warnings[told:]:
                progress.tell(f"warning: {warning}")
            told = len(state.warnings)
            progress.update(state)
            if given.animate:
                frames.add(state)
            stop, due = stopper.poll()
            if stop:
                progress.close()
                _save_interrupted(state, settings, folder)
                return 128 + stop
            if folder and (state.step % every == 0 or state.step == 1):
                folder.add_frame(state)
                due = True
            if folder and due:
                started = time.monotonic()
                folder.checkpoint(state)
                stopper.saved(_kept(state, folder), time.monotonic() - started)
    console.show(record(state, settings), given.json, told)
    if folder:
        finish(folder, state, settings)
        if given.animate:
            save_animation(
                frames.ending_with(state), folder.path / ANIMATION, mirror=True, overwrite=True
            )
        console.tell(f"results are in {folder.path}")
    return 0


def _kept(state: Solution, folder: ResultsFolder | None) -> str:
    return f"the checkpoint of t = {state.time:g} is kept in {folder and folder.path}"


def _save_interrupted(
    state: SwellSolution, settings: Settings, folder: ResultsFolder | None
) -> None:
    if folder is None:
        place = on_root(COMM_WORLD, lambda: free_name("interrupted"))
        folder = ResultsFolder(place, COMM_WORLD, notes=settings.record())
    with folder:
        folder.checkpoint(state)
    console.tell(
        f"stopped at t = {state.time:g}; go on with: "
        f"firedrake-swell run --resume --output {folder.path}"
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


class _Progress:
    """Towards the end time or, without one, through the decades down to a steady state."""

    def __init__(self, end_time: float | None) -> None:
        self._end_time, self._largest = end_time, 0.0
        self._bar: Any = None

    def __enter__(self) -> "_Progress":
        return self

    def __exit__(self, *_: Any) -> None:
        self.close()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def tell(self, message: str) -> None:
        """On a line of its own."""
        console.tell(message if self._bar is None else f"\n{message}")

    def update(self, state: SwellSolution) -> None:
        if self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(
                total=1.0,
                bar_format="{percentage:3.0f}%|{bar:20}| {elapsed} {desc}",
                mininterval=0.2 if sys.stderr.isatty() else 10,
                miniters=0,
                disable=not console.is_root(),
            )
        self._largest = max(self._largest, state.change, 10 * STEADY_CHANGE)
        if self._end_time:
            done = state.time / self._end_time
        else:
            left = math.log(max(state.change / STEADY_CHANGE, 1))
            done = 1 - left / math.log(self._largest / STEADY_CHANGE)
        text = f"t = {state.time:.3f}, swell {state.swell_ratio:.5f}, change {state.change:.1e}"
        self._bar.set_description_str(text, refresh=False)
        self._bar.n = min(max(done, self._bar.n), 1)
        self._bar.update(0)
