"""Speed beside peers, and growth with size: speed.py [quick] [peers] [other-peers] [growth]"""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import speed_circuits as circuits
import speed_classical as classical
from genomes import dna, write_pangenome, write_reads
from quasm.threads import set_threads
from simulate import family, fasta
from tables import THREADS, run_chosen, seconds, shell

# With the ratio aimed at, and the rounds. A negative aim is at most so many times the peer's time.
QUICK = [
    (classical.dense_energies, 15, 3),
    (classical.sparse_energies, None, 3),
    (partial(classical.hubo_energies, "dimod"), 150, 3),
    (partial(classical.hubo_energies, "NumPy, bit-sliced"), None, 3),
    (classical.decoder, 20, 3),
    (circuits.layer_beside_memory, -5, 3),
    (partial(classical.start_up, cold=False), -10, 3),
    (partial(classical.start_up, cold=True), -45, 2),
]
SLOW = [
    *((partial(classical.annealer, n, 0.5), 20, 2) for n in ("seq_694", "seq_715", "seq_745")),
    (circuits.layer_beside_aer, None, 2),
    (circuits.layer_beside_qsim, None, 2),
]
OTHERS = [(circuits.pce_loss, 5, 1), (circuits.falqon, 20, 1), (classical.mapping, 2, 1)]
COLUMNS = ["Work", "Peer", "quasm", "Peer's", "Ratio", "Range", "Aim"]


def peer_rows(peers):
    for measure, aim, rounds in peers:
        found = [measure() for _ in range(rounds)]
        ours, theirs = np.array([own[2:] for own in found]).T
        slower = aim is not None and aim < 0
        ratios, form = (
            (ours / theirs, "{:.3g} times as long") if slower else (theirs / ours, "{:.3g}x")
        )
        ratio = np.median(ratios)
        missed = aim is not None and (ratio > -aim if slower else ratio < aim)
        yield (
            *found[0][:2],
            seconds(np.median(ours)),
            seconds(np.median(theirs)),
            form.format(ratio),
            f"{ratios.min():.3g}-{ratios.max():.3g}" if rounds > 1 else "one round",
            "" if aim is None else f"{abs(aim)}" + ", missed" * bool(missed),
        )


def _pipelines(folder, scale):
    """Write each problem's input at this multiple of its usual size."""
    rng = np.random.default_rng(0)
    write_pangenome(folder, 500_000 * scale)
    repeat = dna(rng, 800)
    genome = repeat.join(dna(rng, 9000) for _ in range(3 * scale))
    write_reads(folder / "long.fq", rng, genome, 20, 5000, 0.06)
    write_reads(folder / "short.fq", rng, genome, 40, 150, 0.002)
    (folder / "family.fa").write_text(fasta(family(rng, 5 * scale, 400)))
    (folder / "rna.fa").write_text(fasta({"rna": dna(rng, 200 * scale)}))
    rest = "quasm solve | quasm decode"
    return {
        "tangle, 0.5 Mb": f"quasm map graph.gfa reads.fq | quasm encode tangle | {rest}",
        "overlap, 30 kb": f"quasm encode overlap long.fq | {rest} --reads long.fq",
        "hybrid, 30 kb": f"quasm encode hybrid short.fq --long long.fq | {rest}",
        "msa, 5 x 400": f"quasm encode msa family.fa | {rest}",
        "rna, 200 bases": f"quasm encode rna rna.fa | {rest}",
    }


def growth_rows():
    cells = {}
    for scale in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            for name, pipe in _pipelines(Path(folder), scale).items():
                threaded = f'cd {folder}; quasm() {{ command quasm "$@" -t {THREADS}; }}; {pipe}'
                # The first of two runs compiles any kernel that is not cached yet.
                time, memory, _ = [shell(threaded) for _ in range(1 + (scale == 1))][-1]
                cells.setdefault(name, [name]).append(f"{time:.1f} s, {memory:,.0f} MB")
    return cells.values()


TABLES = {
    "quick": (COLUMNS, lambda: peer_rows(QUICK)),
    "peers": (COLUMNS, lambda: peer_rows(SLOW)),
    "other-peers": (COLUMNS, lambda: peer_rows(OTHERS)),
    "growth": (["Pipeline with `auto`", "At that size", "At ten times"], growth_rows),
}

if __name__ == "__main__":
    set_threads(THREADS)
    run_chosen(TABLES, sys.argv[1:])
