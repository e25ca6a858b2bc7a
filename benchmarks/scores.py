"""Score assemblies, alignments and structures against the truth."""

from itertools import combinations

import mappy
import numpy as np

from quasm.problems.rna.structure import BRACKETS

LONGEST_INDEL, SHORTEST_BLOCK = 100, 50


def records(text):
    entries = (entry.partition("\n") for entry in text.split(">")[1:])
    return {title.split()[0]: body.replace("\n", "") for title, _, body in entries}


def _blocks(aligner, contig, start, end):
    """Collinear stretches that tile contig[start:end], the longest first and then either side.

    Each is its target, its aligned columns as rows of truth and contig position, and its gaps.
    """
    found = []
    for hit in (hit for hit in aligner.map(contig[start:end]) if hit.is_primary):
        kinds = np.repeat([kind for _, kind in hit.cigar], [size for size, _ in hit.cigar])
        truth, read = hit.r_st + np.cumsum(kinds != 1) - 1, np.cumsum(kinds != 2) - 1
        places = start + (hit.q_st + read if hit.strand > 0 else hit.q_en - 1 - read)
        columns = np.column_stack([truth, places])[kinds == 0]
        jumps = np.abs(np.diff(columns, axis=0)).max(axis=1) > LONGEST_INDEL + 1
        found += [(hit.ctg, block) for block in np.split(columns, np.flatnonzero(jumps) + 1)]
    target, block = max(found, key=lambda item: len(item[1]), default=(None, []))
    if len(block) < SHORTEST_BLOCK:
        return []
    left, right = block[:, 1].min(), block[:, 1].max() + 1
    return [
        *_blocks(aligner, contig, start, left),
        (target, block),
        *_blocks(aligner, contig, right, end),
    ]


def score_assembly(truth_path, text, circular):
    """Covered % of the truth, used % of the assembly, contigs, breaks, NGA50 and identity %."""
    truth, contigs = records(truth_path.read_text().upper()), list(records(text).values())
    aligner = mappy.Aligner(
        str(truth_path), k=19, w=10, scoring=(1, 4, 6, 2, 26, 1), min_dp_score=50
    )
    seen = {name: np.zeros(len(bases), bool) for name, bases in truth.items()}
    runs, same, columns, breaks = [], 0, 0, 0
    for contig in contigs:
        letters, last = np.frombuffer(contig.encode(), np.uint8), None
        complements = np.frombuffer(mappy.revcomp(contig).encode(), np.uint8)[::-1]
        for target, block in _blocks(aligner, contig, 0, len(contig)):
            name, forward = target.upper(), block[-1, 1] > block[0, 1]
            bases = np.frombuffer(truth[name].encode(), np.uint8)
            same += (bases[block[:, 0]] == (letters if forward else complements)[block[:, 1]]).sum()
            columns += np.abs(block[-1] - block[0]).sum() + 2 - len(block)
            first, final = (block[0], block[-1]) if forward else (block[-1], block[0])
            step = (
                np.abs(first - last[2])
                if last and last[:2] == (name, forward)
                else np.full(2, np.inf)
            )
            if (
                step[1] > LONGEST_INDEL
                or min(step[0], abs(len(bases) * circular - step[0])) > LONGEST_INDEL
            ):
                breaks += last is not None
                runs.append(0)
            runs[-1] += (~seen[name][block[:, 0]]).sum()
            seen[name][block[:, 0]], last = True, (name, forward, final)
    total, runs = sum(map(len, truth.values())), np.sort(runs)[::-1]
    nga50 = next(iter(runs[2 * np.cumsum(runs) >= total]), 0)
    used = runs.sum() / sum(map(len, contigs))
    return 100 * runs.sum() / total, 100 * used, len(contigs), breaks, nga50, 100 * same / columns


def _aligned_pairs(rows, only_capitals):
    pairs, numbers = set(), dict.fromkeys(rows, 0)
    for column in zip(*rows.values(), strict=True):
        residues = []
        for name, letter in zip(rows, column, strict=True):
            numbers[name] += letter not in "-."
            if letter not in "-." and (letter.isupper() or not only_capitals):
                residues.append((name, numbers[name]))
        pairs.update(combinations(sorted(residues), 2))
    return pairs


def sum_of_pairs(reference, rows):
    """The share of the reference's pairs that are kept; capitals, if it has any, mark its core."""
    wanted = _aligned_pairs(reference, any(map(str.isupper, "".join(reference.values()))))
    return len(wanted & _aligned_pairs(rows, False)) / len(wanted)


def base_pairs(structure):
    pairs = set()
    for opener, closer in BRACKETS:
        waiting = []
        for place, mark in enumerate(structure):
            if mark == opener:
                waiting.append(place)
            elif mark == closer:
                pairs.add((waiting.pop(), place))
    return pairs


def f1(reference, structure):
    true, found = base_pairs(reference), base_pairs(structure)
    return 2 * len(true & found) / (len(true) + len(found))
