"""The syntax of TSPLIB and VRPLIB files: keys and sections, in any order and letter case."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np

from lshaped.io.draft import check_most
from lshaped.io.metrics import Floats
from lshaped.io.numerals import plain_number
from lshaped.io.text import Text, quote
from recourse import InputError

_SECTION = re.compile(
    r"([a-z][a-z0-9_]*[_ ]section|distance_matrix(?![\s:]*[^\s\d:]))\b[\s:]*(.*)", re.IGNORECASE
)
_KEY = re.compile(r"([a-z][a-z0-9_ -]{0,60}?)\s*[:=]\s*(.*)", re.IGNORECASE)
_BARE_KEY = re.compile(
    r"(name|comment|type|dimension|capacity|vehicles|distance|service_time|edge_weight_\w+)\s+(.+)",
    re.IGNORECASE,
)
_LOOKS_LIKE = re.compile(
    r"^[ \t\"]*((node_coord|edge_weight|demand|depot)_section\b"
    r"|(dimension|edge_weight_type)[\s,;]*:)",
    re.IGNORECASE | re.MULTILINE,
)
_AFTER_END = "the text after EOF is not used"
_MAX_LINES = 12_000_000  # ten distances a line, at the limit on customers, take ten million
_FREE_TEXT = ("COMMENT", "NAME")


@dataclass(frozen=True, slots=True)
class Line:
    """A line of data or the value of a key, with its place for messages."""

    source: str
    number: int
    text: str

    @property
    def place(self) -> str:
        return f"{self.source}, line {self.number}"

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def value(self, word: str, what: str) -> float:
        """One word of this line as a finite number."""
        value = plain_number(word)
        if value is None:
            raise self.error(f"{what} must be a number, not {quote(word)}")
        return value

    def values(self, words: list[str], what: str) -> Floats:
        """Many words of this line as finite numbers, none of them negative."""
        try:
            values = np.array(words, dtype=np.float64)
        except ValueError:
            values = np.array([np.nan])
        if not np.isfinite(values).all():
            values = np.array([self.value(word, what) for word in words])
        if (values < 0).any():
            raise self.error(f"{what} cannot be negative, and is {values.min():g}")
        return values


@dataclass(frozen=True)
class Section:
    """A heading, whose text is the section's name, and the lines under it."""

    heading: Line
    lines: list[Line] = field(default_factory=list)

    @property
    def name(self) -> str:
        return f"{self.heading.text}, line {self.heading.number}"

    def error(self, cause: str) -> InputError:
        return self.heading.error(f"{self.heading.text} {cause}")

    def values(self, what: str) -> Floats:
        """All words of the section as numbers of at least 0, however the lines are broken."""
        pieces = [np.empty(0)]
        for start in range(0, len(self.lines), 64):
            lines = self.lines[start : start + 64]
            try:
                pieces.append(lines[0].values(" ".join(line.text for line in lines).split(), what))
            except InputError:  # again line by line, to name the right one
                pieces += [line.values(line.text.split(), what) for line in lines]
        return np.concatenate(pieces)


@dataclass(frozen=True)
class Document:
    """A file split up, with names in capitals. Readers pop what they use."""

    source: str
    keys: dict[str, Line]
    sections: dict[str, Section]
    notes: list[str]

    def amount(self, key: str, usual: float = 0.0) -> float:
        line = self.keys.pop(key, None)
        return float(line.values([line.text], key)[0]) if line else usual

    def positive(self, key: str) -> float | None:
        line = self.keys.pop(key, None)
        if line and line.value(line.text, key) <= 0:
            raise line.error(f"{key} must be positive, not {line.text}")
        return line.value(line.text, key) if line else None


def filled_lines(text: Text) -> list[Line]:
    numbered = enumerate(text.content.split("\n"), start=1)
    return [Line(text.name, number, row.strip()) for number, row in numbered if row.strip()]


def leading_numbers(words: list[str]) -> list[float]:
    """Those before any remark."""
    return [x or 0.0 for x in takewhile(lambda x: x is not None, map(plain_number, words))]


def is_vrplib(text: Text) -> bool:
    """Whether the text has the keys or sections of this format."""
    return bool(_LOOKS_LIKE.search(text.content, 0, 2**20))


def split_document(text: Text) -> Document:
    """Sort the lines into keys and sections. ``EOF`` is optional, and ``#`` starts a comment."""
    document = Document(text.name, {}, {}, list(text.notes))
    section: Section | None = None
    ended = False
    for number, raw in enumerate(_with_spaces(text).split("\n"), start=1):
        content = raw.strip().strip('"').strip()
        if not content or content.startswith(("#", "//")):
            continue
        line = Line(text.name, number, content)
        if ended:
            if _SECTION.fullmatch(content) or _BARE_KEY.match(content.replace(":", " ")):
                raise line.error(f"{quote(content)} comes after EOF; move EOF to the end")
            if content.upper() != "EOF" and _AFTER_END not in document.notes:
                document.notes.append(_AFTER_END)
        elif section is not None and content[0].isdigit():
            section.lines.append(line)
        elif content.upper() == "EOF":
            ended = True
        elif found := _SECTION.fullmatch(content):
            name = _canonical(found[1])
            if name in document.sections:
                first = document.sections[name].heading.number
                raise line.error(f"a second {name}; the first is on line {first}")
            section = document.sections[name] = Section(Line(text.name, number, name))
            if found[2]:
                section.lines.append(Line(text.name, number, found[2]))
        elif found := _KEY.fullmatch(content) or _BARE_KEY.fullmatch(content):
            _add_key(document, _canonical(found[1]), Line(text.name, number, found[2].strip('" ')))
            section = None
        elif section is None:
            raise line.error(f"expected 'KEY : value' or a section name, not {quote(content)}")
        else:
            section.lines.append(line)
    return document


def _with_spaces(text: Text) -> str:
    """The text with spaces for the separators that a spreadsheet or a person put in.

    A comma between digits stays, as a decimal mark, unless the keys show commas to separate.
    """
    if text.content.count("\n") > _MAX_LINES:
        raise InputError(f"{text.name}: the file is over the limit of {_MAX_LINES:,} lines")
    content = text.content.replace(";", " ")
    if "," not in content:
        return content
    if re.search(r"(_section|^dimension ?:?) ?,", content[: 2**20], re.IGNORECASE | re.MULTILINE):
        return content.replace(",", " ")
    return re.sub(r",(?!\d)", " ", content)


def _canonical(name: str) -> str:
    return re.sub("[ -]+", "_", name.upper())


def _add_key(document: Document, name: str, line: Line) -> None:
    if name not in _FREE_TEXT:
        line = Line(line.source, line.number, line.text.partition("#")[0].strip())
    if name == "DIMENSION":  # before the sections are read
        check_most(int(line.value(line.text, name)), document.source)
    first = document.keys.setdefault(name, line)
    if first.text.upper() != line.text.upper() and name not in _FREE_TEXT:
        raise line.error(
            f"{name} is {quote(line.text)} here and {quote(first.text)} on line {first.number}"
        )
