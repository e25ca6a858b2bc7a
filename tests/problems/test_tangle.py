import json
from collections import Counter
from itertools import pairwise

import gfapy
import numpy as np
import pytest
from pytest import approx

import plain
from compare import distance
from plain import DATA, sequences, tangle_model
from published import TANGLES
from quasm.genome.graphs.euler import euler_walks
from quasm.genome.graphs.graph import Graph
from quasm.methods.options import Options
from quasm.methods.solve import solve
from quasm.model.part import bits_to_text
from quasm.model.samples import Sample, Samples, Solution
from quasm.problems.tangle.decode import decode_tangle
from simulate import fastq, gfa, pangenome_sample, random_dna, sample_reads, spell

MAP = f"map {DATA}/pangenome.gfa {DATA}/sample.fq.gz"


def walks_of(model, bits):
    sample = Sample(bits_to_text(bits), 0, 0, True, "classical")
    return decode_tangle(Samples([Solution(model.parts[0].name, [sample])], model.problem)).walks


def misfit(nodes, copies):
    visits = Counter(node >> 1 for node in nodes)
    return sum((visits[segment] - wanted) ** 2 for segment, wanted in enumerate(copies))


def every_walk(graph, longest):
    walks = [[node] for node in range(2 * len(graph.segments))]
    for walk in walks:
        if len(walk) < longest:
            walks += [[*walk, way.target] for way in graph.exits[walk[-1]]]
    return walks


def random_tangle(seed, segments, steps):
    """A planted walk with a stray link, and copy numbers that it may not quite explain."""
    rng = np.random.default_rng(seed)
    planted, stray = (rng.integers(0, 2 * segments, size) for size in (steps, 2))
    visited = planted >> 1
    if seed % 2:
        visited[0] = rng.integers(segments)
    walks = [
        " ".join(f"{node >> 1}{'+-'[node & 1]}" for node in nodes) for nodes in (planted, stray)
    ]
    return np.bincount(visited, minlength=segments).tolist(), walks


@pytest.mark.parametrize(
    "name, qubits", [("N3_W4", 12), ("N4_W5", 15), ("N7_W4", 16), ("N4_W6", 18)]
)
def test_published_binary_tangles_have_one_walk_on_two_strands(name, qubits):
    model = tangle_model(*TANGLES[name], "binary")
    least, best = plain.minima(model.parts[0])
    assert (model.parts[0].variables, least, len(best)) == (qubits, approx(0), 2)
    (first,), (second,) = (walks_of(model, bits) for bits in best)
    assert first == second.reversed()


def test_the_published_one_hot_penalties():
    part = tangle_model(*TANGLES["N4_W5"], "onehot").parts[0]

    def energy(*states):
        return part.polynomial.energy(np.eye(10, 9)[list(states)].ravel())

    assert part.variables == 54
    assert energy(0, 2, 5, 0, 6, 8) == approx(0)
    assert energy(0, 2, 5, 0, 6, 9) == approx(10)  # a step with no state
    assert energy(8, 0, 2, 5, 0, 6) == approx(5)  # leaving the end
    assert energy(0, 2, 5, 6, 0, 8) == approx(10)  # two steps that are no links


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize(
    "encoding, segments, steps", [("onehot", 2, 3), ("binary", 3, 5), ("flow", 3, 4)]
)
def test_every_minimum_is_a_best_walk(encoding, segments, steps, seed):
    copies, walks = random_tangle(seed, segments, steps)
    model = tangle_model(copies, walks, encoding)
    part, graph = model.parts[0], Graph.from_json(model.problem["graph"])
    rivals = every_walk(graph, steps + 2 * (encoding == "flow") + (encoding == "onehot"))
    best = min(misfit(w, copies) for w in rivals if encoding != "binary" or len(w) == steps)
    least, found = plain.minima(part)
    assert least == approx(best) and part.constraints.satisfied(found).all()
    for bits in found:
        (walk,) = walks_of(model, bits)
        assert all(step in graph.steps for step in walk.steps())
        assert misfit(walk.nodes, copies) == best


def test_a_loop_is_not_run_unless_the_walk_enters_it():
    model = tangle_model([1, 0, 0, 2, 1], ["0+ 4+", "0+ 1+ 2+ 3+ 3+"], "flow")
    for bits in plain.minima(model.parts[0])[1]:
        assert len(walks_of(model, bits)) == 1


@pytest.mark.parametrize("encoding", ["flow", "onehot", "binary"])
def test_each_encoding_assembles_a_sample(pipe, write, encoding):
    rng = np.random.default_rng(0)
    graph, truth = pangenome_sample(rng)
    weigh = f"map {write('g', graph)} {write('r', fastq(sample_reads(rng, truth, 30)))}"
    (contig,) = sequences(pipe(weigh, f"encode tangle --encoding {encoding}", "solve", "decode"))
    assert len(contig) == len(truth) and distance(truth, contig) < 20


@pytest.mark.parametrize("encoding", ["flow", "onehot", "binary"])
def test_a_line_and_a_deeper_circle_come_out_apart(pipe, rng, encoding):
    segments = {name: random_dna(rng, 100 if name == "r" else 900) for name in "arbpq"}
    text = gfa(segments, ["a+ r+ r+ b-", "p+ q- p+"], dict(a=20, r=43, b=21, p=150, q=160))
    out = pipe(f"encode tangle --encoding {encoding}", "solve", "decode", stdin=text)
    line, circle = sequences(out)
    assert plain.same_dna(line, spell(segments, "a+ r+ r+ b-"))
    assert plain.same_dna(circle, spell(segments, "p+ q-"), circular=True)
    assert ["circular=true" in title for title in out.split(">")[1:]] == [False, True]


def test_overlaps_are_spelled_once_also_where_a_circle_closes(pipe, rng):
    genome = random_dna(rng, 200)
    text = gfa(dict(a=genome[:130], b=genome[110:] + genome[:20]), ["a+ b+ a+"], dict(a=9, b=9))
    out = pipe("encode tangle", "solve", "decode", stdin=text.replace("0M", "20M"))
    assert plain.same_dna(*sequences(out), genome, circular=True)


def test_walks_as_gfa_paths_and_gaf(pipe):
    samples = pipe(MAP, "encode tangle", "solve")
    (path,) = gfapy.Gfa(pipe("decode --format gfa", stdin=samples).strip()).paths
    walk = " ".join(map(str, path.segment_names))
    assert walk.startswith("a+ b2+ c+ rep+ rep+ rep+ d+ inv- e+ ins+ f+ hub+ loop1+ hub+ loop4+")
    assert "\t>a>b2>c>rep>rep>rep>d<inv>e>ins>f>hub>" in pipe("decode --format gaf", stdin=samples)


def test_a_part_with_no_feasible_sample_breaks_the_contig(pipe, quasm):
    samples = json.loads(pipe(MAP, "encode tangle", "solve"))
    (whole,) = sequences(pipe("decode", stdin=json.dumps(samples)))
    for sample in samples["parts"][0]["samples"]:
        sample["feasible"] = False
    done = quasm("decode", stdin=json.dumps(samples))
    assert f"part {samples['parts'][0]['name']} has no feasible sample" in done.err
    assert len(sequences(done.out)) > 1 and all(piece in whole for piece in sequences(done.out))


@pytest.mark.parametrize("seed", range(10))
def test_euler_walks_use_each_link_as_counted(seed):
    copies, walks = random_tangle(2 * seed, 4, 14)
    graph = plain.graph_of(plain.tangle_text(copies, walks[:1])).graph
    nodes = [2 * int(step[0]) + (step[1] == "-") for step in walks[0].split()]
    counts = Counter(graph.steps[step].link for step in pairwise(nodes))
    found = euler_walks(graph, [counts[link] for link in range(len(graph.links))], copies)
    assert Counter(graph.steps[step].link for walk in found for step in walk.steps()) == counts
    assert misfit([node for walk in found for node in walk.nodes], copies) == 0


def test_exact_agrees_across_encodings_past_enumeration():
    for encoding in ("onehot", "binary", "flow"):
        model = tangle_model([2, 2, 1, 1, 1], ["0+ 1+ 2- 0+ 1+ 3+ 4+"], encoding)
        (solution,) = solve(model, Options(method="exact")).parts
        assert solution.optimal and solution.best.energy == approx(0, abs=1e-7)


def test_depths_far_apart_lose_nothing(pipe, rng):
    segments = {name: random_dna(rng, 300) for name in "acbp"}
    for walks, depths in (
        (["a+ c+ c+ b+"], dict(a=10, c=300, b=10, p=0)),
        (["a+ c+ b+"], dict(a=200, c=200, b=200, p=20)),
    ):
        out = pipe(
            "encode tangle", "solve", "decode --format gaf", stdin=gfa(segments, walks, depths)
        )
        assert all(f">{name}" in out for name, depth in depths.items() if depth)
