"""The entry point, and the exit status."""

import contextlib
import gc
import io
import os
import signal
import sys
import time
import traceback

from ..errors import InputError
from ..parallel import is_root
from . import settings
from .arguments import Arguments, parse
from .console import tell

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def main(words: list[str] | None = None) -> int:
    collecting, arguments = gc.isenabled(), None
    try:
        with contextlib.redirect_stdout(sys.stdout if is_root() else io.StringIO()):  # for --help
            arguments = parse(sys.argv[1:] if words is None else words)
        return _dispatch(arguments)
    except InputError as error:
        tell(f"error: {error}")
        if arguments and "firedrake_swell.sections.section" in sys.modules:
            from .inspect import show_unread

            show_unread(error, arguments.given)
        _let_root_speak()
        return BAD_INPUT
    except KeyboardInterrupt:
        tell("interrupted")
        return _abort(INTERRUPTED)
    except (OSError, MemoryError) as error:
        print(f"error: {error or 'out of memory'}", file=sys.stderr)
        return _abort(FAILED)
    except Exception:
        traceback.print_exc()
        return _abort(FAILED)
    finally:
        if collecting:  # bad input ends the pause for the imports early
            gc.enable()


def _dispatch(arguments: Arguments) -> int:
    if arguments.command == "fit":
        if arguments.given.swell:
            _import_firedrake(arguments)
        from .fit import fit

        return fit(arguments.given)
    if arguments.command == "inspect":
        from .inspect import inspect

        return inspect(arguments)
    if "firedrake" not in sys.modules:
        # Importing and compiling make millions of lasting objects, which the collector would
        # otherwise walk again and again.
        gc.disable()
    if arguments.command == "plot":
        _import_firedrake(arguments)
        from .plot import plot

        return plot(arguments.given)
    chosen = settings.resolve(arguments)
    resume = getattr(arguments.given, "resume", False)
    if resume and not arguments.given.output:
        raise InputError(
            f"--resume needs --output, the folder of the {arguments.command} to go on with."
        )
    if not resume or arguments.command == "sweep":  # a run's checkpoint may hold the rest
        settings.check(chosen, arguments)
    _import_firedrake(arguments)
    from .commands import solve

    return solve(chosen, arguments)


def _import_firedrake(arguments: Arguments) -> None:
    """Firedrake hands all of sys.argv to PETSc as it is imported, so leave only PETSc's there."""
    from ..compatibility import WrongFiredrake, require_firedrake

    try:
        require_firedrake()
    except WrongFiredrake as error:
        raise InputError(str(error)) from None
    sys.argv = [sys.argv[0], *arguments.petsc]
    if "-options_left" not in arguments.petsc:  # we report unused options ourselves
        os.environ["FIREDRAKE_DISABLE_OPTIONS_LEFT"] = "1"
    if "firedrake" not in sys.modules:
        import firedrake  # noqa: F401
        from petsctools import get_petscvariables
        from pyop2.compilation import set_default_compiler

        set_default_compiler(get_petscvariables()["CC"])  # or PyOP2 asks again for every kernel
        signal.signal(signal.SIGPIPE, signal.SIG_IGN)  # PETSc takes a closed pipe for a crash
        gc.freeze()
        gc.set_threshold(50_000)
        gc.enable()


def _let_root_speak() -> None:
    """A launcher kills every rank once one has failed, perhaps before rank 0 has said why."""
    if not is_root() and "mpi4py.MPI" not in sys.modules:
        time.sleep(3)


def _abort(status: int) -> int:
    """End the other ranks too: they may be waiting for this one."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi and mpi.Is_initialized() and mpi.COMM_WORLD.size > 1:
        sys.stderr.flush()
        mpi.COMM_WORLD.Abort(status)
    return status
