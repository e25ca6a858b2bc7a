"""A reference and a phased panel as a graph, with a path for the reference and each haplotype."""

import logging
import os
from collections import Counter
from collections.abc import Iterator
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np
import pysam

from quasm import limits
from quasm.arrays import Array
from quasm.errors import InputError
from quasm.formats.graphs.gfa import Gfa, Line, gfa_of_lines
from quasm.formats.peek import as_name
from quasm.formats.regions import Locus, Region, same_contig
from quasm.formats.sequences import parse_fasta
from quasm.formats.sniff import Kind
from quasm.formats.streams import PathLike, display_name, open_input
from quasm.formats.variants.vcf_records import MISSING, Records, Row, read_records
from quasm.genome.dna import as_dna, reverse_complement
from quasm.genome.overlapping.differences import Edit, differences
from quasm.progress import counted, listed

log = logging.getLogger(__name__)


class _Stretch(NamedTuple):
    """The part of a contig that the graph covers."""

    contig: str
    start: int
    text: str
    length: int  # of the whole contig


def _stretches(path: PathLike, wanted: list[Region]) -> list[_Stretch]:
    """Through the FASTA's index, if it has one. A lone sequence serves under any name."""
    name, found, names = display_name(path), dict[Region, _Stretch](), list[str]()
    with open_input(path) as source:
        source.expect("the panel's reference, as FASTA,", Kind.FASTA)
        if os.path.isfile(f"{path}.fai"):
            try:
                with pysam.FastaFile(os.path.abspath(path)) as file:
                    names = list(file.references)
                    for region in wanted:
                        lone = names[0] if len(names) == len(wanted) == 1 else None
                        if contig := same_contig(region.contig, names) or lone:
                            size = file.get_reference_length(contig)
                            text = file.fetch(contig, min(region.start, size), region.stop)
                            found[region] = _Stretch(contig, region.start, as_dna(text), size)
            except (OSError, ValueError):
                raise InputError(
                    name, "does not fit its index; run `samtools faidx` again"
                ) from None
        else:
            for contig, text, _ in parse_fasta(source.lines(), name):
                for region in wanted:
                    alike = same_contig(region.contig, [contig])
                    if alike or (not names and len(wanted) == 1):
                        own = as_dna(text[region.start : region.stop])
                        found[region] = _Stretch(contig, region.start, own, len(text))
                names.append(contig)
    for region in wanted:
        if region not in found or (names[1:] and not same_contig(region.contig, names)):
            raise InputError(name, f"has no sequence {region.contig!r}, but {listed(names)}")
        if not found[region].text:
            raise InputError(name, f"{region} lies past the end, at {found[region].length:,}")
    return [found[region] for region in wanted]


def _spelled(row: Row, allele: str, old: str) -> str | None:
    """None for what is no sequence: a breakend, or most symbolic alleles."""
    if allele == "<DEL>":
        return old[0]
    if allele == "<INV>":
        return old[0] + reverse_complement(old[1:])
    return as_dna(allele) if allele.isalpha() and len(old) == len(row.reference) else None


def _edits(records: Records, rows: list[Row], stretch: _Stretch) -> dict[Edit, Array]:
    """Each with the haplotypes that carry it. A long allele is taken apart, so that a sample may
    have only some of it."""
    carriers, skipped = dict[Edit, Array](), Counter[str]()
    for row in rows:
        start, end = row.start - stretch.start, row.end - stretch.start
        old, given = stretch.text[max(start, 0) : end], as_dna(row.reference)
        if row.end <= stretch.length and (start < 0 or end > len(stretch.text)):
            continue
        if not old.startswith(given) and "N" not in given + old[: len(given)]:
            cause = (
                f"REF is {given[:20]}, but the reference has {old[: len(given)][:20] or 'ended'}"
            )
            place = f"{stretch.contig}:{row.start + 1}"
            raise InputError(records.name, f"{place}: {cause}; is it another assembly?")
        skipped["uncalled allele"] += int(np.count_nonzero(row.alleles == MISSING))
        for number, allele in enumerate(row.others, 1):
            if (new := _spelled(row, allele, old)) is None:
                skipped["symbolic allele"] += allele not in ("*", "<*>", "<NON_REF>")
                continue
            for a, b, text, _ in differences(old, new):
                edit = Edit(start + a, start + b, text, 0)
                carriers[edit] = carriers.get(edit, False) | (row.alleles == number)
    for what, number in (+skipped).items():
        log.warning(f"{records.name}: {counted(number, what)} taken as the reference's")
    return dict(sorted(carriers.items()))


def _apart(starts: Array, ends: Array, carried: Array) -> Array:
    """A haplotype's edits, less those that overlap an earlier one, as in bcftools consensus."""
    chosen = np.flatnonzero(carried)
    while len(clashes := np.flatnonzero(ends[chosen[:-1]] > starts[chosen[1:]])):
        chosen = np.delete(chosen, clashes[np.diff(clashes, prepend=-2) > 1] + 1)
    return chosen


def _contig_lines(
    stretch: _Stretch, edits: dict[Edit, Array], names: dict[int, tuple[str, int]], first: int
) -> Iterator[list[str]]:
    """The reference is cut wherever an edit starts or ends, and each new text is a segment."""
    starts, ends = np.array([edit[:2] for edit in edits], np.int64).reshape(-1, 2).T
    cuts = np.unique(np.concatenate([[0, len(stretch.text)], starts, ends]))
    texts = [edit.text for edit in edits]
    texts += [stretch.text[a:b] for a, b in pairwise(cuts.tolist())]
    order = np.argsort(np.append(starts, cuts[:-1]), kind="stable")
    order = order[np.array(list(map(bool, texts)))[order]]
    lengths = np.array(list(map(len, texts)))[order]
    labels = np.array([f"s{number}" for number in range(first, first + len(order))], object)
    yield from (["S", label, texts[i]] for label, i in zip(labels, order.tolist(), strict=True))
    opens, closes = np.searchsorted(cuts, starts), np.searchsorted(cuts, ends)

    def walk(chosen: Array) -> Array:
        covering = np.bincount(opens[chosen], minlength=len(cuts))
        covering -= np.bincount(closes[chosen], minlength=len(cuts))
        taken = np.bincount(chosen, minlength=len(edits)) > 0
        return np.flatnonzero(np.append(taken, np.cumsum(covering)[:-1] == 0)[order])

    carriers = np.array(list(edits.values()), bool).reshape(len(edits), -1) if edits else None
    plain = walk(np.empty(0, np.int64))
    walks = {
        name: plain if carriers is None else walk(_apart(starts, ends, carriers[:, column]))
        for column, name in names.items()
    }
    # Each edit alone gives links too, so that those which no haplotype carries stay reachable.
    number = np.full(len(texts) + 1, -1)
    number[order] = np.arange(len(order))
    pieces = np.concatenate([[-1], number[len(edits) :]])
    before, own, after = pieces[opens], number[: len(edits)], pieces[closes + 1]
    steps = [(before, np.where(own < 0, after, own)), (own, after), (plain[:-1], plain[1:])]
    links = np.concatenate([(a << 32 | b)[(a >= 0) & (b >= 0)] for a, b in steps])
    for nodes in walks.values():
        keys = nodes[:-1] << 32 | nodes[1:]
        links.sort()
        links = (
            np.append(links, keys[links[np.searchsorted(links, keys) % len(links)] != keys])
            if len(keys)
            else links
        )
    for link in np.unique(links).tolist():
        yield ["L", labels[link >> 32], "+", labels[link & 0xFFFFFFFF], "+", "0M"]
    yield ["P", stretch.contig, "+,".join(labels[plain]) + "+", "*", f"SO:i:{stretch.start}"]
    for (sample, copy), nodes in walks.items():
        size, steps_text = str(lengths[nodes].sum()), ">" + ">".join(labels[nodes])
        yield ["W", sample, str(copy), stretch.contig, "0", size, steps_text]


def read_panel(fasta: PathLike, vcf: PathLike, locus: Locus | None = None) -> tuple[Gfa, Locus]:
    """The graph of the locus's region, or of each contig that the panel has records on; and the
    locus, with what the reference tells of it."""
    region, cram_reference, _ = locus or Locus()
    records = read_records(vcf, region)
    if not records.rows:
        raise InputError(records.name, "has no record" + f" in {region}" * bool(region))
    stretches = _stretches(fasta, [region] if region else list(map(Region, records.rows)))
    bases = sum(len(stretch.text) for stretch in stretches)
    limits.require("bases in the reference", bases, limits.GRAPH_BASES, "give a --region")
    fields, segments = [["H", "VN:Z:1.1"]], 0
    for stretch, (contig, rows) in zip(stretches, records.rows.items(), strict=False):
        if records.lengths.get(contig) not in (None, stretch.length):
            cause = f"its {contig} has {records.lengths[contig]:,} bases, but {stretch.contig} has"
            raise InputError(records.name, f"{cause} {stretch.length:,}; is it another assembly?")
        if contig != stretch.contig:
            log.info(f"the panel's {contig} is taken to be the reference's {stretch.contig}")
        present = np.any([row.alleles > MISSING for row in rows], axis=0)
        names = {
            column: (as_name(records.samples[column // 2]), column % 2 + 1)
            for column in np.flatnonzero(present).tolist()
        }
        fields += _contig_lines(stretch, _edits(records, rows, stretch), names, segments + 1)
        segments = sum(own[0] == "S" for own in fields)
    lines = [Line(number, own) for number, own in zip(count(1), fields, strict=False)]
    cram_reference = cram_reference or (os.path.abspath(fasta) if os.path.isfile(fasta) else None)
    length = stretches[0].length if region else None
    return gfa_of_lines(display_name(fasta), lines, {}), Locus(region, cram_reference, length)
