"""Lay the figures out as one image, and wrap that in a page that needs no other file."""

import io
import warnings
from collections.abc import Sequence
from html import escape

import matplotlib
from matplotlib.figure import Figure

from quasm.errors import OptionError
from quasm.model.samples import Samples, Solution
from quasm.report.answers import DRAWINGS
from quasm.report.runs import draw_part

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
th:first-child, td:first-child {{ text-align: left; overflow-wrap: anywhere }}
</style></head><body>
<h1>quasm: {kind}</h1>
<ul>{summary}</ul>
{figure}
<h2>Parts</h2>
<table><tr><th>name<th>variables<th>qubits<th>start<th>energy<th>source<th>proven optimal</tr>
{rows}</table>
<p>No quantum advantage is claimed. A control is the same run with the circuit's knowledge of the
problem removed; the difference between the two is what the circuit contributed.</p>
</body></html>
"""


def _width(part: Solution) -> int:
    return len(part.samples[0].bits) if part.samples else 0


def _image(samples: Samples, parts: list[Solution], form: str) -> bytes:
    answer = DRAWINGS.get(samples.problem.get("kind", ""))
    count, image = max(len(parts) + bool(answer), 1), io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph")  # a name may use letters that the font lacks
        figure = Figure((10, 2.6 * count), layout="constrained")
        rows = list(figure.subfigures(count, 1, squeeze=False)[:, 0])
        if answer:
            answer(rows.pop(0), samples)
        for row, part in zip(rows, parts, strict=False):
            draw_part(row, part, samples.run.get("method", ""))
        bare = (
            {"Date": None, "Creator": None, "Format": None, "Type": None} if form == "svg" else None
        )
        figure.savefig(image, format=form, dpi=120, metadata=bare)
    return image.getvalue()


def _row(part: Solution) -> str:
    start = "" if part.start_energy is None else f"{part.start_energy:.6g}"
    found = (f"{part.best.energy:.6g}", part.best.source) if part.best else ("infeasible", "")
    cells = part.name, _width(part), part.qubits, start, *found, "yes" if part.optimal else "no"
    return "<tr>" + "".join(f"<td>{escape(str(cell))}" for cell in cells) + "</tr>\n"


def render(samples: Samples, summary: Sequence[str], form: str, names: Sequence[str] = ()) -> bytes:
    """As "html", "svg" or "png". Without `names`, the widest parts are drawn."""
    widest = sorted(samples.parts, key=_width, reverse=True)
    if unknown := set(names).difference(part.name for part in widest):
        raise OptionError(f"the samples have no part {min(unknown)!r}")
    drawn = [part for part in widest if part.name in names] if names else widest[:PARTS_DRAWN]
    if form != "html":
        return _image(samples, drawn, form)
    svg = _image(samples, drawn, "svg").decode()
    return _PAGE.format(
        kind=escape(str(samples.problem.get("kind", "model"))),
        summary="".join(f"<li>{escape(line)}" for line in summary),
        figure=svg[svg.index("<svg") :],
        rows="".join(map(_row, widest[:PARTS_LISTED])),
    ).encode()
