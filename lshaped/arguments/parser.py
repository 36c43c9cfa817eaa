"""A parser that knows which options were typed, and so can fill in the others from a file."""

from __future__ import annotations

import argparse
import difflib
import os
import re
from collections.abc import Mapping
from typing import Any, NoReturn

from recourse import InputError

Options = dict[str, dict[str, Any]]


def keyword(flag: str) -> str:
    return flag.removeprefix("--").replace("-", "_")


class _Stated(argparse.Action):
    """Stores a value. The last of two different ones counts, and ``repeats`` names both."""

    def __call__(self, parser: Any, namespace: Any, value: Any, flag: str | None = None) -> None:
        if self.dest in parser.stated and (first := parser.stated[self.dest]) != value:
            shown = (f"{v:.10g}" if isinstance(v, float) else str(v) for v in (first, value))
            doubt = "{} is given twice, as {} and as {}; the last one counts".format(flag, *shown)
            namespace.repeats = [*getattr(namespace, "repeats", ()), doubt]
        parser.stated[self.dest] = value
        setattr(namespace, self.dest, value)


class Several(argparse.Action):
    """Stores one value as it is, and several as a list."""

    def __call__(self, parser: Any, namespace: Any, value: Any, flag: str | None = None) -> None:
        if (before := getattr(namespace, self.dest)) is not None:
            value = [*before, value] if isinstance(before, list) else [before, value]
        setattr(namespace, self.dest, value)


class Parser(argparse.ArgumentParser):
    """Reports a fault as one message, and takes no abbreviations: a new option would break them.

    After a parse, ``stated`` has the values that were typed or came from ``--settings``, whose
    path starts at ``folder``. ``savable`` are the options that such a file may hold.
    """

    def __init__(self, folder: str = "", **terms: Any) -> None:
        super().__init__(**{"allow_abbrev": False, **terms})
        self._negative_number_matcher = re.compile(r"-\.?\d")  # as in --depot-at -36.9,174.7
        self.folder = folder
        self.savable: Options = {}
        self.stated: dict[str, Any] = {}
        self._options: Options = {}

    def add_options(self, title: str, options: Options) -> None:
        group = self.add_argument_group(title)
        for flag, terms in options.items():
            group.add_argument(flag, **{"action": _Stated, **terms})
        self._options |= options

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Refuse what is left over here, where the command's own options are known."""
        self.stated = {}
        parsed, unknown = super().parse_known_args(args, namespace)
        if unknown:
            flag = unknown[0].partition("=")[0]
            flags = list(self._option_string_actions) if flag.startswith("-") else []
            close = [known for known in flags if len(flag) > 3 and known.startswith(flag)]
            close = close or difflib.get_close_matches(flag, flags, 1, 0.8)
            hint = f"; did you mean {' or '.join(close)}?" if close else ""
            self.error(f"unrecognized arguments: {' '.join(unknown)}{hint}")
        for flag, terms in self._options.items():
            if "action" in terms and getattr(parsed, keyword(flag), None):
                self.stated[keyword(flag)] = getattr(parsed, keyword(flag))
        if "settings" in self.stated:
            self._add_settings(parsed)
        return parsed, unknown

    def _add_settings(self, parsed: argparse.Namespace) -> None:
        """A command that does not search has no use for the search options, and no doubt either."""
        from lshaped.io.settings import SEARCH, START, overridden

        saved = self._saved(os.path.join(self.folder, parsed.settings))
        own = set(map(keyword, self._options))
        self.stated = overridden({n: v for n, v in saved.items() if n in own}, self.stated)
        vars(parsed).update(self.stated)
        needless = SEARCH if "method" in own else SEARCH + START
        for name in (name for name in saved if name not in own and name not in needless):
            doubt = f"{parsed.settings}: {self.prog} does not take {name.replace('_', '-')} from it"
            parsed.repeats = [*getattr(parsed, "repeats", ()), doubt]

    def _saved(self, path: str) -> Mapping[str, Any]:
        """The file's values, checked just as typed ones are."""
        from lshaped.arguments.settings import as_words
        from lshaped.io.settings import load_settings

        terms = {keyword(flag): each for flag, each in self.savable.items()}
        checker, saved = Parser(prog=self.prog, add_help=False), load_settings(path, terms)
        checker.add_options("", self.savable)
        try:
            checker.parse_args([w for n, v in saved.items() for w in as_words(n, v, terms[n])])
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        return checker.stated

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")
