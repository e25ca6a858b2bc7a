"""Speed beside peers, and growth with size: speed.py [peers] [growth]"""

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

PEERS = [  # with the ratio aimed at
    (classical.dense_energies, 20),
    (classical.sparse_energies, 300),
    (classical.hubo_energies, 100),
    (classical.decoder, 8),
    *((partial(classical.annealer, name), 20) for name in ("seq_694", "seq_715", "seq_745")),
    (circuits.layer_beside_aer, 35),
    (circuits.layer_beside_qsim, 8),
    (circuits.layer_beside_memory, None),
    (circuits.pce_loss, 5),
    (circuits.falqon, 20),
    (classical.mapping, 2),
]


def peer_rows(peers=PEERS):
    for measure, aim in peers:
        work, peer, ours, theirs = measure()
        ratio = f"{theirs / ours:.3g}x" if aim else f"{ours / theirs:.2g} passes"
        verdict = "" if aim is None else f"{aim}x" + (", missed" if theirs / ours < aim else "")
        yield work, peer, seconds(ours), seconds(theirs), ratio, verdict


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
    "peers": (["Work", "Peer", "quasm", "Peer's", "Ratio", "Aim"], peer_rows),
    "growth": (["Pipeline with `auto`", "At that size", "At ten times"], growth_rows),
}

if __name__ == "__main__":
    set_threads(THREADS)
    run_chosen(TABLES, sys.argv[1:])
