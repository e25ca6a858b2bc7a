"""Every problem with every method; shards; and the commands around a run."""

import json
import re
from html.parser import HTMLParser

import dimod
import highspy
import numpy as np
import pytest
from dimod.serialization import coo
from pytest import approx
from qiskit import qasm3
from qiskit.quantum_info import SparsePauliOp, Statevector

import plain
from plain import DATA, same_dna, sequences
from published import READ_SETS
from quasm.formats.models.model_file import write_model
from quasm.methods.options import METHOD_OPTIONS, Options
from quasm.model.energy import energy_table
from quasm.model.part import Model, Part
from simulate import family, fasta, fastq, gfa, random_dna, spell

QUANTUM = [name for name in METHOD_OPTIONS if Options(name).is_quantum]
MAP = f"map {DATA}/pangenome.gfa {DATA}/sample.fq.gz"
SEGMENTS = {
    name: random_dna(np.random.default_rng(ord(name)), 100 if name == "r" else 400)
    for name in "arz"
}
FAMILY = family(np.random.default_rng(4), 3, 12, change=0.5)
KINDS = ["tangle", "overlap", "hybrid", "msa", "rna"]


@pytest.fixture
def model_of(pipe, write):
    """A small model of each problem that leaves the solver something to choose."""

    def call(kind):
        write("g.gfa", gfa(SEGMENTS, ["a+ r+ r+ z+"], dict(a=20, r=41, z=20)))
        row = "r\t9\t0\t9\t+\t{}\t{}\t0\t9\t9\t9\t60\n".format
        votes = row(">a>r>r>z", 1000) * 3 + row(">a>r>z", 900)
        steps, stdin = {
            "tangle": ([MAP, "encode tangle"], ""),
            "overlap": (
                ["encode overlap --all-reads"],
                fastq([SEGMENTS["a"][i : i + 60] for i in range(0, 80, 20)]),
            ),
            "hybrid": (["encode hybrid --graph g.gfa --alignments -"], votes),
            "msa": (["encode msa"], fasta(FAMILY)),
            "rna": (["encode rna"], ">r\nCGGCTCGCCTAGCGTCGGCAGATT\n"),
        }[kind]
        return pipe(*steps, stdin=stdin)

    return call


@pytest.mark.parametrize("method", METHOD_OPTIONS)
@pytest.mark.parametrize("kind", KINDS)
def test_every_problem_with_every_method(pipe, model_of, kind, method):
    samples = pipe(f"solve --method {method}", stdin=model_of(kind))
    parts, out = json.loads(samples)["parts"], pipe("decode", stdin=samples)
    assert parts and all(any(sample["feasible"] for sample in part["samples"]) for part in parts)
    if kind == "msa":
        assert [row.replace("-", "") for row in sequences(out)] == list(FAMILY.values())
    elif kind == "hybrid":
        assert sequences(out) == [spell(SEGMENTS, "a+ r+ r+ z+")]
    elif (kind, method) == ("tangle", "vqe"):  # a product state settles on another order
        assert len(*sequences(out)) == len(*sequences((DATA / "sample.truth.fa").read_text()))
    else:
        assert out == pipe("solve --method exact", "decode", stdin=model_of(kind))


@pytest.mark.parametrize("backend", ["aer", "mps", "ibm --device fake_manila"])
@pytest.mark.parametrize("method", QUANTUM)
def test_every_quantum_method_on_every_back_end(pipe, method, backend):
    model = pipe("encode overlap --paper", stdin=fastq(READ_SETS[4][0][:3]))
    brief = "--layers 3" if method == "falqon" else "--iterations 3"
    out = pipe(
        f"solve --method {method} --backend {backend} {brief} --shots 256", "decode", stdin=model
    )
    assert same_dna(*sequences(out), "ATGGCGTGCAATGGCG")


@pytest.mark.parametrize("method", ["auto", "iqaoa"])
def test_three_shards_in_any_order_equal_one_run(pipe, refused, model_of, method):
    model = model_of("tangle")
    for shard in "123":
        pipe(f"solve --method {method} --shard {shard}/3 -o {shard}", stdin=model)
    assert pipe("decode 3 1 2") == pipe(f"solve --method {method}", "decode", stdin=model)
    assert "missing: 2/3" in refused("decode 1 3")
    assert "and so is 1" in refused("decode 1 1 2 3")
    pipe(MAP, "encode tangle --depth 20", "solve --shard 2/3 -o other")
    assert "other: is from another model" in refused("decode 1 other 3")


def test_a_checkpoint_belongs_to_one_run(pipe, refused, write, model_of):
    pipe("solve --checkpoint c", stdin=model_of("tangle"))
    assert "another model or other options" in refused(
        "solve --seed 1 --checkpoint c", stdin=model_of("tangle")
    )
    notes = write("notes", "mine\n")
    assert "not a quasm checkpoint" in refused("solve --checkpoint notes", stdin=model_of("tangle"))
    assert notes.read_text() == "mine\n"


@pytest.mark.parametrize(
    "method",
    [
        "anneal --iterations 9000000",
        "iqaoa --iterations 9000000",
        "falqon --layers 99999",
        "vqe --restarts 99999",
        "pce --iterations 9000000",
    ],
)
def test_a_time_limit_ends_with_the_best_so_far(quasm, model_of, method):
    done = quasm(f"solve --method {method} --time-limit 0.2", stdin=model_of("rna"))
    assert "time limit was reached" in done.err and json.loads(done.out)["parts"][0]["samples"]


def test_bitstrings_from_another_solver(pipe, refused, write, model_of):
    write("m", model_of("tangle"))
    table = pipe("solve m --format tsv")
    bare = "".join("\t".join(line.split("\t")[:2]) + "\n" for line in table.splitlines()[1:-2])
    assert (
        pipe("decode --model m", stdin=table)
        == pipe("decode --model m", stdin=bare)
        == pipe("solve m", "decode")
    )
    assert "needs" in refused("decode --model m", stdin="tangle1\t0101010\n")
    assert "lack part 'tangle2'" in refused("decode --model m", stdin=bare.splitlines()[0])
    assert "another model" in refused(
        "decode --model m",
        stdin=pipe("solve --format tsv", stdin=model_of("rna")).splitlines()[-1] + "\n" + bare,
    )


def test_exports_load_with_their_libraries(pipe, refused, rng, tmp_path):
    part = plain.constrained_part(rng, 2)
    write_model(Model([part]), tmp_path / "m")
    table, states = energy_table(part.polynomial), (plain.all_bits(10), range(10))
    serialised = dimod.BinaryQuadraticModel.from_serializable(
        json.loads(pipe("export m --format dimod"))
    )
    assert serialised.energies(states) == approx(table)
    qubo = pipe("export m --format qbsolv")
    assert coo.loads(qubo, vartype="BINARY").energies(states) + float(qubo.split()[2]) == approx(
        table
    )
    write_model(Model([cubic := Part("c", plain.random_polynomial(rng, 6))]), tmp_path / "c")
    assert "quadratic" in refused("export c --format dimod")
    for name, own in (("m", part), ("c", cubic)):
        operator = SparsePauliOp.from_list(json.loads(pipe(f"export {name} --format pauli")))
        assert operator.to_matrix(sparse=True).diagonal() == approx(energy_table(own.polynomial))
        pipe(f"export {name} -o part.lp")
        highs = highspy.Highs()
        highs.silent()
        highs.readModel("part.lp")
        highs.run()
        assert highs.getObjectiveValue() == approx(plain.minima(own)[0])


@pytest.mark.parametrize("method", ["falqon", "qaoa --mixer xy"])
def test_an_exported_circuit_has_the_energy_of_the_run(pipe, rng, tmp_path, method):
    write_model(Model([part := plain.ruled_part("one-hot", rng)]), tmp_path / "m")
    circuit = qasm3.loads(pipe(f"export m --format qasm --method {method} --layers 2"))
    energy = Statevector(circuit.remove_final_measurements(False)).probabilities() @ energy_table(
        part.polynomial
    )
    trace = json.loads(pipe(f"solve m --method {method} --layers 2"))["parts"][0]["trace"]
    assert energy == approx(np.min(trace["energy"]))


def test_inspect_shows_models_samples_and_reads(pipe, model_of):
    model = json.loads(pipe("encode msa --paper", "inspect --json", stdin=">a\nACG\n>b\nAG\n"))
    needs = {row["method"]: (row["qubits"], row["memory"]) for row in model["methods"]}
    assert (model["variables"], model["degree"]) == (15, 2)
    assert (needs["iqaoa"], needs["pce"][0], needs["vqe"][0]) == ((15, 24 << 2), 4, 3)
    table = pipe("solve --method iqaoa --certify --control", "inspect", stdin=model_of("tangle"))
    assert re.search(r"gap +hit rate +no cost phase: energy", table)
    assert json.loads(pipe("inspect --json", stdin=fastq(["AC", "GGG"])))["records"] == 2


@pytest.mark.parametrize("kind", KINDS)
def test_a_report_is_one_page_that_keeps_names_as_text(pipe, model_of, kind):
    name, tags, texts = r"<script>$\\x$&", set(), []
    model = re.sub(
        r'"(tangle1|junction1|repeat1|window1|r/1)"', lambda _: json.dumps(name), model_of(kind)
    )
    parser = HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), texts.append
    page = pipe("solve --method falqon --layers 9 --control --certify", "report", stdin=model)
    parser.feed(page)
    assert "svg" in tags and tags.isdisjoint({"script", "link", "img"}) and 'href="http' not in page
    assert texts.count(name) == 2


def test_a_report_as_png(pipe, model_of, tmp_path):
    pipe("solve", "report -o r.png", stdin=model_of("msa"))
    assert (tmp_path / "r.png").read_bytes().startswith(b"\x89PNG")


def test_completion(pipe):
    assert "_QUASM_COMPLETE=bash_complete" in pipe("completion bash")
