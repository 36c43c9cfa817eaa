"""The types of option values. Each refuses a bad value before any file is read."""

from __future__ import annotations

import math
from argparse import ArgumentTypeError
from collections.abc import Callable

from lshaped.io.settings import named_capacities
from lshaped.search.options import Options
from recourse import InputError


def _number(wanted: str, accepts: Callable[[float], bool]) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not (math.isfinite(value) and accepts(value)):
            raise ArgumentTypeError(f"must be {wanted}, not {text!r}")
        return value

    return parse


def _whole(least: int, most: int = 2**31 - 1, what: str = "a whole number") -> Callable[[str], int]:
    parse = _number(
        f"{what} from {least} to {most:,}",
        lambda value: value.is_integer() and least <= value <= most,
    )
    return lambda text: int(parse(text))


def _or_none(wanted: str, accepts: Callable[[float], bool]) -> Callable[[str], float | None]:
    parse = _number(f"{wanted}, or none", accepts)
    return lambda text: None if text.lower() == "none" else parse(text)


def switched_off(text: str) -> tuple[str, ...]:
    """The names of ``without``, with commas between them."""
    names = tuple(name.strip().lower() for name in text.split(","))
    try:
        Options(without=names)
    except InputError as error:
        raise ArgumentTypeError(str(error)) from None
    return names


def capacity(text: str) -> float | str:
    """A number, or the text of one for each measure of load."""
    if "=" not in text:
        return positive(text)
    try:
        named_capacities(text)
    except InputError as error:
        raise ArgumentTypeError(str(error)) from None
    return text


positive = _number("a number above 0", lambda value: value > 0)
non_negative = _number("a number of at least 0", lambda value: value >= 0)
share = _number("strictly between 0 and 1 (0.05 is 5%)", lambda value: 0 < value < 1)
rate = _number("above 0 and at most 1 (0.95 is 95%)", lambda value: 0 < value <= 1)
gap = _number("at least 0 and under 1 (0.01 is 1%)", lambda value: 0 <= value < 1)
positive_or_none = _or_none("a number above 0", lambda value: value > 0)
count = _whole(1)
seed = _whole(0)
moves = _whole(0, what="a number of customers")
