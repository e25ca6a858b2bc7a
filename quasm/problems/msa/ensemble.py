"""Guide alignments that differ as much as the evidence allows, and the weights that judge them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.jit import kernel
from quasm.problems.msa.choices import Couplings, Placed
from quasm.problems.msa.guide import guide_columns
from quasm.problems.msa.posteriors import Weights, posterior_weights
from quasm.problems.msa.scoring import pair_models, rival_models

ALL_PAIRS, ALL_CELLS = 50, 4e9  # sequences, and pairs of residues, up to which all are compared
RIVAL_CELLS = 5e8  # pairs of residues that the rival models may compare between them
POWER = 0.6  # of the probabilities, which consistency leaves too far apart
CONTEXT = 1.15  # the network is fitted to pairs, and a family bears sharper odds
TREES, MANY = 3, 3000  # guides of a large family; two from so many sequences on


class Ensemble(NamedTuple):
    guides: list[Array]  # the best first
    couplings: Couplings
    objective: Callable[[Array], float]


def pair_sum(weights: Weights, columns: Array) -> float:
    return float(weights.values @ (columns[weights.owners] == columns[weights.partners])) / 2


@kernel
def _meetings(weights: Weights, placed: Placed, starts: Array) -> list[tuple[int, int, float]]:
    """Both variables and the weight, wherever two residues may share a column."""
    found = [(0, 0, 0.0)]
    for a in range(len(placed.residues)):
        residue, variable = placed.residues[a], placed.variables[a]
        for k in range(weights.starts[residue], weights.starts[residue + 1] if variable else 0):
            for b in range(starts[weights.partners[k]], starts[weights.partners[k] + 1]):
                if placed.columns[a] == placed.columns[b]:
                    found.append((placed.variables[b], variable, weights.values[k]))
    return found


def _couplings(weights: Weights, placed: Placed) -> Any:
    from scipy.sparse import coo_array

    order = np.argsort(placed.residues, kind="stable")
    placed = Placed(*(own[order] for own in placed))
    starts = np.searchsorted(placed.residues, np.arange(len(weights.starts)))
    a, b, values = np.array(_meetings(weights, placed, starts)).T
    return coo_array((values, (a.astype(int), b.astype(int))), (placed.variables.max() + 1,) * 2)


def _cells(codes: Sequence[Array]) -> float:
    return sum(map(len, codes)) ** 2 / 2


def _of_all_pairs(codes: Sequence[Array], alphabet: str) -> Ensemble:
    (usual,) = pair_models(alphabet)
    helped = usual._replace(context=CONTEXT if alphabet == "protein" else 0.0)
    weights, similarity = posterior_weights(codes, [helped])
    weights = weights._replace(values=weights.values**POWER)
    guides = [guide_columns(weights, similarity)]
    for model in rival_models(alphabet)[: max(int(RIVAL_CELLS / _cells(codes)), 1)]:
        guides.append(guide_columns(*posterior_weights(codes, [model])))
    return Ensemble(guides, partial(_couplings, weights), partial(pair_sum, weights))


def _of_a_sample(codes: Sequence[Array], alphabet: str) -> Ensemble:
    from quasm.problems.msa.sampled import sampled_affinities, tree_columns

    found = sampled_affinities(codes, pair_models(alphabet)[0], 3 if alphabet == "protein" else 7)
    guides = [tree_columns(found, seed) for seed in range(TREES - (len(codes) >= MANY))]
    return Ensemble(guides, found.couplings, found.objective)


def guide_ensemble(codes: Sequence[Array], alphabet: str) -> Ensemble:
    few = len(codes) <= ALL_PAIRS and _cells(codes) <= ALL_CELLS
    found = (_of_all_pairs if few else _of_a_sample)(codes, alphabet)
    return found._replace(guides=sorted(found.guides, key=lambda own: -found.objective(own)))
