"""A measure beside its target, and how both are written."""

from collections.abc import Iterable
from dataclasses import dataclass

TIMES = "\N{MULTIPLICATION SIGN}"


@dataclass(frozen=True)
class Row:
    measure: str
    target: str
    result: str
    is_met: bool | None = None


def duration(micros: float) -> str:
    if micros < 1000:
        return f"{micros:.{0 if micros >= 100 else 1 if micros >= 1 else 2}f} µs"
    if micros >= 1e6:
        return f"{micros / 1e6:.1f} s"
    return f"{micros / 1000:.{0 if micros >= 100_000 else 1 if micros >= 10_000 else 2}f} ms"


def facts(rows: Iterable[Row]) -> str:
    return "\n".join(["| Measure | Result |", "|---|---|", *(f"| {row.measure} | {row.result} |" for row in rows)])


def markdown(rows: Iterable[Row]) -> str:
    verdicts = {True: "met", False: "**missed**", None: ""}
    lines = [f"| {row.measure} | {row.target} | {row.result} | {verdicts[row.is_met]} |" for row in rows]
    return "\n".join(["| Measure | Target | Result | Verdict |", "|---|---|---|---|", *lines])
