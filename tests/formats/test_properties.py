"""Seeded property tests: round trips, mutated input, and what must not change an assembly."""

import gzip
import re

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import plain
from plain import DATA, same_dna, sequences
from published import TOY_GAF, TOY_GFA
from quasm.errors import QuasmError
from quasm.formats.graphs.gaf import read_gaf
from quasm.formats.graphs.gfa import read_gfa
from quasm.formats.graphs.gfa_depth import read_evidence
from quasm.formats.graphs.walks import format_gaf, format_gfa
from quasm.formats.models.answers import read_answers
from quasm.formats.models.model_file import part_to_json, read_model, write_model
from quasm.formats.models.samples_file import read_samples, write_samples
from quasm.formats.reads import read_batches
from quasm.formats.sequences import format_fasta, read_records
from quasm.genome.dna import Record, reverse_complement
from quasm.genome.graphs.graph import Graph, Link, Segment, Walk
from quasm.methods.solve import solve
from quasm.model.part import Model
from simulate import fastq

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
NAMES = st.text("abAB01_#:|.é", min_size=1, max_size=6)
SEEDS = st.integers(0, 2**32)


@given(st.lists(st.builds(Record, NAMES, st.text("ACGTNacgt", max_size=200), NAMES), min_size=1))
def test_fasta_and_fastq_round_trip(write, records):
    assert list(read_records(write("r", "".join(format_fasta(records))))) == records
    reads = [record.sequence for record in records]
    assert [record.sequence for record in read_records(write("r", fastq(reads)))] == reads


@given(st.lists(NAMES, min_size=1, max_size=5, unique=True), SEEDS)
def test_gfa_and_gaf_round_trip(write, names, seed):
    nodes = np.random.default_rng(seed).integers(0, 2 * len(names), 6).tolist()
    steps = {min((a, b), (b ^ 1, a ^ 1)) for a, b in Walk(nodes).steps()}
    graph = Graph(
        [Segment(name, 5, "ACGTA") for name in names], [Link(*step, 2, 2) for step in steps]
    )
    file = read_gfa(write("g", "".join(format_gfa(graph, {"w": Walk(nodes)}))))
    assert (file.graph.segments, file.graph.links, file.graph.haplotypes) == (
        graph.segments,
        graph.links,
        [nodes],
    )
    (alignment,) = read_gaf(write("a", "".join(format_gaf(graph, {"w": Walk(nodes)}))), file)
    assert alignment == ("w", nodes, 0, 20)


@given(SEEDS, NAMES)
def test_models_and_samples_round_trip(tmp_path, seed, name):
    model = Model([plain.constrained_part(np.random.default_rng(seed), 2)], {"kind": name})
    write_model(model, tmp_path / "m")
    again, samples = read_model(tmp_path / "m"), solve(model)
    assert part_to_json(again.parts[0]) == part_to_json(model.parts[0])
    assert again.fingerprint() == model.fingerprint()
    write_samples(samples, tmp_path / "s")
    assert read_samples(tmp_path / "s") == samples


@pytest.fixture(scope="module")
def readers(tmp_path_factory):
    """A valid file for each of our parsers."""
    folder, model = (
        tmp_path_factory.mktemp("valid"),
        plain.tangle_model([2, 1], ["0+ 1+ 0+"], "flow"),
    )
    write_model(model, folder / "m")
    write_samples(solve(model), folder / "s")
    return {
        "gfa": (
            TOY_GFA + "P\tp\tn1+,n2+\t*\nE\t*\tn1+\tn3+\t3\t5$\t0\t2\t*\n",
            lambda p: read_evidence(read_gfa(p)),
        ),
        "gaf": (TOY_GAF, lambda path: list(read_gaf(path, plain.graph_of(TOY_GFA)))),
        "fastq": (fastq(["ACGTAC", "GG", "TTTA"]), lambda path: list(read_batches([path]))),
        "fasta": (">a b\nACGT\nAC\n>c\nGG\n", lambda path: list(read_records(path))),
        "model": ((folder / "m").read_text(), read_model),
        "samples": ((folder / "s").read_text(), lambda path: read_answers([path])),
        "table": ("part\tbits\nwalk\t0101\n", lambda path: read_answers([path], folder / "m")),
    }


PIECES = st.sampled_from(
    [b"", b"\t", b"\n", b"-1", b"9" * 25, b"1e999", b"null", b"[]", b'"', b"*", b"\xff", b"\0"]
)


@pytest.mark.parametrize("kind", ["gfa", "gaf", "fastq", "fasta", "model", "samples", "table"])
@settings(max_examples=300)
@given(
    edits=st.lists(
        st.tuples(st.integers(0, 10**4), PIECES | st.binary(max_size=2)), min_size=1, max_size=3
    )
)
def test_mutated_input_raises_only_our_error(readers, write, kind, edits):
    text, read = readers[kind]
    tokens = re.findall(rb"[\w.]+|\W", text.encode())
    for place, piece in edits:
        tokens[place % len(tokens)] = piece
    try:
        read(write("mutant", b"".join(tokens)))
    except QuasmError as error:
        assert str(error).isprintable()


@settings(max_examples=5)
@given(SEEDS)
def test_order_strand_and_names_leave_the_assembly_the_same(pipe, write, seed):
    def assemble(graph, reads):
        write("g", graph)
        write("r", fastq(reads))
        samples = pipe("map g r", "encode tangle", "solve")
        return [sequences(pipe(decode, stdin=samples)) for decode in ("decode", "decode --reads r")]

    rng, graph = np.random.default_rng(seed), (DATA / "pangenome.gfa").read_text()
    reads = gzip.decompress((DATA / "sample.fq.gz").read_bytes()).decode().split()[1::4]
    jumbled = [
        reverse_complement(r) if rng.random() < 0.5 else str(r) for r in rng.permutation(reads)
    ]
    renamed = re.sub(r"\t([a-z]\w*)(?=\t)", lambda name: f"\t{name[1][::-1]}#{seed}", graph)
    for (before,), (after,) in zip(assemble(graph, reads), assemble(renamed, jumbled), strict=True):
        assert same_dna(before, after)
