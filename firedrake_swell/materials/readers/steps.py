"""A table's rows, parted into the steps of the procedure that measured them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ... import checks
from . import headings as h
from . import step_boundaries
from .classification import AT_ONE_RATE, MODULI, PREPARING, Step, unsuitable
from .columns import Columns

FEWEST_STAIRS = 4  # holds at rising or falling rates, which together are a flow curve
WARMER = 2.0  # degrees: sweeps this far apart are one series, for the shift with temperature


def steps_of(columns: Columns, places: dict[str, int], title: str) -> list[Step]:
    """A table's steps, split by the names or numbers in a column, and then by the data."""
    named = [
        Step(columns, places, rows, name, name or title)
        for name, rows in step_boundaries.labelled(columns, places)
    ]
    found = [
        piece
        for step in named[: checks.MAX_TESTS + 1]
        for own in _by_kind(step)
        for piece in _by_setting(own)
    ]
    return _as_staircase(found) or found


def _parted(step: Step, cuts: list[int]) -> list[Step]:
    if len(cuts) >= checks.MAX_TESTS:  # so many are repeats of one
        return [step]
    pieces = (rows for rows in np.split(step.rows, sorted(set(cuts))) if len(rows))
    return [replace(step, rows=rows, assumed=[]) for rows in pieces]


def _by_kind(step: Step) -> list[Step]:
    def filled(*roles: str) -> np.ndarray:
        own = [step.columns.filled(step.places[r])[step.rows] for r in roles if r in step.places]
        return np.any([np.zeros(len(step.rows), dtype=bool), *own], axis=0)

    return _parted(
        step, step_boundaries.changes_of_kind(filled(*MODULI), filled(h.VISCOSITY, h.STRESS))
    )


def _by_setting(step: Step) -> Iterator[Step]:
    gaps = step_boundaries.restarts_after_gaps(_logs(step), step.columns.lines[step.rows])
    for block in _parted(step, gaps):
        held = step_boundaries.holds(_logs(block))
        pieces = _parted(block, step_boundaries.around_holds(held))
        if len(held) >= FEWEST_STAIRS:
            # Without a time or an amplitude that changes, each point was measured several times.
            strains = np.log(np.abs(block.numbers(h.STRAIN)))
            timed = np.ptp(strains) > 1 if block.oscillates else h.TIME in block.places
            pieces = (_as_staircase(pieces) or pieces) if timed else [block]
        elif unsuitable(block) and (
            PREPARING.search(block.title) or not any(map(_is_swept, pieces))
        ):
            yield block
            continue
        for piece in pieces:
            yield from _by_restarts(piece)


def _is_swept(step: Step) -> bool:
    """Whether its setting runs steadily one way, or one way and back, over a wide range."""
    logs = _logs(step)
    logs = logs[np.isfinite(logs)]
    turns = np.count_nonzero(np.diff(np.sign(np.diff(logs))))
    steady = len(logs) > 3 and np.ptp(logs) > 1 and turns <= 2 + 0.15 * len(logs)
    return bool(steady) and not unsuitable(step)


def _by_restarts(step: Step) -> list[Step]:
    logs, temperatures = _logs(step), step.numbers(h.TEMPERATURE)
    cuts = step_boundaries.restarts(logs)
    known = temperatures[np.isfinite(temperatures)]
    if not cuts or (len(known) and np.ptp(known) > WARMER) or len(cuts) >= checks.MAX_TESTS:
        return [step]
    whole = step_boundaries.is_master_curve(logs, np.log(step.response), cuts)
    return [step] if whole else _parted(step, cuts)


def _as_staircase(steps: list[Step]) -> list[Step]:
    """One flow curve from the last points of holds at successive rates, if the steps are such."""
    if len(steps) < FEWEST_STAIRS or not all(AT_ONE_RATE in unsuitable(s) for s in steps):
        return []
    ends = [step.rows[np.isfinite(step.setting * step.response)][-1] for step in steps]
    name = f"{steps[0].name} (the end of each hold)".strip()
    whole = replace(steps[0], rows=np.array(ends), name=name, title="", assumed=[])
    rises = np.diff(_logs(whole))
    turns = np.count_nonzero(np.diff(rises > 0))
    return (
        [whole] if turns <= (len(steps) > 2 * FEWEST_STAIRS) and np.abs(rises).min() > 0.05 else []
    )


def _logs(step: Step) -> np.ndarray:
    logs = np.log(step.setting)
    return np.where(np.isfinite(logs), logs, np.nan)
