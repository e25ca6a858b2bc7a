"""The chance that a pair is in the true structure, from a small network over its evidence.

`benchmarks/fit_folding.py` fits the network, and writes `network.json`.
"""

import json
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.problems.rna.ensemble import SOFTNESS
from quasm.problems.rna.evidence import Evidence, allowed_pairs, pair_evidence
from quasm.problems.rna.helices import Pairing
from quasm.problems.rna.stems import strongest_stem
from quasm.problems.rna.strand import MUST_PAIR, Strand
from quasm.threads import process_map

WHOLE = 1800  # longer sequences are folded in windows, since the whole takes cubic time
SPAN = 300  # of a pair there, and half a window
LEAST, AGREED = 0.03, 0.45
CERTAIN = -60.0  # kcal/mol; so stable a stem is taken as given, and would overflow the ensembles
STORED = Path(__file__).with_name("network.json")


class Likely(NamedTuple):
    firsts: Array
    lasts: Array
    confidences: Array


class Network(NamedTuple):
    hidden: Array  # by measure and unit
    biases: Array
    output: Array
    bias: Array

    def __call__(self, measures: Array) -> Array:
        odds = np.tanh(measures @ self.hidden + self.biases) @ self.output + self.bias
        return np.asarray(1 / (1 + np.exp(-odds)))


@cache
def _network() -> Network:
    return Network(**{key: np.array(own) for key, own in json.loads(STORED.read_text()).items()})


def likely_pairs(strand: Strand, evidence: Evidence, network: Network) -> Likely:
    i, j, measures = evidence
    confidences, wanted = network(measures), strand.marked(MUST_PAIR)
    # Where many registers fit, as in a repeat, a base still has one partner at most.
    totals = np.bincount(np.append(i, j), np.append(confidences, confidences), len(wanted))
    confidences /= np.maximum(np.maximum(totals[i], totals[j]), 1)
    # The network may stray on a sequence unlike any that it saw; what all ensembles find stays.
    confidences = np.maximum(confidences, AGREED * measures[:, : len(SOFTNESS)].min(axis=1))
    kept = (confidences >= LEAST) | ((wanted[i] | wanted[j]) & (confidences >= LEAST / 10))
    return Likely(i[kept], j[kept], confidences[kept].round(3))


def _in_window(task: tuple[Strand, int]) -> Likely:
    (strand, span), sure = task, list[tuple[int, int]]()
    pairing, kept = Pairing(strand.bases), np.ones(len(strand.bases), bool)
    while len(strand.bases) > -CERTAIN / 2:
        energy, stem = strongest_stem(pairing, allowed_pairs(strand, pairing, span))
        if energy > CERTAIN:
            break
        strand, sure = strand.holding(stem), sure + stem
        kept[np.ravel(stem[3:-3])] = False  # its ends are all that the rest can feel
    places, strand = np.flatnonzero(kept), strand.only(kept)
    i, j, confidences = likely_pairs(strand, pair_evidence(strand, span), _network())
    firsts, lasts = np.array(sure, np.int64).reshape(-1, 2).T
    rest = places[i], places[j], confidences
    return Likely(*map(np.append, rest, (firsts, lasts, np.ones(len(sure)))))


def _window_starts(size: int) -> range:
    return range(1) if size <= WHOLE else range(0, size - SPAN, SPAN)


def all_likely_pairs(strands: Sequence[Strand]) -> Iterator[Likely]:
    """A long RNA's pair is judged in the window in whose middle half it is centred."""
    tasks = [
        (own, len(own.bases)) if len(own.bases) <= WHOLE else (own.piece(at, at + 2 * SPAN), SPAN)
        for own in strands
        for at in _window_starts(len(own.bases))
    ]
    found = process_map(_in_window, tasks, sum(len(own.bases) ** 2 for own, _ in tasks) > 300**2)
    for strand in strands:
        starts, pieces = _window_starts(len(strand.bases)), []
        for number, (start, (i, j, confidences)) in enumerate(zip(starts, found, strict=False)):
            homes = np.clip((i + j + 2 * start - SPAN) // (2 * SPAN), 0, len(starts) - 1)
            own = homes == number
            pieces.append((i[own] + start, j[own] + start, confidences[own]))
        yield Likely(*map(np.concatenate, zip(*pieces, strict=True)))
