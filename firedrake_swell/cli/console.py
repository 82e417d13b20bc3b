"""What the user sees: results on standard output, all else on standard error, all of it once."""

import contextlib
import logging
import os
import sys
from typing import TYPE_CHECKING, Any

from .._released import forward
from ..die.shape import Die
from ..parallel import is_root
from ..physics.fluids.catalogue import CATALOGUE
from ..physics.parameters import declared
from ..physics.thermal import Thermal
from ..results.report import report, row
from ..results.safe_writing import to_json
from ..swell.case import Case
from .progress import ProgressBar

if TYPE_CHECKING:
    from ..results.sweeps import Sweep

_BAR = ProgressBar()


def tell(message: str) -> None:
    if is_root():
        _BAR.close()
        print(message, file=sys.stderr, flush=True)


def tell_now(message: str) -> None:
    """Write unbuffered, for a signal handler, which may have interrupted a buffered write."""
    if is_root():
        with contextlib.suppress(OSError):
            os.write(2, f"{message}\n".encode())


def show(record: dict[str, Any], as_json: bool, told: int = 0) -> None:
    """Print a solution's record, and those of its warnings that follow the first `told`."""
    for warning in record.get("warnings", [])[told:]:
        tell(f"warning: {warning}")
    if as_json or record["converged"]:
        print_result(to_json(record) if as_json else report(record, _symbols(record["fluid"])))


def _symbols(fluid: str) -> dict[str, str]:
    numbers = declared(Case) | declared(Die) | CATALOGUE[fluid].parameters | declared(Thermal)
    return {name: own.parameter.symbol for name, own in numbers.items() if own.parameter.symbol}


def show_row(
    record: dict[str, Any], swept: list[str], with_units: dict[str, str] | None = None
) -> None:
    """Print a sweep point's line. `with_units` has the text of inputs that have a unit."""
    print_result(row(record, swept, with_units or {}))


def show_thresholds(sweep: "Sweep", as_json: bool) -> None:
    """Print where the growth rate changes sign; to standard error, if the output is JSON."""
    for found in sweep.thresholds():
        name, _, unit = found.name.rstrip("]").partition(" [")
        text = f"the growth rate changes sign near {name} = {found.value:.3g} {unit}".rstrip()
        (tell if as_json else print_result)(text + (found.where and f", where {found.where}"))


def print_result(text: str) -> None:
    try:
        if is_root():
            _BAR.close()
            print(_encodable(text), flush=True)
    except BrokenPipeError:  # the reader has gone, but there may still be files to write
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _encodable(text: str) -> str:
    """A terminal that lacks a symbol must not cost the result."""
    encoding = sys.stdout.encoding or "utf-8"
    if not "±".encode(encoding, "ignore"):
        text = text.replace("±", "+/-")
    return text.encode(encoding, "backslashreplace").decode(encoding)


def follow_library() -> None:
    """Pass on the solvers' progress, and say so when kernels have to be compiled."""
    progress = logging.getLogger("firedrake_swell")
    if progress.handlers or not is_root():
        return
    progress.setLevel(logging.INFO)
    progress.addHandler(_Teller())
    logging.getLogger("firedrake_swell.swell.profile.progress").setLevel(logging.DEBUG)
    notice = _CompileNotice()
    for name in ("tsfc", "pyop2"):
        logger = logging.getLogger(name)
        if not logger.isEnabledFor(logging.INFO):
            logger.setLevel(logging.INFO)
            logger.addFilter(notice)


class _Teller(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if status := getattr(record, "status", None):
            due = record.levelno >= logging.INFO
            _BAR.show(status.done, status.seconds_left, record.getMessage() if due else None)
        else:
            _BAR.write(record.getMessage())


class _CompileNotice(logging.Filter):
    """Firedrake's compilers log at INFO only when they miss their cache."""

    told = False

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno == logging.INFO and not self.told:
            self.told = True
            tell("compiling kernels: ten seconds or more, once for each degree, fluid and method")
        return record.levelno > logging.INFO


def show_understood(understood: dict[str, Any]) -> None:
    """Print how each quantity was read, before the solve that a misreading would spoil."""
    rows, width = [], max([21, *(len(name) + 2 for name in understood)])
    for name, entry in understood.items():
        in_si = f"{entry['value']:.10g} {entry['unit']}"
        in_si = (
            ""
            if in_si == entry["read_as"] or not entry["unit"]
            else f" = {entry['value']:.6g} {entry['unit']}"
        )
        rows.append(f"  {name:<{width}}{entry['read_as']}{in_si}")
    if rows:
        print_result("\n".join(["the case, as it was read:", *rows]))


forward(__name__)
