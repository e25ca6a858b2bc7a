"""Whatever quasm writes it reads, and users' text stays text."""

import csv
import gzip
import io
import json

import dimod
import numpy as np
import pytest
from Bio import AlignIO
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx

import plain
from plain import DATA
from quasm.formats import alignments
from quasm.formats.families import read_family
from quasm.formats.models import exports
from quasm.formats.models.answers import format_table, read_answers
from quasm.formats.models.model_file import read_model, write_model
from quasm.formats.rna.strands import read_rnas
from quasm.formats.structures import format_bpseq, format_ct, format_dot_bracket
from quasm.genome.dna import Record
from quasm.methods.solve import solve
from quasm.model.builder import Builder
from quasm.model.constraints import Linear
from quasm.model.part import Model, Part
from quasm.problems.rna.structure import Structure
from simulate import fasta

seeded = settings(
    max_examples=40, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
NAMES = st.text("abcXYZ019|_.:=+/'", min_size=1, max_size=14).filter(lambda n: n[:2] != "//")
ROWS = {"first": "MKWV-TFISL", "second_one": "MKW--TFLSL"}


@seeded
@pytest.mark.parametrize("form", ["clustal", "stockholm", "phylip"])
@given(names=st.lists(NAMES, min_size=1, max_size=4, unique=True), width=st.integers(1, 130))
def test_alignments(write, rng, form, names, width):
    rows = [Record(n, "M" + "".join(rng.choice(list("ACDkl-?"), width))) for n in names]
    found = read_family(write("a", "".join(getattr(alignments, f"format_{form}")(rows))))
    assert [row[:2] for row in found] == [(n, text.replace("-", "")) for n, text, _ in rows]


@pytest.mark.parametrize(
    "form", ["clustal", "stockholm", "phylip", "phylip-relaxed", "phylip-sequential", "nexus"]
)
def test_alignments_of_biopython(write, form):
    rows = {name: row * 9 for name, row in ROWS.items()}
    alignment = AlignIO.read(io.StringIO(fasta(rows)), "fasta")
    for row in alignment:
        row.annotations["molecule_type"] = "protein"
    found = read_family(write("a", format(alignment, form).replace("\n", "\r\n")))
    assert {r.name: r.sequence for r in found} == {n: r.replace("-", "") for n, r in rows.items()}


@pytest.mark.parametrize(
    "text",
    [
        "MUSCLE (3.8) multiple sequence alignment\n\nfirst MKWV- 4\nsecond_one MKW-- 3\n  ***\n\n"
        "first TFISL 9\nsecond_one TFLSL 8\n",
        "2 10\nfirst MKWV-\nTFISL\nsecond_one MKW--\nTFLSL\n",
        ">P1;first\na kinase\nMKWVTFISL*\n\n>P1;second_one\n\nMKWTF\nLSL*\n",
    ],
)
def test_alignments_of_other_programs(write, text):
    found = read_family(write("a", text))
    assert {r.name: r.sequence for r in found} == {n: r.replace("-", "") for n, r in ROWS.items()}


@seeded
@pytest.mark.parametrize("writer", [format_dot_bracket, format_ct, format_bpseq])
@given(names=st.lists(NAMES, min_size=1, max_size=3, unique=True), size=st.integers(8, 40))
def test_structures(write, rng, writer, names, size):
    records = [Record(f"r{name}", "".join(rng.choice(list("ACGUtn"), size))) for name in names]
    folds = [[Structure(own, [(0, 5)], -1.0), Structure(own, [(0, 5), (2, 7)])] for own in records]
    text = "".join(line for own in folds for line in writer(own))
    assert read_rnas(write("a", text)) == (records, [""] * len(records))


def feasible_energies(part, size):
    """The least energy for each setting of the first bits that can be feasible."""
    bits, found = plain.all_bits(part.variables), {}
    for row in bits[part.constraints.satisfied(bits)]:
        key = tuple(row[:size].tolist())
        found[key] = min(found.get(key, np.inf), part.polynomial.energy(row))
    return found


@seeded
@pytest.mark.parametrize("form", ["lp", "dimod", "qbsolv", "paulis"])
@given(seed=st.integers(0, 999), size=st.integers(3, 6))
def test_models(write, form, seed, size):
    degree = 2 if form in ("dimod", "qbsolv") else 3
    part = Part("p", plain.random_polynomial(np.random.default_rng(seed), size, degree))
    (found,) = read_model(write("a", "".join(getattr(exports, f"format_{form}")(part)))).parts
    assert found.variables == size
    assert feasible_energies(found, size) == approx(feasible_energies(part, size))


def test_constraints_and_squares_come_back_from_lp(write, rng):
    builder = Builder("p")
    builder.add_many(rng.normal(size=12), np.array(builder.variables("abcdefghijkl"))[:, None])
    builder.add_square(0.7, Linear(list(range(12)), [1, 2, -1] * 4, 2.3))
    builder.one_hot([0, 1, 2], 99)
    builder.conflicts(np.array([[3, 4], [4, 5]]), 99)
    builder.implies_any(6, [7, 8], 99)
    builder.table([9, 10], np.array([True, False, True, True]), 99)
    part = builder.build()
    (found,) = read_model(write("a", "".join(exports.format_lp(part)))).parts
    assert feasible_energies(found, 12) == approx(feasible_energies(part, 12))
    assert found.constraints.satisfied(plain.minima(found)[1]).all()


def test_a_programme_of_ones_own(pipe, refused):
    text = (
        "\\ a knapsack\nMaximize\n gain: 4 a + 3 b + n + [ 2 a * b ] / 2\nSubject To\n"
        " 1.5 a + b + 0.5 n <= 3\nBounds\n 1 <= n <= 4\nBinary\n a b\nGeneral\n n\nEnd\n"
    )
    best = json.loads(pipe("solve", stdin=text))["parts"][0]["samples"][0]
    assert (best["bits"][:4], best["energy"]) == ("1100", approx(-9))
    assert "n is continuous" in refused(
        "solve", stdin=text.replace("General\n n\n", "").replace("<= 3", "= 3")
    )
    assert "cut short" in refused("solve", stdin=text[:-4])


def test_dimods_spins(write):
    bqm = dimod.BQM({"a": 1.0, "b": -0.5}, {("a", "b"): 2.0}, 3.0, "SPIN")
    (part,) = read_model(write("a", json.dumps(bqm.to_serializable()))).parts
    for bits in plain.all_bits(2):
        spins = dict(zip(part.labels, 2 * bits.astype(int) - 1, strict=True))
        assert part.polynomial.energy(bits) == approx(bqm.energy(spins))


@seeded
@given(name=st.text("a1=+-@'\"\t\n,;# ", min_size=1, max_size=6).filter(str.strip))
def test_a_parts_name_survives_the_table(write, tmp_path, rng, name):
    model = Model([Part(own, plain.random_polynomial(rng, 3)) for own in (name, "other")])
    write_model(model, tmp_path / "m")
    solved = solve(model)
    text = "".join(format_table(solved))
    cell = list(csv.reader(io.StringIO(text), delimiter="\t"))[1][0]
    assert cell.endswith(name) and cell.strip()[0] not in "=+-@"
    found = read_answers([write("bits", text)], tmp_path / "m")
    assert [(p.name, p.best.bits) for p in found.parts] == [
        (p.name, p.best.bits) for p in solved.parts
    ]


@pytest.mark.parametrize(
    "text",
    ["part,bits\np,011\n", "Run 7\n\nEnergy;Bits;Part\n-1,5; 011 ;p\n;;\n", "011\n", "p 011\n"],
)
def test_bits_as_people_save_them(write, tmp_path, rng, text):
    write_model(Model([Part("p", plain.random_polynomial(rng, 3))]), tmp_path / "m")
    assert read_answers([write("bits", text)], tmp_path / "m").parts[0].best.bits == "011"


def test_stockholm_keeps_a_row_named_like_a_comment(quasm, pipe):
    samples = pipe("encode msa", "solve", stdin=">#4\nACGT\n>b\nACT\n")
    done = quasm("decode --format stockholm", stdin=samples)
    assert [row.id for row in AlignIO.read(io.StringIO(done.out), "stockholm")] == ["_#4", "b"]
    assert "warning" in done.err


@pytest.mark.parametrize("ending, magic", [("bz2", b"BZh"), ("xz", b"\xfd7z"), ("zst", b"(\xb5/")])
def test_compressed_output(pipe, tmp_path, ending, magic):
    pipe(f"encode rna {DATA}/rna.fa -o m.{ending}", f"solve m.{ending} -o s.json.gz")
    assert (tmp_path / f"m.{ending}").read_bytes().startswith(magic)
    assert json.loads(gzip.decompress((tmp_path / "s.json.gz").read_bytes()))["parts"]


def test_the_likely_mistake_is_named(quasm, pipe, refused):
    graph, reads = DATA / "pangenome.gfa", DATA / "sample.fq.gz"
    assert "wrong order" in refused("map", reads, graph)
    assert "given twice" in quasm("map", graph, reads, reads).err
    assert "run `quasm encode tangle` on it first" in refused("solve", graph)
    assert "run `quasm solve`" in refused("decode", stdin=pipe(f"encode rna {DATA}/rna.fa"))
