"""Numbers as people type them."""

import re

from ...errors import InputError

NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
BOTH_READINGS = r"\1.\2 or \1\2"


def parse_number(text: str, name: str) -> float:
    """A decimal number, a fraction such as 1/9, or inf."""
    plain = text.strip().replace("\N{MINUS SIGN}", "-").replace("\N{INFINITY}", "inf")
    if re.fullmatch(rf"{NUMBER}|[+-]?(inf|infinity|nan)", plain, re.IGNORECASE):
        return float(plain)
    fraction = re.fullmatch(rf"({NUMBER})/({NUMBER})", plain)
    if fraction and float(fraction[2]):
        return float(fraction[1]) / float(fraction[2])
    refuse_decimal_comma(plain, name)
    raise InputError(f"{name} must be a number, not {text!r}.")


def refuse_decimal_comma(text: str, name: str) -> None:
    if re.match(r"\s*[+-]?[0-9.]*,[0-9]", text):
        either = re.match(r"\s*([+-]?[1-9][0-9]{0,2}),([0-9]{3})(?![0-9,.])", text)
        doubt = f", which is ambiguous: {either.expand(BOTH_READINGS)}" if either else ""
        raise InputError(
            f"{name} has a comma in {text.strip()!r}{doubt}. Write a decimal comma as a point, "
            "and no thousands separator. Only `firedrake-swell sweep` takes a list."
        )
