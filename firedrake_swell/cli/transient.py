"""A transient run: its progress bar, and what it does when it is stopped."""

import math
import sys
import time
from argparse import Namespace
from typing import TYPE_CHECKING

from firedrake import COMM_WORLD

from ..cases.settings import Settings
from ..cases.transient import TransientRun
from ..parallel import is_root, on_root
from ..results.extrudate import SwellSolution
from ..results.files.folder import ResultsFolder
from ..results.safe_writing import free_name
from ..results.solution import STEADY_CHANGE, Solution
from ..swell.jet import ExtrudateSwell
from . import console
from .stopping import StopSignals

if TYPE_CHECKING:
    from tqdm import tqdm

LAUNCHER = "after Ctrl-C or SIGTERM the launcher may leave no time for a last checkpoint; "
LAUNCHER_KEEPS = "the one before it is then kept, and one is written every ten seconds or so"
LAUNCHER_LOSES = "without --output, nothing is then kept"


def run_transient(
    jet: ExtrudateSwell, settings: Settings, given: Namespace, folder: ResultsFolder | None
) -> int:
    run, told = (
        TransientRun(jet, settings, folder, given.resume, given.start_from, given.animate),
        0,
    )
    if jet.comm.size > 1:
        console.tell(LAUNCHER + (LAUNCHER_KEEPS if folder else LAUNCHER_LOSES))
    kept = _kept(run.state, folder) if given.resume else "nothing is kept"
    with StopSignals(jet.comm, kept) as stopper, _Progress(settings.numerics.end_time) as progress:
        for state in run:
            for warning in state.warnings[told:]:
                progress.tell(f"warning: {warning}")
            told = len(state.warnings)
            progress.update(state)
            stop, due = stopper.poll()
            if stop:
                progress.close()
                _save_interrupted(run, folder)
                return 128 + stop
            started = time.monotonic()
            if run.save(at_once=due):
                stopper.saved(_kept(state, folder), time.monotonic() - started)
    console.show(run.state.record(), given.json, told)
    run.finish()
    if folder:
        console.tell(f"results are in {folder.path}")
    return 0


def _kept(state: Solution, folder: ResultsFolder | None) -> str:
    return f"the checkpoint of t = {state.time:g} is kept in {folder and folder.path}"


def _save_interrupted(run: TransientRun, folder: ResultsFolder | None) -> None:
    if folder is None:
        place = on_root(COMM_WORLD, lambda: free_name("interrupted"))
        folder = ResultsFolder(place, COMM_WORLD)
    with folder:
        run.checkpoint(folder)
    console.tell(
        f"stopped at t = {run.state.time:g}; go on with: "
        f"firedrake-swell run --resume --output {folder.path}"
    )


class _Progress:
    """Towards the end time or, without one, through the decades down to a steady state."""

    def __init__(self, end_time: float | None) -> None:
        self._end_time, self._largest = end_time, 0.0
        self._bar: tqdm | None = None

    def __enter__(self) -> "_Progress":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def tell(self, message: str) -> None:
        """Print a message on a line of its own."""
        console.tell(message if self._bar is None else f"\n{message}")

    def update(self, state: SwellSolution) -> None:
        if self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(
                total=1.0,
                bar_format="{percentage:3.0f}%|{bar:20}| {elapsed} {desc}",
                mininterval=0.2 if sys.stderr.isatty() else 10,
                miniters=0,
                disable=not is_root(),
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
