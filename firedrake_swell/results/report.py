"""The report of a solution, with only the digits that its error estimate leaves."""

import math
from typing import Any

from ..errors import place_within
from ..physics.thermal import TEMPERATURES
from .digits import decimals, is_swept_out, rounded_up, verdict, within

SWELLS = tuple(f"{n}_swell" for n in ("inner", "thickness", "width", "height", "area", "max"))
NEGLIGIBLE, ROUND_OFF = 0.01, 1e-9  # of the largest sensitivity; and in the swell


def row(record: dict[str, Any], swept: list[str], with_units: dict[str, str]) -> str:
    """A sweep point's line of text. `with_units` has the text of inputs that have a unit."""
    physical = record.get("physical", {})
    shown = {name: with_units.get(name) or _short(record[name]) for name in swept}
    where = "  ".join(f"{name} = {text:<7}" for name, text in shown.items())
    outcome = "failed"
    if record["converged"]:
        outcome = f"swell ratio {_swell(record)}  exit correction {_exit_correction(record)}"
        if "thickness_swell" in record:
            outcome += f"  thickness swell {_like_swell(record, 'thickness_swell')}"
        if "width_swell" in record:
            outcome += "".join(
                f"  {n} {_like_swell(record, f'{n}_swell')}" for n in ("width", "height")
            )
        if "take_up_stress" in record:
            outcome += f"  take-up stress {_take_up(record, 'take_up_stress')}"
        if "growth_rate" in record:
            outcome += f"  {_stability_rows(record)['stability']}"
        if "centre_temperature" in record:
            outcome += f"  centre temperature {_temperature(record, 'centre_temperature')}"
        if record["mean_speed"] != 1 or "pressure_drop" in swept:
            speed = f"mean speed {record['mean_speed']:.5g} U"
            outcome += f"  flow rate {_figure(physical['flow_rate'])}" if physical else f"  {speed}"
    return f"{where}  {outcome}"


def report(record: dict[str, Any], symbols: dict[str, str]) -> str:
    """The whole of it. Its title has the inputs that have `symbols`."""
    groups = ", ".join(f"{s} = {_short(record[n])}" for n, s in symbols.items() if n in record)
    lines = (f"  {name:<21}{text}" for name, text in rows_of(record).items())
    return "\n".join([f"{title_of(record)}: {groups}", *lines, *sensitivity_lines(record)])


def title_of(record: dict[str, Any]) -> str:
    modes = f" of {len(record['modes'])} modes" if len(record.get("modes", ())) > 1 else ""
    die = f"{record['geometry']} die {record.get('section', '')}".rstrip()
    return f"{die}, {record['fluid']} fluid{modes}"


def rows_of(record: dict[str, Any]) -> dict[str, str]:
    """A result's figures as text, each under its title."""
    rows = _design_rows(record) if "mismatch" in record else {}
    rows |= {
        "swell ratio": _swell(record),
        **_material_rows(record),
        **{
            name.replace("_", " "): _like_swell(record, name)
            for name in SWELLS
            if name in record and not record["stick_slip"]
        },
        "exit correction": _exit_correction(record),
        "pressure drop": f"{record['pressure_drop']:.{_pressure_figures(record, 6)}g} mu U/H",
    }
    if record["stick_slip"]:  # the estimate is then that of the exit correction
        rows["exit correction"] = _with_estimate(
            record, "exit_correction", _exit_correction(record)
        )
        del rows["swell ratio"]
    rows |= _profile_rows(record) if "mirrors" in record else {}
    if "take_up_stress" in record:
        rows["take-up stress"] = _take_up(record, "take_up_stress")
    if "draw_balance" in record:
        rows["draw-down ratio"] = _like_swell(record, "draw_down_ratio")
        rows["draw balance"] = _like_swell(record, "draw_balance")
    if "shrinkage" in record:
        rows["shrinkage"] = f"to {record['shrinkage']:.4g} of each size across, on cooling"
    if record["mean_speed"] != 1:
        rows["mean speed"] = f"{record['mean_speed']:.5g} U"
    if record.get("slip_speed"):
        rows["slip speed"] = f"{record['slip_speed']:.4g} U, at the wall"
    if record["recoverable_shear"]:
        rows["recoverable shear"] = f"{record['recoverable_shear']:.4g}"
    if "time" in record:
        rows["time"] = f"{record['time']:.6g} H/U"
    if "regularisation_effect" in record:
        change = f"{record['regularisation_effect']:+.0e} in the swell"
        rows["regularisation"] = f"{record['regularisation']:g}; a tenth of it would make {change}"
    for name, figure in record.get("physical", {}).items():
        figures = FIGURES.get(name.split("_")[0], FIGURES.get(name))
        if name in ("take_up_force", "take_up_stress"):
            rows[name.replace("take_up_", "take-up ")] = _take_up(record, name)
        elif name not in (*TEMPERATURES, "growth_rate", "frequency"):
            title = name.replace("extrudate_inner", "inner").replace("take_up", "take-up")
            rows[title.replace("_", " ")] = _figure(figure, figures(record, 5) if figures else 5)
    rows |= dict(_swell_at(record, at) for at in record.get("swell_along", ()))
    rows |= _stability_rows(record) if "growth_rate" in record else {}
    rows |= {
        name.replace("_", " "): _temperature(record, name)
        for name in TEMPERATURES
        if name in record
    }
    if "heat_balance" in record:
        rows["heat balance"] = f"{record['heat_balance']:+.0e} of the largest flow"
    if "time" in record:
        rows["steps"] = f"{record['steps']}, {'steady' if record['steady'] else 'still changing'}"
        rows["volume balance"] = f"{record['volume_error']:+.0e} of the volume"
    rows["unknowns"] = (
        f"{record['dofs']:,} on {record['cells']:,} cells of degree {record['degree']}"
    )
    rows["solved in"] = f"{record['solve_seconds']:.2f} s"
    return rows


def _material_rows(record: dict[str, Any]) -> dict[str, str]:
    if "best_measurement" not in record:
        return {}
    places = decimals(max(record["material_uncertainty"] / 3, record["error_estimate"] or 0))
    low, high = (f"{end:.{places}f}" for end in record["material_range"])
    return {
        "material's error": f"a swell ratio from {low} to {high}, within the fluid's 95% bars",
        "to narrow that": record["best_measurement"],
    }


def sensitivity_lines(record: dict[str, Any]) -> list[str]:
    """The largest derivatives: for a share more of an input, or for a unit of one that is zero."""
    effects = {}
    for name, value in record.get("sensitivity_inputs", {}).items():
        slope = record["sensitivities"][name]
        if value and not name.partition(" [")[0].endswith("_temperature"):
            effects[f"{name.partition(' [')[0]}, 1% more"] = slope * value / 100
        else:
            effects[f"{name}, for each unit"] = slope
    shares = [name for name in effects if name.endswith("more")]
    least = NEGLIGIBLE * max((abs(effects[name]) for name in shares), default=0)
    shown = sorted(effects, key=lambda name: (name not in shares, -abs(effects[name])))
    shown = [name for name in shown if abs(effects[name]) > max(least, ROUND_OFF)]
    width = max(map(len, shown), default=0) + 3
    lines = [f"  {name:<{width}}{effects[name]:+.2g}" for name in shown]
    if rest := len(effects) - len(shown):
        lines.append(
            f"  {rest} more have less than {NEGLIGIBLE:.0%} of the largest effect; --json has all"
        )
    return ["the swell ratio changes with:", *lines] if effects else []


def _swell_at(record: dict[str, Any], at: dict[str, float]) -> tuple[str, str]:
    """A row for one distance from the die, in the case's units if it has any."""
    distance, time = (
        next((key for key in at if key.startswith(f"{name} [")), name)
        for name in ("distance", "time")
    )
    length, seconds = (n.partition("[")[2][:-1] or u for n, u in ((distance, "H"), (time, "H/U")))
    swell = _like_swell(record | at, "swell")
    return (
        f"swell at {at[distance]:g} {length}",
        f"{swell}, after {float(f'{at[time]:.2g}'):g} {seconds}",
    )


def _design_rows(record: dict[str, Any]) -> dict[str, str]:
    names = ("die_width", "die_height", "die_inner_radius", "die_area")
    physical, unknown = record.get("physical", {}), record["error_estimate"] or 0
    rows = {
        name.replace("_", " "): f"{_like_swell(record, name)} of the target's"
        for name in names[record["geometry"] == "planar" :]
        if name in record and name not in physical
    }
    miss = f"{record['mismatch']:.{decimals(unknown)}f} H"
    return rows | {"mismatch": f"{miss}, by a forward run on that die"}


def wall_in_words(wall: dict[str, Any], unit: str | None) -> str:
    """The thickness and the place in a wall's record."""
    thickness = f"{wall['thickness']:.3g} {unit or ''}".rstrip()
    return f"{thickness} thick near {place_within(wall['at'], wall['thickness'])}"


def _profile_rows(record: dict[str, Any]) -> dict[str, str]:
    """A profile's own figures. An angle is as uncertain as the swell, in radians."""
    error, mirrors = math.degrees(record["error_estimate"] or 1e-3), record["mirrors"]
    rows = {}
    if mirrors < 2:
        seen = record["bend"] > error
        towards = (
            f", towards {round(record['bend_direction']) % 360} degrees from y" if seen else ""
        )
        rows["bend"] = f"{within(record['bend'], error)} degrees per H{towards}"
    if not mirrors:
        rows["twist"] = f"{within(record['twist'], error)} degrees per H"
    unit = record["half_size"]["unit"]
    if (land := record.get("land_lengths")) and (land[0] < land[1] or "balanced" in record):
        span = " to ".join(dict.fromkeys(f"{length:.3g}" for length in land))
        rows["land"] = f"{span} {unit}".rstrip() + " long"
    walls = record.get("walls", ())
    if "imbalance" in record and (len(walls) > 1 or "balanced" in record):
        before = record.get("imbalance_before")
        rows["imbalance"] = f"{record['imbalance']:.2f}" + (
            "" if before is None else f"; in a straight land it would be {before:.2f}"
        )
    for number, wall in enumerate(walls, 1):
        swell = within(wall["swell"], wall["estimate"])
        speed = f"; exit speed {wall['speed']:.2f}" if "speed" in wall and len(walls) > 1 else ""
        rows[f"wall {number}"] = f"{wall_in_words(wall, unit)}; swell {swell}{speed}"
    if count := record.get("viscous_modes"):
        effect = f"{record['spectrum_estimate']:.0e} of the estimate"
        rows["spectrum"] = f"the fastest modes, {count} of them, act as a viscosity: {effect}"
    size = _figure(record["half_size"]).rstrip()
    rows["section"] = f"H = {size}; holes: {record['holes']}; mirrors: {mirrors}"
    leak = record["flow_out"] / record["flow_in"] - 1
    return rows | {"flow balance": f"{leak:+.0e} of the flow"}


def _figure(figure: dict[str, Any], figures: int = 5) -> str:
    rounded = float(f"{figure['value']:.{figures}g}")
    return f"{rounded:.5g} {figure['unit']}"


def _swell(record: dict[str, Any]) -> str:
    if record["stick_slip"]:
        return _like_swell(record, "swell_ratio")
    text = _with_estimate(record, "swell_ratio", _like_swell(record, "swell_ratio"))
    if (material := record.get("material_uncertainty")) is None:
        return text
    if material < (record["error_estimate"] or 0) / 10:
        return f"{text} (mesh), and far less from the material"
    return f"{text} (mesh) ± {rounded_up(material):g} (material)"


def _with_estimate(record: dict[str, Any], name: str, plain: str) -> str:
    if record["error_estimate"] is None or record[name] is None:
        return f"{plain} (no error estimate)"
    return within(record[name], record["error_estimate"])


def _like_swell(record: dict[str, Any], name: str) -> str:
    error = record["error_estimate"]
    if error is None and record.get("method") == "implicit":  # no more than was aimed for
        error = record.get("tolerance") or 1e-4
    return f"{record[name]:.{decimals(error)}f}"


def _in_unit(record: dict[str, Any], name: str, plain: str, unit: str) -> tuple[float, float, str]:
    """The figure `name`, its size for each unit of the dimensionless `plain`, and its unit."""
    figure = record.get("physical", {}).get(name) or {"value": record[plain], "unit": unit}
    return figure["value"], abs(figure["value"] / (record[plain] or 1)), figure["unit"]


def _take_up(record: dict[str, Any], name: str) -> str:
    value, size, unit = _in_unit(record, name, "take_up_stress", "mu U/H")
    return f"{within(value, size * record.get('take_up_estimate', 0))} {unit}"


def _stability_rows(record: dict[str, Any]) -> dict[str, str]:
    growth, error = record["growth_rate"], record.get("growth_rate_estimate", 0)
    covered = {"this covers": "only disturbances with the die's own symmetry"}
    if is_swept_out(growth, error):
        return {"stability": "stable: every disturbance is swept out"} | covered
    value, size, unit = _in_unit(record, "growth_rate", "growth_rate", "U/H")
    word = verdict(growth, error)
    turning, _, angular = _in_unit(record, "frequency", "frequency", "rad U/H")
    return {
        "stability": f"{word}, at a growth rate of {within(value, size * error)} {unit}",
        "frequency": f"{within(turning, size * error)} {angular}" if turning else "0",
    } | covered


def _exit_correction(record: dict[str, Any]) -> str:
    """The exit correction as text. An elastic mesh is not refined for it: a decimal fewer."""
    rough = bool(record["recoverable_shear"]) and not record["stick_slip"]
    value, places = record["exit_correction"], decimals(record["error_estimate"]) - rough
    if "exit_correction_estimate" in record:
        places = min(places, decimals(record["exit_correction_estimate"]))
    return "undefined" if value is None else f"{value:.{places}f}"


def _figures(record: dict[str, Any], most: int) -> int:
    """The significant figures of a result that is as uncertain as the swell."""
    return min(decimals(record["error_estimate"]) + 1, most)


def _pressure_figures(record: dict[str, Any], most: int) -> int:
    error = 2 * record["wall_shear_stress"] * record.get("exit_correction_estimate", 0)
    held = decimals(error / abs(record["pressure_drop"] or 1)) + 1
    return min(_figures(record, most), held)


FIGURES = dict.fromkeys(
    ("extrudate", "cold", "die", "mandrel_diameter", "largest", "wall_thickness"), _figures
)
FIGURES["pressure"] = _pressure_figures


def _temperature(record: dict[str, Any], name: str) -> str:
    """A temperature as text, to its estimate or else to a thousandth of the range."""
    span = record["max_temperature"] - record["min_temperature"]
    places = decimals(record.get("temperature_estimate", 1e-3 * span))
    figure = record.get("physical", {}).get(name, {"value": record[name], "unit": "dT"})
    return f"{round(figure['value'], places) + 0.0:.{places}f} {figure['unit']}"


def _short(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.4g}"
