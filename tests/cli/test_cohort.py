import json

import pysam
import pytest

from plain import DATA

PANEL = f"{DATA}/locus.fa --vcf {DATA}/locus.vcf"
HEAD = (
    "##fileformat=VCFv4.2\n##contig=<ID=c>\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t"
)


@pytest.fixture
def files(write):
    write("g.gfa", "S\ta\tACGT\nP\tp\ta+\t*\n")
    for name in "abc":
        write(f"{name}.fq", "@r\nA\n+\nI\n")


@pytest.mark.parametrize(
    "sheet",
    [
        "sample\tgraph\treads\none\tg.gfa\ta.fq,b.fq\n",
        "\ufeffRun 7,,\r\n,,\r\nSample,Graph,Reads\r\n one ,g.gfa,a.fq\r\none,g.gfa,b.fq\r\n",
        "Sample ID;FASTQ 1;FASTQ 2;GFA\none;a.fq;b.fq;g.gfa\n",
        "sample,graph,reads\none,g.gfa,a.fq,b.fq\n",
        "graph\tsample\treads\ng.gfa\tone\ta.fq;b.fq\n",
    ],
)
def test_forms_of_a_sheet(pipe, write, files, tmp_path, sheet):
    found = json.loads(pipe(f"sheet {write('sheet', sheet)}"))
    assert [(own["sample"], own["reads"]) for own in found["samples"]] == [
        ("one", [str(tmp_path / "a.fq"), str(tmp_path / "b.fq")])
    ]
    assert found["cohort"]


@pytest.mark.parametrize(
    "rows, cause",
    [
        ("x,g.gfa,no.fq", ":2: there is no file"),
        ("x,a.fq,g.gfa", "columns exchanged"),
        ("x,g.gfa,a.fq\nx,g.gfa,a.fq", "is on line 2 too"),
        ("x y,g.gfa,a.fq\nx_y,g.gfa,b.fq", "too alike"),
        ("../x,g.gfa,a.fq", "cannot name"),
        ("x,g.gfa,", "has no reads"),
    ],
)
def test_a_faulty_sheet(refused, write, files, rows, cause):
    assert cause in refused("sheet", write("sheet", f"sample,graph,reads\n{rows}\n"))


@pytest.mark.parametrize(
    "graph, reads",
    [(PANEL, "diploid_1.fq.gz --ploidy 2"), (f"{DATA}/pangenome.gfa", "sample.fq.gz")],
)
def test_an_index_gives_what_its_graph_does(pipe, graph, reads):
    pipe(f"index {graph} -o index")
    assert pipe(f"map index {DATA}/{reads}") == pipe(f"map {graph} {DATA}/{reads}")


def test_merging_fills_in_the_reference_but_not_under_a_deletion(pipe, refused, write, tmp_path):
    row = "c\t{}\t.\t{}\t{}\t9\tPASS\t.\tGT:GQ\t{}:9\n".format
    write("a", HEAD + "a\n" + row(5, "ATT", "A", "1|1") + row(20, "C", "G", "0|1"))
    write(
        "b",
        HEAD
        + "b\n"
        + row(6, "T", "C", "1|0")
        + row(20, "C", "T", "1|1")
        + row(30, "A", "C", "1|1"),
    )
    pipe("merge a b -o all.vcf.gz")
    with pysam.VariantFile(tmp_path / "all.vcf.gz") as file:
        found = {r.pos: [own.alleles for own in r.samples.values()] for r in file}
    assert found == {
        5: [("A", "A"), (None, None)],
        6: [(None, None), ("C", "T")],
        20: [("C", "G"), ("T", "T")],
        30: [("A", "A"), ("C", "C")],
    }
    table = pipe("merge a b --format multiqc --failed =c").splitlines()
    assert [line.split("\t")[:2] for line in table[-2:]] == [["b", "done"], ["'=c", "failed"]]
    write("c", HEAD + "a\n")
    assert "like that of a" in refused("merge a c")
