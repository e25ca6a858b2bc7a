"""A family of sequences to a model of their alignment."""

import logging
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from quasm import limits
from quasm.arrays import Array, group_by, offsets
from quasm.genome.dna import Record
from quasm.model.part import Model, Part
from quasm.problems.msa.choices import choice_parts, in_one_frame, stretches_of
from quasm.problems.msa.ensemble import guide_ensemble, pair_sum
from quasm.problems.msa.guide import guide_columns
from quasm.problems.msa.oddities import warn_of_oddities
from quasm.problems.msa.posteriors import Weights, posterior_weights
from quasm.problems.msa.published import Settings, column_part
from quasm.problems.msa.scoring import (
    LETTERS,
    guess_alphabet,
    letter_codes,
    pair_models,
    substitution_scores,
)
from quasm.problems.msa.windows import BAND, Bands, column_ranges, sure_columns
from quasm.problems.packing import describe

log = logging.getLogger(__name__)


class Encoded(NamedTuple):
    columns: Array  # of the best guide
    objective: float
    parts: Sequence[tuple[Part, list[Any]]]


def _check_size(records: Sequence[Record], all_pairs: bool) -> None:
    advice, lengths = "align fewer or shorter sequences", [len(r.sequence) for r in records]
    limits.require("residues in a sequence to align", max(lengths), limits.MSA_LENGTH, advice)
    limits.require("residues to align", sum(lengths), limits.MSA_RESIDUES, advice)
    if all_pairs:
        advice = "leave out --matrix and --paper"
        limits.require("sequences to align", len(records), limits.MSA_SEQUENCES, advice)
        limits.require("sequences x residues", len(records) * sum(lengths), limits.MSA_SIZE, advice)


def _matrix_weights(firsts: Array, codes: Array, columns: Array, scores: Array) -> Weights:
    """Sum-of-pairs weights between all residues near enough to share a column."""
    starts, order = group_by(columns, columns.max() + 1)
    sequence_of = np.repeat(np.arange(len(firsts) - 1), np.diff(firsts))
    low, high = (
        starts[np.maximum(columns - 2 * BAND, 0)],
        starts[np.minimum(columns + 2 * BAND + 1, len(starts) - 1)],
    )
    a = np.repeat(np.arange(len(columns)), high - low)
    b = np.concatenate([order[i:j] for i, j in zip(low, high, strict=True)])
    a, b = np.array([a, b])[:, sequence_of[a] != sequence_of[b]]
    return Weights(firsts, group_by(a, len(columns))[0], b, scores[codes[a], codes[b]])


def _by_matrix(names: list[str], codes: list[Array], alphabet: str, scores: Array) -> Encoded:
    """Single residues move near their columns in one guide."""
    weights, similarity = posterior_weights(codes, pair_models(alphabet))
    columns = guide_columns(weights, similarity)
    sure = sure_columns(weights, columns)
    low, high = column_ranges(weights, columns, sure)
    weights = _matrix_weights(weights.first_residues, np.concatenate(codes), columns, scores)
    bands = Bands(weights, columns, low, high, names)
    log.info(f"presolve fixed {np.mean(low == high):.0%} of the residues")
    parts = [bands.part(f"window{n}", free) for n, free in enumerate(bands.windows(sure), 1)]
    return Encoded(columns, pair_sum(weights, columns), parts)


def _by_guides(names: list[str], codes: list[Array], alphabet: str) -> Encoded:
    guides, couplings, objective = guide_ensemble(codes, alphabet)
    places, firsts = in_one_frame(guides), offsets([len(own) for own in codes])
    stretches = stretches_of(places, firsts)
    free = sum(len(own.firsts) * own.places.shape[1] for own in stretches)
    log.info(f"{len(guides)} guides leave {free / firsts[-1]:.1%} of the residues to the solver")

    def label(residue: int) -> str:
        member = int(np.searchsorted(firsts, residue, "right")) - 1
        return f"{names[member]}:{residue - firsts[member] + 1}"

    parts = list(choice_parts(stretches, places[0], couplings, label)) if stretches else []
    return Encoded(places[0], objective(places[0]), parts)


def encode_msa(
    records: Sequence[Record],
    alphabet: str | None = None,
    matrix: str | None = None,
    paper: Settings | None = None,
) -> Model:
    """`matrix` names a substitution matrix to weigh pairs by. `paper` selects that model."""
    _check_size(records, bool(matrix or paper))
    if alphabet is None:
        alphabet = guess_alphabet([record.sequence for record in records])
        log.info(f"the letters look like {alphabet}; --alphabet overrides that")
    warn_of_oddities(records, alphabet)
    names, codes = [r.name for r in records], [letter_codes(r.sequence, alphabet) for r in records]
    scores = substitution_scores(matrix) if matrix else 2 * np.eye(LETTERS) - 1
    problem: dict[str, Any] = {"kind": "msa", "paper": paper is not None, "alphabet": alphabet}
    problem["records"] = [record._asdict() for record in records]
    if paper:
        part, items = column_part(names, codes, scores, paper)
        columns = np.concatenate([np.arange(len(own)) for own in codes])
        return Model(
            [part], problem | {"columns": columns.tolist(), "parts": {part.name: describe(items)}}
        )
    columns, objective, parts = (
        _by_matrix(names, codes, alphabet, scores) if matrix else _by_guides(names, codes, alphabet)
    )
    problem |= {
        "columns": columns.tolist(),
        "guide_objective": objective,
        "parts": {
            p.name: describe(items) | {"guide_energy": p.polynomial.energy(p.start)}
            for p, items in parts
            if p.start is not None
        },
    }
    return Model([part for part, _ in parts], problem)
