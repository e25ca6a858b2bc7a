"""Copy numbers and the order of repeats are the model's to choose, and the solver's bits decide."""

import json

import numpy as np
import pytest
from pytest import approx

import plain
from plain import DATA, sequences
from quasm.formats.models.model_file import read_model
from quasm.genome.depth.kmer_counts import follow_within_segments
from quasm.genome.depth.threads import Followed
from quasm.genome.dna import Batch, reverse_complement
from quasm.genome.graphs.read_links import ReadLinks, canonical, expected_threads
from simulate import (
    fastq,
    fastq_pairs,
    gfa,
    mutate,
    random_dna,
    sample_pairs,
    sample_reads,
    spell,
)

ORDERS = ["a+ r+ b+ r+ c+ r+ d+", "a+ r+ c+ r+ b+ r+ d+"]


def looped(rng, repeat):
    return {name: random_dna(rng, 900) for name in "abcd"} | {"r": random_dna(rng, repeat)}


def with_path(text, walk):
    return text + f"P\tknown\t{walk.replace(' ', ',')}\t*\n"


@pytest.fixture
def solved(pipe, write):
    def call(graph, *files, options=""):
        names = " ".join(str(write(f"{i}.fq", text)) for i, text in enumerate(files))
        return pipe(f"map {write('g', graph)} {names} {options}", "encode tangle", "solve")

    return call


def mates(rng, genome):
    pairs = sample_pairs(rng, genome, 40)
    return [fastq_pairs(pairs, end) for end in (0, 1)]


def test_threads_match_a_plain_count_of_every_start(rng):
    segments = {"a": random_dna(rng, 200), "r": random_dna(rng, 70), "b": random_dna(rng, 200)}
    graph, nodes = plain.graph_of(gfa(segments, ["a+ r+ r+ b+"])).graph, (0, 2, 2, 2, 4)
    owners = np.repeat(np.arange(5), [200, 70, 70, 70, 200])
    spans = (nodes[owners[at] : owners[at + 99] + 1] for at in range(len(owners) - 99))
    threads = [canonical(span) for span in spans if span not in ((0,), (4,))]
    found = expected_threads(graph, ReadLinks({}, 1.0, [100]), nodes, (True, True))
    assert found == approx({thread: threads.count(thread) for thread in threads})


def test_reads_are_followed_on_either_strand(rng):
    segments = {name: random_dna(rng, 60) for name in "abc"}
    graph, read = plain.graph_of(gfa(segments, ["a+ b- c+"])).graph, spell(segments, "a+ b- c+")
    reads = Batch.of([read, reverse_complement(read), read[:100]])
    followed = follow_within_segments(graph, range(3), 21, [reads]).followed
    assert Followed.distinct(followed).threads(graph) == {(0, 3, 4): 2, (0, 3): 1}


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("paths", [False, True])
def test_mates_order_a_repeat_that_no_read_spans(solved, pipe, rng, order, paths):
    segments = looped(rng, 220)
    graph, genome = gfa(segments, ORDERS[:1]), spell(segments, order)
    samples = solved(with_path(graph, ORDERS[0]) if paths else graph, *mates(rng, genome))
    assert sequences(pipe("decode", stdin=samples)) == [genome]


@pytest.mark.parametrize("copies", [1, 2, 3, 4])
def test_reads_count_a_short_tandem_repeat(solved, pipe, rng, copies):
    segments = {"a": random_dna(rng, 900), "r": random_dna(rng, 45), "b": random_dna(rng, 900)}
    genome = spell(segments, "a+ " + "r+ " * copies + "b+")
    samples = solved(gfa(segments, ["a+ r+ r+ b+"]), fastq(sample_reads(rng, genome, 30, 250)))
    assert sequences(pipe("decode", stdin=samples)) == [genome]


def test_every_minimum_is_one_walk_and_the_bits_decide_the_order(pipe, write, rng):
    segments = looped(rng, 400)
    reads = write("r.fq", fastq(sample_reads(rng, spell(segments, ORDERS[0]), 30)))
    model = write("m", pipe(f"map {write('g', gfa(segments, ORDERS))} {reads}", "encode tangle"))
    (part,) = read_model(model).parts
    rows = plain.all_bits(part.variables)
    energies = np.array(list(map(part.polynomial.energy, rows)))
    feasible = part.constraints.satisfied(rows)
    best = rows[feasible & (energies < energies.min() + 1)]
    tables = (f"{part.name}\t{''.join(map(str, bits))}\n" for bits in best)
    found = [pipe(f"decode --model {model} --reads {reads}", stdin=table) for table in tables]
    assert feasible[energies.argmin()]
    assert sorted(text for fasta in found for text in sequences(fasta)) == sorted(
        spell(segments, order) for order in ORDERS
    )


@pytest.mark.parametrize("paths", [False, True])
def test_what_the_graph_lacks_is_added_before_encoding(solved, pipe, write, rng, paths):
    segments = {name: random_dna(rng, 3000 if name == "c" else 1200) for name in "abc"}
    graph = gfa(segments, ["a+ b+ c+"])
    graph = with_path(graph, "a+ b+ c+") if paths else graph
    genome = spell(segments, "a+ b+") + segments["b"][600:] + segments["c"]  # a new duplication
    genome = genome[:2450] + mutate(rng, genome[2450], 1) + genome[2451:]
    reads = fastq(sample_reads(rng, genome, 40))
    samples = solved(graph, reads)
    (contig,) = sequences(pipe("decode", stdin=samples))
    assert genome[30:-30] in contig and "novel" in pipe("decode --format gaf", stdin=samples)
    (kept,) = sequences(pipe("decode", stdin=solved(graph, reads, options="--no-novel")))
    assert kept == spell(segments, "a+ b+ c+")
    if paths:
        rows = [line.split("\t") for line in pipe("decode --format vcf", stdin=samples).split("\n")]
        assert sum(len(row[4]) - len(row[3]) for row in rows if row[0] == "known") == 600


def test_an_augmented_graph_can_be_mapped_to_again(pipe, write, rng):
    segments = {name: random_dna(rng, 1200) for name in "ab"}
    genome = segments["a"] + random_dna(rng, 800) + segments["b"]
    reads = write("r.fq", fastq(sample_reads(rng, genome, 30)))
    once = pipe(f"map {write('g', gfa(segments, ['a+ b+']))} {reads}")
    assert "\nS\tnovel1\t" in once and pipe(f"map - {reads}", stdin=once) == once


@pytest.mark.parametrize("order", ORDERS)
def test_mates_that_only_decode_sees_are_marked(solved, pipe, write, rng, order):
    segments = looped(rng, 220)
    genome, graph = spell(segments, order), with_path(gfa(segments, ORDERS[:1]), ORDERS[0])
    samples = solved(graph, fastq(sample_reads(rng, genome, 40)))
    files = (write(f"m{end}.fq", text) for end, text in enumerate(mates(rng, genome)))
    out = pipe("decode --reads {} --reads {}".format(*files), stdin=samples)
    assert sequences(out) == [genome] and ("order=mates" in out) == (order != ORDERS[0])


def test_the_solver_changes_the_demos_answer(pipe):
    steps = f"map {DATA}/pangenome.gfa {DATA}/sample.fq.gz", "encode tangle", "solve --method iqaoa"
    widest = max(json.loads(pipe(*steps))["parts"], key=lambda part: part["qubits"])
    assert widest["qubits"] >= 12 and widest["samples"][0]["source"] == "circuit"
    assert widest["samples"][0]["energy"] < widest["start_energy"] - 100
