"""Depths in a table beside the graph."""

import logging
import math
import re

import numpy as np

from quasm.arrays import Array
from quasm.errors import InputError
from quasm.formats.graphs.gfa import Gfa
from quasm.formats.sniff import TABLES
from quasm.formats.streams import PathLike, open_input
from quasm.formats.tables import cell_of, column_of, number_in, read_table
from quasm.progress import counted, listed

log = logging.getLogger(__name__)

# Of samtools coverage, MetaBAT, mosdepth, BBMap, Flye and people. samtools' `coverage` is breadth,
# so that word comes last.
DEPTHS = (
    "meandepth",
    "totalavgdepth",
    "mean_depth",
    "depth",
    "mean",
    "avg_fold",
    "dp",
    "mean_coverage",
    "cov",
    "coverage",
)
NAMES = ("name", "segment", "node", "contig", "contigname", "rname", "seq_name", "chrom", "id")
UNKNOWN = ("", "na", "nan", "n/a", "-", ".", "*")


def _starts(cells: list[str]) -> bool:
    headed = column_of(cells, DEPTHS) is not None and cells[0].partition(" ")[0] != "#"
    return len(cells) > 1 and (headed or number_in(cells[1]) is not None)


def read_depth_table(path: PathLike, gfa: Gfa) -> Array:
    """Each segment's mean depth, NaN where the table has none."""
    depths, strangers = np.full(len(gfa.graph.segments), math.nan), []
    with open_input(path) as source:
        source.expect("a table of names and depths", *TABLES)
        name, lines = source.name, list(source.lines())
    # A title may name depth too, so the header is a row with a name for the segments, if any has.
    rows = list(read_table(lines, lambda c: _starts(c) and column_of(c, NAMES) is not None))
    rows = rows or list(read_table(lines, lambda c: _starts(c) and c[0] in gfa.numbers))
    rows = rows or list(read_table(lines, _starts))
    if not rows:
        raise InputError(name, "has no column of depths; give a name and a depth on each row", 1)
    column, names = column_of(rows[0].cells, DEPTHS), column_of(rows[0].cells, NAMES) or 0
    if column is None and any(rows[0].cells[2:]):
        cause = "has several columns but no header; name the column of depths `depth`"
        raise InputError(name, cause, rows[0].number)
    for row in rows[column is not None :]:
        label, text = (
            cell_of(name, row, names),
            "".join(row.cells[1 if column is None else column :][:1]),
        )
        spades = re.match(r"EDGE_(\d+)_length_", label)
        if (
            segment := gfa.numbers.get(label, gfa.numbers.get(spades[1] if spades else ""))
        ) is None:
            strangers += [label] * (label != "total" and label[:1] != "#")
        elif text.lower() not in UNKNOWN:
            if (depth := number_in(text)) is None or not 0 <= depth < 1e15:
                cause = f"the depth is {text!r}, but a number of 0 or more was expected"
                raise InputError(name, cause, row.number)
            if depths[segment] >= 0 and depths[segment] != depth:
                raise InputError(name, f"{label!r} has a second, other depth", row.number)
            depths[segment] = depth
    if np.isnan(depths).all():
        cause = f"names no segment of {gfa.name}, whose first is {gfa.graph.segments[0].name!r}"
        raise InputError(name, cause, rows[-1].number)
    if strangers:
        log.warning(f"{name}: {gfa.name} has no segment {listed(strangers)}")
    if missing := int(np.isnan(depths).sum()):
        log.warning(f"{name}: no depth for {counted(missing, 'segment')}")
    return depths
