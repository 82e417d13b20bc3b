"""Extrudate swell and other free-surface flows, by spectral/hp elements in Firedrake."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Names are imported on first use, so that the command line can answer without Firedrake.
_MODULES = {
    "die": ["Die"],
    "errors": ["InputError", "SolverError", "SwellWarning"],
    "physics.boundaries": [
        "DevelopedInflow",
        "FreeSurface",
        "Inflow",
        "NoSlip",
        "Outflow",
        "Slip",
        "Symmetry",
    ],
    "physics.fluids": [
        "Carreau",
        "CarreauYasuda",
        "Cross",
        "GeneralisedNewtonian",
        "Newtonian",
        "PowerLaw",
    ],
    "physics.viscoelastic": ["Giesekus", "OldroydB", "PhanThienTanner", "Viscoelastic"],
    "problem": ["FreeSurfaceProblem"],
    "results.checkpoint": ["load_checkpoint", "save_checkpoint"],
    "results.output": ["save_results"],
    "results.plots": ["plot_field", "plot_mesh", "plot_surface", "plot_sweep", "save_animation"],
    "results.solution": ["Solution", "SwellSolution"],
    "results.vtk": ["VTKSeries"],
    "swell": ["ExtrudateSwell", "StickSlip"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if _HOMES[name] not in ("die", "errors"):
        import_module(".compatibility", __name__).require_firedrake()
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
