"""What a column is for: as ``--column`` names it, or as its name and its content suggest."""

from __future__ import annotations

import re
import shlex
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence

from lshaped.io.numerals import numeral
from lshaped.io.tables import columns
from lshaped.io.tables.dates import is_written_date
from lshaped.io.tables.table import Table, column_key
from lshaped.io.text import listing, quote
from recourse import InputError

ColumnNames = Mapping[str, str] | Sequence[str] | str

_SAMPLE = 200


class NamedColumns:
    """The columns that the user has named, and which of them some table has had."""

    def __init__(self, given: ColumnNames | None = None) -> None:
        self.names: dict[str, str] = {}
        self._found: set[str] = set()
        if isinstance(given, Mapping):
            given = [f"{role}={name}" for role, name in given.items()]
        for text in [given] if isinstance(given, str) else given or ():
            role, _, name = (part.strip() for part in str(text).partition("="))
            if role.lower() not in columns.ROLES or not name:
                raise InputError(
                    f"--column takes ROLE=NAME, not {quote(text)}; "
                    f"the roles are {', '.join(columns.ROLES)}"
                )
            if self.names.setdefault(role.lower(), name) != name:
                raise InputError(f"--column names two columns for {role}")

    def __contains__(self, role: str) -> bool:
        return role in self.names

    def without(self, role: str) -> NamedColumns:
        """The other names. What a table has of them counts here too."""
        others = NamedColumns({key: name for key, name in self.names.items() if key != role})
        others._found = self._found
        return others

    def count(self, cells: Sequence[str], roles: Iterable[str]) -> int:
        """How many of these roles' columns a row names."""
        return sum(bool(_matches(cells, self.names[role])) for role in roles if role in self)

    def find(self, table: Table, role: str, required: bool = True) -> int | None:
        """The column named for a role, or None if none is named."""
        if role not in self:
            return None
        found = _matches(table.header, self.names[role])
        if len(found) == 1:
            self._found.add(role)
            return found[0]
        if found or required:
            fault = "several columns have that name" if found else "no column has that name"
            raise table.header_error(
                f"{option(role, self.names[role])}: {fault}; the header has {header_of(table)}"
            )
        return None

    def check_found(self, files: Sequence[str]) -> None:
        """Refuse a name that no table has had a use for."""
        for role in (role for role in self.names if role not in self._found):
            raise InputError(
                f"{option(role, self.names[role])} names no column that is read for that role in "
                f"{' or '.join(dict.fromkeys(files))}"
            )


def _matches(cells: Sequence[str], name: str) -> list[int]:
    """The cells with that name: as written, else in any case, else without a unit too."""
    for key in (str, lambda text: " ".join(text.casefold().split()), column_key):
        wanted = key(name)
        if wanted and (found := [at for at, cell in enumerate(cells) if key(cell) == wanted]):
            return found
    return []


def option(role: str, name: str) -> str:
    """The option that names a column, ready to paste."""
    return f"--column {pasted(f'{role}={name}')}"


def pasted(text: str) -> str:
    """One word of a command line. Double quotes work in the shells of every system."""
    if re.fullmatch(r"[\w=.,:/+-]+", text):
        return text
    return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'


def header_of(table: Table) -> str:
    return listing([cell for cell in table.header if cell], most=40) or "nothing"


def missing(
    table: Table, absent: Sequence[str], guesses: Mapping[str, int | None], *advice: str
) -> str:
    """The words for roles without a column. The options for the ``guesses`` come last."""
    options = [
        option(role, "NAME" if column is None else table.header[column] or "NAME")
        for role, column in guesses.items()
    ]
    fault = f"no column named {' or '.join(map(repr, absent))}; the header has {header_of(table)}"
    naming = f"To name {'them' if len(options) > 1 else 'it'}, add the like of: {' '.join(options)}"
    return ". ".join([fault, *advice, naming])


def words(name: str) -> set[str]:
    """The words of a name such as ``TotalWeight_KG``, without case and accents."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKD", name))
    plain = "".join(sign for sign in spaced if not unicodedata.combining(sign))
    return set(re.findall(r"[^\W_]+", plain.casefold()))


def sample(table: Table, column: int) -> list[str]:
    """Some cells from all over a column, without the empty ones."""
    cells = table.cells[:, column]
    filled = cells[cells != ""]
    return list(filled[:: len(filled) // _SAMPLE + 1].tolist())


def holds_numbers(table: Table, column: int) -> bool:
    """Whether nearly all its cells do. A faulty one is reported when the column is read."""
    cells = [numeral(text) for text in sample(table, column)]
    good = sum(cell.with_point is not None or cell.with_comma is not None for cell in cells)
    return bool(cells) and good >= 0.8 * len(cells)


def holds_dates(table: Table, column: int) -> bool:
    cells = sample(table, column)
    return bool(cells) and sum(map(is_written_date, cells)) >= 0.8 * len(cells)


def worded(table: Table, wanted: Collection[str], taken: Collection[int | None] = ()) -> list[int]:
    """The columns of numbers with one of these words in their name."""
    return [
        column
        for column, name in enumerate(table.header)
        if column not in taken and words(name) & set(wanted) and holds_numbers(table, column)
    ]


def load_columns(table: Table, taken: Collection[int | None]) -> list[int]:
    """The columns that, by their names, may hold what a vehicle carries."""
    return [
        column
        for column in worded(table, columns.LOAD_WORDS, taken)
        if not words(table.header[column]) & columns.NO_LOAD_WORDS
    ]


def date_column(table: Table, named: NamedColumns) -> int | None:
    """As named, else by a usual name, else the first that holds dates."""
    column = named.find(table, "date") if "date" in named else table.find(*columns.DATE)
    if column is not None:
        return column
    return next((at for at in range(len(table.header)) if holds_dates(table, at)), None)


def unit_in(name: str, units: Mapping[str, str]) -> str:
    """The unit that a column's name states, such as that of ``Weight (kg)``, or nothing."""
    known = [unit for word, unit in units.items() if word in words(name)]
    if len(set(known)) == 1:
        return known[0]
    bracketed = re.search(r"(?<=.)[(\[]\s*(?:in )?([^\W\d][\w/²³]{0,11})\s*[)\]]$", name)
    return bracketed[1] if bracketed else ""
