"""Keeping two runs out of one folder."""

import contextlib
import fcntl
import os
import weakref
from pathlib import Path

from ..errors import InputError

LOCK = ".lock"


class FolderLock:
    """The system's lock on a file in `folder`, so that a killed run leaves no stale one."""

    def __init__(self, folder: Path) -> None:
        path = folder.resolve() / LOCK
        while True:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                os.close(descriptor)
                raise InputError(
                    f"Another run is writing to {folder}. Choose another folder, or wait for it."
                ) from None
            except OSError:  # some cluster file systems have no locks
                break
            # The last holder may have removed the file between our opening and our locking it.
            with contextlib.suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(descriptor), path.stat()):
                    break
            os.close(descriptor)
        self.release = weakref.finalize(self, _release, path, descriptor)


def _release(path: Path, descriptor: int) -> None:
    path.unlink(missing_ok=True)
    os.close(descriptor)
