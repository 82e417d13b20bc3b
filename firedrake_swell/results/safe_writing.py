"""Writing files so that nothing is lost: neither earlier results, nor a file half written."""

import itertools
import json
import math
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from ..errors import InputError
from ..parallel import Comm, on_root
from .locks import FolderLock


def claim_folder(folder: str | os.PathLike[str], overwrite: bool, names: Iterable[str]) -> Path:
    """Make `folder` ready for the files `names`. Other files in it are left alone."""
    place = Path(folder)
    try:
        earlier = [place / name for name in names if (place / name).exists()]
        if earlier and not overwrite:
            raise InputError(
                f"{place} already holds results ({earlier[0].name}). Choose another folder, or "
                "ask to overwrite them."
            )
        place.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write to {place}: {error.strerror}.") from None
    if not os.access(place, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write to {place}: permission denied.")
    return place


def _hold(folder: str | os.PathLike[str], overwrite: bool, names: Iterable[str]) -> FolderLock:
    """Claim a folder, and keep other runs out until the lock is released."""
    lock = FolderLock(claim_folder(folder, True, ()))
    try:
        claim_folder(folder, overwrite, names)
    except InputError:
        lock.release()
        raise
    return lock


def free_name(stem: str) -> Path:
    """Make the folder `stem`, or the first of stem-2, stem-3 and so on that does not exist."""
    for number in itertools.count(1):
        place = Path(f"{stem}-{number}" if number > 1 else stem)
        try:
            place.mkdir()  # of two runs that start together, only one succeeds
        except FileExistsError:
            continue
        except OSError as error:
            raise InputError(f"Cannot write to {place}: {error.strerror}.") from None
        break
    return place


class HeldFolder:
    """A folder that rank 0 holds for all ranks, until `release` or the end of a `with` block."""

    def __init__(
        self, folder: str | os.PathLike[str], comm: Comm, overwrite: bool, names: Iterable[str]
    ) -> None:
        self.path = Path(folder)
        self._locks: list[FolderLock] = []
        on_root(comm, lambda: self._locks.append(_hold(folder, overwrite, names)))

    def release(self) -> None:
        for lock in self._locks:
            lock.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()


def remove(place: Path, names: Iterable[str]) -> None:
    for name in names:
        if (place / name).is_dir():
            shutil.rmtree(place / name)
        else:
            (place / name).unlink(missing_ok=True)


def partial_name(path: Path) -> Path:
    return path.with_name(f".partial-{path.name}")


def put_in_place(path: Path) -> None:
    """Replace `path` by its finished partial file, in one step that survives a power cut."""
    with partial_name(path).open("rb") as file:
        os.fsync(file.fileno())
    partial_name(path).replace(path)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a name to write to, which becomes `path` once it is whole."""
    try:
        yield partial_name(path)
        put_in_place(path)
    finally:
        partial_name(path).unlink(missing_ok=True)


def to_json(data: object, indent: int | None = None) -> str:
    """Strict JSON. Infinity, which it lacks, becomes the text "inf"."""

    def plain(value: object) -> object:
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        if hasattr(value, "item"):  # a NumPy scalar
            value = value.item()
        return str(value) if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(plain(data), indent=indent, ensure_ascii=False, allow_nan=False)


def from_json(text: str) -> Any:
    def restore(table: dict[str, Any]) -> dict[str, Any]:
        return {key: math.inf if value == "inf" else value for key, value in table.items()}

    return json.loads(text, object_hook=restore)
