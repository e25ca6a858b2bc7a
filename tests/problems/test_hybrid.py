import json
from collections import Counter

import numpy as np
import pytest

import plain
from plain import DATA, same_dna, sequences
from published import TOY_ANSWER, TOY_GAF, TOY_GFA
from quasm.genome.depth import unitigs
from quasm.genome.depth.debruijn import de_bruijn_graph
from quasm.genome.dna import Batch, reverse_complement
from quasm.genome.graphs.graph import Walk
from quasm.methods.options import Options
from quasm.methods.solve import solve
from quasm.model.part import Model
from quasm.problems.hybrid.published import Weights, published_part
from simulate import fastq, gfa, random_dna, repeat_genome, sample_reads, spell


def words(text, size):
    found = (text[i : i + size] for i in range(len(text) - size + 1))
    return [min(word, reverse_complement(word)) for word in found]


@pytest.fixture
def crossroads(rng, write):
    """Two ways into a repeat and two out. The genome is a r b and c r d."""
    segments = {name: random_dna(rng, 500 if name == "r" else 1500) for name in "abcdr"}
    write("g.gfa", gfa(segments, ["a+ r+ b+", "c+ r+ d+"], dict(a=30, b=31, c=29, d=30, r=61)))
    return segments


def alignments(*paths):
    return "".join(
        f"r{i}\t3500\t0\t3500\t+\t{path}\t3500\t0\t3500\t9\t9\t60\n" for i, path in enumerate(paths)
    )


@pytest.mark.parametrize("k", [5, 9, 41])
def test_unitigs_hold_each_word_once_with_its_count(rng, k, monkeypatch):
    monkeypatch.setattr(unitigs, "WORDS_A_PASS", 1000)
    genome = random_dna(rng, 300)
    reads = sample_reads(rng, genome + reverse_complement(genome[50:150]) + genome[:80], 8, 70)
    counts = Counter(word for read in reads for word in words(read, k + 1))
    graph, depths, _ = unitigs.compact(unitigs.count_words(Batch.of(reads), k, Batch.of([])))
    held = [words(segment.sequence, k + 1) for segment in graph.segments]
    assert sorted(word for own in held for word in own) == sorted(
        w for w, n in counts.items() if n > 1
    )
    assert depths == pytest.approx([np.mean([counts[word] for word in own]) for own in held])
    nodes = range(2 * len(graph.segments))
    assert set(graph.steps) == {
        (a, b) for a in nodes for b in nodes if graph.sequence(a)[-k:] == graph.sequence(b)[:k]
    }


def test_errors_are_cleaned_from_a_circle(rng):
    genome = random_dna(rng, 3000)
    graph, _, _ = de_bruijn_graph(
        Batch.of(sample_reads(rng, genome, 80, 100, 0.005, circular=True))
    )
    assert len(graph.segments) == 1 and same_dna(
        graph.spell(Walk([0], True)), genome, circular=True
    )


def test_the_published_toy(pipe, write):
    write("toy.gfa", TOY_GFA)
    model = pipe("encode hybrid --paper --graph toy.gfa --alignments -", stdin=TOY_GAF)
    samples = pipe("solve --method vqe", stdin=model)
    (part,) = json.loads(samples)["parts"]
    assert json.loads(model)["parts"][0]["variables"] == 60
    assert (part["qubits"], part["samples"][0]["energy"]) == (6, pytest.approx(-22))
    assert sequences(pipe("decode", stdin=samples)) == [TOY_ANSWER]


def test_without_the_long_read_the_loop_fills_every_position(pipe):
    out = pipe(
        "encode hybrid --paper --graph -",
        "solve --method exact",
        "decode --format gaf",
        stdin=TOY_GFA,
    )
    path = out.split("\t")[5]
    assert path.count(">") == 10 and path.count(">n2>n3") >= 3


@pytest.mark.parametrize("seed", range(12))
def test_the_published_optimum_is_that_of_safe_penalties(seed):
    rng = np.random.default_rng(seed)
    walk = rng.integers(0, 3, 4).tolist()
    graph = plain.graph_of(plain.tangle_text([1] * 3, [" ".join(f"{n}+" for n in walk)])).graph
    usual, safe = (
        published_part(
            graph, np.ones(3), [[2 * n for n in walk]], Weights(positions=6, penalties=own)
        )[0]
        for own in (None, (120, 60))
    )
    least, rows = plain.minima(safe)
    assert safe.polynomial.degree == 3 and safe.constraints.satisfied(rows).all()
    assert solve(Model([usual]), Options("exact")).parts[0].best.energy == pytest.approx(least)


@pytest.mark.parametrize("method", ["auto", "vqe"])
def test_long_reads_resolve_the_bundled_repeats(pipe, method):
    out = pipe(
        f"encode hybrid {DATA}/short.fq.gz --long {DATA}/long.fq.gz",
        f"solve --method {method}",
        "decode",
    )
    (truth,) = sequences((DATA / "genome.truth.fa").read_text())
    assert same_dna(*sequences(out), truth)


def test_a_circle_is_marked(pipe, write, rng):
    genome = repeat_genome(rng)
    write("s.fq", fastq(sample_reads(rng, genome, 40, 100, circular=True)))
    write("l.fq", fastq(sample_reads(rng, genome, 15, 2000, 0.03, 0.05, circular=True)))
    out = pipe("encode hybrid s.fq --long l.fq", "solve", "decode")
    assert "circular=true" in out and same_dna(*sequences(out), genome, circular=True)


def test_the_solver_outvotes_a_chimeric_read(pipe, crossroads):
    gaf = alignments(*[">a>r>b", "<d<r<c"] * 3, ">a>r>d")
    model = pipe("encode hybrid --graph g.gfa --alignments -", stdin=gaf)
    assert json.loads(model)["parts"][0]["variables"] == 3
    expected = {spell(crossroads, "a+ r+ b+"), spell(crossroads, "c+ r+ d+")}
    assert set(sequences(pipe("solve", "decode", stdin=model))) == expected


def test_a_repeat_that_the_reads_do_not_decide_stays_unjoined(pipe, crossroads):
    gaf = alignments(">a>r>b", ">a>r>d", ">c>r>b", ">c>r>d")
    contigs = sequences(
        pipe("encode hybrid --graph g.gfa --alignments -", "solve", "decode", stdin=gaf)
    )
    assert len(contigs) == 4 and max(map(len, contigs)) <= 2000
