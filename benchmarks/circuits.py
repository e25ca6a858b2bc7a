"""`quasm compare` on real parts: circuits.py DATA [TABLE...]"""

import sys
from dataclasses import replace
from pathlib import Path

import quasm
from haplotypes import MHC, sequenced
from quasm.formats.models.scores_file import readable_rows
from quasm.genome.dna import Record
from quasm.methods.compare import QUANTUM, Choice
from tables import THREADS, run_chosen

DATA = Path(sys.argv[1])


def rows(models, choice, seeds, methods=QUANTUM):
    parts = [replace(p, name=f"{n}:{p.name}") for n, own in enumerate(models) for p in own.parts]
    entrants = {name: quasm.Options(name, max_qubits=120) for name in methods}
    scores = quasm.compare(quasm.Model(parts), entrants, range(seeds), choice=choice)
    for method, *cells in readable_rows(scores)[1:]:
        yield f"*{method.strip()}*" if method.startswith(" ") else f"`{method}`", *cells


def folding_rows(names, seeds, methods=QUANTUM):
    texts = ((DATA / "rna" / f"{name}.dbn").read_text().splitlines() for name in names)
    records = [Record(str(i), s) for i, s in enumerate(s for own in texts for s in own[1::3])]
    models = (quasm.encode_rna([record], pseudoknots=True) for record in records)
    return rows(models, Choice(variables=(30, 120), states=(1000, 60_000)), seeds, methods)


def tangle_models():
    """With the reads' own assembly, and without."""
    for reads in sorted(DATA.glob("pangenome/sim-*/*.fq.gz")):
        graph = quasm.read_gfa(reads.parent / "graph.gfa").graph
        evidence = quasm.map_reads(graph, reads)
        yield quasm.encode_tangle(graph, evidence)
        if evidence.novel:
            yield quasm.encode_tangle(graph, replace(evidence, novel=None))


def tangle_rows():
    return rows(tangle_models(), Choice(variables=(1, 120), states=(1000, 150_000)), 2)


def phasing_rows():
    graph = quasm.read_gfa(MHC / "graph.gfa.gz").graph
    files = (sequenced(names, 1)[1] for names in (["APD", "DBB"], ["MANN", "QBL"]))
    models = (quasm.encode_tangle(graph, quasm.map_reads(graph, *own, ploidy=2)) for own in files)
    return rows(models, Choice(variables=(1, 120), states=(1000, 70_000)), 2)


HEADER = "Method,Parts,Runs,Success,95% interval,Shots,Expectations,Shots to 99%,s to 99%"
COLUMNS = [*HEADER.split(","), "Qubits", "Two-qubit gates"]
TABLES = {
    "compare-rna": (COLUMNS, lambda: folding_rows(["pseudoknots"], 1)),
    "compare-other-rna": (COLUMNS, lambda: folding_rows(["new-families", "archive"], 3, ["iqaoa"])),
    "compare-tangles": (COLUMNS, tangle_rows),
    "compare-phasing": (COLUMNS, phasing_rows),
}

if __name__ == "__main__":
    quasm.set_threads(THREADS)
    run_chosen(TABLES, sys.argv[2:])
