import json
import re
from itertools import combinations

import numpy as np
import pytest
import RNA
from pytest import approx

import plain
from plain import DATA
from published import TABLE_I
from quasm.genome.dna import Record
from quasm.methods.options import Options
from quasm.methods.solve import solve
from quasm.problems.rna.encode import encode_rna
from quasm.problems.rna.helices import Helices, conflicting
from quasm.problems.rna.structure import Structure
from scores import base_pairs
from simulate import random_dna

HAIRPINS = "GGGCGCAAAAGCGCCCAAAAACCGGACAAAAGUCCGG"
KNOT = "GGCGCGAAAACUGCUGCGCGCCAAAAAACAGCAG"


def fold(pipe, text, options="", decode=""):
    return pipe(f"encode rna {options}", "solve", f"decode {decode}", stdin=text).splitlines()


@pytest.mark.parametrize("name", TABLE_I)
def test_table_one_and_its_optima(name):
    sequence, conflicts, optimum = TABLE_I[name]
    model = encode_rna([Record(name, sequence)], paper=True)
    (part,) = model.parts
    assert (part.variables, len(part.constraints.conflicts)) == (int(name[4:]), conflicts)
    assert solve(model, Options(method="anneal")).parts[0].best.energy == approx(optimum)


@pytest.mark.parametrize("crossing", [False, True])
def test_helices_conflict_when_their_pairs_do(rng, crossing):
    firsts, lengths = np.sort(rng.integers(0, 30, 60)), rng.integers(2, 5, 60)
    helices = Helices(firsts, firsts + 2 * lengths + rng.integers(2, 20, 60), lengths, lengths)
    pairs = [[(i + k, j - k) for k in range(n)] for i, j, n in helices.rows()]

    def clash(one, other):
        shared = {*np.ravel(one)} & {*np.ravel(other)}
        return shared or (not crossing and any(i < a < j < b for i, j in one for a, b in other))

    expected = [[a, b] for a in range(60) for b in range(a + 1, 60) if clash(pairs[a], pairs[b])]
    assert conflicting(helices, crossing).tolist() == expected


@pytest.mark.parametrize(
    "options", [{}, {"pseudoknots": True}, {"paper": True}, {"model": "quartets"}]
)
def test_minima_are_the_best_feasible_bits(rng, options):
    records = [
        Record(str(i), random_dna(rng, 16 if "paper" in options or "model" in options else 24))
        for i in range(90)
    ]
    parts = [part for part in encode_rna(records, **options).parts if 2 <= part.variables <= 18]
    assert len(parts) > 5
    for part in parts:
        assert part.constraints.satisfied(plain.minima(part)[1]).all()


def test_the_default_branches_and_prints_what_rnafold_would(pipe):
    structure, energy = RNA.fold(HAIRPINS)
    assert fold(pipe, f">two hairpins\n{HAIRPINS}\n") == [
        ">two hairpins",
        HAIRPINS,
        f"{structure} ({energy:6.2f})",
    ]


def test_the_published_model_has_one_stem_and_the_branched_one_two(pipe):
    for options, stems in (("--paper", 1), ("--model quartets", 2)):
        assert len(re.findall(r"\(\.+\)", fold(pipe, HAIRPINS, options)[1])) == stems


def test_pseudoknots_cross(pipe):
    assert fold(pipe, KNOT, "--pseudoknots")[1] == "((((((....[[[[[[))))))......]]]]]]"
    assert "[" not in fold(pipe, KNOT)[1]


def test_brackets_read_back_to_the_same_pairs(rng):
    pairs = sorted(map(tuple, np.sort(rng.permutation(40).reshape(-1, 2)).tolist()))
    assert base_pairs(Structure(Record("r", "A" * 40), pairs).dot_bracket()) == set(pairs)


def test_ct_and_bpseq_hold_the_same_pairs(pipe):
    expected = base_pairs(fold(pipe, KNOT, "--pseudoknots")[1])
    for form, column in (("ct", 4), ("bpseq", 2)):
        rows = [
            line.split()
            for line in fold(pipe, f">k\n{KNOT}", "--pseudoknots", f"--format {form}")[1:]
        ]
        found = {(int(row[0]) - 1, int(row[column]) - 1) for row in rows}
        assert {(i, j) for i, j in found if i < j} == expected and len(rows) == len(KNOT)


def test_top_structures_are_distinct_and_start_with_the_best(pipe):
    _, *structures = fold(pipe, HAIRPINS, decode="--top 4")
    assert len(structures) == 4 and structures[0] == fold(pipe, HAIRPINS)[1]
    assert min(len(base_pairs(a) ^ base_pairs(b)) for a, b in combinations(structures, 2)) >= 4


def test_spelling_does_not_change_the_fold(pipe):
    typed = HAIRPINS.lower().replace("u", "t")
    out = fold(pipe, f">a\n{typed[:9]}-\n{typed[9:]}\n>a\n{HAIRPINS}\n>flat\nAANAAAA\n")
    assert (out[1], out[2]) == (typed, out[5]) and out[6:] == [
        ">flat",
        "AANAAAA",
        "....... (  0.00)",
    ]


@pytest.mark.parametrize(
    "text, cause", [("GGG&CCC", "two strands"), (">p\nMKLVEF", "protein"), (">e\n", "no sequence")]
)
def test_what_cannot_be_folded(refused, text, cause):
    assert cause in refused("encode rna", stdin=text)


def test_a_long_sequence_splits_into_parts(pipe, rng):
    text = "AAAAAAAAAA".join([(DATA / "rna.fa").read_text().split("\n")[1], HAIRPINS, KNOT])
    assert len(json.loads(pipe("encode rna", stdin=text))["parts"]) > 1


def test_the_published_model_refuses_a_long_sequence(refused, rng):
    assert "leave out --paper" in refused("encode rna --paper", stdin=random_dna(rng, 2000))
