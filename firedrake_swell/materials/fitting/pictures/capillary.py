"""A capillary test before and after its corrections, with Bagley's and Mooney's plots."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..experiments.capillary import CapillaryFlow, PipeCurve
from ..material import SLIP_SPEED, Material
from ..parts import Comparison
from ..time_temperature_shift import APART, celsius
from .panel import MOST_LABELS, Panel, colours, die_label, finish_residuals, sources

LINES = 5  # of a classical plot
REACH = 0.15  # in the logarithm: how far a die's points are extended, to meet another's


def capillary_panels(part: Comparison, test: CapillaryFlow) -> list[Panel]:
    panels = [Panel(partial(_draw_flow_curve, part, test))]
    panels += [Panel(partial(_draw_bagley, part.material, test), False)] * test.shows_end_loss
    return panels + [Panel(partial(_draw_mooney, part.material, test), False)] * test.shows_slip


def _draw_flow_curve(part: Comparison, test: CapillaryFlow, above: Axes, below: Axes) -> None:
    material, misses = part.material, part.misses[:, 0]
    factors, (stress, rate) = material.time_factors(test.kelvins), test.flow(material)
    dies = np.unique(test.dies)
    shades, style = colours(len(dies)) if len(dies) > 1 else ["C0"], {"ls": "", "ms": 4.5}
    keys = [Line2D([], [], color="0.4", marker="o", mfc="none", label="apparent", **style)]
    keys.append(Line2D([], [], color="0.4", marker="o", label="corrected", **style))
    for die, shade in zip(dies, shades, strict=True):
        own, style = test.dies == die, style | {"color": shade, "marker": "o"}
        apparent = test.apparent[own] * factors[own], test.rows[own, 1] / factors[own]
        above.loglog(*apparent, mfc="none", **style)
        above.loglog(rate[own], (stress * np.exp(misses) / rate)[own], **style)
        below.plot(rate[own], 100 * misses[own], **style)
        if 1 < len(dies) <= MOST_LABELS:
            keys.append(Line2D([], [], color=shade, lw=5, label=die_label(*test.rows[own][0, 3:])))
    smooth = np.geomspace(rate.min(), rate.max(), 200)
    keys.insert(
        2, *above.loglog(smooth, material.stress(smooth) / smooth, "k", lw=1.1, label="fit")
    )
    above.legend(handles=keys, fontsize="small")
    shifted = bool(material.shift)
    above.set_title(sources(test.tests), parse_math=False, fontsize="medium")
    above.set_ylabel(f"viscosity{' / $a_T$' * shifted} [Pa s]")
    finish_residuals(below, misses, f"wall shear rate{' × $a_T$' * shifted} [1/s]")


def _draw_bagley(material: Material, test: CapillaryFlow, axes: Axes) -> None:
    """The pressure against L/D. Slip would part the diameters, so it then has only one."""
    rows, where = _at_one_temperature(test, material)
    rows &= test.raw
    diameters = np.nan_to_num(test.diameters)
    diameter = max(
        np.unique(diameters[rows]), key=lambda d: len(set(test.dies[rows & (diameters == d)]))
    )
    alone = rows & (diameters == diameter)
    if len(set(test.dies[alone])) > 1:
        rows, where = alone, ", ".join(filter(None, [die_label(diameter or np.nan, np.nan), where]))
    rates = np.unique(np.log(test.apparent[rows]).round(2))
    rates = np.exp(rates[np.unique(np.linspace(0, len(rates) - 1, LINES).round().astype(int))])
    factors = material.time_factors(test.kelvins[rows][:1]).repeat(len(rates))
    curve = PipeCurve(material, rates * factors)
    stresses = curve.flow(rates, np.full(len(rates), diameter or np.nan), factors).stress
    lengths = np.array([0, 1.05 * test.lengths[rows].max()])
    for rate, stress, shade in zip(rates, stresses, colours(len(rates)), strict=True):
        line = stress * (4 * lengths + material.end_loss(stress))
        axes.plot(lengths, line / 1e6, color=shade, lw=1.1, label=f"{float(f'{rate:.2g}'):g} 1/s")
        for own in (rows & (test.dies == die) for die in np.unique(test.dies[rows])):
            pressure = _between(rate, test.apparent[own], test.pressures[own])
            axes.plot(test.lengths[own][0], pressure / 1e6, "o", color=shade, ms=5, clip_on=False)
    axes.set(xlabel="die length / diameter", ylabel="pressure [MPa]", xlim=lengths, ylim=(0, None))
    axes.set_title("Bagley's plot" + f", at {where}" * bool(where), fontsize="medium")
    axes.legend(title="apparent rate", fontsize="small", reverse=True)


def _draw_mooney(material: Material, test: CapillaryFlow, axes: Axes) -> None:
    """The apparent rate against 1/D, over that without slip, so that all stresses show."""
    rows, where = _at_one_temperature(test, material)
    modelled = test.flow(material).stress
    measured = test.measured[:, 0] / test.stresses_lost(material, modelled)
    dies = [rows & (test.dies == die) for die in np.unique(test.dies[rows])]
    ends = np.median([[measured[own].min(), measured[own].max()] for own in dies], axis=0)
    stresses = np.array(
        [float(f"{own:.2g}") for own in np.geomspace(ends[0], ends[1], 2 * LINES + 1)[1::2]]
    )
    (factor,) = material.time_factors(test.kelvins[rows][:1])
    sticking = PipeCurve(material, test.apparent * factor).apparent_rate(stresses) / factor
    inverse = np.array([0, 1.05 / test.diameters[rows].min()])
    for stress, rate, shade in zip(stresses, sticking, colours(LINES), strict=True):
        speed = material.wall_law.speed(stress / material.wall_stress)
        label = f"{stress / 1e3:g} kPa" + f": slip of {1e3 * speed:.2g} mm/s" * bool(speed)
        axes.plot(inverse / 1e3, 1 + 8 * speed * inverse / rate, color=shade, lw=1.1, label=label)
        for own in dies:
            apparent = _between(stress, measured[own], test.apparent[own])
            axes.plot(1e-3 / test.diameters[own][0], apparent / rate, "o", color=shade, ms=5)
    axes.set(
        xlabel="1 / diameter [1/mm]", ylabel="apparent rate / that without slip", xlim=inverse / 1e3
    )
    if SLIP_SPEED not in material.numbers:
        axes.set_ylim(min(axes.get_ylim()[0], 0.8), max(axes.get_ylim()[1], 1.2))
    axes.set_title("Mooney's plot" + f", at {where}" * bool(where), fontsize="medium")
    axes.legend(title="wall stress", fontsize="small")


def _at_one_temperature(test: CapillaryFlow, material: Material) -> tuple[np.ndarray, str]:
    """The rows at the temperature that has the most dies, and that if there are others."""
    if not material.shift:
        return np.ones(len(test.rows), dtype=bool), ""
    kelvins = np.nan_to_num(test.kelvins, nan=material.reference or 0)
    best = max(
        np.unique(kelvins.round()), key=lambda k: len(set(test.dies[abs(kelvins - k) < APART]))
    )
    rows = abs(kelvins - best) < APART
    return rows, celsius(kelvins[rows].mean())


def _between(wanted: float, x: np.ndarray, y: np.ndarray) -> float:
    """The y at a `wanted` x, by straight lines through the logarithms; NaN beyond the points."""
    order = np.argsort(x)
    x, y, at = np.log(x[order]), np.log(y[order]), np.log(wanted)
    if not x[0] - REACH <= at <= x[-1] + REACH:
        return np.nan
    slope = (y[-1] - y[0]) / ((x[-1] - x[0]) or 1)
    return float(np.exp(np.interp(at, x, y) + slope * (at - np.clip(at, x[0], x[-1]))))
