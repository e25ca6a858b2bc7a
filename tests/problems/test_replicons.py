"""Organelles and plasmids: several depths, ties, and reads as a sequencer gives them."""

import re

import numpy as np
import pytest

from plain import same_dna, sequences
from quasm.genome.dna import reverse_complement
from quasm.genome.graphs.assembly import Contig
from quasm.genome.overlapping.cleaning import adapter_lengths
from quasm.genome.overlapping.self_overlaps import from_origin
from simulate import fastq, gfa, mutate, plastome, random_dna, sample_reads, spell


def circles(out):
    headers = re.findall(">.*", out)
    return [s for h, s in zip(headers, sequences(out), strict=True) if "circular=true" in h]


def holds(out, truths):
    found = circles(out)
    return len(found) == len(truths) and all(
        any(same_dna(own, truth, circular=True) for own in found) for truth in truths
    )


def noisy(rng, molecules, errors=0.02):
    turned = (reverse_complement(text) if rng.random() < 0.5 else text for text in molecules)
    return [mutate(rng, text, errors, errors) for text in turned]


def laps(rng, circle, count, turns=1.0):
    starts = rng.integers(0, len(circle), count)
    return [(circle * 4)[at : at + int(turns * len(circle))] for at in starts]


@pytest.fixture
def assembled(quasm, pipe, write):
    def call(reads):
        path = write("reads.fq", fastq(reads))
        return quasm("decode --reads", path, stdin=pipe(f"encode overlap {path}", "solve"))

    return call


def test_a_plastome_in_nuclear_sequence_has_exactly_two_isomers(quasm, pipe, rng):
    graph, isomers = plastome(rng)
    samples = pipe("encode tangle", "solve", stdin=graph)
    best = quasm("decode", stdin=samples)
    assert sorted(map(len, sequences(best.out))) == [12_400, 15_200]
    assert "warning: another order of contig_1" in best.err
    assert re.search(r"circular=true depth=(79|80)\.\d walk=\S*ssc", best.out)
    assert holds(pipe("decode --top 9", stdin=samples), isomers)


def test_a_circle_closes_through_a_thin_segment(pipe, rng):
    segments = {name: random_dna(rng, n) for name, n in dict(a=9000, b=7000, c=200, d=150).items()}
    graph = gfa(segments, ["a+ c+ b+ d+ a+"], dict(a=100, b=100, c=40, d=38))
    out = pipe("encode tangle", "solve", "decode", stdin=graph)
    assert holds(out, [spell(segments, "a+ c+ b+ d+")])


def test_a_many_copy_plasmid_leaves_its_chromosome(pipe, write, rng):
    repeat = random_dna(rng, 300)
    genomes = [repeat + random_dna(rng, size) for size in (12_000, 3000)]
    depths = list(zip(genomes, (1, 5), strict=True))
    short = [r for g, x in depths for r in sample_reads(rng, g, 25 * x, 100, circular=True)]
    long = [r for g, x in depths for r in sample_reads(rng, g, 9 * x, 1500, 0.02, 0.02, True)]
    encode = f"encode hybrid - --long {write('long.fq', fastq(long))}"
    assert holds(pipe(encode, "solve", "decode", stdin=fastq(short)), genomes)


def test_exchanged_read_files_are_named(quasm, write, rng):
    genome = random_dna(rng, 4000)
    short = write("short.fq", fastq(sample_reads(rng, genome, 30, 100)))
    long = write("long.fq", fastq(sample_reads(rng, genome, 20, 1500, 0.03, 0.03)))
    assert "exchanged" in quasm("encode hybrid", long, "--long", short).err


FAULTS = {
    "none": lambda rng, read: read,
    "fold": lambda rng, read: read + reverse_complement(read)[:900] * (rng.random() < 0.2),
    "laps": lambda rng, read: read * int(rng.integers(1, 4)),
    "adapter": lambda rng, read: random_dna(np.random.default_rng(1), 60) + read,
    "chimera": lambda rng, read: read + random_dna(rng, 700) * (rng.random() < 0.1),
    "scraps": lambda rng, read: read if rng.random() < 0.3 else read[:300],
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_plasmid_closes_whatever_its_reads_carry(assembled, rng, fault):
    plasmid = random_dna(rng, 2500)
    done = assembled(noisy(rng, [FAULTS[fault](rng, read) for read in laps(rng, plasmid, 60)]))
    assert holds(done.out, [plasmid]) and len(sequences(done.out)) == 1


@pytest.mark.parametrize("inserts", [(1500, 1800), (1500, 0)])
def test_plasmids_with_one_backbone_come_apart(assembled, rng, inserts):
    backbone = random_dna(rng, 2500)
    plasmids = [backbone + random_dna(rng, size) for size in inserts]
    assert holds(
        assembled(noisy(rng, [r for p in plasmids for r in laps(rng, p, 45)])).out, plasmids
    )


def test_plasmids_that_differ_by_little_draw_a_warning(assembled, rng):
    backbone = random_dna(rng, 3000)
    reads = [r for _ in "ab" for r in laps(rng, backbone + random_dna(rng, 400), 40)]
    assert "two replicons with one backbone" in assembled(noisy(rng, reads)).err


def test_tiled_amplicons_make_one_contig(assembled, rng):
    genome = random_dna(rng, 2200)
    done = assembled(noisy(rng, [genome[at : at + 450] for at in range(0, 1800, 350)] * 30))
    (contig,) = sequences(done.out)
    assert same_dna(contig, genome) and "warning" not in done.err


def test_the_end_of_a_genome_is_no_adapter(rng):
    genome = random_dna(rng, 5000)
    reads = [genome[:3000]] * 30 + [genome[at : at + 2500] for at in range(250, 2500, 60)]
    assert not adapter_lengths(noisy(rng, reads, 0.09)).any()


@pytest.mark.parametrize(
    ("fault", "spelled"),
    [("multimer", lambda unit: unit * 3), ("palindrome", lambda u: u + reverse_complement(u))],
)
def test_a_contig_that_repeats_itself_is_named(quasm, pipe, rng, fault, spelled):
    graph = gfa({"a": spelled(random_dna(rng, 1500))}, [], {"a": 30})
    assert f"is a {fault}" in quasm("decode", stdin=pipe("encode tangle", "solve", stdin=graph)).err


def test_a_circle_starts_at_one_place_however_it_was_opened(rng):
    text = random_dna(rng, 500)
    forms = [text[at:] + text[:at] for at in (0, 7, 490)]
    forms += map(reverse_complement, list(forms))
    (origin,) = {from_origin(Contig(form, True)).sequence for form in forms}
    assert same_dna(origin, text, circular=True)


def test_fastg_gives_the_circle_with_its_overlaps(pipe, rng):
    circle = random_dna(rng, 3000)
    edges = {1: circle[:2021], 2: circle[2000:] + circle[:21]}
    name = {n: f"EDGE_{n}_length_{len(text)}_cov_30.5" for n, text in edges.items()}
    text = "".join(
        f">{name[n]}{mark}:{name[3 - n]}{mark};\n{strand}\n"
        for n, own in edges.items()
        for mark, strand in (("", own), ("'", reverse_complement(own)))
    )
    assert holds(pipe("encode tangle", "solve", "decode", stdin=text), [circle])


@pytest.mark.parametrize(
    "table",
    [
        "a\t30\nr\t60.5\nb\t30\n",
        "\ufeffRun 7\r\n\r\nName;Length;Depth\r\na;1;30\r\n;;\r\n r ;1;60,5\r\nb;1;30\r\n",
        "#rname\tcoverage\tmeandepth\na\t100\t30\nr\t100\t60.5\nb\t100\t30\n",
    ],
)
def test_depths_come_from_a_table(pipe, write, rng, table):
    segments = {name: random_dna(rng, 900) for name in "arb"}
    graph, depths = gfa(segments, ["a+ r+ r+ b+"]), write("depths.txt", table)
    (contig,) = sequences(pipe(f"encode tangle --depths {depths}", "solve", "decode", stdin=graph))
    assert same_dna(contig, spell(segments, "a+ r+ r+ b+"))


def test_read_counts_are_not_taken_for_depth_in_silence(quasm, rng):
    graph = f"S\ta\t{random_dna(rng, 500)}\tRC:i:9000\n"
    assert "warning: stdin: the only depth is RC" in quasm("encode tangle", stdin=graph).err
