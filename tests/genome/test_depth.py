from collections import Counter

import gfapy
import numpy as np
import pysam
import pytest

import plain
from plain import DATA
from quasm.genome.depth.copy_number import one_copy_depth
from quasm.genome.depth.kmer_counts import count_kmers
from quasm.genome.depth.kmer_depth import weigh_by_kmers
from quasm.genome.depth.kmers import hash_batch, index_kmers
from quasm.genome.dna import Batch, reverse_complement
from simulate import fasta, fastq, gfa, mutate, random_dna, sample_reads, spell


def canonical_kmers(text, k):
    kmers = (text[i : i + k] for i in range(len(text) - k + 1))
    return [min(kmer, reverse_complement(kmer)) for kmer in kmers]


def weigh(text, reads, **options):
    file = plain.graph_of(text)
    evidence = weigh_by_kmers(file.graph, [Batch.of(reads)], **options)
    links = [">".join(map(file.graph.node_name, link[:2])) for link in file.graph.links]
    figures = [*evidence.copies, *evidence.link_copies]
    return {
        name: round(figure) for name, figure in zip([*file.numbers, *links], figures, strict=True)
    }


@pytest.mark.parametrize("k", [5, 21, 77])
def test_kmer_counts_match_a_dictionary(rng, k):
    text = random_dna(rng, 300)
    text += reverse_complement(text[50:200])
    reads = [*sample_reads(rng, text, 10, errors=0.01), text[:90] + "N" + text[91:200], "AC"]
    index = index_kmers(hash_batch(Batch.of([text]), k)[1])
    counts = count_kmers(index, k, [Batch.of(reads[:9]), Batch.of(reads[9:])]).by_place
    expected = Counter(kmer for read in reads for kmer in canonical_kmers(read, k))
    totals = np.bincount(index.first, counts)[index.first]
    assert totals.tolist() == [expected[kmer] for kmer in canonical_kmers(text, k)]


def test_segments_shorter_than_k_are_weighed_through_their_neighbours(rng):
    segments = dict(
        a=random_dna(rng, 400), x="A", y="C", m="GT", p="G", q="T", z=random_dna(rng, 400)
    )
    text = gfa(segments, ["a+ x+ m+ p+ z+", "a+ y+ m+ q+ z+"])
    found = weigh(text, sample_reads(rng, spell(segments, "a+ y+ m+ p+ z+"), 50))
    assert [found[name] for name in "axympqz"] == [1, 0, 1, 1, 1, 0, 1]
    assert (found["m+>p+"], found["m+>q+"]) == (1, 0)


def test_shared_kmers_go_to_the_allele_that_is_there(rng):
    segments = {name: random_dna(rng, 500) for name in "axz"}
    segments["y"] = mutate(rng, segments["x"], 0.008)
    text = gfa(segments, ["a+ x+ z+", "a+ y+ z+"])
    found = weigh(text, sample_reads(rng, spell(segments, "a+ y+ z+"), 40))
    assert (found["x"], found["y"]) == (0, 1)


@pytest.mark.parametrize("overlap", [10, 55, 120])
def test_bases_in_overlaps_count_once(rng, overlap):
    genome = random_dna(rng, 1500)
    segments = dict(a=genome[:600], b=genome[600 - overlap : 700], c=genome[700 - overlap :])
    text = gfa(segments, ["a+ b+ c+"]).replace("0M", f"{overlap}M")
    found = weigh(text, sample_reads(rng, genome, 60, length=200))
    assert [found[name] for name in "abc"] == [1, 1, 1]


def test_a_plasmid_has_a_depth_of_its_own(rng):
    segments = dict(chromosome=random_dna(rng, 3000), plasmid=random_dna(rng, 800))
    reads = sample_reads(rng, segments["chromosome"], 20)
    reads += sample_reads(rng, segments["plasmid"], 100, circular=True)
    found = weigh(gfa(segments, ["plasmid+ plasmid+"]), reads)
    assert set(found.values()) == {1}


def test_one_copy_is_found_when_most_of_a_locus_has_three(rng):
    depths = np.array([1] * 8 + [3] * 32) * rng.normal(20, 1, 40)
    assert one_copy_depth(depths, np.ones(40)) == pytest.approx(20, rel=0.05)


def test_the_output_is_the_same_valid_graph_with_tags(pipe):
    out = pipe(f"map {DATA}/pangenome.gfa {DATA}/sample.fq.gz")
    before, after = gfapy.Gfa((DATA / "pangenome.gfa").read_text().strip()), gfapy.Gfa(out.strip())
    assert {s.name: s.sequence for s in after.segments} == {
        s.name: s.sequence for s in before.segments
    }
    assert len(after.dovetails) == len(before.dovetails)
    assert (after.segment("rep").CN, after.segment("b1").CN, after.segment("c").CN) == (3, 0, 1)
    assert 15 < after.segment("c").DP < 35 and max(link.RC for link in after.dovetails) > 30
    assert pipe(f"map - {DATA}/sample.fq.gz", stdin=out) == out


def test_fastq_fasta_bam_and_split_files_agree(pipe, write, rng, tmp_path):
    genome = random_dna(rng, 800)
    reads = sample_reads(rng, genome, 20)
    write("g.gfa", gfa({"a": genome}, []))
    write("all.fq", fastq(reads))
    write("1.fq", fastq(reads[:40]))
    write("2.fa", fasta({f"r{i}": read for i, read in enumerate(reads[40:])}))
    with pysam.AlignmentFile(tmp_path / "r.bam", "wb", header={"HD": {"VN": "1.6"}}) as bam:
        for flag, sequence in [*((4, read) for read in reads), (260, genome), (2052, genome)]:
            record = pysam.AlignedSegment()
            record.query_name, record.flag, record.query_sequence = "r", flag, sequence
            bam.write(record)
    expected = pipe("map g.gfa all.fq -t 1")
    assert pipe("map g.gfa 1.fq 2.fa -t 3") == pipe("map g.gfa r.bam") == expected
    assert pipe("map g.gfa", stdin=(tmp_path / "r.bam").read_bytes()) == expected
