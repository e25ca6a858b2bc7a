"""Fit the network that gives base pairs their confidence: fit_folding.py DATA

It first scores the fit with whole families left out, and then writes the network of all of them.
RNAs with real reactivities are never fitted to: the network learns probing from made-up ones.
"""

import json
import re
import sys
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quasm.formats.rna.reactivities import read_reactivities
from quasm.genome.dna import Record
from quasm.methods.solve import solve
from quasm.model.part import Model
from quasm.problems.rna.confidence import STORED, Network, likely_pairs
from quasm.problems.rna.encode import by_helices
from quasm.problems.rna.evidence import Evidence, pair_evidence
from quasm.problems.rna.strand import Strand
from quasm.threads import process_map
from scores import base_pairs
from tables import publish

# Each RNA's weight. PseudoBase has a knot in every entry, which RNAs at large do not.
WEIGHTS = {"archive": 0.5, "pseudoknots": 0.12, "new-families": 1.0}
FOLDS, NETWORKS, UNITS = 6, 4, 8
STEPS, BATCH, RATE, DECAY = 1500, 1024, 0.01, 1e-3


class Case(NamedTuple):
    data: str
    fold: int
    strand: Strand
    truth: set
    evidence: Evidence = None


def fold_of(data, name, archive_families):
    """PseudoBase names no families, but relatives were entered together."""
    if data == "archive":
        return archive_families.setdefault(name.split("_")[0], len(archive_families)) % FOLDS
    if data == "pseudoknots":
        return int(re.sub(r"\D", "", name)) // 25 % FOLDS
    return zlib.crc32(name.encode()) % FOLDS


def made_up_reactivities(size, truth, rng):
    """Log-normal, with about the medians and spreads that 1M7 gives."""
    paired = np.isin(np.arange(size), list(truth))
    return np.where(paired, rng.lognormal(-2.4, 1.3, size), rng.lognormal(-0.85, 1.2, size))


def read_cases(folder):
    rng, families = np.random.default_rng(0), {}
    for data in (*WEIGHTS, "shape/structures"):
        words = [line.split()[0] for line in (folder / f"{data}.dbn").read_text().splitlines()]
        for number in range(len(words) // 3):
            title, letters, marks = words[3 * number : 3 * number + 3]
            truth, fold = base_pairs(marks), fold_of(data, title[1:], families)
            yield Case(data.split("/")[0], fold, Strand.of(letters), truth)
            if data not in WEIGHTS:
                path = folder / "shape" / f"{title[1:]}.shape"
                (values,) = read_reactivities(path, [Record(title[1:], letters)])
                yield Case("shape, with `--shape`", fold, Strand.of(letters, values), truth)
            elif number % 2:
                values = made_up_reactivities(len(letters), truth, rng)
                yield Case(f"{data}+", fold, Strand.of(letters, values), truth)


def measured(case):
    return case._replace(evidence=pair_evidence(case.strand, len(case.strand.bases)))


def trained(inputs, labels, chances, rng):
    """By Adam, on batches that are drawn by weight."""
    shapes = (inputs.shape[1], UNITS), UNITS, UNITS, 1
    values = [rng.normal(0, 0.1, shape) for shape in shapes]
    means, squares = ([0 * own for own in values] for _ in range(2))
    for step, batch in enumerate(rng.choice(len(inputs), (STEPS, BATCH), p=chances)):
        rows = inputs[batch]
        units = np.tanh(rows @ values[0] + values[1])
        errors = (Network(*values)(rows) - labels[batch]) / BATCH
        inner = errors[:, None] * values[2] * (1 - units**2)
        slopes = rows.T @ inner + DECAY * values[0], inner.sum(axis=0)
        slopes += errors @ units + DECAY * values[2], errors.sum()
        for k, slope in enumerate(slopes):
            means[k], squares[k] = 0.9 * means[k] + 0.1 * slope, 0.99 * squares[k] + 0.01 * slope**2
            values[k] -= RATE * (1 - step / STEPS) * means[k] / (np.sqrt(squares[k]) + 1e-8)
    return values


def fitted(cases):
    """Several small networks, averaged into one that takes the measures as they are."""
    cases = [case for case in cases if case.data.rstrip("+") in WEIGHTS]
    inputs = np.concatenate([case.evidence.measures for case in cases])
    labels = np.array([p in c.truth for c in cases for p in zip(*c.evidence[:2], strict=True)])
    chances = np.repeat(
        [WEIGHTS[case.data.rstrip("+")] / len(case.truth) for case in cases],
        [len(case.evidence.firsts) for case in cases],
    )
    chances, rng = chances / chances.sum(), np.random.default_rng(0)
    centre = chances @ inputs
    spread = np.sqrt(chances @ (inputs - centre) ** 2)
    found = [trained((inputs - centre) / spread, labels, chances, rng) for _ in range(NETWORKS)]
    hidden, biases, output, bias = map(np.hstack, zip(*found, strict=True))
    hidden = hidden / spread[:, None]
    return Network(hidden, biases - centre @ hidden, output / NETWORKS, bias.mean())


def f1(case, network, pseudoknots):
    likely = likely_pairs(case.strand, case.evidence, network)
    parts, settled = by_helices("rna", case.strand, likely, pseudoknots)
    rows = settled.rows()
    for (_, own), found in zip(parts, solve(Model([p for p, _ in parts])).parts, strict=True):
        rows += [row for row, bit in zip(own.rows(), found.best.bits, strict=True) if bit == "1"]
    pairs = {(i + k, j - k) for i, j, length in rows for k in range(length)}
    return 2 * len(pairs & case.truth) / (len(pairs) + len(case.truth))


def held_out_rows(cases):
    networks = [fitted([case for case in cases if case.fold != fold]) for fold in range(FOLDS)]
    for data in dict.fromkeys(case.data for case in cases if not case.data.endswith("+")):
        own = [case for case in cases if case.data == data]
        means = (np.mean([f1(c, networks[c.fold], knots) for c in own]) for knots in (False, True))
        yield data, len(own), *(f"{mean:.3f}" for mean in means)


def main(folder):
    cases = list(process_map(measured, list(read_cases(folder / "rna")), True))
    publish(
        "folding-held-out", ["Data", "RNAs", "F1", "With `--pseudoknots`"], held_out_rows(cases)
    )
    values = {key: np.round(own, 4).tolist() for key, own in fitted(cases)._asdict().items()}
    STORED.write_text(json.dumps(values).replace("], ", "],\n") + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
