"""The table and the chart of docs/performance.md."""

import math
import re
from html import escape
from pathlib import Path
from typing import NamedTuple

from measure import Cost

DOCS = Path(__file__).resolve().parent.parent / "docs"


class Row(NamedTuple):
    name: str
    what: str
    ours: Cost
    theirs: Cost | None = None
    # Ours again, on a catalogue ten times as large.
    larger: Cost | None = None


def duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1000:.3g} ms"


def table(rows: list[Row]) -> str:
    lines = ["| job | does | original | cds-isis | wall ratio | CPU ratio | growth | MB |", "|---|---|" + "--:|" * 6]
    for name, what, ours, theirs, larger in rows:
        cells = [
            f"`{name}`",
            what,
            duration(theirs.wall) if theirs else "",
            duration(ours.wall),
            f"{theirs.wall / ours.wall:.1f}" if theirs else "",
            f"{theirs.cpu / ours.cpu:.1f}" if theirs and ours.cpu else "",
            f"{larger.wall / ours.wall:.1f}" if larger else "",
            f"{larger.megabytes:.0f}" if larger and larger.megabytes else "",
        ]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


def chart(rows: list[Row], floor: Cost) -> str:
    """A pair of marks for each job, on a logarithmic scale of time from 0.1 ms to 100 s."""
    left, decade, top, step = 110, 100, 50, 28
    bottom = top + step * len(rows)

    def x(seconds: float) -> int:
        return round(left + decade * (math.log10(seconds) + 4))

    def text(at: int, y: int, words: str, anchor: str = "middle", colour: str = "#333") -> str:
        return f'<text x="{at}" y="{y}" text-anchor="{anchor}" fill="{colour}">{escape(words)}</text>'

    parts = [f'<rect width="760" height="{bottom + 30}" fill="#fff"/>']
    parts.append(text(left, 18, "● cds-isis", "start", "#0b6bcb"))
    parts.append(text(left + 90, 18, "● the original", "start", "#b3541e"))
    for power, label in enumerate(["0.1 ms", "1 ms", "10 ms", "100 ms", "1 s", "10 s", "100 s"]):
        at = left + decade * power
        parts += [f'<path d="M{at} {top - 10}V{bottom}" stroke="#e4e4e4"/>', text(at, bottom + 18, label)]
    parts.append(f'<path d="M{x(floor.wall)} {top - 12}V{bottom}" stroke="#666" stroke-dasharray="4"/>')
    parts.append(text(x(floor.wall), top - 16, "reading the master file", colour="#666"))
    for index, (name, _, ours, theirs, _) in enumerate(rows):
        y, fast, slow = top + step * index + 10, x(ours.wall), x((theirs or ours).wall)
        parts += [text(left - 12, y + 4, name, "end"), f'<path d="M{fast} {y}H{slow}" stroke="#bbb" stroke-width="3"/>']
        parts += [
            f'<circle cx="{slow}" cy="{y}" r="6" fill="#b3541e"/>',
            f'<circle cx="{fast}" cy="{y}" r="6" fill="#0b6bcb"/>',
        ]
        parts.append(text(slow + 12, y + 4, f"{(theirs or ours).wall / ours.wall:.1f}×", "start"))
    size = f'width="760" height="{bottom + 30}" font-family="sans-serif" font-size="13"'
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" {size}>', *parts, "</svg>\n"])


def rewrite_docs(rows: list[Row], floor: Cost, setting: str) -> None:
    page = DOCS / "performance.md"
    figures = f"<!-- make bench -->\n{setting}\n\n{table(rows)}\n<!-- end -->"
    page.write_text(re.sub(r"(?s)<!-- make bench -->.*?<!-- end -->", lambda _: figures, page.read_text()))
    (DOCS / "performance.svg").write_text(chart([row for row in rows if row.theirs], floor))
