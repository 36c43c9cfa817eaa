"""What the user says of the tables, with ``--column``, ``--sheet`` and ``--ignore``."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence

from lshaped.io.settings import as_list
from lshaped.io.tables.columns import ROLES
from lshaped.io.tables.table import column_key
from lshaped.io.text import pasted, quote
from recourse import InputError

Names = Mapping[str, str] | Sequence[str] | str

_PLAIN = tuple(dict.fromkeys(role for roles in ROLES.values() for role in roles))
_KEYS = (*_PLAIN, *(f"{kind}.{role}" for kind, roles in ROLES.items() for role in roles))


class Overrules:
    """Columns by ``role`` or ``table.role``, sheets by table, and the columns to ignore.

    ``met`` has each option, with its key, that some table has had a use for.
    """

    def __init__(self, column: Names | None, sheet: Names | None, ignore: Names | None) -> None:
        self.columns = _by_role("column", column, _KEYS, _PLAIN)
        self.sheets = _by_role("sheet", sheet, ROLES, ROLES)
        self.ignored = list(dict.fromkeys(map(str, as_list(ignore))))
        self.met: set[tuple[str, str]] = set()

    def key(self, kind: str, role: str) -> str | None:
        """The entry of ``columns`` that holds for this role in this table."""
        keys = [f"{kind}.{role}", role, *[f"history.{role}"] * (kind == "orders")]
        return next((key for key in keys if key in self.columns), None)

    def count(self, cells: Sequence[str], kind: str, roles: Iterable[str]) -> int:
        """How many of these roles' columns a row names."""
        keys = filter(None, (self.key(kind, role) for role in roles))
        return sum(bool(matches(cells, self.columns[key])) for key in keys)

    def unmet(self, flag: str, entries: Iterable[str]) -> list[str]:
        return [entry for entry in entries if (flag, entry) not in self.met]

    def excuse_history(self) -> None:
        """It is not read, so the names that may be meant for it need not be met."""
        keys = [key for role in ROLES["history"] for key in (role, f"history.{role}")]
        self.met |= {("sheet", "history"), *(("column", key) for key in keys)}
        self.met |= {("ignore", name) for name in self.ignored}

    def record(self) -> dict[str, Collection[str]]:
        return {"column": self.columns, "sheet": self.sheets, "ignore": self.ignored}


def _by_role(
    flag: str, given: Names | None, known: Collection[str], shown: Iterable[str]
) -> dict[str, str]:
    names: dict[str, str] = {}
    for text in as_list(given):
        role, _, name = (part.strip() for part in str(text).partition("="))
        role = re.sub(r"[ _]", "-", role.lower())
        if role not in known or not name:
            raise InputError(
                f"--{flag} takes ROLE=NAME, not {quote(text)}; the roles are {', '.join(shown)}"
            )
        if names.setdefault(role, name) != name:
            both = f"{quote(names[role])} and {quote(name)}"
            raise InputError(f"--{flag} names two {flag}s for {role}: {both}")
    return names


def matches(cells: Sequence[str], name: str) -> list[int]:
    """The cells with that name: as written, else in any case, else without a unit too."""
    for key in (str, lambda text: " ".join(text.casefold().split()), column_key):
        wanted = key(name)
        if wanted and (found := [at for at, cell in enumerate(cells) if key(cell) == wanted]):
            return found
    return []


def option(role: str, name: str, flag: str = "column") -> str:
    """The option that names a column or a sheet, ready to paste."""
    return f"--{flag} {pasted(f'{role}={name}')}"
