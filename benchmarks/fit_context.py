"""Fit the network that reads a residue's neighbours: fit_context.py PROTEINS.fasta[.gz] FOLDER

A protein language model is too large to ship, so it teaches a small one. It helps the pair HMM
align distant relatives among the proteins, and the network learns to make the HMM agree with that
on short pieces. No reference alignment takes part. The shipped network learnt from the 20,000
UniProt entries of MMseqs2's examples. It needs `mmseqs`, and keeps what is slow in FOLDER.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pickle
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter

from esm import embedded
from quasm.arrays import connected_labels
from quasm.formats.sequences import read_records
from quasm.problems.msa import context
from quasm.problems.msa.context import EAGERNESS, HOLD, KIND, STRIDES, UNKNOWN, Network
from quasm.problems.msa.posteriors import Comparison, arrivals, chances_of
from quasm.problems.msa.scoring import LETTERS, letter_codes, pair_models
from quasm.threads import process_map
from simulate import fasta

(MODEL,) = pair_models("protein")
FLANK, MARGIN = 30, 8  # residues kept beside a hit; and beside a piece, for the network to see
WIDTH, KINDS, AXES = 64, 16, 64  # of the network, of its vectors, and of the teacher's that it sees
STEPS, BATCH, PIECE, RATE, DECAY = 12_000, 16, 50, 4e-3, 0.1
IMITATION = 0.2  # the weight of predicting the teacher's embeddings, which every residue informs
HIDDEN = 0.08  # the share of letters that become X, so that no protein is learnt by heart


class Lesson(NamedTuple):
    codes: tuple
    embeddings: tuple
    matches: np.ndarray  # the teacher's chance of each
    runs: np.ndarray  # and of each with the next on its diagonal


def distant_pairs(proteins, folder):
    """Two sequences, and the stretch of each that is alike."""
    texts = [*dict.fromkeys(r.sequence for r in read_records(proteins))]
    texts = dict(enumerate(text for text in texts if 60 <= len(text) <= 450))
    if not (folder / "hits.m8").exists():
        (folder / "s.fa").write_text(fasta(texts))
        for words in (
            "easy-cluster s.fa cl t --min-seq-id 0.45 -c 0.5",
            "easy-search cl_rep_seq.fasta cl_rep_seq.fasta hits.m8 t -s 7.5 -e 0.1",
        ):
            subprocess.run(["mmseqs", *words.split(), "-v", "1"], cwd=folder, check=True)
    for line in (folder / "hits.m8").read_text().splitlines():
        a, b, identity, length, _, _, *ends, chance, _ = line.split()
        if a < b and float(identity) < 0.5 and int(length) >= 50 and float(chance) < 0.02:
            spans = np.reshape(ends, (2, 2)).astype(int)
            stretches = (slice(max(first - FLANK, 0), last + FLANK) for first, last in spans)
            yield (texts[int(a)], texts[int(b)]), tuple(stretches)


def unit_embeddings(texts, folder):
    """Centred within each protein, since what all its residues share aligns none of them."""
    if not (kept := folder / "embeddings.pickle").exists():
        found = dict(zip(texts, process_map(embedded, texts, True), strict=True))
        kept.write_bytes(pickle.dumps(found))
    found = pickle.loads(kept.read_bytes())
    spread = np.concatenate([found[text] for text in texts[::5]]).std(axis=0, dtype=np.float32)
    for text in texts:
        rows = (found[text] - found[text].mean(axis=0, dtype=np.float32)) / spread
        found[text] = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    return found


def matches_and_runs(pair):
    matches, (ahead, scales, _) = chances_of(pair, MODEL), arrivals(pair, MODEL)
    stay = (1 - 2 * (MODEL.short_open + MODEL.long_open)) * pair.row_holds[1:-1]
    straight = (ahead * pair.odds)[:-1, :-1] * (stay * np.exp(-np.diff(scales)))[:, None]
    share = straight * pair.column_holds[1:-1] / (ahead[1:, 1:] + 1e-300)
    return matches, matches[1:, 1:] * np.minimum(share, 1)


def lessons_of(pairs, embeddings):
    sample = np.concatenate(list(embeddings.values())[::4])
    axes = 10 * np.linalg.eigh(sample.T @ sample)[1][:, -AXES:]
    for texts, stretches in pairs:
        codes, (a, b) = zip(
            *(
                (letter_codes(text[own], "protein"), embeddings[text][own])
                for text, own in zip(texts, stretches, strict=True)
            ),
            strict=True,
        )
        plain, likeness = Comparison.of(*codes, MODEL), a @ b.T
        likeness = (likeness - uniform_filter(likeness, 41)) / likeness.std()
        taught = plain._replace(odds=plain.odds**0.7 * np.exp(0.4 * likeness - 0.1))
        chances = (own.astype(np.float16) for own in matches_and_runs(taught))
        yield Lesson(codes, (a @ axes, b @ axes), *chances)


def piece_of(lesson, rng):
    """A stretch of the first sequence, and what it matches in the second, often with more."""
    size = min(len(lesson.matches), rng.integers(PIECE // 2, 3 * PIECE // 2))
    first = rng.integers(len(lesson.matches) - size + 1)
    met = np.flatnonzero(lesson.matches[first : first + size].sum(axis=0, dtype=np.float32) > 0.3)
    if len(met) <= size // 2:
        return None
    before, after = rng.integers(0, 20, 2) * (rng.random(2) < 0.6)
    stop = min(met[-1] + 1 + after, len(lesson.codes[1]))
    return lesson, (slice(first, first + size), slice(max(met[0] - before, 0), stop))


def slopes_of_traits(network, traits, pieces, places):
    """Of the cross-entropy with the teacher: each feature's expected count, less the teacher's."""
    slopes, of_power = np.zeros_like(traits), 0.0
    for (lesson, (rows, columns)), a, b in zip(pieces, places[::2], places[1::2], strict=True):
        plain = Comparison.of(lesson.codes[0][rows], lesson.codes[1][columns], MODEL)
        matches, runs = matches_and_runs(plain.in_context(network, traits[a], traits[b]))
        matches -= lesson.matches[rows, columns]
        runs -= lesson.runs[rows.start : rows.stop - 1, columns.start : columns.stop - 1]
        for own, other, wrong, straight in ((a, b, matches, runs), (b, a, matches.T, runs.T)):
            slopes[own, KIND] = wrong @ traits[other, KIND]
            slopes[own, EAGERNESS], slopes[own][1:, HOLD] = wrong.sum(axis=1), straight.sum(axis=1)
        of_power += (matches * np.log(plain.odds)).sum()
    return slopes, of_power


def gradients(network, imitator, pieces, rng):
    codes, wanted, places, at = [], [], [], 0
    for lesson, stretches in pieces:
        for own, embedding, piece in zip(lesson.codes, lesson.embeddings, stretches, strict=True):
            seen = slice(max(piece.start - MARGIN, 0), piece.stop + MARGIN)
            codes.append(own[seen])
            wanted.append(embedding[seen])
            places.append(slice(at + piece.start - seen.start, at + piece.stop - seen.start))
            at += len(codes[-1])
    codes = np.where(rng.random(at) < HIDDEN, UNKNOWN, np.concatenate(codes))
    states, units = network.states(codes)
    traits = states[-1] @ network.output + network.offsets
    of_traits, of_power = slopes_of_traits(network, traits, pieces, places)
    astray = IMITATION * (states[-1] @ imitator - np.concatenate(wanted))
    back, layers = of_traits @ network.output.T + astray @ imitator.T, []
    for layer, stride in reversed(list(enumerate(STRIDES))):
        of_units = back @ network.outward[layer].T * (units[layer] > 0)
        inward = context.with_neighbours(states[layer], stride).T @ of_units
        layers.insert(0, (inward, of_units.sum(axis=0), units[layer].T @ back))
        left, own, right = np.split(of_units @ network.inward[layer].T, 3, axis=1)
        back = back + own
        back[:-stride] += left[stride:]
        back[stride:] += right[:-stride]
    letters = np.eye(LETTERS, dtype=np.float32)[codes].T @ back
    last = states[-1].T @ of_traits, of_traits.sum(axis=0), of_power, states[-1].T @ astray
    return letters, *map(np.array, zip(*layers, strict=True)), *last


def trained(lessons, rng):
    """By AdamW."""
    depth = len(STRIDES)
    starts = [
        rng.normal(0, 0.5, (LETTERS, WIDTH)),
        rng.normal(0, (3 * WIDTH) ** -0.5, (depth, 3 * WIDTH, WIDTH)),
        np.zeros((depth, WIDTH)),
        rng.normal(0, 0.5 * WIDTH**-0.5, (depth, WIDTH, WIDTH)),
        rng.normal(0, 0.02, (WIDTH, 2 + KINDS)),
        np.zeros(2 + KINDS),
        np.ones(1),
        rng.normal(0, 0.05, (WIDTH, AXES)),
    ]
    values = [own.astype(np.float32) for own in starts]
    network, means, squares = Network(*values[:-1]), [0.0] * len(values), [0.0] * len(values)
    for step in range(STEPS):
        drawn = (
            piece_of(lessons[number], rng) for number in rng.integers(len(lessons), size=BATCH)
        )
        rate = RATE * min(1, (step + 1) / 50) * (1 - step / STEPS)
        for k, slope in enumerate(gradients(network, values[-1], [*filter(None, drawn)], rng)):
            means[k], squares[k] = 0.9 * means[k] + 0.1 * slope, 0.99 * squares[k] + 0.01 * slope**2
            move = means[k] / (np.sqrt(squares[k] / (1 - 0.99 ** (step + 1))) + 1e-8)
            values[k] -= rate * (move + DECAY * values[k] * (values[k].ndim > 1))
    return network


def agreement(lesson, pair):
    """The share of the teacher's likeliest matches that these odds find."""
    found, taught = chances_of(pair, MODEL).argmax(axis=1), lesson.matches.astype(float)
    return taught[np.arange(len(found)), found].sum() / taught.max(axis=1).sum()


def main(proteins, folder):
    folder.mkdir(exist_ok=True)
    pairs = list(distant_pairs(proteins, folder))
    texts, ends = np.unique([own for own, _ in pairs], return_inverse=True)
    families = connected_labels(len(texts), *ends.reshape(-1, 2).T)[ends.reshape(-1, 2)[:, 0]]
    lessons = list(lessons_of(pairs, unit_embeddings(texts.tolist(), folder)))
    # Large families are drawn from less than their pairs would have it.
    sizes = np.bincount(families)[families]
    apart, copies = (families % 8 == 0) & (sizes < 50), np.ceil(4 / sizes**0.25).astype(int)
    chosen = np.repeat(np.arange(len(lessons)), copies * ~apart)
    network = trained([lessons[number] for number in chosen], np.random.default_rng(0))
    scores = []
    for lesson in (lessons[number] for number in np.flatnonzero(apart)):
        plain = Comparison.of(*lesson.codes, MODEL)
        helped = plain.in_context(network, *map(network.traits, lesson.codes))
        scores.append([agreement(lesson, plain), agreement(lesson, helped)])
    without, helped = np.mean(scores, axis=0)
    print(
        f"On {len(scores)} pairs of families left out, agreement is {helped:.3f}; was {without:.3f}"
    )
    small = {name: own.astype(np.float16) for name, own in network._asdict().items()}
    np.savez(context.STORED, **small)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
