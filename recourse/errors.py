"""The one exception for bad input, and the checks on single values that raise it."""

import math
from collections.abc import Collection
from numbers import Real


class InputError(ValueError):
    """A file, option or argument is wrong. The message names the place and the cause."""


def check_number(
    name: str, value: object, least: float = 0.0, most: float = math.inf, *, strict: bool = False
) -> float:
    """Return ``value`` as a finite float between the limits, which ``strict`` excludes."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    number = float(value)
    if not (least < number < most if strict else least <= number <= most):
        if math.isinf(most):
            wanted = f"above {least:g}" if strict else f"at least {least:g}"
        else:
            wanted = f"{'strictly ' if strict else ''}between {least:g} and {most:g}"
        raise InputError(f"{name} must be {wanted}, not {number:g}")
    return number


def check_count(name: str, value: object, least: int = 1) -> int:
    """Return ``value`` as a whole number of at least ``least``."""
    number = check_number(name, value, least)
    if number != int(number):
        raise InputError(f"{name} must be a whole number, not {number:g}")
    return int(number)


def check_form(kind: str, text: str, forms: Collection[str]) -> tuple[str, float | None]:
    """Which of the forms, such as ``poisson`` or ``normal:CV``, a text has; and its number."""
    name, colon, number = str(text).strip().lower().partition(":")
    form = next((known for known in forms if known.partition(":")[0] == name), None)
    if form is None:
        raise InputError(f"unknown {kind} {text!r}; choose from {', '.join(forms)}")
    if bool(colon) != (":" in form):
        raise InputError(f"the {kind} {text!r} is written {form}")
    try:
        return form, float(number) if colon else None
    except ValueError:
        raise InputError(f"{kind} {text!r}: {number!r} is not a number") from None
