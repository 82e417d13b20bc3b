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
    "case": ["swell.case", "_released.tables"],
    "cli.casefile": ["cases.casefile", "textfiles"],
    "cli.commands": ["cases.running"],
    "cli.console": ["_released.symbols", "parallel"],
    "cli.marching": ["cases.marching"],
    "cli.options": ["cases.options", "cases.numerals", "_released.tables"],
    "cli.records": ["cases.results"],
    "cli.scaling": ["cases.scaling", "_released.tables"],
    "cli.settings": ["cases.settings"],
    "cli.units": ["_released.tables", "cases.units", "cases.scales"],
    "die": ["die.shape", "die.boundaries"],
    "discretisation": ["swell.discretisation", "_released.meshes"],
    "extrusion": ["swell.extrusion"],
    "fields": ["model.fields", "meshing.transfer"],
    "meshing.dies": ["die.graded"],
    "meshing.drawing": ["die.drawing"],
    "meshing.gmsh": ["die.gmsh"],
    "model": ["model.model", "model.constants", "model.given"],
    "physics.equations": ["_released.plane"],
    "physics.viscoelastic": ["physics.fluids.viscoelastic"],
    "results.derived": ["model.derived"],
    "results.plots": ["results.contours", "results.figures", "results.sweeps", "results.overview"],
    "results.solution": ["results.extrudate"],
    "results.quantities": ["swell.quantities"],
    "solvers.system": ["solvers.newton"],
    "solvers.unknowns": ["_released.plane"],
    "surfaces": ["model.surfaces"],
    "swell": ["swell.refinement", "swell.jet"],
}
_displaced: dict[tuple[ModuleType, str], tuple[ModuleType, object]] = {}


def forward(name: str) -> None:
    """Have the module `name` answer for the names that have left it."""
    sys.modules[name].__class__ = _Forwarding


class _Forwarding(ModuleType):
    """Assignments are passed on too, so that a script which raises a limit still does."""

    def __getattr__(self, name: str) -> object:
        if name == "__all__":
            return [found for found in dir(self) if not found.startswith("_")]
        if home := _home_of(self, name):
            return vars(home)[name]
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    def __setattr__(self, name: str, value: object) -> None:
        # The import system sets each submodule on its package, perhaps half-way through a home.
        own = name in vars(self) or isinstance(value, ModuleType)
        home = None if own else _home_of(self, name)
        if home:
            _displaced.setdefault((self, name), (home, vars(home)[name]))
        vars(home or self)[name] = value

    def __delattr__(self, name: str) -> None:
        """This is how mock and pytest undo the patch of a name that is not the module's own."""
        if (self, name) not in _displaced:
            return super().__delattr__(name)
        home, original = _displaced.pop((self, name))
        vars(home)[name] = original

    def __dir__(self) -> list[str]:
        return sorted({name for module in (self, *_homes(self)) for name in vars(module)})


def _homes(module: ModuleType) -> Iterator[ModuleType]:
    homes = HOMES[module.__name__.removeprefix(f"{PACKAGE}.")]
    return map(import_module, (f"{PACKAGE}.{home}" for home in homes))


def _home_of(module: ModuleType, name: str) -> ModuleType | None:
    if name.startswith("_"):
        return None
    return next((home for home in _homes(module) if name in vars(home)), None)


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
