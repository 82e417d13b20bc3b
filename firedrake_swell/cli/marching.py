"""A transient run: its progress bar, its checkpoints, and going on after it was stopped."""

import math
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from firedrake import COMM_WORLD

from ..errors import InputError
from ..fields import TimeLevel
from ..parallel import on_root
from ..results.checkpoint import load_checkpoint, read_record
from ..results.files import free_name
from ..results.output import ANIMATION, ResultsFolder
from ..results.plots import save_animation
from ..results.solution import STEADY_CHANGE, Solution, SwellSolution
from ..swell import ExtrudateSwell
from . import console
from .options import OPTIONS
from .records import finish, record
from .settings import Settings

SAVE_EVERY = 200
MOST_FRAMES = 80
MAY_CHANGE_ON_RESUME = ("end_time", "save_every", "solver", "dt", "tolerance")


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
                f"{OPTIONS[name].flag} is {value}, but the run in {folder} has {old}. "
                "To change it, use --start-from with a new --output."
            )
    if "mesh" in given.values and Path(given.values["mesh"]).name != Path(inputs["mesh"]).name:
        raise InputError(f"The run in {folder} is on the mesh {inputs['mesh']}.")
    return replace(before, values=values | {"dt": inputs["dt"]} | given.values)


def march(jet: ExtrudateSwell, settings: Settings, given: Any, folder: ResultsFolder | None) -> int:
    state: Any = None
    if given.resume:
        state = load_checkpoint(given.output)
    elif given.start_from:
        state = load_checkpoint(given.start_from)
        state = replace(state, level=TimeLevel(state.fields))
    end_time, every = settings.values.get("end_time"), settings.values.get("save_every", SAVE_EVERY)
    states = jet.evolve(settings.values.get("dt"), end_time, state)
    frames = _Frames()
    with _deferred_signals() as caught, _Progress(end_time) as progress:
        for state in states:
            progress.update(state)
            if given.animate:
                frames.add(state)
            if stop := max(jet.comm.allgather(max(caught, default=0))):
                progress.close()
                _save_interrupted(state, settings, folder)
                return 128 + stop
            if folder and (state.step % every == 0 or state.step == 1):
                folder.add_frame(state)
                folder.checkpoint(state)
    console.show(record(state, settings), given.json)
    if folder:
        finish(folder, state, settings)
        if given.animate:
            save_animation(
                frames.ending_with(state), folder.path / ANIMATION, mirror=True, overwrite=True
            )
        console.tell(f"results are in {folder.path}")
    return 0


def _save_interrupted(
    state: SwellSolution, settings: Settings, folder: ResultsFolder | None
) -> None:
    if folder is None:
        place = on_root(COMM_WORLD, lambda: free_name("interrupted"))
        folder = ResultsFolder(place, COMM_WORLD, notes=settings.record())
    folder.checkpoint(state)
    console.tell(
        f"stopped at t = {state.time:g}; go on with: "
        f"firedrake-swell run --resume --output {folder.path}"
    )


@contextmanager
def _deferred_signals() -> Iterator[list[int]]:
    """Note Ctrl-C and SIGTERM, so that the step can finish. A second Ctrl-C stops at once."""
    caught: list[int] = []

    def note(number: int, _: Any) -> None:
        if number == signal.SIGINT and number in caught:
            raise KeyboardInterrupt
        caught.append(number)

    before = {number: signal.signal(number, note) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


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
