"""Files as people really have them give the result of the clean file."""

import bz2
import gzip
import io
import json
import lzma
import os
import tarfile
import threading

import pysam
import pytest
from backports import zstd

import plain
from plain import DATA, sequences
from quasm.formats import reads
from quasm.formats.graphs.gfa_depth import read_depths
from quasm.formats.sequences import read_records
from simulate import fastq, gfa, random_dna

GRAPH = (DATA / "assembly.gfa").read_bytes()
COMPRESSORS = [gzip.compress, bz2.compress, lzma.compress, zstd.compress]
DISGUISES = {
    **{compress.__module__: compress for compress in COMPRESSORS},
    "members": lambda data: gzip.compress(data[:50]) + gzip.compress(data[50:]),
    "crlf": lambda data: data.replace(b"\n", b"\r\n"),
    "cr": lambda data: data.replace(b"\n", b"\r"),
    "bom": lambda data: data.decode().encode("utf-8-sig"),
    "utf-16": lambda data: data.decode().replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be": lambda data: gzip.compress(data.decode().encode("utf-16-be")),
    "no last newline": bytes.rstrip,
    "blank lines": lambda data: b"\n" + data + b"\n\n",
}


@pytest.mark.parametrize("disguise", DISGUISES)
def test_every_reader_sees_through(pipe, disguise):
    sample = gzip.decompress((DATA / "sample.fq.gz").read_bytes())
    model = pipe("encode rna", stdin=(DATA / "rna.fa").read_text())
    for command, data in [
        ("encode tangle", GRAPH),
        (f"map {DATA}/pangenome.gfa", sample),
        ("encode rna", (DATA / "rna.fa").read_bytes()),
        ("solve", model.encode()),
    ]:
        assert pipe(command, stdin=DISGUISES[disguise](data)) == pipe(command, stdin=data)


def test_a_fifo(pipe, tmp_path):
    os.mkfifo(tmp_path / "in")
    threading.Thread(target=(tmp_path / "in").write_bytes, args=[gzip.compress(GRAPH)]).start()
    assert pipe("encode tangle in") == pipe("encode tangle", stdin=GRAPH)


@pytest.mark.parametrize("compress", COMPRESSORS)
def test_a_truncated_archive_is_refused(refused, compress):
    assert "cut short" in refused("encode tangle", stdin=compress(GRAPH)[:-6])


def test_bgzip_cut_between_blocks_is_refused(pipe, refused, write, tmp_path):
    pysam.tabix_compress(str(write("g.gfa", GRAPH)), str(tmp_path / "g.bgz"))
    assert pipe("encode tangle g.bgz") == pipe("encode tangle g.gfa")
    assert "end marker is missing" in refused(
        "encode tangle", stdin=(tmp_path / "g.bgz").read_bytes()[:-28]
    )


def test_a_weighted_graph_cut_between_lines_is_refused(pipe, refused):
    lines = pipe(f"map {DATA}/pangenome.gfa {DATA}/sample.fq.gz").splitlines(keepends=True)
    assert "cut short" in refused("encode tangle", stdin="".join(lines[:15]))


def test_the_wrong_file_is_named(refused, pipe, write, rng):
    with tarfile.open(fileobj=(archive := io.BytesIO()), mode="w") as tar:
        tar.add(DATA / "assembly.gfa")
    model = pipe("encode tangle", stdin=GRAPH)
    for command, data, looks in [
        ("encode tangle", archive.getvalue(), "looks like a tar archive"),
        ("encode tangle", "digraph {\n}", "looks like Graphviz"),
        (f"map {DATA}/sample.fq.gz", GRAPH, "looks like FASTQ reads, but a GFA graph"),
        (f"map {DATA}/pangenome.gfa", GRAPH, "looks like a GFA graph, but reads"),
        (f"map {DATA}/pangenome.gfa", fastq([random_dna(rng, 900)]), "another organism"),
        (f"map {DATA}/pangenome.gfa {DATA}/family.fa", "", "looks like protein"),
        ("decode", model, "looks like a quasm model"),
        ("encode rna", ">caf\xe9\nACGU".encode("latin-1"), "stdin:1: byte 0xe9 is not UTF-8"),
    ]:
        assert looks in refused(command, stdin=data)


@pytest.mark.parametrize(
    "tags, header, depth",
    [
        ("KC:i:999\tDP:f:7.5", "", 7.5),
        ("dp:i:7", "", 7),
        ("KC:i:90", "", 10),  # SPAdes: over length - overlap
        ("KC:i:90", "H\tks:i:12\n", 18),  # bcalm: over length - k + 1
        ("KC:i:999\tkm:f:3.5", "", 3.5),
        ("KC:i:999\tSC:f:6", "", 6),
        ("ll:f:4\tFC:f:999.5", "", 4),
        ("RC:i:32", "", 2),
        ("RC:i:3\tdp:f:11", "", 11),
        ("cf:f:0.5\tdc:f:8", "", 8),
        ("rd:i:4", "", 5),
    ],
)
def test_depth_tags_by_their_producers_meaning(tags, header, depth):
    text = f"{header}S\ta\t*\tLN:i:16\t{tags}\nL\ta\t+\ta\t+\t7M\n"
    assert read_depths(plain.graph_of(text)).tolist() == [depth]


def test_tags_that_are_not_read_depth(quasm, refused):
    assert (
        "odgi's DP counts path steps"
        in quasm("encode tangle", stdin="S\t1\tACGT\tDP:i:2\tRC:i:8\n").err
    )
    assert "Raven's RC" in refused("encode tangle", stdin="S\tUtg1\tACGT\tRC:i:8\n")


def test_an_untidy_graph(quasm, pipe):
    text = (
        "# note\nL\t007\t+\t2*2\t-\t*\t\nL\t2*2\t+\t007\t-\nP\tp\t007+,nowhere+;a#1+\t9M\n\n"
        "A\tx\nJ\t007\t+\ta#1\t+\t5\tSC:i:1\nL\t2*2\t-\ta#1\t+\t0M\nL\ta#1\t+\tz\t+\t0M\n"
        "S\t007\tacgu\tDP:f:9\tCL:z:red\nS\t2*2\tGG\tDP:f:9\nS\ta#1\t\tLN:i:0\tDP:f:9\nS\tz\tT\tDP:i:9\n"
    )
    facts = json.loads(pipe("inspect --json", stdin=text))
    assert (facts["segments"], facts["links"]) == (4, 3)
    assert quasm("encode tangle", stdin=text).err.count("unknown overlap") == 1
    assert sequences(pipe("encode tangle", "solve", "decode", stdin=text)) == ["ACGTCCT"]


@pytest.mark.parametrize(
    "text, spelled",
    [
        ("S\ta\tTTACGG\tDP:f:1\nS\tb\tACTGGCC\tDP:f:1\nL\ta\t+\tb\t+\t2M1I2M\n", "TTACGGCC"),
        (
            "S\ta\t6\tTTACGG\tDP:f:1\nS\tb\t5\tTTCCG\tDP:f:1\nE\t*\ta+\tb-\t3\t6$\t2\t5$\t3M\n",
            "TTACGGAA",
        ),
    ],
)
def test_overlaps_with_indels_and_gfa2(pipe, text, spelled):
    assert sequences(pipe("encode tangle", "solve", "decode", stdin=text)) == [spelled]


def test_segments_without_sequence_need_a_companion(pipe, refused, write):
    text = gfa({"a": "*"}, [], {"a": 5}).replace("*", "*\tLN:i:4")
    assert "--sequences" in refused("decode", stdin=pipe("encode tangle", "solve", stdin=text))
    write("a.fa", ">a\nACCA\n")
    assert sequences(pipe("encode tangle --sequences a.fa", "solve", "decode", stdin=text)) == [
        "ACCA"
    ]


@pytest.mark.parametrize("chunk", [7, 64, 1 << 20])
def test_the_fastq_kernel_matches_the_general_parser(write, rng, monkeypatch, chunk):
    monkeypatch.setattr(reads, "CHUNK", chunk)
    expected = [random_dna(rng, size) for size in rng.integers(0, 40, 30)]
    odd = "@t x\nACGT\n+t x\n@+II\n@w\nAC\nGTN\n+\n+I\n@I\nI\n"
    path = write("r.fq", fastq(expected[:15]).replace("\n", "\r\n") + odd + fastq(expected[15:]))
    expected[15:15] = ["ACGT", "ACGTN"]
    assert [record.sequence for record in read_records(path)] == expected
    assert [read for batch in reads.read_batches([path]) for read in batch.sequences()] == expected
