"""How many digits of a result its error estimate leaves."""

import math


def rounded_up(error: float) -> float:
    """To one figure."""
    step = 10.0 ** math.floor(math.log10(error or 1))
    return float(f"{math.ceil(error / step - 1e-9) * step:.0e}")


def decimals(error: float | None, most: int = 6) -> int:
    """Up to the first that `error` puts in doubt."""
    return min(max(-math.floor(math.log10(rounded_up(error))), 1), most) if error else most


def within(value: float, error: float | None) -> str:
    """To the figures that `error` leaves, one at the least, and with that error."""
    if not error:
        return f"{value:.5g}"
    held = (
        math.floor(math.log10(abs(value) or error)) - math.floor(math.log10(rounded_up(error))) + 1
    )
    figures = max(held, 1)
    return f"{float(f'{value:.{figures}g}'):.10g} +/- {rounded_up(error):.0e}"


def verdict(growth: float, error: float | None) -> str:
    """Of a growth rate: "stable", "unstable", or "undecided" if `error` could change its sign."""
    if (error or 0) > abs(growth):
        return "undecided"
    return "stable" if growth < 0 else "unstable"


def is_swept_out(growth: float, error: float | None) -> bool:
    """Where no mode lasts, only the sign holds: the error is given as the whole rate."""
    return error == -growth
