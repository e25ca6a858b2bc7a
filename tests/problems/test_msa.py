import io
import json
from dataclasses import replace
from math import comb

import numpy as np
import pytest
from Bio import AlignIO
from pytest import approx

import plain
from plain import DATA, sequences
from quasm.genome.dna import Record, reverse_complement
from quasm.methods.options import Options
from quasm.methods.solve import solve
from quasm.problems.msa import context
from quasm.problems.msa.decode import decode_msa
from quasm.problems.msa.encode import encode_msa
from quasm.problems.msa.ensemble import guide_ensemble
from quasm.problems.msa.guide import best_matching
from quasm.problems.msa.posteriors import (
    Comparison,
    Weights,
    chances_of,
    consistent,
    match_probabilities,
)
from quasm.problems.msa.published import Settings
from quasm.problems.msa.scoring import (
    guess_alphabet,
    letter_codes,
    pair_models,
    substitution_scores,
)
from scores import sum_of_pairs
from simulate import evolved_family, family, fasta


def records(*texts):
    return [Record(f"s{i}", text) for i, text in enumerate(texts)]


def needleman_wunsch(gains):
    best = np.zeros(np.add(gains.shape, 1))
    for i, j in np.ndindex(gains.shape):
        best[i + 1, j + 1] = max(best[i, j] + gains[i, j], best[i, j + 1], best[i + 1, j])
    return best[-1, -1]


def test_the_toy_has_one_minimum():
    least, best = plain.minima(encode_msa(records("AG", "G"), paper=Settings()).parts[0])
    assert (least, best.tolist()) == (approx(-1), [[1, 0, 0, 1, 0, 1]])


@pytest.mark.parametrize("texts", [("AG", "G"), ("ACG", "AG", "C"), ("AC", "C", "A")])
def test_feasible_states_number_as_in_equation_a6(texts):
    (part,), width = encode_msa(records(*texts), paper=Settings()).parts, len(texts[0])
    count = part.constraints.satisfied(plain.all_bits(part.variables)).sum()
    assert count == np.prod([comb(width, width - len(text)) for text in texts])


@pytest.mark.parametrize("seed", range(5))
def test_two_sequences_align_as_by_needleman_wunsch(seed):
    a, b = ("".join(np.random.default_rng([seed, n]).choice(list("ACG"), n)) for n in (4, 3))
    model = encode_msa(records(a, b), paper=Settings(extra_columns=3))
    gains = np.array([[1 if x == y else -1 for y in b] for x in a])
    assert solve(model, Options(method="exact")).parts[0].best.energy == approx(
        -needleman_wunsch(gains)
    )


@pytest.mark.parametrize("spread", [0, 1])
def test_posteriors_match_a_sum_over_all_alignments(rng, spread):
    holds = [np.exp(spread * rng.normal(size=size + 1)) for size in (5, 4)]
    (model,), a, b = pair_models("dna"), letter_codes("ACGTA", "dna"), letter_codes("AGTC", "dna")
    stay = 1 - 2 * (model.short_open + model.long_open)

    def end(size):
        return model.end_open * model.end_extend ** (size - 1) if size else 1

    def gap(size, u, v):
        kinds = (model.short_open, model.short_extend), (model.long_open, model.long_extend)
        return (
            sum(opening * more ** (size - 1) * (1 - more) for opening, more in kinds)
            if size
            else stay * holds[0][u] * holds[1][v]
        )

    paths = [
        ([(i, j)], end(i + j) * model.odds[a[i], b[j]]) for i, j in np.ndindex(5, 4) if not i * j
    ]
    expected, total = np.zeros((5, 4)), 0
    for pairs, weight in paths:
        i, j = pairs[-1]
        if i == 4 or j == 3:
            total += weight * end(4 - i + 3 - j)
            expected[tuple(np.transpose(pairs))] += weight * end(4 - i + 3 - j)
        onward = (
            (u, v) for u in range(i + 1, 5) for v in range(j + 1, 4) if u == i + 1 or v == j + 1
        )
        paths += [
            ([*pairs, (u, v)], weight * gap(u - i + v - j - 2, u, v) * model.odds[a[u], b[v]])
            for u, v in onward
        ]
    assert chances_of(Comparison(model.odds[a][:, b], *holds), model) == approx(expected / total)
    assert spread or match_probabilities(a, b, model) == approx(expected / total)


def test_the_network_matches_its_plain_twin(rng):
    codes, net = rng.choice(context.KNOWN, 11), context.network()
    states = {place: net.letters[code] for place, code in enumerate(codes)}
    for layer, stride in enumerate(context.STRIDES):
        before = dict(states)
        for place in states:
            seen = [before.get(place + step, 0 * before[0]) for step in (-stride, 0, stride)]
            units = np.maximum(np.concatenate(seen) @ net.inward[layer] + net.biases[layer], 0)
            states[place] = before[place] + units @ net.outward[layer]
    expected = np.array(list(states.values())) @ net.output + net.offsets
    assert net.traits(codes) == approx(expected, abs=1e-4)


def test_a_loop_takes_gaps_sooner_than_a_helix_and_unknown_letters_say_nothing():
    helix, loop = "SEEELARRLLELLRKA", "GNPDGSPGD"
    traits = context.network().traits(letter_codes(helix + loop + helix + "XBZ?", "protein"))
    holds = context.holds(traits)
    assert holds[4:13].min() > holds[18:24].max() and not traits[-4:].any()


def test_long_and_unequal_sequences_do_not_overflow(rng):
    long = rng.integers(0, 20, 3000)
    for other, offset in ((long, 0), (long[2800:2900], 2800)):
        table = match_probabilities(long, other, pair_models("protein")[0])
        assert np.isfinite(table).all() and np.diag(table[offset:]).mean() > 0.9


def test_consistency_is_a_matrix_product(rng):
    owner = np.repeat(np.arange(3), 4)
    dense = rng.uniform(0.2, 1, (12, 12)) * (owner[:, None] != owner)
    dense, shares = (dense + dense.T) / 2, np.array([0.5, 0.3, 0.2])
    rows, columns = np.nonzero(dense)
    weights = Weights(
        np.arange(0, 13, 4), np.arange(0, 97, 8), columns.astype(np.int32), dense[rows, columns]
    )
    full = dense + np.eye(12)
    assert consistent(weights, shares).values == approx(
        (full * shares[owner] @ full)[rows, columns]
    )


def test_profiles_merge_for_the_most_gain(rng):
    gains = rng.random((9, 12)) * (rng.random((9, 12)) < 0.3)
    of_row, of_column = best_matching(gains)
    assert (np.diff(of_row) > 0).all() and (np.diff(of_column) > 0).all()
    assert gains[of_row[:, None] == of_column].sum() == approx(needleman_wunsch(gains))


@pytest.mark.parametrize("matrix", [None, "BLOSUM62"])
def test_window_minima_are_feasible(rng, matrix, monkeypatch):
    monkeypatch.setattr("quasm.problems.msa.windows.WORTH_TRYING", 0)
    models = (
        encode_msa(records(*family(rng, 3, 14, change=0.4).values()), matrix=matrix)
        for _ in range(40)
    )
    parts = [part for model in models for part in model.parts if part.variables <= 18]
    assert len(parts) > 5
    for part in parts:
        assert (
            part.is_feasible(part.start) and part.constraints.satisfied(plain.minima(part)[1]).all()
        )


def test_the_summary_gives_the_true_objective(pipe, quasm):
    done = quasm(
        "decode",
        stdin=pipe(
            f"encode msa --matrix blosum62 {DATA}/family.fa",
            "solve --method anneal --iterations 20 --restarts 4",
        ),
    )
    rows, scores = sequences(done.out), substitution_scores("BLOSUM62")
    pairs = (
        (x, y) for i, a in enumerate(rows) for b in rows[:i] for x, y in zip(a, b, strict=True)
    )
    total = sum(scores[ord(x) - 65, ord(y) - 65] for x, y in pairs if "-" not in (x, y))
    assert f"objective {total:.2f} (the guide's: " in done.err
    assert total > float(done.err.split("guide's: ")[1].split(")")[0])


@pytest.mark.parametrize(
    "form, reader",
    [
        ("fasta", "fasta"),
        ("clustal", "clustal"),
        ("stockholm", "stockholm"),
        ("phylip", "phylip-relaxed"),
    ],
)
def test_every_format_keeps_names_order_and_letters(pipe, rng, form, reader):
    texts = dict(zip(["z", "a" * 45, "m|1"], family(rng, 3, 90).values(), strict=True))
    texts["z"] = texts["z"].lower()[:40] + "xUB" + texts["z"][40:] + "*"
    out = pipe("encode msa", "solve", f"decode --format {form}", stdin=fasta(texts))
    alignment = AlignIO.read(io.StringIO(out), reader)
    assert [(row.id, str(row.seq).replace("-", "")) for row in alignment] == list(texts.items())
    assert all(set(alignment[:, column]) != {"-"} for column in range(len(alignment[0])))


def test_a_deletion_is_found_and_one_sequence_returned(pipe):
    text = "MKWVTFISLLFLFSSAYSRGVFRRDAHKSEVAHRFKDLGEE"
    out = pipe(
        "encode msa", "solve", "decode", stdin=fasta(dict(a=text, b=text[:16] + text[22:], c=text))
    )
    assert sequences(out) == [text, text[:16] + "-" * 6 + text[22:], text]
    assert sequences(pipe("encode msa", "solve", "decode", stdin=">a\nAC-GT\n")) == ["ACGT"]
    assert not json.loads(pipe("encode msa", stdin=fasta(dict(a=text, b=text))))["parts"]


def test_alphabets():
    assert [guess_alphabet([text]) for text in ("acgtn", "ACGU", "ACDEF")] == [
        "dna",
        "rna",
        "protein",
    ]


@pytest.mark.parametrize(
    "text, cause",
    [
        (">a\nAC\n>a\nAG\n", "record 2 is named 'a', like record 1"),
        (">\nAC\n", "record 1 has no name"),
        (">a\nAC\n>b\n", "record 2 (b) has no sequence"),
        (">a\nAC1\n", "'1' at position 3"),
        (fasta({"long": "ACGT" * 1300}), "over the limit of 5,000"),
    ],
)
def test_what_cannot_be_aligned(refused, text, cause):
    assert cause in refused("encode msa", stdin=text)


def aligned(pipe, texts):
    return sequences(pipe("encode msa", "solve", "decode", stdin=fasta(texts)))


def test_any_choice_among_guides_is_an_alignment_with_its_own_objective(rng):
    texts = family(rng, 6, 70, change=0.5).values()
    model = encode_msa(records(*texts))
    found = guide_ensemble([letter_codes(text, "protein") for text in texts], "protein")
    solved = solve(model)
    assert decode_msa(solved).objective >= max(map(found.objective, found.guides)) - 1e-9
    assert sum(part.variables for part in model.parts) > 10
    assert_objective_follows(rng, model, solved, found.objective)


def assert_objective_follows(rng, model, solved, objective):
    for part, own in zip(model.parts, solved.parts, strict=True):
        chosen = [rng.choice(group) for group in part.constraints.one_hot]
        bits = np.isin(np.arange(part.variables), chosen).astype(np.uint8)
        text, energy = "".join(map(str, bits)), part.polynomial.energy(bits)
        own.samples[:] = [replace(own.best, bits=text, energy=energy)]
    result = decode_msa(solved)
    columns = [np.flatnonzero(np.array(list(row.sequence)) != "-") for row in result.rows]
    assert result.objective == approx(objective(np.concatenate(columns)))


def test_a_large_family_is_aligned_through_seeds(rng):
    truth = evolved_family(rng, 90, 60, 0.15)
    texts = [row.replace("-", "") for row in truth.values()]
    model = encode_msa(records(*texts))
    solved = solve(model)
    rows = dict(zip(truth, (row.sequence for row in decode_msa(solved).rows), strict=True))
    assert sum_of_pairs(truth, rows) > 0.85
    assert any(len(firsts) > 1 for p in model.problem["parts"].values() for firsts, _ in p["items"])
    found = guide_ensemble([letter_codes(text, "protein") for text in texts], "protein")
    assert_objective_follows(rng, model, solved, found.objective)


def test_many_copies_of_one_sequence_need_no_gap(pipe):
    assert aligned(pipe, {str(n): "MKWV?F" for n in range(70)}) == ["MKWV?F"] * 70


@pytest.mark.parametrize(
    "letters, change, said",
    [
        ("ACGT", reverse_complement, "reverse-complement seq3"),
        ("ACGT", lambda text: text[70:] + text[:70], "rotate seq3"),
        ("ACDEFGHIKL", lambda text: "ACGT" * 30, "DNA among proteins, and all are aligned as"),
        ("ACGT", lambda text: text[40:], None),
    ],
)
def test_a_member_that_cannot_be_aligned_is_named(quasm, rng, letters, change, said):
    texts = family(rng, 5, 250, letters, 0.03)
    err = quasm("encode msa", stdin=fasta(texts | {"seq3": change(texts["seq3"])})).err
    assert said in err if said else "warning" not in err
