"""Depth in GFA tags: each assembler's, read by its own meaning, and those that `map` writes."""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from quasm.arrays import Array
from quasm.errors import InputError
from quasm.formats.graphs import gfa_links, gfa_sites
from quasm.formats.graphs.depth_table import read_depth_table
from quasm.formats.graphs.gfa import Gfa, Line, gfa_of_lines
from quasm.formats.graphs.walks import format_gfa
from quasm.formats.streams import PathLike
from quasm.genome.depth.copy_number import Evidence, Novel, Shared, evidence_from_depths
from quasm.progress import counted

log = logging.getLogger(__name__)

MEANS = ("DP", "dp", "km", "SC", "ll", "dc", "rd")  # in order of preference
TOTALS = ("KC", "RC", "FC")
LINK_TAGS = ("EC", "ec", "dc", "RC")
_OURS = ("CN", "cn", "ew", "uc", "uw", "oc", "pl", "sm", "rg", "mp")
_TIED = "# tied"  # then reads, and the numbers of two links, from 0 in order of first mention
_SHARED = "# shared"  # then copies, weight and segment names
_NOVEL = "# novel"  # then the depth of one copy; the reads' own assembly follows
_LAST_LINE = "# end of quasm map"  # GFA itself cannot show that lines are missing
LINK_WEIGHT = 20  # bases' worth of trust in an assembler's link count


def _number(text: str) -> float:
    """Negative if the text is none."""
    try:
        return -1 if math.isnan(value := float(text)) else value
    except ValueError:
        return -1


def _numbers(gfa: Gfa, lines: list[Line], tag: str) -> Array:
    """The tag's value on each line, NaN where it is missing."""
    texts = [line.tag(tag) for line in lines]
    values = np.array([math.nan if text is None else _number(text) for text in texts])
    if (wrong := (values < 0) | (values >= 1e15)).any():
        cause = f"{tag} is {texts[wrong.argmax()]!r}, but a number of 0 or more was expected"
        raise InputError(gfa.name, cause, lines[wrong.argmax()].number)
    return values


def depth_tag(gfa: Gfa) -> str | None:
    """The segment tag to take depth from: a mean if there is one, else a total."""
    used = {tag[:2] for line in gfa.segment_lines for tag in line.tags}
    return next((tag for tag in MEANS + TOTALS if tag in used), None)


def _kmer_overlap(gfa: Gfa) -> int:
    """How many fewer k-mers than bases a segment has, where KC counts k-mers."""
    if (k := gfa.header_tag("ks")) and k.isdecimal():
        return int(k) - 1
    overlaps = {link.overlap for link in gfa.graph.links}
    syncasm = any(lines[0].tag("EC") for lines in gfa.link_lines)  # its KC is length x depth
    return overlaps.pop() if len(overlaps) == 1 and not syncasm else 0


def _remark_on_producer(gfa: Gfa, tag: str, values: Array, lengths: Array) -> None:
    first = gfa.segment_lines[0]
    if tag == "RC" and (first.tag("XO") or first.fields[1].startswith(("Utg", "Ctg"))):
        cause = "Raven's RC counts reads and gives no depth; run `quasm map` with the reads"
        raise InputError(gfa.name, cause, first.number)
    if tag == "RC":
        few = np.nanmedian(values / np.maximum(lengths, 1)) < 1
        log.warning(
            f"{gfa.name}: the only depth is RC, a read count, which is divided by length"
            + "; the result is far below 1, so short segments will seem too deep" * bool(few)
            + "; give --depths or run `quasm map`, or --depth-tag RC if it counts bases"
        )
    whole = any(text.startswith("DP:i:") for text in first.tags)
    if tag == "DP" and whole and (_numbers(gfa, gfa.segment_lines, "RC") == values * lengths).all():
        log.warning(
            f"{gfa.name}: odgi's DP counts path steps, not reads; `quasm map` gives read depth"
        )
    elif tag == "DP" and gfa.header_tag("KM"):
        log.warning(
            f"{gfa.name}: Autocycler's DP is taken as depth, though it counts input assemblies"
            " unless `combine --reads` was run"
        )


def read_depths(gfa: Gfa, tag: str | None = None) -> Array:
    """Each segment's mean depth, NaN where it is unknown."""
    chosen = tag or depth_tag(gfa)
    values = _numbers(gfa, gfa.segment_lines, chosen or "")
    if chosen is None or np.isnan(values).all():
        missing = f"no {tag} tag" if tag else "no depth tag (DP, KC, RC, ...)"
        cause = (
            f"segments have {missing}; run `quasm map` on the graph and its reads, or give --depths"
        )
        raise InputError(gfa.name, cause, gfa.segment_lines[0].number)
    lengths = np.array([segment.length for segment in gfa.graph.segments])
    meaning = ""
    if not tag:
        _remark_on_producer(gfa, chosen, values, lengths)
    if chosen in TOTALS:
        shared = _kmer_overlap(gfa) if chosen == "KC" else 0
        values = np.where(lengths > 0, values / np.maximum(lengths - shared, 1), np.nan)
        meaning = f" / (length - {shared})" if shared else " / length"
    elif chosen == "rd":  # hifiasm's 0 is no proof of absence, and it leaves one read out
        values = np.where(values > 0, values + 1, np.nan) if values.any() else values + 1
    log.info(f"depth is {chosen}{meaning}")
    if not lengths.any():
        log.warning(f"{gfa.name}: no segment has a sequence or an LN tag, so all weigh the same")
    if (unknown := np.isnan(values)).any():
        line = gfa.segment_lines[int(unknown.argmax())].number
        log.warning(f"{gfa.name}:{line}: no depth on {counted(int(unknown.sum()), 'segment')}")
    return values


def _add_link_support(gfa: Gfa, evidence: Evidence) -> None:
    """Use an assembler's link counts, scaled so that a typical link matches its segments."""
    lines = [lines[0] for lines in gfa.link_lines]
    tag = next((tag for tag in LINK_TAGS if any(line.tag(tag) for line in lines)), "")
    counts = _numbers(gfa, lines, tag)
    ends = np.array([link[:2] for link in gfa.graph.links], np.int64).reshape(-1, 2) >> 1
    room = evidence.copies[ends].min(axis=1)
    if evidence.units is not None:
        counts /= evidence.units[ends[:, 0]]
    if (telling := (counts > 0) & (room > 0.5)).any():
        known = ~np.isnan(counts)
        evidence.link_copies[known] = counts[known] / np.median(counts[telling] / room[telling])
        trust = np.minimum(LINK_WEIGHT, evidence.weights[ends].min(axis=1) / 10)
        evidence.link_weights[known] = trust[known]


def _is_relative(gfa: Gfa, depths: Array) -> bool:
    """Unicycler divides by the median depth of its ten longest segments, so 1 is one copy.

    Its finished plasmids are components of their own, which are better estimated apart.
    """
    longest = np.argsort([-segment.length for segment in gfa.graph.segments])[:10]
    near_one = np.abs(depths[longest] - 1) < 0.02
    return bool(near_one.any() and (depths % 1 > 0).any() and len(gfa.graph.components) == 1)


def read_evidence(
    gfa: Gfa,
    one_copy: float | None = None,
    ploidy: int | None = None,
    tag: str | None = None,
    table: PathLike | None = None,
) -> Evidence:
    """Copy numbers from the tags, or from a `table` of depths. `one_copy` and `ploidy` override
    what `map` or we estimate."""
    header = next((line for line in gfa.lines if line.fields[0] == "H" and line.tag("oc")), None)
    if header is None or tag or table:
        gfa = split_novel(gfa)[0]
        depths = read_depth_table(table, gfa) if table else read_depths(gfa, tag)
        relative = not one_copy and _is_relative(gfa, depths)
        evidence = evidence_from_depths(gfa.graph, depths, 1.0 if relative else one_copy, ploidy)
        if relative and not ploidy:
            evidence.units = np.ones(len(depths))
        _add_link_support(gfa, evidence)
        return evidence
    if not any(line.fields == [_LAST_LINE] for line in gfa.lines):
        cause = f"the line {_LAST_LINE!r} is missing; was the file cut short?"
        raise InputError(gfa.name, cause, gfa.lines[-1].number)
    gfa, added = split_novel(gfa)
    evidence = _mapped_evidence(gfa, header, one_copy, ploidy)
    if added and not one_copy:
        own = _mapped_evidence(added, replace(header, tags=added.lines[0].fields[1:] + header.tags))
        evidence.novel = Novel(added.graph, own, gfa_links.read_guides(gfa))
    elif added:
        log.info("the reads' own assembly has a depth of its own, so --depth sets it aside")
    return evidence


def split_novel(gfa: Gfa) -> tuple[Gfa, Gfa | None]:
    """The graph that `map` was given, and the assembly that it added after it."""
    at = next((i for i, line in enumerate(gfa.lines) if line.fields[0] == _NOVEL), None)
    if at is None:
        return gfa, None
    stop = next(
        (i for i, own in enumerate(gfa.lines) if own.fields == [_LAST_LINE]), len(gfa.lines)
    )
    added = gfa_of_lines(gfa.name, gfa.lines[at : max(stop, at + 1)], {})
    segments = len(gfa.graph.segments) - len(added.graph.segments)
    links = len(gfa.graph.links) - len(added.graph.links)
    last = max(line.number for line in (*gfa.segment_lines, *(own[0] for own in gfa.link_lines)))
    if (
        not segments
        or last > added.lines[-1].number
        or (gfa.graph.link_ends[:links] >> 1 >= segments).any()
    ):
        cause = (
            "the segments that `quasm map` added must come last, and stand apart; was it edited?"
        )
        raise InputError(gfa.name, cause, gfa.lines[at].number)
    graph, numbers = gfa.graph.first(segments, links), dict(islice(gfa.numbers.items(), segments))
    lines = gfa.lines[:at], gfa.segment_lines[:segments], gfa.link_lines[:links]
    return Gfa(gfa.name, graph, *lines, numbers), added


def _mapped_evidence(
    gfa: Gfa, header: Line, one_copy: float | None = None, ploidy: int | None = None
) -> Evidence:
    mapped, walks = (
        float(np.nan_to_num(_numbers(gfa, [header], t), nan=1)[0]) for t in ("oc", "pl")
    )
    segments, links = gfa.segment_lines, [lines[0] for lines in gfa.link_lines]
    columns = []
    for lines in (segments, links):
        copies, weights = _numbers(gfa, lines, "cn"), _numbers(gfa, lines, "ew")
        if (bare := np.isnan(copies + weights)).any():
            cause = "line lacks the cn or ew tag of `quasm map`; was the file cut short or edited?"
            raise InputError(gfa.name, cause, lines[int(bare.argmax())].number)
        columns += [copies * mapped / (one_copy or mapped or 1), weights]
    if ploidy and ploidy != walks and not one_copy:
        cause = f"was mapped with --ploidy {walks:.0f}; give --ploidy {ploidy} to `quasm map` too"
        raise InputError(gfa.name, cause, header.number)
    copies, weights, link_copies, link_weights = columns
    evidence = Evidence(
        copies, weights, link_copies, link_weights, one_copy or mapped, ploidy or int(walks)
    )
    evidence.sample, evidence.region = header.tag("sm"), header.tag("rg")
    evidence.mated, evidence.links = header.tag("mp") == "1", gfa_links.read_links(gfa)
    _read_comments(gfa, evidence, mapped / (one_copy or mapped or 1))
    if one_copy and gfa_sites.has_sites(gfa):
        log.info("the sites were weighed at the depth that `map` found, so --depth sets them aside")
    return evidence if one_copy else gfa_sites.with_sites(gfa, evidence)


def _read_comments(gfa: Gfa, evidence: Evidence, scale: float) -> None:
    for line in (line for line in gfa.lines if line.fields[0] == _SHARED):
        tags = Line(line.number, [], line.fields[1:3])
        copies, weight = (float(_numbers(gfa, [tags], tag)[0]) for tag in ("cn", "ew"))
        if math.isnan(copies + weight) or not all(name in gfa.numbers for name in line.fields[3:]):
            raise InputError(
                gfa.name, "this line of `quasm map` no longer fits the graph", line.number
            )
        evidence.shared.append(
            Shared([gfa.numbers[name] for name in line.fields[3:]], copies * scale, weight)
        )
    for line in (line for line in gfa.lines if line.fields[0] == _TIED):
        if len(line.fields) != 4 or not all(text.isdecimal() for text in line.fields[1:]):
            raise InputError(gfa.name, "this line of `quasm map` is damaged", line.number)
        count, a, b = map(int, line.fields[1:])
        evidence.ties[a, b] = count
    lines = gfa.segment_lines if evidence.shared else []
    own_copies, own_weights = (_numbers(gfa, lines, tag) for tag in ("uc", "uw"))
    for segment in np.flatnonzero(~np.isnan(own_copies + own_weights)).tolist():
        evidence.unshared[segment] = own_copies[segment] * scale, own_weights[segment]


def _weighted_lines(gfa: Gfa, evidence: Evidence) -> Iterator[str]:
    """The graph's own lines, with our depth tags in place of any that they had."""
    unit, stale = evidence.one_copy, {*MEANS, *TOTALS, *LINK_TAGS, *_OURS}
    added: dict[int, str] = {}
    for line, copies, weight in zip(
        gfa.segment_lines, evidence.copies.tolist(), evidence.weights.tolist(), strict=True
    ):
        depth = f"DP:f:{copies * unit:.2f}\tCN:i:{round(copies)}"
        added[line.number] = f"\t{depth}\tcn:f:{copies:.3f}\tew:f:{weight:.2f}"
    for segment, (copies, weight) in evidence.unshared.items():
        added[gfa.segment_lines[segment].number] += f"\tuc:f:{copies:.3f}\tuw:f:{weight:.2f}"
    for lines, copies, weight in zip(
        gfa.link_lines, evidence.link_copies.tolist(), evidence.link_weights.tolist(), strict=True
    ):
        tags = f"\tRC:i:{round(copies * unit)}\tcn:f:{copies:.3f}\tew:f:{weight:.2f}"
        for line in lines:
            added[line.number] = tags
    dropped = {"F", "G", "O", "U", _SHARED, _TIED, *gfa_sites.COMMENTS, *gfa_links.COMMENTS}
    for line in gfa.lines:
        if line.fields[0] in dropped:  # GFA 2 is written back as GFA 1
            continue
        kept = line.tags and [
            tag for tag in line.tags if tag[:2] not in stale and tag != "VN:Z:2.0"
        ]
        if kept or line.fields not in (["H"], [_LAST_LINE]):
            yield "\t".join(line.fields + kept) + added.get(line.number, "") + "\n"
    for segments, copies, weight in evidence.shared:
        names = "\t".join(gfa.graph.segments[segment].name for segment in segments)
        yield f"{_SHARED}\tcn:f:{copies:.3f}\tew:f:{weight:.2f}\t{names}\n"
    yield from (f"{_TIED}\t{count:.0f}\t{a}\t{b}\n" for (a, b), count in evidence.ties.items())
    yield from gfa_links.format_links(gfa.graph, evidence.links)
    yield from gfa_sites.format_sites(evidence)


def format_weighted(gfa: Gfa, evidence: Evidence) -> Iterator[str]:
    origin = (("sm", evidence.sample), ("rg", evidence.region))
    yield (
        f"H\toc:f:{evidence.one_copy:.3f}\tpl:i:{evidence.ploidy or 1}"
        + "\tmp:i:1" * evidence.mated
    )
    yield "".join(f"\t{tag}:Z:{value}" for tag, value in origin if value) + "\n"
    yield from _weighted_lines(gfa, evidence)
    if novel := evidence.novel:
        yield from gfa_links.format_guides(gfa.graph, novel.guides)
        yield f"{_NOVEL}\toc:f:{novel.evidence.one_copy:.3f}\n"
        _, *rows = (text.rstrip("\n").split("\t") for text in format_gfa(novel.graph, {}))
        lines = [Line(number, row[:3] if row[0] == "S" else row) for number, row in enumerate(rows)]
        yield from _weighted_lines(gfa_of_lines(gfa.name, lines, {}), novel.evidence)
    yield _LAST_LINE + "\n"
