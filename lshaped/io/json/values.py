"""JSON with messages that say where a value is wrong."""

from __future__ import annotations

import json
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from lshaped.io.metrics import Floats
from lshaped.io.numerals import plain_number
from lshaped.io.tables.grids import cell_text
from lshaped.io.text import UNREADABLE, Text, quote, unreadable
from recourse import InputError

FORMAT = 1
"""The number of the result format, and of instances that need no later one."""


@dataclass(frozen=True)
class Node:
    """A value in a JSON file, with the path that leads to it, such as ``routes[0].customers``."""

    value: Any
    source: str
    path: str = ""

    @property
    def place(self) -> str:
        return f"{self.source}, {self.path}" if self.path else self.source

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def expected(self, wanted: str) -> InputError:
        kinds: dict[type, str] = {dict: "an object", list: "a list"}
        found = kinds.get(type(self.value)) or json.dumps(self.value)[:40]
        return self.error(f"expected {wanted}, not {found}")

    def get(self, key: str) -> Node | None:
        """The member `key` of an object; None if it is absent or null."""
        if not isinstance(self.value, dict):
            raise self.expected("an object")
        value = self.value.get(key)
        return None if value is None else Node(value, self.source, f"{self.path}.{key}".lstrip("."))

    def __getitem__(self, key: str) -> Node:
        member = self.get(key)
        if member is None:
            raise self.error(f'"{key}" is missing')
        return member

    def allow(self, keys: Collection[str]) -> None:
        """Refuse any other key, which is most likely one of these misspelt."""
        if not isinstance(self.value, dict):
            raise self.expected("an object")
        for key in self.value:
            if key not in keys:
                raise self.error(f"unknown key {quote(key)}; the keys are {', '.join(keys)}")

    def items(self, size: int | None = None, each: str = "") -> list[Node]:
        """The members of a list, which must be `size` many, one for `each`."""
        self._check_list(size, each)
        return [
            Node(value, self.source, f"{self.path}[{position}]")
            for position, value in enumerate(self.value)
        ]

    def label(self) -> str:
        """A name, which may be written as a number."""
        if isinstance(self.value, bool) or not isinstance(self.value, str | int | float):
            raise self.expected("a name")
        label = " ".join(cell_text(self.value).split())
        if UNREADABLE in label:
            raise self.error(unreadable(label))
        return label

    def number(self, signed: bool = False) -> float:
        """A finite number, which may be written in quotes."""
        value = plain_number(str(self.value)) if isinstance(self.value, str | int | float) else None
        if value is None:
            raise self.expected("a number")
        if value < 0 and not signed:
            raise self.expected("a number of at least 0")
        return value

    def numbers(self, size: int | None = None, each: str = "", signed: bool = False) -> Floats:
        """A list of numbers."""
        self._check_list(size, each)
        if set(map(type, self.value)) <= {int, float}:
            try:
                values = np.array(self.value, dtype=np.float64)
                if np.isfinite(values).all() and (signed or (values >= 0).all()):
                    return values
            except OverflowError:
                pass  # the slow way names the place
        return np.array([item.number(signed) for item in self.items()])

    def rows(self, size: int | None, width: int, each: str, signed: bool = False) -> Floats:
        """A list of lists of numbers, with `width` in each list, one for `each`."""
        rows = [row.numbers(width, each, signed) for row in self.items(size, each)]
        if not rows:
            raise self.error("the list is empty")
        return np.array(rows)

    def check_format(self, required: bool = True, newest: int = FORMAT) -> None:
        """Refuse a file in a format that this version does not know."""
        stated = self["format"] if required else self.get("format")
        if stated is not None and stated.number() not in range(1, newest + 1):
            known = f"formats 1 to {newest}" if newest > 1 else "format 1"
            raise stated.error(
                f"this release reads {known}, not {stated.number():g}; upgrade lshaped"
            )

    def flag(self, key: str) -> bool:
        if (node := self.get(key)) and not isinstance(node.value, bool):
            raise node.expected("true or false")
        return bool(node and node.value)

    def text(self, key: str) -> str:
        return node.label() if (node := self.get(key)) else ""

    def texts(self, key: str, size: int | None = None, each: str = "") -> tuple[str, ...]:
        node = self.get(key)
        return tuple(item.label() for item in node.items(size, each)) if node else ()

    def positive(self, key: str) -> float | None:
        if (node := self.get(key)) and node.number() == 0:
            raise node.expected("a number above 0")
        return node.number() if node else None

    def _check_list(self, size: int | None, each: str) -> None:
        if not isinstance(self.value, list):
            raise self.expected("a list")
        if size is not None and len(self.value) != size:
            raise self.error(f"expected {size} entries, one per {each}, not {len(self.value)}")


def is_json(text: Text) -> bool:
    """Whether the text is meant as JSON, by its name or its first sign."""
    start = text.content[:4096].lstrip()
    return text.name.lower().endswith(".json") or start.startswith(("{", "[[", "[\n"))


def parse_json(text: Text) -> Node:
    """Parse strict JSON, in which no key may come twice."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for key, value in pairs:
            if key in members:
                raise InputError(f"{text.name}: the key {quote(key)} comes twice in one object")
            members[key] = value
        return members

    try:
        return Node(json.loads(text.content, object_pairs_hook=unique), text.name)
    except json.JSONDecodeError as error:
        rest = text.content[error.pos : error.pos + 2]
        cause = error.msg.removesuffix(" at").removesuffix(" starting")
        if rest in ("//", "/*") or rest.startswith("#"):
            cause = "JSON has no comments"
        elif rest[:1] in ("]", "}") and text.content[: error.pos].rstrip().endswith(","):
            cause = "remove the comma after the last item"
        raise InputError(
            f"{text.name}, line {error.lineno}, column {error.colno}: not valid JSON: {cause}"
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(
            f"{text.name}: the JSON is nested too deeply or has a huge number"
        ) from None
