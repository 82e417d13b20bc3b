"""One test, as it was read."""

from dataclasses import dataclass, field, replace

import numpy as np

FLOW_CURVE, FREQUENCY_SWEEP, NEITHER = "flow-curve", "frequency-sweep", "neither"
CAPILLARY, MELT_FLOW, SWELL = "capillary", "melt-flow-rate", "swell"
EXTENSION, START_UP = TRANSIENTS = "extension", "start-up"
CALLED = {
    FLOW_CURVE: "flow curve",
    FREQUENCY_SWEEP: "frequency sweep",
    CAPILLARY: "capillary test",
    MELT_FLOW: "melt flow rate",
    SWELL: "table of swells",
    EXTENSION: "start-up test of extension",
    START_UP: "start-up test of shear",
}
UNREADABLE = "a table that cannot be read"


@dataclass(frozen=True, eq=False)
class Measurement:
    """One test. Its `rows` are in SI, with NaN for what is not known.

    - A flow curve has the rate and the viscosity, and a frequency sweep omega, G' and G''.
    - A capillary test or a melt flow rate has the apparent rate and viscosity, the pressure, the
      die's diameter, and its length over that.
    - A table of swells has the apparent rate, the melt's swell ratio, the distance from the die,
      and the die likewise.
    - A start-up test has the time, the viscosity and the rate.

    `what` says what it is. `kelvins` are those of the rows, if they were measured, and `label` is a
    temperature that only stands in a title.
    """

    file: str
    title: str
    kind: str
    what: str
    rows: np.ndarray = field(default_factory=lambda: np.zeros((0, 2)))
    kelvins: np.ndarray | None = None
    label: float | None = None
    assumed: tuple[str, ...] = ()
    unusable: tuple[int, ...] = ()  # the lines that were left out
    fault: str = ""  # why it cannot be read
    preparatory: bool = False  # whether its title says that it only prepares the sample
    # What the file says: that a capillary's stresses are "corrected"; or of a start-up test, that
    # its values are a "viscosity" or a "stress", and what its "flow" is.
    says: frozenset[str] = frozenset()
    found: tuple[str, ...] = ()  # what other tests have shown of it

    @property
    def temperatures(self) -> np.ndarray:
        """Each row's temperature, or NaN if it is unknown."""
        return (
            np.full(len(self.rows), self.label or np.nan) if self.kelvins is None else self.kelvins
        )

    def only(self, chosen: np.ndarray) -> "Measurement":
        kelvins = None if self.kelvins is None else self.kelvins[chosen]
        return replace(self, rows=self.rows[chosen], kelvins=kelvins)

    def filled(
        self,
        kind: str,
        rows: np.ndarray,
        usable: np.ndarray,
        kelvins: np.ndarray | None,
        lines: np.ndarray,
    ) -> "Measurement":
        """This test with those `rows` that are `usable`. They stand in these `lines`."""
        if kelvins is not None and not (kelvins > 0).any():
            kelvins = None
        usable = usable if kelvins is None else usable & (kelvins > 0)
        test = replace(self, kind=kind, what=f"a {CALLED[kind]}", rows=rows, kelvins=kelvins)
        return replace(test.only(usable), unusable=tuple(lines[~usable].tolist()))


def are_positive(*columns: np.ndarray) -> np.ndarray:
    """Whether each row has only values above zero, and of a physical size."""
    values = np.column_stack(columns)
    return (values.min(axis=1) > 1e-30) & (values.max(axis=1) < 1e30)
