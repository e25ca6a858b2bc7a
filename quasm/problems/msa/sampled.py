"""Many sequences, compared through a few: each residue is described by the columns of an
alignment of *seeds* that it may belong to, and two residues attract as far as those agree."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from quasm.arrays import Array, offsets
from quasm.problems.msa.choices import Placed
from quasm.problems.msa.guide import best_matching, guide_columns
from quasm.problems.msa.posteriors import LEAST, match_probabilities, posterior_weights
from quasm.problems.msa.scoring import LETTERS, PairModel
from quasm.progress import track
from quasm.threads import parallel_map

SEEDS, FEWEST_SEEDS, SEED_RESIDUES = 48, 12, 20_000
NEAREST, OTHERS = 4, 2  # seeds that a sequence is compared with
BUCKETS = 1 << 14  # for hashed k-mers
SAME_LETTER = 0.1  # its weight beside a column's; it decides only where no seed has a residue
BLOCK = 256


class Affinities(NamedTuple):
    first_residues: Array
    traits: Any  # sparse, by residue: the seeds' columns, and then letters
    likeness: Array  # by sequence and seed

    def objective(self, columns: Array) -> float:
        everything = np.arange(len(columns))
        together = self.couplings(Placed(0 * everything, everything, columns)).sum()
        return float(together - self.traits.power(2).sum()) / 2

    def couplings(self, placed: Placed) -> Any:
        own, width = self.traits[placed.residues].tocoo(), self.traits.shape[1]
        cells = np.unique(placed.columns[own.row] * width + own.col, return_inverse=True)[1]
        sums = sparse.csr_array((own.data, (placed.variables[own.row], cells)))
        return sums @ sums.T


def _sketches(codes: Sequence[Array], k: int) -> Any:
    """Unit vectors of the k-mers that each sequence has."""
    powers = LETTERS ** np.arange(k)
    rows = [np.unique(np.convolve(own, powers) * 40_503 % 1_000_003 % BUCKETS) for own in codes]
    sizes = np.array([len(own) for own in rows])
    values = np.repeat(sizes**-0.5, sizes)
    return sparse.csr_array((values, np.concatenate(rows), offsets(sizes)), (len(rows), BUCKETS))


def _seeds(sketches: Any, lengths: Array, count: int) -> tuple[list[int], Array]:
    """Sequences of a usual length, drawn as in k-means++; and each one's likeness to them."""
    rng, usual = np.random.default_rng(0), np.median(lengths)
    fit, nearest = np.minimum(lengths / usual, usual / lengths) ** 4, np.zeros(len(lengths))
    seeds, likeness = list[int](), []
    for _ in range(count):
        chances = fit * (1.001 - nearest) ** 2
        chances[seeds] = 0
        seeds.append(int(rng.choice(len(lengths), p=chances / chances.sum())))
        likeness.append(sketches @ sketches[[seeds[-1]]].toarray()[0])
        nearest = np.maximum(nearest, likeness[-1])
    return seeds, np.transpose(likeness)


def sampled_affinities(codes: Sequence[Array], model: PairModel, k: int) -> Affinities:
    lengths = np.array([len(own) for own in codes])
    count = int(np.clip(SEED_RESIDUES / np.median(lengths), FEWEST_SEEDS, SEEDS))
    seeds, likeness = _seeds(_sketches(codes, k), lengths, min(count, len(codes)))
    weights, similarity = posterior_weights([codes[seed] for seed in seeds], [model])
    columns = guide_columns(weights, similarity)
    of_seed, width = np.split(columns, weights.first_residues[1:-1]), columns.max() + 1

    def described(number: int) -> tuple[Array, Array, Array]:
        order, own = np.argsort(-likeness[number], kind="stable"), codes[number]
        far = np.random.default_rng(number).permutation(order[NEAREST:])[:OTHERS]
        table, total = np.zeros((len(own), width + LETTERS), np.float32), 0.0
        for seed in (*order[:NEAREST], *far):
            chances = match_probabilities(own, codes[seeds[seed]], model)
            trust = (np.square(chances).sum() / len(own)) ** 2 + 1e-9
            table[:, of_seed[seed]] += trust * chances
            total += trust
        table[np.arange(len(own)), width + own] = SAME_LETTER * total
        residues, traits = np.nonzero(table >= 2 * LEAST * total)
        return np.bincount(residues), traits.astype(np.int32), table[residues, traits] / total

    found = []
    for first in track(range(0, len(codes), BLOCK), "blocks of sequences"):
        found += parallel_map(described, range(first, min(first + BLOCK, len(codes))))
    sizes, traits, values = map(np.concatenate, zip(*found, strict=True))
    shape = lengths.sum(), width + LETTERS
    table = sparse.csr_array((values.astype(float), traits, offsets(sizes)), shape)
    return Affinities(offsets(lengths), table, likeness)


def _halves(points: Array, rng: np.random.Generator) -> Array:
    """By 2-means. Neither half is under a tenth, which keeps the tree shallow."""
    side = (points - points.mean(axis=0)) @ rng.normal(size=points.shape[1])
    for _ in range(5):
        if (side > 0).all() or (side <= 0).all():
            break
        one, other = points[side > 0].mean(axis=0), points[side <= 0].mean(axis=0)
        side = (points - (one + other) / 2) @ (one - other)
    least = max(len(points) // 10, 1)
    size = np.clip((side <= 0).sum(), least, len(points) - least)
    return np.asarray(np.argsort(np.argsort(side, kind="stable")) < size)


def tree_columns(affinities: Affinities, seed: int) -> Array:
    """A guide alignment, along a tree that halves the sequences again and again."""
    firsts, traits, likeness = affinities
    columns, rng = np.zeros(firsts[-1], np.int64), np.random.default_rng(seed)

    def aligned(members: Array) -> tuple[Array, Any]:
        """Their residues, and the sum of traits in each of their columns."""
        if len(members) == 1:
            start, stop = firsts[members[0] : members[0] + 2]
            columns[start:stop] = np.arange(stop - start)
            return np.arange(start, stop), traits[start:stop]
        half = _halves(likeness[members], rng)
        one, other = aligned(members[half]), aligned(members[~half])
        residues, sums = (one[0], other[0]), (one[1], other[1])
        merged = best_matching((sums[0] @ sums[1].T).toarray())
        width, moved = max(own[-1] for own in merged) + 1, []
        for own, table, new in zip(residues, sums, merged, strict=True):
            columns[own] = new[columns[own]]
            starts = table.indptr[np.searchsorted(new, np.arange(width + 1))]
            moved.append(
                sparse.csr_array((table.data, table.indices, starts), (width, table.shape[1]))
            )
        return np.concatenate(residues), moved[0] + moved[1]

    aligned(np.arange(len(likeness)))
    return columns
