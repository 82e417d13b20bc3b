"""A fitted fluid, with the data that it was fitted to."""

import os
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..notebook import as_html
from ..parallel import on_first_rank
from ..physics.modes import MODES
from ..results.plots.figures import save
from ..results.safe_writing import claim_folder, replacing
from .fitting.least_squares import quantity
from .fitting.material import OF_THE_DIE, TIME_SCALE, Material
from .fitting.nonlinear_fit import as_model
from .fitting.parts import AnyPart, Part
from .fitting.time_temperature_shift import celsius
from .fitting.viscous_fit import material_of
from .fitting.writing import csv_text, toml_text
from .printed import rows_of
from .readers.measurement import CALLED, MELT_FLOW, Measurement
from .uncertainty import UNCERTAINTY, Uncertainty

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FLUID, TABLE, PICTURE = NAMES = ("fluid.toml", "fit.csv", "fit.png")


@dataclass(eq=False, repr=False)
class FluidFit:
    """A fitted fluid and its data, from `fit_fluid`. `load_case(path, fluid=...)` takes it.

    Attributes
    ----------
    parts
        Each kind of data beside what the fluid makes of it, the main data first.
    shift_law
        "arrhenius", "wlf" or "exponential"; None with one temperature.
    tests, used
        Every test in the files, and the places in that list of those that were fitted.
    notes, warnings
        Remarks on how it was fitted; and assumptions and doubts.
    fitted
        What the fit has found, which `material` gives.
    uncertainty
        The 95% `bars` of the numbers by name, each with its `low` and `high` in SI; and the
        `correlations` of their logarithms.

    Examples
    --------
    >>> from firedrake_swell import fit_fluid
    >>> _ = Path("gel.csv").write_text("rate [1/s],stress [Pa]\\n1,12\\n2,14\\n4,18\\n8,26")
    >>> gel = fit_fluid("gel.csv")
    >>> gel.table["model"], gel.table["yield_stress"], gel.viscosity(5).round(3)
    ('bingham', '10 Pa', array([4.]))
    """

    parts: list[AnyPart]
    shift_law: str | None
    tests: list[Measurement]
    used: list[int]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    fitted: Material | None = field(default=None, kw_only=True)
    uncertainty: Uncertainty | None = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        return f"<FluidFit of a {self.table['model']} fluid, to {self.rms_error:.1%} rms>"

    def _repr_html_(self) -> str:
        from matplotlib.figure import Figure

        return as_html(self.title, self.rows(), self.warnings, self.plot(Figure()))

    @property
    def kind(self) -> str:
        """The kind of the main data: "frequency-sweep", "flow-curve" or "capillary"."""
        return self.parts[0].tests[0].kind

    @property
    def data(self) -> np.ndarray:
        """The main data's rows, in SI: the rate and the viscosity, or omega, G' and G''.

        A capillary's are apparent, and may go on with the pressure, the diameter and L/D.
        """
        return self.parts[0].data

    @property
    def points(self) -> int:
        """The number of rows in `data`."""
        return len(self.data)

    @property
    def rms_error(self) -> float:
        """The root mean square misfit of the natural logarithms, so that 0.02 is about 2%."""
        return self.parts[0].rms_error

    @property
    def material(self) -> Material:
        """The fluid's numbers in SI, before any melt flow rate has scaled them."""
        if self.fitted:
            return self.fitted
        main = self.parts[0]
        assert isinstance(main, Part)
        own = material_of(main.fit, self.shift_law, main.reference)
        return as_model(own, own.model) if main.is_spectrum else own

    @property
    def table(self) -> dict[str, Any]:
        """The fluid, as the [fluid] of a case file."""
        material = self.material
        table = material.scaled().table()
        modes = {MODES: table.pop(MODES)} if MODES in table else {}
        measuring = [part for part in self.parts if part.kind != MELT_FLOW]
        if material.shift:
            kelvins = np.concatenate([part.experiment.kelvins for part in measuring])
            table["lowest_temperature"] = celsius(np.nanmin(kelvins))
            table["highest_temperature"] = celsius(np.nanmax(kelvins))
        rates = np.concatenate([part.rates for part in measuring])
        rates /= material.numbers.get(TIME_SCALE, 1)
        table["lowest_shear_rate"] = quantity(rates.min(), "1/s")
        table["highest_shear_rate"] = quantity(rates.max(), "1/s")
        return table | modes

    @property
    def fluid_uncertainty(self) -> Uncertainty | None:
        """The `uncertainty` without that of a capillary's end loss, as fluid.toml has it."""
        own = self.uncertainty
        return own and own.only(own.bars.keys() - OF_THE_DIE)

    def viscosity(self, shear_rate: ArrayLike) -> np.ndarray:
        """The steady-shear viscosity in Pa s at each `shear_rate` in 1/s.

        It is that at the reference temperature.
        """
        rates = np.atleast_1d(np.asarray(shear_rate, dtype=float))
        return self.material.scaled().stress(rates) / rates

    def moduli(self, omega: ArrayLike) -> np.ndarray:
        """Rows of G' and G'' at the reference temperature: in Pa, at each `omega` in rad/s."""
        if not self.material.mode_count:
            raise InputError(f"The {self.material.model} fluid has no moduli.")
        return self.material.scaled().moduli(np.atleast_1d(np.asarray(omega, dtype=float)))

    def rows(self) -> dict[str, Any]:
        """The fluid's numbers and the size of its data, as `firedrake-swell fit` prints them."""
        rows = rows_of(self.material.scaled(), self.uncertainty.bars if self.uncertainty else {})
        shown = {"model", "slip_stress", MODES, *rows}
        rows |= {name: value for name, value in self.table.items() if name not in shown}
        rows["points"] = f"{self.points} of a {CALLED[self.kind]}"
        for part in (part for part in self.parts[1:] if part.kind != MELT_FLOW):
            how = "rms error" if part.is_fitted else "not fitted, and predicted to"
            name = CALLED[part.kind].replace(" test", "").removeprefix("table of ")
            rows[name] = f"{len(part.misses)} points, {how} {part.rms_error:.1%}"
        return rows

    def record(self) -> dict[str, Any]:
        """What `firedrake-swell fit --json` prints."""
        listed = [
            {
                "file": test.file,
                "title": test.title,
                "kind": test.kind,
                "points": len(test.rows),
                "used": place in self.used,
            }
            for place, test in enumerate(self.tests)
        ]
        record = self.parts[0].record() | {"fluid": self.table, "tests": listed}
        record |= {part.kind.replace("-", "_"): part.record() for part in self.parts[1:]}
        if own := self.uncertainty:
            record[UNCERTAINTY] = {name: bar._asdict() for name, bar in own.bars.items()}
            record["correlations"] = own.correlations
        return record | {"notes": self.notes, "warnings": self.warnings}

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """The data, the fit and the residuals, on `figure` or on a new one."""
        from .fitting.pictures.layout import draw  # Matplotlib is slow to import

        return draw(self.parts, self.title, figure)

    def save(self, folder: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write fluid.toml, fit.csv and fit.png into `folder`. `overwrite` replaces them.

        Call it on all ranks.
        """
        on_first_rank(lambda: self.write(folder, overwrite))

    def write(self, folder: str | os.PathLike[str], overwrite: bool) -> None:
        """Do as `save` does, on this rank alone."""
        from matplotlib.figure import Figure

        place = claim_folder(folder, overwrite, NAMES)
        files = ", ".join(dict.fromkeys(Path(self.tests[k].file).name for k in self.used))
        remarks = [self.title, f"Fitted to {files}.", *self.notes, *self.warnings]
        with warnings.catch_warnings(action="ignore"):  # about letters that the font lacks
            save(self.plot(Figure()), place / PICTURE)
        fluid = toml_text(self.table, remarks, self.fluid_uncertainty)
        for name, text in ((TABLE, csv_text(self.parts)), (FLUID, fluid)):
            with replacing(place / name) as path:
                path.write_text(text, encoding="utf-8")

    @property
    def title(self) -> str:
        """The fluid and its error, in a line."""
        table, reference = self.table, self.material.reference
        count = len(table.get(MODES, ()))
        modes = f" of {count} mode{'s' * (count > 1)}" if count else ""
        where = f" at {celsius(reference)}" if reference else ""
        return f"{table['model']} fluid{modes}{where}: rms error {self.rms_error:.1%}"
