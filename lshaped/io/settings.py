"""A settings file: options as TOML. It is data, and takes only the keys that it is given."""

from __future__ import annotations

import datetime
import difflib
import os
import re
import tomllib
from collections.abc import Collection, Mapping
from typing import Any

from lshaped.io.numerals import plain_number
from lshaped.io.text import FilePath, quote, read_text
from recourse import InputError

FORMAT = 1
FILES = ("history", "orders", "distances", "times", "fleet", "start")
SEARCH = (
    *("method", "solver", "cuts", "without", "time_limit", "work_limit", "node_limit", "gap"),
    *("threads", "seed", "iterations"),
)
"""The search options that a file may hold. None of them runs code or writes a file."""
START = ("start", "max_moves", "without_route")

_BY_ROLE, _ADDED_UP = ("column", "sheet"), ("ignore", "leave_out")
_EITHER = (
    *(("capacity", "fleet"), ("speed", "times"), ("load_factor", "max_load")),
    ("refill_at", "unload_at"),
)


def as_list(value: Any) -> list[Any]:
    """The values of an option that may be repeated. Names by role become ``ROLE=NAME``."""
    if isinstance(value, Mapping):
        return [f"{role}={name}" for role, name in value.items()]
    return (
        [] if value is None else list(value) if isinstance(value, list | tuple | set) else [value]
    )


def names_files(name: str, value: Any) -> bool:
    """Whether an option's value is one or more files. ``depot_at`` may be a position instead."""
    if name == "depot_at" and isinstance(value, str):
        return bool(re.search(r"\.[a-z]{3,4}$", value, re.IGNORECASE))
    return name in FILES


def named_capacities(given: Any) -> dict[str, float]:
    """The capacity in each measure of load, from a mapping or a text like ``kg=2700,m3=14``."""
    parts = as_list(given)
    found: dict[str, float] = {}
    for part in given.split(",") if isinstance(given, str) else map(str, parts or [""]):
        name, _, number = (text.strip() for text in part.rpartition("="))
        if not name or (value := plain_number(number)) is None or value <= 0:
            raise InputError(
                "must be a number above 0, or one for each measure of load as in kg=2700,m3=14, "
                f"not {quote(','.join(map(str, parts)))}"
            )
        if name.casefold() in map(str.casefold, found):
            raise InputError(f"names the measure {quote(name)} twice")
        found[name] = value
    return found


def load_settings(path: FilePath, known: Collection[str]) -> dict[str, Any]:
    """The file's options by keyword. Its paths start at its own folder."""
    try:
        content = tomllib.loads(read_text(path).content)
    except (ValueError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path}: not a settings file in TOML: {error}") from None
    if (stated := str(content.pop("format", FORMAT))) != str(FORMAT):
        raise InputError(f"{path} has format {quote(stated)}, and this release reads {FORMAT}")
    options: dict[str, Any] = {}
    for key, value in content.items():
        name = key.replace("-", "_")
        if name in ("plugin", "settings"):
            raise InputError(f"{path}: a settings file is data; give --{key} on the command line")
        if name not in known:
            close = difflib.get_close_matches(name[:100], known, 1, 0)[0].replace("_", "-")
            raise InputError(f"{path}: unknown key {quote(key)}; the nearest is {close!r}")
        if name in options:
            raise InputError(f"{path}: {quote(key)} is given twice")
        if name in (*_BY_ROLE, "capacity") and isinstance(value, dict):
            value = as_list(_flat(value))
        if isinstance(value, datetime.date):
            value = value.isoformat()
        kinds = str if name in FILES else str | int | float
        if isinstance(value, dict) or not all(isinstance(v, kinds) for v in as_list(value)):
            wanted = "the name of a file" if name in FILES else "a text, a number, true or false"
            raise InputError(f"{path}: {key} takes {wanted}, not {quote(value)}")
        if names_files(name, value):
            if any("\0" in each for each in as_list(value)):
                raise InputError(f"{path}: {key} = {quote(value)} cannot name a file")
            paths = [os.path.join(os.path.dirname(path), each) for each in as_list(value)]
            value = paths[0] if len(paths) == 1 else paths
        options[name] = value
    return options


def _flat(names: dict[str, Any]) -> dict[str, Any]:
    """TOML takes an unquoted ``history.date`` for a table within the table."""
    flat: dict[str, Any] = {}
    for key, value in names.items():
        inner = value if isinstance(value, dict) else {"": value}
        flat |= {f"{key}.{role}".rstrip("."): name for role, name in inner.items()}
    return flat


def overridden(saved: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The ``given`` options over the ``saved`` ones. Names go role by role, and lists add up."""
    options = {**saved, **given}
    if "history" in given and "orders" not in given:
        options.pop("orders", None)
    for pair in _EITHER:
        for one, other in (pair, pair[::-1]):
            if one in given and other not in given:
                options.pop(other, None)
    for name in (name for name in (*_BY_ROLE, *_ADDED_UP) if name in saved and name in given):
        kept, new = as_list(saved[name]), as_list(given[name])
        if name in _BY_ROLE:
            roles = set(map(_role, new))
            kept = [t for t in kept if not {_role(t), _role(t).rpartition(".")[2]} & roles]
        options[name] = [*kept, *new]
    return options


def _role(text: object) -> str:
    return str(text).partition("=")[0].strip().lower()
