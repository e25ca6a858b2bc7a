"""Large simulated families of proteins, beside MAFFT and MUSCLE 5, which must be on the PATH."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from simulate import evolved_family, fasta
from tables import THREADS, run_chosen, shell

FAMILIES = ((1000, 0.06), (1000, 0.12), (10_000, 0.04))  # sequences, and change along a branch
PATIENCE = 240
TOOLS = {
    "quasm": "quasm encode msa -t {t} {path} | quasm solve -t {t} | quasm decode",
    "MAFFT": "mafft --auto --thread {t} {path}",
    "MUSCLE 5": "muscle -super5 {path} -threads {t} -output {path}.afa >&2 && cat {path}.afa",
}


def columns_of(rows, names):
    return np.concatenate([np.flatnonzero(np.array(list(rows[name])) != "-") for name in names])


def share_of_pairs(truth, text):
    """SP, by counting, since there are too many pairs to list."""
    entries = (entry.split("\n") for entry in text.split(">")[1:])
    found = columns_of({title: "".join(lines) for title, *lines in entries}, truth)
    true = columns_of(truth, truth)
    kept, wanted = (np.unique(own, return_counts=True)[1] for own in (true << 32 | found, true))
    return kept @ (kept - 1) / (wanted @ (wanted - 1))


def rows():
    for size, change in FAMILIES:
        truth = evolved_family(np.random.default_rng(size), size, 200, change)
        same = [
            a == b for a, b in zip(truth["seq1"], truth["seq500"], strict=True) if "-" not in a + b
        ]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "family.fa")
            path.write_text(fasta({name: row.replace("-", "") for name, row in truth.items()}))
            for tool, command in TOOLS.items():
                command = command.format(t=THREADS, path=path)
                seconds, memory, text = shell(f"timeout {PATIENCE} sh -c '{command}' || true")
                cells = [f"over {PATIENCE}", "", ""]
                if text or seconds < PATIENCE:
                    cells = [
                        f"{seconds:.1f}",
                        f"{memory:,.0f}",
                        f"{share_of_pairs(truth, text):.3f}",
                    ]
                yield f"{size:,}", f"{np.mean(same):.0%}", tool, *cells


if __name__ == "__main__":
    header = ["Proteins", "Identity of a pair", "Tool", "s", "MB", "SP"]
    run_chosen({"large-families": (header, rows)}, sys.argv[1:])
