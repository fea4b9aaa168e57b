"""Writes numbers to fit a field's width, and reads numbers as Fortran writes them."""

import re
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

_ROUNDING = {-1: ROUND_FLOOR, 0: ROUND_HALF_EVEN, 1: ROUND_CEILING}
# Fortran drops the letter from an exponent of three digits: 1.5-100.
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[edq]([-+]?\d+)|([-+]\d{3}))?", re.I | re.ASCII)
_NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity)", re.I)


def format_for_field(number: float, width: int, toward: int = 0) -> str | None:
    """Write a number with as many digits as fit, or give None if it cannot fit.

    The text always has a decimal point, since Fortran would otherwise place its own. `toward`
    rounds down (-1), to the nearest (0) or up (1).
    """
    exact = Decimal(repr(float(number) + 0.0))
    if not exact.is_finite():
        return None
    for digits in range(min(17, width), 0, -1):
        near = Context(digits, _ROUNDING[toward]).normalize(exact)
        plain = f"{near:f}" if abs(near.adjusted()) < 30 else "0" * 99
        mantissa, exponent = f"{near:e}".split("e")
        texts = [_with_point(plain), f"{_with_point(mantissa)}e{int(exponent)}"]
        if fitting := [text for text in texts if len(text) <= width]:
            return fitting[0]
        if "." not in plain and len(plain) < width:
            return f"{plain}."
    too_small = abs(number) < 1 and toward * number <= 0 and width >= 2
    return "0.0"[:width] if too_small else None


def _with_point(digits: str) -> str:
    return digits if "." in digits else f"{digits}.0"


def fortran_number(text: str) -> float | None:
    if match := _NUMBER.fullmatch(text := text.strip()):
        return float(f"{match[1]}e{(match[2] or match[3] or '0')[:400]}")
    return float(text) if _NOT_FINITE.fullmatch(text) else None


def not_a_number_message(text: str, name: str) -> str:
    if "**" in text or text.strip() == "*":
        return f'"{name}" is {text.strip()}: the number was too wide for the model\'s own format.'
    found = f'"{text.strip()[:40]}"' if text.strip() else "blank"
    return f'"{name}" is {found}, which is not a number.'
