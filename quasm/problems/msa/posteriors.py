"""The probability that two residues are aligned, for all pairs of sequences, made consistent."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array, group_by, offsets
from quasm.jit import kernel
from quasm.problems.msa.context import Network, holds, network
from quasm.problems.msa.scoring import PairModel
from quasm.progress import track
from quasm.threads import parallel_map, parallel_ranges

LEAST = 0.01
ROUNDS = 2


class Weights(NamedTuple):
    """A symmetric sparse matrix over all residues, numbered through the sequences in turn."""

    first_residues: Array  # by sequence
    starts: Array  # by residue
    partners: Array
    values: Array

    @property
    def owners(self) -> Array:
        return np.repeat(np.arange(len(self.starts) - 1, dtype=np.int32), np.diff(self.starts))


class Comparison(NamedTuple):
    """Of two sequences. A *hold* is a factor for going on without a gap, from the residue before
    to this one; there is one more than residues."""

    odds: Array  # of each two residues being aligned
    row_holds: Array
    column_holds: Array

    @classmethod
    def of(cls, a: Array, b: Array, model: PairModel) -> "Comparison":
        return cls(model.odds[a].take(b, axis=1), np.ones(len(a) + 1), np.ones(len(b) + 1))

    def in_context(
        self, reader: Network, a: Array, b: Array, sharpness: float = 1.0
    ) -> "Comparison":
        """With the traits of both sequences' residues."""
        return Comparison(reader.match_odds(self.odds, a, b, sharpness), holds(a), holds(b))


@kernel
def arrivals(pair: Comparison, model: PairModel) -> tuple[Array, Array, float]:
    """The weight of all ways up to each match, as a table and each row's log scale; and the log
    weight of all alignments. Read backwards, the model is the same."""
    (rows, columns), held = pair.odds.shape, pair.column_holds
    table, scales = np.empty((rows, columns)), np.zeros(rows)
    usual = 1 - 2 * (model.short_open + model.long_open)
    # A gap's chance of closing is paid when it opens, which makes the two directions alike.
    short, long = (
        model.short_open * (1 - model.short_extend),
        model.long_open * (1 - model.long_extend),
    )
    ends = np.ones(max(rows, columns) + 1)
    for size in range(1, len(ends)):
        ends[size] = max(model.end_open * model.end_extend ** (size - 1), 1e-100)
    ready, down_short, down_long = ends[:columns].copy(), np.zeros(columns), np.zeros(columns)
    scale, total = 0.0, -np.inf
    for i in range(rows):
        ready[0] = ends[i] * np.exp(min(-scale, 400.0))
        largest, odds, stay = ready.max(), pair.odds[i], usual * pair.row_holds[i + 1]
        scale += np.log(largest)
        scales[i], across_short, across_long, match = scale, 0.0, 0.0, 0.0
        for j in range(columns):
            table[i, j] = ready[j] / largest
        for j in range(columns):
            match = table[i, j] * odds[j]
            gaps = across_short + across_long + (down_short[j] + down_long[j]) / largest
            if j + 1 < columns:
                ready[j + 1] = stay * held[j + 1] * match + gaps + 1e-290  # denormals are slow
            across_short = short * match + model.short_extend * across_short
            across_long = long * match + model.long_extend * across_long
            down_short[j] = short * match + model.short_extend * down_short[j] / largest
            down_long[j] = long * match + model.long_extend * down_long[j] / largest
            if i == rows - 1 and j + 1 < columns:
                total = np.logaddexp(total, scale + np.log(match * ends[columns - 1 - j]))
        total = np.logaddexp(total, scale + np.log(match * ends[rows - 1 - i]))
    return table, scales, total


def chances_of(pair: Comparison, model: PairModel) -> Array:
    ahead, ahead_scales, total = arrivals(pair, model)
    behind, behind_scales, _ = arrivals(Comparison(*(np.flip(own).copy() for own in pair)), model)
    half = np.exp(np.minimum(ahead_scales + behind_scales[::-1] - total, 1300) / 2)[:, None]
    return np.asarray(np.minimum((ahead * half) * (behind[::-1, ::-1] * half) * pair.odds, 1))


def match_probabilities(a: Array, b: Array, model: PairModel) -> Array:
    return chances_of(Comparison.of(a, b, model), model)


@kernel
def _through_thirds(weights: Weights, shares: Array, relaxed: Array, first: int, stop: int) -> None:
    _, starts, partners, values = weights
    sums = np.zeros(len(starts))
    for residue in range(first, stop):
        for i in range(starts[residue], starts[residue + 1]):
            sums[partners[i]] = 0.0
        for i in range(starts[residue], starts[residue + 1]):
            via, weight = partners[i], values[i] * shares[partners[i]]
            for j in range(np.uint64(starts[via]), np.uint64(starts[via + 1])):
                sums[np.uint32(partners[j])] += weight * values[j]
        for i in range(starts[residue], starts[residue + 1]):
            relaxed[i] = sums[partners[i]] + values[i] * (shares[residue] + shares[partners[i]])


def consistent(weights: Weights, shares: Array) -> Weights:
    """ProbCons's transformation: the mean, over all sequences, of the ways through each."""
    relaxed, by_residue = (
        np.empty(len(weights.values)),
        np.repeat(shares, np.diff(weights.first_residues)),
    )
    parallel_ranges(
        lambda a, b: _through_thirds(weights, by_residue, relaxed, a, b), len(by_residue), 100
    )
    kept = relaxed >= LEAST / 5
    starts = offsets(np.bincount(weights.owners[kept], minlength=len(by_residue)))
    return Weights(weights.first_residues, starts, weights.partners[kept], relaxed[kept])


def posterior_weights(codes: Sequence[Array], models: Sequence[PairModel]) -> tuple[Weights, Array]:
    """With each pair's similarity: the expected share of the shorter that is surely aligned."""
    firsts, similarity = offsets([len(own) for own in codes]), np.eye(len(codes))

    traits = [network().traits(own) for own in codes if any(model.context for model in models)]

    def chances(a: int, b: int, model: PairModel) -> Array:
        pair = Comparison.of(codes[a], codes[b], model)
        if model.context:
            pair = pair.in_context(network(), traits[a], traits[b], model.context)
        return chances_of(pair, model)

    def compare(pair: tuple[int, int]) -> tuple[Array, Array, Array]:
        table = np.mean([chances(*pair, model) for model in models], axis=0)
        i, j = np.nonzero(table >= LEAST)
        similarity[pair] = similarity[pair[::-1]] = (table[i, j] ** 2).sum() / min(table.shape)
        return (
            (i + firsts[pair[0]]).astype(np.int32),
            (j + firsts[pair[1]]).astype(np.int32),
            table[i, j],
        )

    found = [(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))]
    for first in track(range(len(codes)), "sequences compared"):
        found += parallel_map(compare, [(first, second) for second in range(first + 1, len(codes))])
    a, b, values = map(np.concatenate, zip(*found, strict=True))
    starts, order = group_by(np.append(a, b), firsts[-1])
    weights = Weights(firsts, starts, np.append(b, a)[order], np.append(values, values)[order])
    shares = 1 / (similarity**2).sum(axis=1)  # near-copies share one vote
    for _ in range(ROUNDS):
        weights = consistent(weights, shares / shares.sum())
    return weights, similarity
