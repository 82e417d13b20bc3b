"""Keeps each released name importable from the module that first had it.

New code has no business here, but to add a row when it moves a released name.
"""

import sys
from collections.abc import Iterator, Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

PACKAGE = __name__.rpartition(".")[0]

# For each released module, the modules that now have the names that have left it.
HOMES = {
    "case": ["swell.case", "swell.kinds", "_released.tables"],
    "cases.scales": ["cases.units.scales"],
    "cli.casefile": ["cases.case_file", "textfiles"],
    "cli.commands": ["_released.settings", "cases.running"],
    "cli.console": ["_released.symbols", "parallel"],
    "cli.marching": ["cli.transient", "cases.transient"],
    "cli.options": ["cases.keys.options", "cases.keys.numerals", "_released.tables"],
    "cli.records": ["cases.results"],
    "cli.scaling": ["_released.settings", "cases.units.scaling", "_released.tables"],
    "cli.settings": ["cases.settings"],
    "cli.units": [
        "_released.settings",
        "_released.tables",
        "cases.units.quantities",
        "cases.units.scales",
    ],
    "die": ["die.shape", "die.boundaries"],
    "discretisation": ["_released.meshes", "swell.plane.meshes.discretisation"],
    "extrusion": ["swell.plane.extrusion"],
    "fields": ["model.fields", "meshing.transfer"],
    "materials.fitting": ["materials.fit"],
    "materials.measurements": ["materials.readers.measurements"],
    "materials.parts": ["materials.fitting.parts"],
    "meshing.dies": ["die.graded"],
    "meshing.drawing": ["die.from_gmsh.solid_die"],
    "meshing.gmsh": ["die.from_gmsh.reader"],
    "model": ["model.model", "model.constants", "model.boundary_values"],
    "physics.equations": ["_released.plane"],
    "physics.viscoelastic": ["physics.fluids.viscoelastic"],
    "results.checkpoint": ["results.files.checkpoint"],
    "results.derived": ["model.derived"],
    "results.files": ["results.safe_writing"],
    "results.mode_plots": ["results.plots.modes"],
    "results.output": ["results.files.folder"],
    "results.plots": [
        "results.plots.fields",
        "results.plots.sweeps",
        "results.plots.animation",
        "results.plots.contours",
        "results.plots.figures",
        "results.sweeps",
        "results.plots.overview",
    ],
    "results.profile_plots": ["results.plots.profile"],
    "results.quantities": ["swell.plane.measures.figures"],
    "results.solution": ["results.extrudate"],
    "results.sweeps": ["results.plots.sweeps"],
    "results.vtk": ["results.files.vtk"],
    "solvers.accuracy": [
        "solvers.error_estimates.error_map",
        "solvers.error_estimates.energy_norm",
    ],
    "solvers.adams_bashforth": ["solvers.time_stepping.adams_bashforth"],
    "solvers.continuation": ["solvers.nonlinear.continuation"],
    "solvers.multigrid": ["_released.systems", "solvers.linear.p_multigrid"],
    "solvers.saddle": ["_released.systems", "solvers.linear.schur_complement"],
    "solvers.sparsity": ["solvers.assembly.sparsity"],
    "solvers.stability": ["solvers.time_stepping.explicit_step_limit"],
    "solvers.system": [
        "_released.systems",
        "solvers.nonlinear.modified_newton",
        "solvers.nonlinear.newton",
    ],
    "solvers.transient": ["solvers.time_stepping.explicit_ale"],
    "solvers.unknowns": ["_released.plane"],
    "surfaces": ["model.surfaces"],
    "swell": ["swell.plane.steady.adaptive_refinement", "swell.plane.steady.solver", "swell.jet"],
    "swell.design": ["swell.design_die"],
}
# For each released name that has changed, what its home now calls it.
RENAMED: dict[str, str] = {
    "March": "TransientRun",
    "Refiner": "AdaptiveRefinement",
    "SCOUT_DEGREE": "CONTINUATION_DEGREE",
    "Steering": "PrimalDual",
    "Watchdog": "InstabilityMonitor",
    "check_marching": "check_transient",
    "follow": "continue_from",
    "march": "run_transient",
    "settle": "resolve_settings",
}
_displaced: dict[tuple[ModuleType, str], tuple[ModuleType, str, object]] = {}


def forward(name: str) -> None:
    """Have the module `name` answer for the names that have left it."""
    sys.modules[name].__class__ = _Forwarding


class _Forwarding(ModuleType):
    """Assignments are passed on too, so that a script which raises a limit still does."""

    def __getattr__(self, name: str) -> object:
        if name == "__all__":
            return [found for found in dir(self) if not found.startswith("_")]
        if found := _find(self, name):
            return vars(found[0])[found[1]]
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    def __setattr__(self, name: str, value: object) -> None:
        # The import system sets each submodule on its package, perhaps half-way through a home.
        own = name in vars(self) or isinstance(value, ModuleType)
        home, key = (None if own else _find(self, name)) or (self, name)
        if home is not self:
            _displaced.setdefault((self, name), (home, key, vars(home)[key]))
        vars(home)[key] = value

    def __delattr__(self, name: str) -> None:
        """This is how mock and pytest undo the patch of a name that is not the module's own."""
        if (self, name) not in _displaced:
            return super().__delattr__(name)
        home, key, original = _displaced.pop((self, name))
        vars(home)[key] = original

    def __dir__(self) -> list[str]:
        names = {name for module in (self, *_homes(self)) for name in vars(module)}
        return sorted(names | {old for old, new in RENAMED.items() if new in names})


def _homes(module: ModuleType) -> Iterator[ModuleType]:
    homes = HOMES[module.__name__.removeprefix(f"{PACKAGE}.")]
    return map(import_module, (f"{PACKAGE}.{home}" for home in homes))


def _find(module: ModuleType, name: str) -> tuple[ModuleType, str] | None:
    """The module that now has `name`, and what that one calls it."""
    if name.startswith("_"):
        return None
    keys = name, RENAMED.get(name, name)
    return next(((home, k) for home in _homes(module) for k in keys if k in vars(home)), None)


class _Vanished(MetaPathFinder, Loader):
    """Asked last, so only about the released modules that no longer have a file."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        return ModuleSpec(name, self) if package == PACKAGE and module in HOMES else None

    def exec_module(self, module: ModuleType) -> None:
        forward(module.__name__)


sys.meta_path.append(_Vanished())
