"""The versions of Firedrake that this package fits. It uses internals that change between them."""

import os
from functools import cache
from importlib import metadata

FIREDRAKE = "2026.10"
OVERRIDE = "FIREDRAKE_SWELL_ANY_FIREDRAKE"


class WrongFiredrake(ImportError):
    """The installed Firedrake is not one that this release was made for."""


def fits(version: str) -> bool:
    return version.split(".")[:2] == FIREDRAKE.split(".") or bool(os.environ.get(OVERRIDE))


@cache
def require_firedrake() -> None:
    """Say so before anything is imported from another version, and fails obscurely."""
    try:
        version = metadata.version("firedrake")
    except metadata.PackageNotFoundError:
        return  # the import will name what is missing
    if not fits(version):
        raise WrongFiredrake(
            f"firedrake-swell needs Firedrake {FIREDRAKE}, but {version} is installed. Install "
            f"{FIREDRAKE}, or let scripts/with-firedrake build it. To try this one at your own "
            f"risk, set {OVERRIDE}=1."
        )
