"""RNA sequences to a model."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from quasm import limits
from quasm.arrays import Array
from quasm.errors import OptionError
from quasm.genome.dna import Record
from quasm.model.part import Model, Part
from quasm.problems.packing import describe, packing_part, split_packing
from quasm.problems.rna.confidence import Likely, all_likely_pairs
from quasm.problems.rna.helices import NO_HELICES, Helices, conflicting, worthwhile_helices
from quasm.problems.rna.probing import check_register, usable
from quasm.problems.rna.quartets import Constants, quartet_part
from quasm.problems.rna.strand import MUST_PAIR, Strand
from quasm.progress import track

log = logging.getLogger(__name__)

# In expected true pairs: a pair gains its confidence less the first, and a helix costs the second.
CHARGE, OPENING = 0.2, 0.3
OBEYED = 10.0  # the gain for pairing a base that a constraint wants paired
Folded = tuple[list[tuple[Part, Helices]], Helices]  # parts, and the settled helices


def by_helices(name: str, strand: Strand, likely: Likely, pseudoknots: bool) -> Folded:
    i, j, confidences = likely
    wanted, free = strand.marked(MUST_PAIR), np.ones(len(i), bool)
    for a, b in [] if pseudoknots else strand.forced:
        free &= ((a < i) & (i < b)) == ((a < j) & (j < b))
    costs = CHARGE - confidences - OBEYED * wanted[i] - OBEYED * wanted[j]
    helices = worthwhile_helices(i[free], j[free], costs[free], OPENING)
    settled, groups = split_packing(len(helices.costs), conflicting(helices, pseudoknots))
    parts = []
    for number, (members, conflicts) in enumerate(groups, 1):
        own = helices.take(members)
        if len(set(own.firsts + own.lasts)) == 1 and (whole := _holds_all(own)) is not None:
            settled.append(members[whole])
        else:
            parts.append(
                (packing_part(f"{name}/{number}", own.labels(), own.costs, conflicts), own)
            )
    return parts, helices.take(settled)


def _holds_all(pieces: Helices) -> int | None:
    """The piece of one stem that holds all the others, if no two of them would gain more."""
    whole, stops = int(pieces.lengths.argmax()), pieces.firsts + pieces.lengths
    if pieces.lengths[whole] < stops.max() - pieces.firsts.min():
        return None
    best = np.zeros(pieces.lengths[whole] + 1)  # the least cost up to each pair
    for k in np.argsort(stops).tolist():
        start, stop = pieces.firsts[k] - pieces.firsts[whole], stops[k] - pieces.firsts[whole]
        best[stop:] = min(best[stop], best[start] + pieces.costs[k])
    return whole if pieces.costs[whole] <= best[-1] else None


def _strands(
    records: Sequence[Record],
    reactivities: Sequence[Array | None] | None,
    constraints: Sequence[str] | None,
) -> Iterator[Strand]:
    nothing = [None] * len(records)
    for record, data, marks in zip(
        records, reactivities or nothing, constraints or nothing, strict=True
    ):
        size = len(record.sequence)
        if len(marks or record.sequence) != size or (data is not None and len(data) != size):
            raise OptionError(f"{record.name!r} needs a reactivity or a mark for each of its bases")
        strand = Strand.of(record.sequence, data, marks or "")
        if data is not None:
            strand = strand._replace(reactivities=usable(record.name, strand))
            check_register(record.name, strand)
        yield strand


def _distinct_names(records: Sequence[Record]) -> Iterator[str]:
    uses = Counter(record.name for record in records)
    for number, record in enumerate(records, 1):
        yield (
            record.name
            if record.name and uses[record.name] == 1
            else f"{record.name} #{number}".strip()
        )


def encode_rna(
    records: Sequence[Record],
    pseudoknots: bool = False,
    paper: bool = False,
    model: str | None = None,
    constants: Constants | None = None,
    reactivities: Sequence[Array | None] | None = None,
    constraints: Sequence[str] | None = None,
) -> Model:
    """`model` is "helices", the default, or "quartets", which unlike the paper's may branch.
    `constants` are those of the quartets. Each record may have `reactivities`, with NaN for none,
    and `constraints` in ViennaRNA's notation."""
    quartets = paper or model == "quartets"
    if paper and (pseudoknots or model == "helices"):
        raise OptionError("the published model has no knots or helices; try --model quartets")
    if quartets and (reactivities or any(marks.strip(".") for marks in constraints or ())):
        raise OptionError(
            "quartets take no probing data or constraints; leave out --paper, --model"
        )
    longest = max((len(record.sequence) for record in records), default=0)
    limits.require("bases in an RNA", longest, limits.RNA_LENGTH, "fold it in pieces")
    strands = list(_strands(records, reactivities, constraints))
    named = list(zip(_distinct_names(records), strands, strict=True))
    folds: list[Folded] = []
    entries: list[dict[str, Any]] = [record._asdict() for record in records]
    if quartets:
        for name, strand in named:
            whole = quartet_part(name, strand.bases, not paper, pseudoknots, constants)
            folds.append(([whole], NO_HELICES))
    else:
        found = track(all_likely_pairs(strands), "records", len(records))
        for (name, strand), likely, entry in zip(named, found, entries, strict=True):
            folds.append(by_helices(name, strand, likely, pseudoknots))
            entry["confidences"] = list(zip(*(own.tolist() for own in likely), strict=True))
            if strand.marks.strip("."):
                entry["forced"] = strand.forced
                entry["paired"] = np.flatnonzero(strand.marked(MUST_PAIR)).tolist()
        unrivalled = sum(len(settled.costs) for _, settled in folds)
        log.info(f"presolve settled {unrivalled:,} helices with no rival")
    problem: dict[str, Any] = {"kind": "rna", "paper": paper, "records": entries, "parts": {}}
    if not quartets:
        problem |= {"pseudoknots": pseudoknots, "charge": CHARGE, "opening": OPENING}
    for number, (entry, (parts, settled)) in enumerate(zip(entries, folds, strict=True)):
        entry |= {"helices": settled.rows(), "costs": settled.costs.tolist()}
        for part, helices in parts:
            problem["parts"][part.name] = describe(helices.rows()) | {"record": number}
    return Model([part for parts, _ in folds for part, _ in parts], problem)
