"""`inspect --strict`, and GFA 2's edges."""

import pytest

import plain
from plain import DATA

GRAPH = "H\tVN:Z:1.1\nS\ta\tACGT\nS\tb\tGG\nL\ta\t+\tb\t-\t0M\n"
DIPLOID = (
    f"map {DATA}/locus.fa {DATA}/locus.vcf {DATA}/diploid_1.fq.gz --ploidy 2 --region chr1:1-4000"
)


def test_every_kind_of_gfa_that_we_write_is_valid(pipe):
    weighted = pipe(DIPLOID)
    samples = pipe("encode tangle", "solve", stdin=weighted)
    written = [
        weighted,
        pipe("decode --format gfa", stdin=samples),
        pipe(f"decode --format gfa --reads {DATA}/diploid_1.fq.gz", stdin=samples),
        pipe(f"map {DATA}/pangenome.gfa {DATA}/sample.fq.gz"),
        pipe(f"encode tangle {DATA}/assembly.gfa", "solve", "decode --format gfa --sample x"),
        pipe(f"encode overlap {DATA}/long.fq.gz", "solve", "decode --format gfa"),
        pipe(
            f"encode hybrid {DATA}/short.fq.gz --long {DATA}/long.fq.gz",
            "solve",
            "decode --format gfa",
        ),
    ]
    assert all("\nW\t" in text for text in written[:3])
    assert all("segments" in pipe("inspect --strict", stdin=text) for text in written)


@pytest.mark.parametrize(
    "line, cause",
    [
        ("S\tc\tACGT\tRC:i:many", "not valid GFA"),
        ("S\tc\tACGT\tRC:i:1\tRC:i:2", "not valid GFA"),
        ("L\ta\t+\tb\t-\t0M", "not valid GFA"),
        ("P\tp\ta+,b+\t*", "steps from a+ to b+, which no link joins"),
        ("W\ts\t1\tc\t0\t6\t>a<c", "names segment 'c'"),
        ("W\ts\t1\tc\t0\t7\t>a<b", "spells 6 bases, but runs from 0 to 7"),
        ("W\ts\tone\tc\t0\t6\t>a<b", "has one of the wrong form"),
        ("J\ta\t+\tq\t+\t*", "names segment 'q'"),
    ],
)
def test_a_fault_that_the_reader_passes_over_is_named(pipe, refused, line, cause):
    text = f"{GRAPH}{line}\nW\ts\t2\tc\t*\t*\t>a<b\n"
    assert pipe("inspect", stdin=text)
    message = refused("inspect --strict", stdin=text)
    assert "stdin:5: " in message and cause in message


@pytest.mark.parametrize(
    "edge, link",
    [
        ("a+\tb+\t4\t6$\t0\t3\t2,1", "a+ b+ 3 2"),
        ("a+\tb+\t0\t2\t2\t4$\t*", "b+ a+ 2 2"),
        ("a-\tb+\t0\t2\t0\t2\t2M", "a- b+ 2 2"),
        ("a+\tb+\t2\t6$\t0\t4$\t*", "a+ b+ 4 4"),
        ("a+\tb+\t0\t4\t0\t4$\t*", "b+ a+ 4 4"),
        ("b+\ta-\t0\t4$\t2\t6$\t*", "b+ a- 4 4"),
    ],
)
def test_gfa2_edges_become_links(edge, link):
    graph = plain.graph_of(f"S\ta\t6\t*\nS\tb\t4\t*\nE\t*\t{edge}\n").graph
    ((source, target, *overlaps),) = graph.links
    assert " ".join([graph.node_name(source), graph.node_name(target), *map(str, overlaps)]) == link


@pytest.mark.parametrize("places", ["1\t5\t0\t4$", "1\t3\t1\t3"])
def test_other_gfa2_edges_are_refused(refused, places):
    text = f"S\ta\t6\t*\nS\tb\t4\t*\nE\t*\ta+\tb+\t{places}\t*\n"
    assert "stdin:3: GFA2 edge is not a dovetail" in refused("inspect", stdin=text)
