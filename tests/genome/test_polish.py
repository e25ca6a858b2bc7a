"""From a walk to the sample's own sequence; and the evidence that orders repeats."""

from collections import Counter
from itertools import pairwise

import pytest

import plain
from compare import distance
from plain import DATA, same_dna, sequences
from quasm.genome.graphs.loop_orders import other_orders
from simulate import fastq, gfa, mutate, random_dna, sample_reads, spell

FIRST, SECOND = "a+ r+ x+ r+ y+ r+ z+", "a+ r+ y+ r+ x+ r+ z+"


@pytest.fixture
def assemble(pipe, write):
    def call(graph, reads, polish=True, options="", encode=""):
        write("g.gfa", graph)
        write("r.fq", fastq(reads))
        steps = f"map g.gfa r.fq {options}", f"encode tangle {encode}", "solve"
        return sequences(pipe(*steps, "decode" + " --reads r.fq" * polish))

    return call


def loops(rng, repeat):
    return {name: random_dna(rng, repeat if name == "r" else 600) for name in "arxyz"}


def test_the_bundled_sample_comes_out_exactly(pipe):
    reads = DATA / "sample.fq.gz"
    out = pipe(
        f"map {DATA}/pangenome.gfa {reads}", "encode tangle", "solve", f"decode --reads {reads}"
    )
    assert sequences(out) == sequences((DATA / "sample.truth.fa").read_text())


def test_divergence_an_insertion_and_an_end_that_the_graph_lacks(assemble, rng):
    known = random_dna(rng, 4000)
    genome = (
        known[:1000]
        + mutate(rng, known[1000:2000], 0.15, 0.02)
        + random_dna(rng, 700)
        + known[2000:]
    )
    genome += random_dna(rng, 300)
    assert assemble(gfa({"a": known}, []), sample_reads(rng, genome, 40)) == [genome]


def test_a_join_that_the_reads_contradict_is_mended(assemble, rng):
    segments = loops(rng, 600)
    genome = spell(segments, "a+ y- x+ z+")
    (contig,) = assemble(gfa(segments, ["a+ x+ y+ z+"]), sample_reads(rng, genome, 40))
    assert same_dna(contig, genome)


def test_the_walk_fills_a_gap_in_the_reads(assemble, rng):
    genome = random_dna(rng, 4000)
    reads = sample_reads(rng, genome[:1900], 40, errors=0) + sample_reads(
        rng, genome[2100:], 40, errors=0
    )
    assert assemble(gfa({"a": genome}, []), reads) == [genome]


@pytest.mark.parametrize("walk", [FIRST, SECOND])
def test_reads_that_span_a_repeat_give_its_order(assemble, rng, walk):
    segments = loops(rng, 60)
    genome = spell(segments, walk)
    assert assemble(gfa(segments, [FIRST]), sample_reads(rng, genome, 50), polish=False) == [genome]


@pytest.mark.parametrize("walk", [FIRST, SECOND])
@pytest.mark.parametrize("polish", [False, True])
def test_haplotypes_order_what_no_read_spans(assemble, rng, walk, polish):
    segments = loops(rng, 400)
    graph, genome = (
        gfa(segments, [FIRST]) + f"P\tknown\t{walk.replace(' ', ',')}\t*\n",
        spell(segments, walk),
    )
    assert assemble(graph, sample_reads(rng, genome, 50), polish) == [genome]


def test_noisy_long_reads_weigh_and_polish(assemble, rng):
    segments = loops(rng, 500)
    genome = mutate(rng, spell(segments, "a+ r+ y+ r+ z+"), 0.003)
    (contig,) = assemble(gfa(segments, [FIRST]), sample_reads(rng, genome, 60, 1500, 0.02, 0.03))
    assert distance(genome, contig) <= 3


@pytest.mark.parametrize("encoding", ["flow", "onehot", "binary"])
def test_a_diploid_gives_two_walks(assemble, rng, encoding):
    segments = loops(rng, 600)
    genomes = [spell(segments, walk) for walk in ("a+ x+ z+", "a+ y+ z+")]
    reads = [read for genome in genomes for read in sample_reads(rng, genome, 25)]
    graph = gfa(segments, ["a+ x+ z+", "a+ y+ z+", "a+ r+ z+"])
    assert sorted(assemble(graph, reads, False, "--ploidy 2", f"--encoding {encoding}")) == sorted(
        genomes
    )


@pytest.mark.parametrize("encoding", ["flow", "onehot", "binary"])
def test_two_published_walks_share_the_copy_numbers(pipe, encoding):
    graph = plain.tangle_text([2, 1, 1, 2], ["0+ 1+ 3+", "0+ 2+ 3+"])
    encode = f"encode tangle --paper --depth 1 --ploidy 2 --encoding {encoding}"
    paths = [
        line.split("\t")[5]
        for line in pipe(encode, "solve", "decode --format gaf", stdin=graph).splitlines()
    ]
    assert len(paths) == 2 and Counter(filter(str.isdigit, "".join(paths))) == Counter("001233")


def test_other_orders_use_the_same_links():
    def links(nodes):
        return Counter(min((a, b), (b ^ 1, a ^ 1)) for a, b in pairwise(nodes))

    nodes = [0, 2, 4, 6, 2, 8, 6, 10, 3, 12, 2, 14]
    orders = list(other_orders(nodes))
    assert len({tuple(order) for order in orders}) > 3 and all(
        links(order) == links(nodes) for order in orders
    )


RGFA = "".join(
    f"S\t{name}\t{'A' * size}\tSN:Z:{stable}\tSO:i:{offset}\n"
    for name, size, stable, offset in (
        ("a", 100, "chr", 0),
        ("b", 50, "chr", 100),
        ("c", 100, "chr", 150),
        ("v", 20, "alt", 7),
    )
) + "".join(f"L\t{a}\t+\t{b}\t+\t0M\n" for a, b in ("ab", "bc", "av", "vc"))


@pytest.mark.parametrize(
    "columns",
    [
        "+\t>a>b\t150\t50\t125",
        "+\t<b<a\t150\t25\t100",
        "-\tchr\t250\t50\t125",
        "+\t>chr:0-150\t150\t50\t125",
    ],
)
def test_each_form_of_gaf_path_credits_the_aligned_span(pipe, write, columns):
    write("g.gfa", RGFA)
    row = f"r\t75\t0\t75\t{columns}\t75\t75\t255"
    gaf = "@HD\tVN:Z:1.0\n" + f"{row}\n" * 8 + f"{row}\ttp:A:S\n" + "u\t75" + "\t*" * 9 + "\t0\n"
    lines = [line.split("\t") for line in pipe("map g.gfa --alignments -", stdin=gaf).splitlines()]
    assert [line[5] for line in lines if line[0] == "S"] == ["DP:f:4.00"] * 2 + ["DP:f:0.00"] * 2
    assert [line[6] for line in lines if line[0] == "L"] == ["RC:i:8"] + ["RC:i:0"] * 3


@pytest.mark.parametrize(
    "columns, cause",
    [
        ("+\t>a>q\t150", "has no 'q'"),
        ("+\t>a>b\t151", "151 bases, but 150"),
        ("+\t>a>c\t200", "a link that the graph lacks"),
    ],
)
def test_a_gaf_of_another_graph(refused, write, columns, cause):
    write("g.gfa", RGFA)
    message = refused(
        "map g.gfa --alignments -", stdin=f"r\t75\t0\t75\t{columns}\t0\t75\t75\t75\t60\n"
    )
    assert "stdin:1: " in message and cause in message
