"""Reactivities, constraints, confidences and long stems."""

import json

import numpy as np
import pytest
import RNA
from pytest import approx

from quasm.formats.rna.reactivities import read_reactivities
from quasm.genome.dna import Record, reverse_complement
from quasm.problems.rna.ensemble import pair_table
from quasm.problems.rna.helices import worthwhile_helices
from quasm.problems.rna.strand import Strand
from scores import base_pairs
from simulate import random_dna

TWO = "GGGCGCAAAAGCGCCCAAAAACCGGACAAAAGUCCGG"
# The middle strand pairs equally well with the first and the last.
SWITCH = "GCAGUCC" + "AAAA" + "GGACUGC" + "AAAA" + "GCAGUCC"
KNOT = "GGCGCGAAAACUGCUGCGCGCCAAAAAACAGCAG"


@pytest.fixture
def fold(pipe):
    def call(text, encode="", decode=""):
        return pipe(f"encode rna {encode}", "solve", f"decode {decode}", stdin=text).splitlines()

    return call


def shape(values):
    return "".join(f"{at}\t{value}\n" for at, value in enumerate(values, 1))


@pytest.mark.parametrize("reactive, pair", [(range(7), (11, 28)), (range(22, 29), (0, 17))])
def test_reactivities_choose_between_equal_folds(fold, write, reactive, pair):
    path = write("x.shape", shape(1.5 if at in reactive else -999 for at in range(29)))
    assert pair in base_pairs(fold(SWITCH, f"--shape {path}")[1])


@pytest.mark.parametrize(
    "text",
    [
        "1 0.5\n2 -999\n3 0\n4 1.25\n",
        "1\t0.5\t0.1\tG\n2\tnan\t0\tA\n3\t0\t0.1\tT\n4\t1.25\t0.2\tc\n",
        "1 G 0.5\n2 A\n3 U 0\n4 C 1.25\n",
        "\ufeffRun 7\r\n\r\nPosition;Reactivity\r\n1;0,5\r\n;\r\n3;0\r\n4; 1,25\r\n",
        "Nucleotide,Sequence,Depth,Norm_profile\n1,G,9,.5\n2,A,0,NA\n3,U,9,0\n4,C,9,1.25\n",
        ">r\n0.5\nNaN\n0\n1.25\n",
    ],
)
def test_forms_of_reactivities(write, text):
    (values,) = read_reactivities(write("data", text), [Record("r", "GAUC")])
    assert values == approx([0.5, np.nan, 0, 1.25], nan_ok=True)


def test_profiles_find_their_records(write):
    records, a, b = [Record("a", "GA"), Record("b", "GAU")], shape([1, 2]), shape([3, 4, 5])
    for paths in (
        [write("b.shape", b), write("a.map", a)],
        [write("both", a + b)],
        [write("named", f">b\n{b}>a\n{a}")],
    ):
        assert [own.tolist() for own in read_reactivities(paths, records)] == [[1, 2], [3, 4, 5]]


@pytest.mark.parametrize(
    "text, cause",
    [
        (shape([0] * 38), "ends at position 38, but the RNA has 37 bases"),
        (shape([0] * 30), "fill it up with -999"),
        ("1 0.1 0 G\n37 0.2 0 C\n", "base 37 is C, but G in the RNA"),
        ("1 0\n2 high\n", ":2: the reactivity is 'high'"),
        ("0 1\n1 1\n", "they count from 1"),
        ("1 0\n5 0\n5 1\n", "position 5 follows 5"),
    ],
)
def test_reactivities_of_another_rna_are_refused(refused, write, text, cause):
    assert cause in refused("encode rna --shape", write("x.shape", text), stdin=TWO)


def test_shifted_raw_and_dms_data_are_recognised(quasm, write):
    text, paired = TWO * 2, np.array(list(RNA.fold(TWO)[0] * 2)) != "."

    def told(values):
        return quasm("encode rna --shape", write("x.shape", shape(values)), stdin=text).err

    values = np.where(paired, 0.05, 1.0)
    assert "warning" not in told(values)
    assert "with -2 added" in told(np.roll(values, 2))
    assert "look raw, and are divided by 0.02" in told(values / 50)
    assert "as with DMS" in told(values * np.isin(list(text), ["A", "C"]))


@pytest.mark.parametrize(
    "marks, pair",
    [
        ("xxx" + "." * 26, (11, 28)),
        ("." * 26 + "xxx", (0, 17)),
        ("|" + "." * 28, (0, 17)),
        ("." * 11 + "<" + "." * 17, (11, 28)),
        ("." * 11 + ">" + "." * 17, (6, 11)),
        ("(" + "." * 16 + ")" + "." * 11, (3, 14)),
        ("." * 7 + "(" + "." * 13 + ")" + "." * 7, (7, 21)),
    ],
)
def test_constraints_are_obeyed(fold, write, marks, pair):
    _, text, structure = fold(f">s\n{SWITCH}\n{marks}\n")
    assert text == SWITCH and pair in base_pairs(structure) and "[" not in structure
    assert fold(SWITCH, f"--constraints {write('c.txt', marks)}") == [text, structure]


def test_constraints_that_cannot_hold(quasm, pipe, refused):
    assert "3 marks for 37 bases" in refused("encode rna", stdin=f">a\n{TWO}\nx.x\n")
    assert "'(' at position 2 has no partner" in refused("encode rna", stdin=">a\nGGAAC\n.(...\n")
    samples = pipe("encode rna", "solve", stdin=">a\nAAAAAA\n|.....\n")
    assert "constrained base 1" in quasm("decode", stdin=samples).err


def test_letters_come_back_and_modified_bases_pair(fold):
    typed = TWO.replace("GU", "IP").replace("GGGC", "gggc")
    assert fold(typed) == [typed, fold(TWO)[1]]


@pytest.mark.parametrize("form", ["dot-bracket", "ct", "bpseq", "confidence"])
def test_what_is_written_folds_again(fold, form):
    text = f">a\n{TWO}\n>b\n{KNOT}\n"
    written = "\n".join(fold(text, "--pseudoknots", f"--format {form} --top 2"))
    assert fold(written, "--pseudoknots") == fold(text, "--pseudoknots")


def test_a_contested_pair_is_less_sure(fold):
    sure, torn = (
        [float(row.split("\t")[5]) for row in fold(text, decode="--format tsv")[1:]]
        for text in (TWO, SWITCH)
    )
    assert np.median(sure) > 0.9 and np.median(torn) < 0.8


def test_helices_are_the_pieces_that_beat_their_own_pieces(rng):
    costs, steps = rng.uniform(-0.8, 0.3, 11), np.arange(11)
    cost = {(a, b): 0.25 + costs[a:b].sum() for a in range(11) for b in range(a + 2, 12)}
    expected = [
        [a, 40 - a, b - a]
        for (a, b), own in cost.items()
        if own < min([0, *(x for (c, d), x in cost.items() if a <= c and d <= b and d - c < b - a)])
    ]
    assert worthwhile_helices(steps, 40 - steps, costs, 0.25).rows() == expected


def test_a_long_hairpin_folds_whole_with_no_variable(pipe, rng):
    arm = "G" + "".join(rng.choice(list("GC"), 497))
    model = pipe("encode rna", stdin=arm + "AAAA" + reverse_complement(arm))
    assert not json.loads(model)["parts"]
    assert pipe("solve", "decode", stdin=model).split()[1] == "(" * 498 + "...." + ")" * 498


def test_an_ensemble_that_would_overflow_is_rescaled():
    table = pair_table(Strand.of("G" * 200 + "AAAA" + "C" * 200), "Turner2004", 404)
    assert table[100].sum() == approx(1, abs=0.01)


def test_windows_of_a_long_rna_give_each_pair_once(fold, rng, monkeypatch):
    monkeypatch.setattr("quasm.problems.rna.confidence.WHOLE", 100)
    monkeypatch.setattr("quasm.problems.rna.confidence.SPAN", 40)
    arms = ["GC" + random_dna(rng, 6) + "GC" for _ in range(7)]
    text = "".join(f"{arm}GAAA{reverse_complement(arm)}{'N' * 9}" for arm in arms)
    stems = {(33 * n + k, 33 * n + 23 - k) for n in range(7) for k in range(10)}
    assert base_pairs(fold(text)[1].split()[0]) == stems


def test_other_users_of_viennarna_keep_their_parameters(fold):
    before = RNA.fold(KNOT)
    fold(KNOT)
    assert RNA.fold(KNOT) == before
