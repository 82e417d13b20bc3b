"""How many digits of a result its error estimate leaves."""

import math


def rounded_up(error: float) -> float:
    """An error, rounded up to one significant figure."""
    step = 10.0 ** math.floor(math.log10(error or 1))
    return float(f"{math.ceil(error / step - 1e-9) * step:.0e}")


def decimals(error: float | None, most: int = 6) -> int:
    """Up to the first that `error` puts in doubt."""
    return min(max(-math.floor(math.log10(rounded_up(error))), 1), most) if error else most


def within(value: float, error: float | None) -> str:
    """A value up to the first digit that its `error` puts in doubt, as in 2.0 ± 0.4."""
    if not error:
        return f"{value:.5g}"
    error = rounded_up(error)
    place = math.floor(math.log10(error) + 1e-9)
    if not -9 < place < 6:
        return f"({round(value / 10.0**place)} ± {round(error / 10.0**place)})e{place}"
    places = max(-place, 0)
    return f"{round(value, -place) + 0.0:.{places}f} ± {error:.{places}f}"


def verdict(growth: float, error: float | None) -> str:
    """A growth rate's verdict: "stable", "unstable", or "undecided" within its `error`."""
    if (error or 0) > abs(growth):
        return "undecided"
    return "stable" if growth < 0 else "unstable"


def is_swept_out(growth: float, error: float | None) -> bool:
    """Whether no mode lasts. Only the sign then holds, and the error is the whole rate."""
    return error == -growth
