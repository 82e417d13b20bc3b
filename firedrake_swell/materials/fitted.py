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
from .fitting.least_squares import Fit, quantity
from .fitting.parts import Part
from .fitting.relaxation_spectrum import Spectrum, SteadyShear, nonlinear_numbers
from .fitting.time_temperature_shift import celsius, shift_table
from .fitting.writing import csv_text, toml_text
from .readers.measurements import Measurement

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FLUID, TABLE, PICTURE = NAMES = ("fluid.toml", "fit.csv", "fit.png")


@dataclass(eq=False, repr=False)
class FluidFit:
    """A fitted fluid and its data, from `fit_fluid`. `load_case(path, fluid=...)` takes it.

    Attributes
    ----------
    parts
        The main data with their curve; and beside a spectrum, perhaps a flow curve.
    shift_law
        "arrhenius", "wlf" or "exponential"; None with one temperature.
    tests, used
        Every test in the files, and the places in that list of those that were fitted.
    notes, warnings
        Remarks on how it was fitted; and assumptions and doubts.

    Examples
    --------
    >>> from firedrake_swell import fit_fluid
    >>> _ = Path("gel.csv").write_text("rate [1/s],stress [Pa]\\n1,12\\n2,14\\n4,18\\n8,26")
    >>> gel = fit_fluid("gel.csv")
    >>> gel.table["model"], gel.table["yield_stress"], gel.viscosity(5).round(3)
    ('bingham', '10 Pa', array([4.]))
    """

    parts: list[Part]
    shift_law: str | None
    tests: list[Measurement]
    used: list[int]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return f"<FluidFit of a {self.table['model']} fluid, to {self.rms_error:.1%} rms>"

    def _repr_html_(self) -> str:
        from matplotlib.figure import Figure

        return as_html(self.title, self.rows(), self.warnings, self.plot(Figure()))

    @property
    def kind(self) -> str:
        """The kind of the main data: "flow-curve" or "frequency-sweep"."""
        return self.parts[0].tests[0].kind

    @property
    def data(self) -> np.ndarray:
        """The rows that were used, in SI: the rate and the viscosity, or omega, G' and G''."""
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
    def table(self) -> dict[str, Any]:
        """The fluid, as the [fluid] of a case file."""
        main = self.parts[0]
        table = main.fit.curve.table(main.fit.parameters)
        modes = {MODES: table.pop(MODES)} if main.is_spectrum else {}
        table |= nonlinear_numbers(table["model"]) if main.is_spectrum else {}
        for part in self.parts[1:]:
            table |= part.fit.curve.table(part.fit.parameters)
        if main.reference:
            table["reference_temperature"] = celsius(main.reference)
        if main.fit.shift and self.shift_law:
            table |= shift_table(main.fit.shift, self.shift_law)
            table["lowest_temperature"] = celsius(main.points.kelvins.min())
            table["highest_temperature"] = celsius(main.points.kelvins.max())
        rates = np.concatenate([part.reduced.x for part in self.parts])
        table["lowest_shear_rate"] = quantity(rates.min(), "1/s")
        table["highest_shear_rate"] = quantity(rates.max(), "1/s")
        return table | modes

    def viscosity(self, shear_rate: ArrayLike) -> np.ndarray:
        """The steady-shear viscosity in Pa s at each `shear_rate` in 1/s.

        It is that at the reference temperature.
        """
        rates, fit = np.atleast_1d(np.asarray(shear_rate, dtype=float)), self.parts[-1].fit
        if isinstance(fit.curve, Spectrum):
            fit = Fit(SteadyShear(fit.curve, fit.parameters), np.zeros(0))
        return np.exp(fit.logs(rates)[:, 0]) / rates

    def moduli(self, omega: ArrayLike) -> np.ndarray:
        """Rows of G' and G'' at the reference temperature: in Pa, at each `omega` in rad/s."""
        if not self.parts[0].is_spectrum:
            raise InputError(f"The {self.table['model']} fluid has no moduli.")
        return np.exp(self.parts[0].fit.logs(np.atleast_1d(np.asarray(omega, dtype=float))))

    def rows(self) -> dict[str, Any]:
        """The fluid's numbers and the size of its data, as `firedrake-swell fit` prints them."""
        rows = self.table
        modes = [f"{mode['relaxation_time']:<14}{mode['modulus']}" for mode in rows.pop(MODES, [])]
        rows |= {f"mode {place}": text for place, text in enumerate(modes, 1)}
        del rows["model"]
        rows["points"] = f"{self.points} of a {self.kind.replace('-', ' ')}"
        for part in self.parts[1:]:
            rows["flow curve"] = f"{len(part.misses)} points, rms error {part.rms_error:.1%}"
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
        if len(self.parts) > 1:
            record["flow_curve"] = self.parts[1].record()
        return record | {"notes": self.notes, "warnings": self.warnings}

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """The data, the fit and the residuals, on `figure` or on a new one."""
        from .fitting.picture import draw  # Matplotlib is slow to import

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
        for name, text in ((TABLE, csv_text(self.parts)), (FLUID, toml_text(self.table, remarks))):
            with replacing(place / name) as path:
                path.write_text(text, encoding="utf-8")

    @property
    def title(self) -> str:
        """The fluid and its error, in a line."""
        table, reference = self.table, self.parts[0].reference
        count = len(table.get(MODES, ()))
        modes = f" of {count} mode{'s' * (count > 1)}" if count else ""
        where = f" at {celsius(reference)}" if reference else ""
        return f"{table['model']} fluid{modes}{where}: rms error {self.rms_error:.1%}"
