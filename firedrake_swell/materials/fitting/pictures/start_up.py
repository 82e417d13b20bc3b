"""Start-up tests beside the fluid's, and the linear curve that all of them leave."""

import numpy as np
from matplotlib.axes import Axes

from ...readers.measurement import EXTENSION
from ..experiments.start_up import (
    LEAST_STRAIN,
    SHARES,
    StartUp,
    linear_viscosity,
    strains,
    trouton_ratio,
)
from ..parts import Comparison
from .panel import MOST_LABELS, colours, finish_residuals


def draw_start_up(part: Comparison, tests: StartUp, above: Axes, below: Axes) -> None:
    material, whole = part.material, tests.whole
    (curves,), order = tests.curves([material]), np.argsort([test.rows[0, 2] for test in whole])
    times = []
    for place, shade in zip(order, colours(len(whole)), strict=True):
        test, own = whole[place], tests.test_of_row == place
        (factor,) = material.time_factors(test.temperatures[:1])
        (time, viscosity), counted = test.rows.T[:2] / factor, strains(test) > LEAST_STRAIN
        style = {"color": shade, "marker": "o", "ls": "", "ms": 3.5}
        label = f"{test.rows[0, 2] * factor:.3g} 1/s" if len(whole) <= MOST_LABELS else None
        above.loglog(time[counted], viscosity[counted], label=label, **style)
        above.loglog(time[~counted], viscosity[~counted], mfc="none", alpha=0.5, **style)
        shown = SHARES * time.max() >= time.min()
        line = SHARES[shown] * time.max(), curves[place, shown] / factor
        above.loglog(*line, color=0.55 * shade[:3], lw=1, zorder=3)
        below.plot(time[counted], 100 * part.misses[own, 0], **style)
        times += [time.min(), time.max()]
    smooth = np.geomspace(min(times), max(times), 200)
    linear = trouton_ratio(tests.kind) * linear_viscosity(material, smooth)
    above.loglog(smooth, linear, "k--", lw=1, label="linear, from the sweep")
    above.loglog([], [], color="0.3", lw=1, label="fit" if part.is_fitted else "prediction")
    above.loglog([], [], "o", color="0.5", mfc="none", ms=3.5, label=f"strain below {LEAST_STRAIN}")
    above.legend(fontsize="small", ncols=1 + (len(whole) > 7))
    flow, model = "extension" if tests.kind == EXTENSION else "shear", "fit"
    how = "fitted" if part.is_fitted else "predicted, not fitted"
    above.set_title(f"start-up of {flow}: {how}, to {part.rms_error:.0%} rms", fontsize="medium")
    shifted = " / $a_T$" * bool(material.shift)
    above.set_ylabel(f"{'extensional ' * (tests.kind == EXTENSION)}viscosity{shifted} [Pa s]")
    finish_residuals(below, part.misses, f"time{shifted} [s]", model if part.is_fitted else "model")
