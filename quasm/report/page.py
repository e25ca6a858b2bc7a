"""Lay the figures out as one image, and wrap that in a page that needs no other file."""

import io
import warnings
from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from quasm.errors import OptionError
from quasm.model.samples import Samples, Solution
from quasm.model.scores import Score
from quasm.report.answers import DRAWINGS
from quasm.report.runs import draw_part
from quasm.report.scores import draw_scores

PARTS_DRAWN, PARTS_LISTED = 4, 200
_STYLE = {
    "text.parse_math": False,  # a name with dollar signs stays text
    "svg.fonttype": "none",
    "svg.hashsalt": "quasm",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "font.size": 9,
}
_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>quasm report</title>
<meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<style>
body {{ font: 15px/1.5 system-ui, sans-serif; color: #222; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }}
svg {{ width: 100%; height: auto }}
table {{ border-collapse: collapse }}
th, td {{ padding: .2rem .8rem; text-align: right; border-bottom: 1px solid #ddd }}
th:first-child, td:first-child {{ text-align: left; overflow-wrap: anywhere; white-space: pre-wrap }}
</style></head><body>
<h1>quasm: {kind}</h1>
<ul>{summary}</ul>
{figure}
<table>{rows}</table>
<p>No quantum advantage is claimed. A control is the same run with the circuit's knowledge of the
problem removed; the difference between the two is what the circuit contributed.</p>
</body></html>
"""
_PART_COLUMNS = "part", "variables", "qubits", "start", "energy", "source", "proven optimal"
_SCORE_NOTES = (
    "A run succeeds if it draws the proven optimum. Lines are Wilson's 95% intervals.",
    "Shots and seconds to solution are for 99% confidence. On a simulator, seconds are its own.",
)


def _width(part: Solution) -> int:
    return len(part.samples[0].bits) if part.samples else 0


def _image(draw: Callable[[Any], None], height: float, form: str) -> bytes:
    image = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph")  # a name may use letters that the font lacks
        warnings.filterwarnings("ignore", "constrained_layout")  # or be too long for its place
        figure = Figure((10, height), layout="constrained")
        draw(figure)
        bare = dict.fromkeys(["Date", "Creator", "Format", "Type"]) if form == "svg" else None
        figure.savefig(image, format=form, dpi=120, metadata=bare)
    return image.getvalue()


def _page(kind: str, summary: Sequence[str], svg: bytes, rows: Sequence[Sequence[object]]) -> bytes:
    """The first of `rows` is their header."""
    tags = ["<th>", *["<td>"] * (len(rows) - 1)]
    cells = (
        "".join(t + escape(str(cell)) for cell in row) for t, row in zip(tags, rows, strict=True)
    )
    return _PAGE.format(
        kind=escape(kind),
        summary="".join(f"<li>{escape(line)}" for line in summary),
        figure=svg[svg.index(b"<svg") :].decode(),
        rows="".join(f"<tr>{row}</tr>\n" for row in cells),
    ).encode()


def _row(part: Solution) -> tuple[object, ...]:
    start = "" if part.start_energy is None else f"{part.start_energy:.6g}"
    found = (f"{part.best.energy:.6g}", part.best.source) if part.best else ("infeasible", "")
    return part.name, _width(part), part.qubits, start, *found, "yes" if part.optimal else "no"


def render(samples: Samples, summary: Sequence[str], form: str, names: Sequence[str] = ()) -> bytes:
    """As "html", "svg" or "png". Without `names`, the widest parts are drawn."""
    widest = sorted(samples.parts, key=_width, reverse=True)
    if unknown := set(names).difference(part.name for part in widest):
        raise OptionError(f"the samples have no part {min(unknown)!r}")
    drawn = [part for part in widest if part.name in names] if names else widest[:PARTS_DRAWN]
    answer = DRAWINGS.get(samples.problem.get("kind", ""))
    count = max(len(drawn) + bool(answer), 1)

    def draw(figure: Any) -> None:
        rows = list(figure.subfigures(count, 1, squeeze=False)[:, 0])
        if answer:
            answer(rows.pop(0), samples)
        for row, part in zip(rows, drawn, strict=False):
            draw_part(row, part, samples.run.get("method", ""))

    image = _image(draw, 2.6 * count, form.replace("html", "svg"))
    rows = [_PART_COLUMNS, *map(_row, widest[:PARTS_LISTED])]
    kind = str(samples.problem.get("kind", "model"))
    return _page(kind, summary, image, rows) if form == "html" else image


def render_scores(
    scores: Sequence[Score], table: Sequence[Sequence[str]], form: str, names: Sequence[str] = ()
) -> bytes:
    """The same for a comparison. Without `names`, its first parts are drawn."""
    parts = list(dict.fromkeys(score.part for score in scores))
    if unknown := set(names).difference(parts):
        raise OptionError(f"the comparison has no part {min(unknown)!r}")
    drawn = [score for score in scores if score.part in (names or parts[:PARTS_DRAWN])]
    height = 1 + 0.25 * len(drawn)
    image = _image(lambda figure: draw_scores(figure, drawn), height, form.replace("html", "svg"))
    return _page("comparison", _SCORE_NOTES, image, table) if form == "html" else image
