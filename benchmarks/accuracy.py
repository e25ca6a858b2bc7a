"""Accuracy on public data: accuracy.py DATA [TABLE...]. docs/benchmarks.md gives DATA's layout."""

import json
import sys
import tempfile
from itertools import product
from pathlib import Path
from shlex import join

import numpy as np
import RNA

from quasm.formats.families import read_family
from quasm.model.part import bits_to_text
from quasm.model.samples import Sample, Samples, Solution
from quasm.problems.msa.decode import decode_msa
from quasm.problems.msa.encode import encode_msa
from scores import f1, records, score_assembly, sum_of_pairs
from tables import run_chosen, shell

DATA = Path(sys.argv[1])
SCRATCH = tempfile.TemporaryDirectory()
SAMPLES = Path(SCRATCH.name) / "samples.json"
CIRCULAR = {"mt", "human-mito", "plasmids"}


def quoted(*words):
    return join(map(str, words))


def solved(head, method, tail=""):
    """Seconds and output of a whole pipe; its parts, and the qubits of its widest circuit."""
    time, _, text = shell(
        f"{head} | quasm solve --method {method} | tee {SAMPLES} | quasm decode {tail}"
    )
    parts = json.loads(SAMPLES.read_text())["parts"]
    return time, text, (len(parts), max((part["qubits"] for part in parts), default=0))


def circuits(method, sizes):
    """The parts of all cases, and the widest circuit."""
    parts, qubits = zip(*sizes, strict=True)
    return f"{sum(parts):,}", "" if method == "auto" else max(qubits) or "no circuit ran"


def assembly_row(name, method, cases):
    """Means over cases of truth, the pipe up to solve, and decode's options."""
    scores, sizes = [], []
    for truth, head, tail in cases:
        time, text, size = solved(head, method, tail)
        sizes.append(size)
        scores.append([*score_assembly(truth, text, truth.parent.name in CIRCULAR), time])
    forms = ".2f", ".2f", ".3g", ".2g", ",.0f", ".3f", ".1f"
    return name, method, *circuits(method, sizes), *map(format, np.mean(scores, axis=0), forms)


def samples(pattern, polish):
    for truth in sorted(DATA.glob(f"pangenome/{pattern}/*.truth.fa")):
        reads = sorted(truth.parent.glob(truth.name.split(".")[0] + "[._]*fq*"))
        head = quoted("quasm", "map", truth.parent / "graph.gfa", *reads) + " | quasm encode tangle"
        yield truth, head, quoted(*(f"--reads={file}" for file in reads if polish))


def pangenome_rows():
    for polish, method in ((False, "auto"), (False, "iqaoa"), (True, "auto")):
        yield assembly_row(
            "sim, 12 samples" + ", unpolished" * (not polish), method, samples("sim-*", polish)
        )
    for name in ("drb1", "drb1-pggb", "mt", "c4"):
        for number, case in enumerate(samples(name, True), 1):
            yield assembly_row(f"{name} s{number}", "auto", [case])


def de_novo_rows():
    for folder in sorted(DATA.glob("overlap/*")):
        reads = quoted(folder / "reads.fq.gz")
        for method in ("auto", "falqon"):
            yield assembly_row(
                folder.name,
                method,
                [(folder / "truth.fa", f"quasm encode overlap {reads}", f"--reads {reads}")],
            )
    for long in sorted(DATA.glob("hybrid/*/long*.fq.gz")):
        head = quoted(
            "quasm", "encode", "hybrid", *sorted(long.parent.glob("short_?.fq.gz")), "--long", long
        )
        for method in ("auto", "vqe"):
            yield assembly_row(
                f"{long.parent.name}, {long.name.split('.')[0]}",
                method,
                [(long.parent / "truth.fa", head, "")],
            )


def _guide(family):
    model = encode_msa(read_family(family))
    starts = [
        Solution(p.name, [Sample(bits_to_text(p.start), 0, 0, True, "classical")])
        for p in model.parts
    ]
    return {row.name: row.sequence for row in decode_msa(Samples(starts, model.problem)).rows}


def alignment_rows():
    for kind, method in (("protein", "auto"), ("rna", "auto"), ("rna", "qaoa --mixer xy")):
        scores, sizes = [], []
        for family in sorted(DATA.glob(f"msa/{kind}/*.fa")):
            reference = records(family.with_suffix(".ref.afa").read_text())
            time, text, size = solved(f"quasm encode msa {quoted(family)}", method)
            sizes.append(size)
            scores.append(
                [
                    sum_of_pairs(reference, _guide(family)),
                    sum_of_pairs(reference, records(text)),
                    time,
                ]
            )
        guide, result, _ = np.mean(scores, axis=0)
        yield (
            kind,
            method,
            *circuits(method, sizes),
            f"{guide:.3f}",
            f"{result:.3f}",
            f"{max(time for *_, time in scores):.1f}",
        )


def folding_rows():
    knots = "--pseudoknots"
    for name, encode, method in [
        *product(("archive", "pseudoknots", "new-families"), ("", knots), ["auto"]),
        *product(("archive", "pseudoknots", "new-families"), [knots], ["pce"]),
        *product(["shape"], [f"{knots} --shape"], ("auto", "pce")),
    ]:
        path = DATA / "rna" / ("shape/structures.dbn" if name == "shape" else f"{name}.dbn")
        lines = [line.split()[0] for line in path.read_text().splitlines()]
        probed = " --shape ".join(map(quoted, path.parent.glob("*.shape")))
        head = f"awk 'NR % 3' {quoted(path)} | quasm encode rna {encode} {probed}"
        time, text, size = solved(head, method)
        ours = [line.split()[0] for line in text.splitlines()[2::3]]
        theirs = [RNA.fold(sequence)[0] for sequence in lines[1::3]]
        means = (np.mean(list(map(f1, lines[2::3], found))) for found in (ours, theirs))
        yield (
            name,
            f"`{encode}`" * bool(encode),
            method,
            *circuits(method, [size]),
            *(f"{mean:.3f}" for mean in means),
            f"{time:.0f}",
        )


METHOD = ["Method", "Parts", "Qubits"]
ASSEMBLY = [
    "Data",
    *METHOD,
    "Covered %",
    "Used %",
    "Contigs",
    "Breaks",
    "NGA50",
    "Identity %",
    "s",
]
TABLES = {
    "pangenome": (ASSEMBLY, pangenome_rows),
    "de-novo": (ASSEMBLY, de_novo_rows),
    "alignment": (
        ["Data", *METHOD, "SP of the guide", "SP solved", "Slowest family, s"],
        alignment_rows,
    ),
    "folding": (["Data", "Option", *METHOD, "F1", "RNAfold's F1", "s"], folding_rows),
}

if __name__ == "__main__":
    run_chosen(TABLES, sys.argv[2:])
