"""Finding a customer by the name that another file gives it."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Sequence

from lshaped.io.text import NO_VALUE, UNREADABLE, UNSAVED, quote


def loose(label: str) -> str:
    """What is left of a label after retyping, or after a spreadsheet took it for a number."""
    label = " ".join(unicodedata.normalize("NFKC", label).removeprefix("'").casefold().split())
    if re.fullmatch(r"\d(\.\d+)?e\+0?\d", label) and float(label).is_integer():
        return str(int(float(label)))
    whole = re.fullmatch(r"(\d+)([.,]0*)?", label)
    return (whole[1].lstrip("0") or "0") if whole else label


class Labels:
    """Positions by id. ``7`` finds ``007`` and ``bakery`` finds ``Bakery``, if only one fits."""

    def __init__(self, ids: Sequence[str]) -> None:
        self.ids = ids
        self._exact = {label: position for position, label in enumerate(ids)}
        self._loose: dict[str, int | None] = {}
        for position, label in enumerate(ids):
            key = loose(label)
            self._loose[key] = None if key in self._loose else position

    def find(self, label: str) -> int | None:
        """The position of `label`, or None."""
        exact = self._exact.get(label)
        return exact if exact is not None else self._loose.get(loose(label))

    def places(self, labels: Sequence[str]) -> list[int]:
        """The different places that `labels` name, in their order."""
        return [place for place in dict.fromkeys(map(self.find, labels)) if place is not None]

    def count(self, labels: Sequence[str]) -> int:
        """How many different places `labels` name."""
        return len(self.places(labels))

    def unknown(self, label: str) -> str:
        """The message for a label that `find` does not know."""
        if label == UNSAVED:
            return NO_VALUE
        message = f"unknown customer {quote(label)}"
        if UNREADABLE in label:
            return f"{message}; save the file as UTF-8, or name its encoding with --encoding"
        return message + self.close_to(label)

    def close_to(self, label: str) -> str:
        """The end of a message, if an id is spelled much like `label`."""
        close = [] if label.isdigit() else difflib.get_close_matches(label[:100], self.ids, 1, 0.8)
        # A name with another number is another customer, and no slip of the pen.
        close = [name for name in close if re.findall(r"\d", name) == re.findall(r"\d", label)]
        return f"; did you mean {quote(close[0])}?" if close else ""

    def respelled(self, labels: Sequence[str], source: str) -> list[str]:
        """A note, if any of the known `labels` was found under another spelling."""
        for label in labels:
            if label not in self._exact and (position := self.find(label)) is not None:
                return [
                    f"{source} spells some ids differently: "
                    f"{quote(label)} is taken for {quote(self.ids[position])}"
                ]
        return []
