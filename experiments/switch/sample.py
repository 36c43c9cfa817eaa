"""How much of the paper to run."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Sample:
    """``appendix_cases`` is per table, and ``compared_cases`` for Table 6 and Figure 5."""

    time_limit: float
    replicates: int = 20
    lengths: tuple[int, ...] = tuple(range(3, 16))
    days: int = 5000
    appendix_cases: int | None = None
    compared_cases: int | None = None
