"""Hold a graph to the GFA specification, with gfapy. It is thorough, and too slow to read with.

gfapy knows GFA 1.0 and 2. The W and J lines of later versions are checked here.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import gfapy
import numpy as np

from quasm.errors import InputError
from quasm.formats.graphs.gfa import Gfa, Line, parse_steps
from quasm.genome.graphs.graph import Walk

_NAME = r"[!-)+-<>-~][!-~]*"
_LATER = {
    "W": re.compile(rf"W\t{_NAME}\t\d+\t{_NAME}\t(\*|\d+)\t(\*|\d+)\t(?:[<>][!-;=?-~]+)+(\t.+)?"),
    "J": re.compile(rf"J\t{_NAME}\t[-+]\t{_NAME}\t[-+]\t(?:\*|[-+]?\d+)(\t.+)?"),
}


@contextmanager
def at_line(name: str, number: int) -> Iterator[None]:
    """Turns gfapy's complaint into ours."""
    try:
        yield
    except (gfapy.Error, LookupError, ValueError) as error:
        told = (text for text in str(error).splitlines() if text.strip() and "\t" not in text)
        cause = "; ".join(text.strip().rstrip(":")[:80] for text in list(told)[:4])
        raise InputError(name, f"not valid GFA: {cause}", number) from None


def _walk_fault(gfa: Gfa, steps: list[tuple[str, bool]], span: list[str]) -> str | None:
    if unknown := [name for name, _ in steps if name not in gfa.numbers]:
        return f"names segment {unknown[0]!r}, which has no S line"
    nodes = np.array([2 * gfa.numbers[name] + reverse for name, reverse in steps])
    if len(gaps := np.flatnonzero(gfa.graph.links_between(nodes[:-1], nodes[1:]) < 0)):
        a, b = map(gfa.graph.node_name, nodes[gaps[0] : gaps[0] + 2])
        return f"steps from {a} to {b}, which no link joins"
    length = gfa.graph.walk_length(Walk(nodes.tolist()))
    if span and "*" not in span and int(span[1]) - int(span[0]) != length:
        return f"spells {length} bases, but runs from {span[0]} to {span[1]}"
    return None


def _own_fault(gfa: Gfa, fields: list[str]) -> str | None:
    kind = fields[0]
    if kind in _LATER and not _LATER[kind].fullmatch("\t".join(fields)):
        return "lacks a field, or has one of the wrong form"
    if kind == "W":
        return _walk_fault(gfa, parse_steps(fields[6]), fields[4:6])
    if kind == "P" and ";" not in fields[2]:
        names = re.split("(?<=[-+]),", fields[2])
        return _walk_fault(gfa, [(name[:-1], name[-1] == "-") for name in names], [])
    if kind in ("J", "C") and (unknown := [n for n in fields[1:4:2] if n not in gfa.numbers]):
        return f"names segment {unknown[0]!r}, which has no S line"
    return None


def _as_first_version(fields: list[str]) -> str:
    """Without a later version's number, or the jumps that it allows in a path."""
    if fields[0] == "P" and ";" in "".join(fields[2:3]):
        fields = ["P", fields[1], re.sub("(?<=[-+]);", ",", fields[2]), "*", *fields[4:]]
    return "\t".join(re.sub(r"^VN:Z:1\.[12]$", "VN:Z:1.0", field) for field in fields)


def validate(gfa: Gfa, texts: list[tuple[int, str]]) -> None:
    """`texts` are the numbered lines that the graph was read from. Refuses the first fault."""
    rows = [Line(number, text.split("\t")) for number, text in texts if text and text[0] != "#"]
    second = any(
        len(row.fields) > 3 and row.fields[0] == "S" and row.fields[2].isdecimal() for row in rows
    )
    whole = gfapy.Gfa(version="gfa2" if second else "gfa1", vlevel=3)
    for row in rows:
        kind = row.fields[0]
        with at_line(gfa.name, row.number):
            if kind not in _LATER or second:
                line = gfapy.Line(_as_first_version(row.fields), 3, version=whole.version)
                line.validate()
                if kind not in ("H", "P"):  # gfapy fails on two headers, and is slow on paths
                    whole.add_line(line)
        if fault := None if second else _own_fault(gfa, row.fields):
            raise InputError(gfa.name, f"this {kind} line {fault}", row.number)
