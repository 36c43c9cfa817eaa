"""From a path to clean text: the one place where input files are opened and decoded."""

from __future__ import annotations

import codecs
import os
import re
import shlex
import stat
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from recourse import InputError

FilePath = str | os.PathLike[str]

MAX_FILE_BYTES = 512 * 2**20
UNREADABLE = "\ufffd"
"""Stands for a byte of unknown encoding. A reader objects only if it needs that text."""

UNSAVED = "=(no saved value)"
"""Stands for a formula that a workbook holds no result of. A reader that needs it says why."""

NO_VALUE = (
    "a formula has no saved value, as when a program wrote the workbook; "
    "open it in a spreadsheet program and save it again"
)

_BYTE_ORDER_MARKS = (  # UTF-32 first: its little-endian mark starts like that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = (
    (b"PK\x03\x04", "a zip archive or workbook"),
    (b"\xd0\xcf\x11\xe0", "an old or password-protected Office file; save it as .xlsx or CSV"),
    (b"\x1f\x8b", "a gzip archive; unpack it first"),
    (b"%PDF", "a PDF document"),
    (b"\x89PNG", "an image"),
)
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_WESTERN_SIGNS = frozenset("€°µ²³§«»·×\xa0\u2013\u2014\u2018\u2019\u201c\u201d\u201e\u2026")
_TERMINAL_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_CODE_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)
_INVISIBLE = ("\0", "\x1a", "\ufeff", "\u200b", "\u200e", "\u200f")


@dataclass(frozen=True)
class Text:
    """A decoded file: lines end in ``\\n``, accents are composed, invisible marks are gone."""

    name: str
    content: str
    notes: tuple[str, ...] = ()


def read_bytes(path: FilePath) -> bytes:
    """The bytes of a file. One over the size limit is refused before it is read."""
    too_large = InputError(f"{path}: the file is over the limit of {MAX_FILE_BYTES >> 20} MB")
    try:
        with Path(path).open("rb") as file:
            status = os.fstat(file.fileno())
            if status.st_size > MAX_FILE_BYTES:
                raise too_large
            if stat.S_ISREG(status.st_mode):
                return file.read()
            piped = bytearray()  # a pipe does not tell its size
            while chunk := file.read(2**20):
                piped += chunk
                if len(piped) > MAX_FILE_BYTES:
                    raise too_large
            return bytes(piped)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except ValueError as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{quote(path)} cannot name a file") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder, not a file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def read_text(path: FilePath, encoding: str | None = None) -> Text:
    """Read and decode a text file; see `decode`."""
    return decode(read_bytes(path), str(path), encoding)


def decode(data: bytes, name: str, encoding: str | None = None) -> Text:
    """Decode by byte-order mark, else as UTF-8, else by `encoding`.

    Without `encoding`, other bytes are read as Windows-1252 if they look like Western
    European text, and a note says so. Otherwise they become `UNREADABLE`.
    """
    for signature, kind in _OTHER_FORMATS:
        if data.startswith(signature):
            raise InputError(f"{name}: expected a text file, but this is {kind}")
    notes: tuple[str, ...] = ()
    if wide := _wide_encoding(data):
        content = _decode_as(data, wide, name)
    else:
        try:
            content = data.decode("utf-8")
        except UnicodeDecodeError:
            if encoding:
                content = _decode_as(data, encoding, name)
            else:
                content, notes = _decode_legacy(data, name)
    start = content[:4096]
    if len(re.findall("[\x01-\x08\x0e-\x19\x1c-\x1f]", start)) > max(2, len(start) // 50):
        raise InputError(f"{name}: expected a text file, but this is binary data")
    content = clean(content)
    if "```" in content:
        content = _CODE_FENCE.sub("", content)
    if not content or content.isspace():
        raise InputError(f"{name}: the file is empty")
    return Text(name, content, notes)


def clean(content: str) -> str:
    """Give text one spelling, so that what looks the same compares equal."""
    if "\r" in content:
        content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\x1b" in content:
        content = _TERMINAL_COLOUR.sub("", content)
    for mark in _INVISIBLE:
        if mark in content:
            content = content.replace(mark, "")
    return content if content.isascii() else unicodedata.normalize("NFC", content)


def quote(value: object, width: int = 40) -> str:
    """A piece of the input as a message shows it: quoted, on one line, and short."""
    text = str(value)
    return repr(text if len(text) <= width else text[: width - 3] + "...")


def pasted(text: str) -> str:
    """One word of a command line. Double quotes work in the shells of every system."""
    if re.fullmatch(r"[\w=.,:/+-]+|\w+=#", text):
        return text
    if not text.isprintable():  # a message stays on its line, and steers no terminal
        return repr(text)
    return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'


def unreadable(label: str) -> str:
    """The message for a name with bytes that could not be decoded."""
    return (
        f"{quote(label)} is in an unknown encoding; save the file as UTF-8, "
        "or name the encoding with --encoding"
    )


def listing(names: list[str], most: int | None = 5) -> str:
    """The first few of `names` for a message, and the number of the others. A note lists all."""
    most = len(names) if most is None else most
    shown = ", ".join(quote(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def count(number: int, noun: str) -> str:
    """``1 day``, ``2 days``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: digits and Latin letters leave every other byte zero.
    start = data[:512]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 16:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_as(data: bytes, encoding: str, name: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(
            f"unknown encoding {quote(encoding)}; examples are cp1250, cp1251, gbk and shift_jis"
        ) from None
    except UnicodeError as error:
        raise InputError(f"{name}: the file is not valid {encoding} text ({error})") from None


def _decode_legacy(data: bytes, name: str) -> tuple[str, tuple[str, ...]]:
    """Keep what is valid UTF-8 and judge the other bytes, so a file of both kinds reads too."""
    content = data.decode("utf-8", "surrogateescape")
    western = {
        run: run.encode("utf-8", "surrogateescape").decode("cp1252", "replace")
        for run in set(_STRAY_BYTES.findall(content))
    }
    # Other scripts give long runs of high bytes, or signs that names do not contain.
    if all(
        len(run) <= 3 and all(sign.isalpha() or sign in _WESTERN_SIGNS for sign in run)
        for run in western.values()
    ):
        note = f"{name} is not UTF-8 and was read as Windows-1252 (--encoding names another)"
        return _STRAY_BYTES.sub(lambda run: western[run[0]], content), (note,)
    return _STRAY_BYTES.sub(UNREADABLE, content), ()
