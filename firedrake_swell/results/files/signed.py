"""Files whose names a user's own may have. Ours are told by the words at their heads."""

import itertools
from collections.abc import Iterator
from pathlib import Path

SIGNATURE = "firedrake-swell: "
HEAD = 1000  # bytes


def signed_path(folder: Path, name: str) -> Path:
    """Where to write `name`: over one of ours, or else as the first of name-2, ... that is free."""
    return next(path for path in _names(folder, name) if not path.exists() or _is_ours(path))


def remove_signed(folder: Path, name: str) -> None:
    for path in filter(_is_ours, list(itertools.takewhile(Path.exists, _names(folder, name)))):
        path.unlink()


def _names(folder: Path, name: str) -> Iterator[Path]:
    path = folder / name
    return (path.with_stem(path.stem + f"-{n}" * (n > 1)) for n in itertools.count(1))


def _is_ours(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return SIGNATURE.encode() in file.read(HEAD)
    except OSError:
        return False
