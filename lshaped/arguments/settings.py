"""A settings file as command-line words, and options as a settings file."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any

from lshaped.io.settings import FILES, FORMAT, as_list, names_files
from recourse import InputError


def as_words(name: str, value: Any, takes: Mapping[str, Any]) -> list[str]:
    """One key as its option would be typed. ``takes`` are that option's terms for argparse."""
    flag = "--" + name.replace("_", "-")
    is_flag = takes.get("action") == "store_true"
    if is_flag != isinstance(value, bool):
        wanted = "true or false" if is_flag else takes.get("metavar", "a text")
        raise InputError(f"{flag[2:]} takes {wanted}, not {value!r}")
    if is_flag:
        return [flag] * value
    if "action" in takes:
        return [f"{flag}={each}" for each in as_list(value)]
    if name in FILES and isinstance(value, list):
        raise InputError(f"{flag[2:]} takes one file")
    return [f"{flag}={','.join(map(str, as_list(value)))}"]


def settings_text(
    options: Mapping[str, Any], folder: str, in_doubt: Collection[str], remarks: Sequence[str]
) -> str:
    """TOML for a file in ``folder``. ``column`` and ``sheet`` are mappings by role.

    The keys and roles ``in_doubt`` are written as comments, so that their warnings stay.
    """
    lines = [f"format = {FORMAT}"]
    tables = {name: value for name, value in options.items() if isinstance(value, Mapping)}
    for name, value in options.items():
        if names_files(name, value):
            paths = [_from_folder(path, folder) for path in as_list(value)]
            value = paths[0] if len(paths) == 1 else paths
        if name not in tables:
            lines.append(_line(name.replace("_", "-"), value, name in in_doubt))
    lines += [f"# {_toml(remark)[1:-1]}" for remark in remarks]
    for name, roles in tables.items():
        lines += ["", f"[{name}]"] * bool(roles)
        lines += [_line(role, value, role in in_doubt) for role, value in roles.items()]
    return "\n".join(lines) + "\n"


def _from_folder(path: str, folder: str) -> str:
    with suppress(ValueError):  # another drive
        return os.path.relpath(os.path.realpath(path), os.path.realpath(folder)).replace(
            os.sep, "/"
        )
    return os.path.abspath(path)


def _line(key: str, value: Any, in_doubt: bool) -> str:
    line = f"{key if re.fullmatch(r'[a-z-]+', key) else _toml(key)} = {_toml(value)}"
    return f"# {line}  # in doubt; see the warning" if in_doubt else line


def _toml(value: Any) -> str:
    """JSON spells texts, numbers and lists as TOML does, but for one control character."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    text = json.dumps("none" if value is None else value, ensure_ascii=False)
    return text.replace("\x7f", "\\u007f")
