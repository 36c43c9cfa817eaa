"""A route as a user's own plan gives it: under a name, and perhaps on a type of vehicle."""

from __future__ import annotations

from typing import Any


class Named:
    name: str | None = None
    vehicle: str | None = None


class NamedRoute(Named, list[int]):
    """As ``read_plan`` gives it."""


class NamedStops(Named, tuple[int, ...]):
    """As a model's plan holds it."""


def named_like(given: object, stops: tuple[Any, ...]) -> tuple[Any, ...]:
    """The stops, with the name and the vehicle of the route they come from, if it has a name."""
    if (name := getattr(given, "name", None)) is None or not hasattr(given, "vehicle"):
        return stops
    named = NamedStops(stops)
    named.name, named.vehicle = name, given.vehicle
    return named
