"""The paired table as text, CSV and LaTeX, and its performance profile."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from lshaped.batch.profile import performance_profile
from lshaped.batch.summary import write_csv
from lshaped.io.files import atomic_path, check_outputs, write_text
from recourse import InputError

_DECIMALS = {"seconds": 2, "root gap %": 2, "final gap %": 2, "nodes": 1}
_LATEX = str.maketrans(
    {sign: "\\" + sign for sign in "%&#_${}"}
    | {sign: "{" + sign + "}" for sign in "[*`'"}  # which would join what stands before them
    | dict.fromkeys([*map(chr, range(32)), "\x7f"], " ")
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\texttt{\char34}",
        "-": "-{}",
        "θ": r"$\theta$",
        "π": r"$\pi$",
    }
)


def write_paired(table: pd.DataFrame, caption: str, proofs: pd.DataFrame, folder: Path) -> None:
    """``proofs`` has the seconds of each case and configuration, and NaN without a proof."""
    from matplotlib.figure import Figure

    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    csv, tex, png = paths = [folder / f"paired.{suffix}" for suffix in ("csv", "tex", "png")]
    check_outputs(paths)
    write_csv(table.reset_index(), ["configuration"], csv)
    write_text(tex, _latex(table, caption))
    figure = Figure(figsize=(5.5, 4), layout="constrained")
    performance_profile(proofs, figure.subplots())
    with atomic_path(png) as temporary:
        figure.savefig(temporary, dpi=200)


def to_text(table: pd.DataFrame) -> str:
    rows = _cells(table, "-")
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    )


def _cells(table: pd.DataFrame, blank: str) -> list[list[str]]:
    """The header, and a row per configuration."""
    rows = [[name.capitalize() for name in ("configuration", *table)]]
    for name, row in table.astype(object).iterrows():
        cells = (blank if pd.isna(v) else f"{v:z.{_DECIMALS.get(k, 0)}f}" for k, v in row.items())
        rows.append([name, *cells])
    return rows


def _latex(table: pd.DataFrame, caption: str) -> str:
    rows = ([cell.translate(_LATEX) or "--" for cell in row] for row in _cells(table, ""))
    head, *body = (" & ".join(row) + r" \\" for row in rows)
    lines = [
        "% Needs the package booktabs.",
        r"\begin{table}",
        r"\centering",
        r"\caption{" + caption.translate(_LATEX) + "}",
        r"\begin{tabular}{l" + "r" * table.shape[1] + "}",
        r"\toprule",
        head,
        r"\midrule",
        *body,
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
