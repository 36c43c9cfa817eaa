"""A study's tables and figures on one Markdown page, small enough to keep in a repository."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from PIL import Image

from lshaped import InputError

_COLOURS = 32


@dataclass
class Page:
    """The Markdown of each table and the file of each figure, by name."""

    tables: dict[str, str] = field(default_factory=dict)
    figures: dict[str, Path] = field(default_factory=dict)

    def write(self, path: Path, title: str, how: str) -> None:
        """Write the page, and its figures beside it."""
        parts = [f"# {title}\n", f"{how}\n"]
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            for name, source in self.figures.items():
                copy = path.with_name(f"{path.stem}-{name}.png")
                with Image.open(source) as image:
                    few = image.convert("RGB").quantize(_COLOURS, Image.Quantize.FASTOCTREE)
                few.save(copy, optimize=True)
                parts.append(f"## Figure {name}\n\n![Figure {name}]({copy.name})\n")
            for name, text in self.tables.items():
                unpadded = re.sub("-{4,}", "---", re.sub(" {2,}", " ", text))
                parts.append(f"## Table {name}\n\n{unpadded}")
            path.write_text("\n".join(parts), encoding="utf-8")
        except OSError as error:
            raise InputError(f"cannot write the page {path}: {error.strerror}") from None
