"""Compile kernels before they are needed: `quasm compile`, and `solve` while it waits."""

import contextlib
import logging
import random
import select
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from quasm.cli.common import examples, log, subcommand
from quasm.cli.headings import command
from quasm.errors import QuasmError
from quasm.methods.options import METHODS, Options

ENCODINGS = {
    "loops": "tangle loops.gfa",
    "binary": "tangle graph.gfa --paper --encoding binary",
    "panel": "tangle panel.gfa",
    "overlap": "overlap long.fa",
    "hybrid": "hybrid short.fa --long long.fa",
    "msa": "msa family.fa",
    "large": "msa large.fa",
    "rna": "rna rna.fa --pseudoknots",
    "quartets": "rna rna.fa --paper",
    "plain": "msa toy.fa --paper",
}


def _write_inputs() -> None:
    rng = random.Random(0)

    def dna(size: int) -> str:
        return "".join(rng.choices("ACGT", k=size))

    def noisy(text: str, rate: float) -> str:
        return "".join(dna(rng.randrange(3)) if rng.random() < rate else base for base in text)

    def write(name: str, texts: list[str]) -> None:
        Path(name).write_text("".join(f">r{n}\n{text}\n" for n, text in enumerate(texts)))

    nodes = {name: dna(90 if name == "r" else 700) for name in "arbcz"}
    genome = "".join(nodes[name] for name in "arbrz")
    lines = [
        f"S\t{name}\t{text}\tDP:f:{20 * 'arbrz'.count(name)}\n" for name, text in nodes.items()
    ]
    lines += [f"L\t{a}\t+\t{b}\t+\t0M\n" for a, b in ("ar", "rb", "br", "rz", "rc", "cr")]
    Path("graph.gfa").write_text("".join(lines))
    paths = "P\tp\ta+,r+,b+,r+,z+\t*\nP\tq\ta+,r+,c+,r+,z+\t*\n"
    Path("paths.gfa").write_text("".join(lines) + paths)
    sample = noisy(genome, 0.003)
    write("short.fa", [noisy(sample[at : at + 100], 0.003) for at in range(0, len(sample) - 99, 4)])
    write("long.fa", [noisy(sample[at : at + 1200], 0.06) for at in range(0, 1100, 40)])
    write("family.fa", [noisy(genome[:60], 0.4) for _ in range(5)])
    write("large.fa", [noisy(genome[:40], 0.2) for _ in range(60)])
    write("rna.fa", ["CGGCUCGCCUAGCGUCGGCAGAUUGCCG"])
    write("toy.fa", ["ACGTA", "AGT", "CGA"])


def _commands() -> Iterator[str]:
    yield "map graph.gfa short.fa -o loops.gfa"
    yield "map paths.gfa short.fa --ploidy 2 -o panel.gfa"
    for name, words in ENCODINGS.items():
        yield f"encode {words} -o {name}"
        yield f"solve {name} -o {name}.bits"
    for name, reads in (("loops", "short"), ("panel", "short"), ("overlap", "long")):
        yield f"decode {name}.bits --reads {reads}.fa -o out"
    for method, own in METHODS.items():
        brief = {"falqon": "--layers 2", "auto": "", "exact": ""}.get(method, "--iterations 2")
        yield f"solve rna --method {method} {brief} -o out"
        yield f"solve plain --method {method} {brief}{' --max-qubits 15' * own.quantum} -o out"
        if method in ("iqaoa", "falqon", "qaoa"):
            yield f"solve binary --method {method} {brief} --mixer x --max-qubits 16 -o out"


def _compile_the_large() -> None:
    """These kernels serve only inputs too large to make up here."""
    import numpy as np

    from quasm.methods.anneal.spins import Spins, cooled
    from quasm.model.energy import energies
    from quasm.model.polynomial import Polynomial

    chain = Polynomial.from_terms(600, [[1, at, at + 1] for at in range(599)])
    energies(chain, np.ones((2048, 600), np.uint8))
    cooled(Spins.of(chain), 1, np.random.default_rng(0), np.inf)


def compile_while_waiting(method: str) -> None:
    """Load or compile the usual kernels while the steps before this one in a pipe are at work."""
    from quasm.methods.solve import solve
    from quasm.model.builder import Builder, linear_form
    from quasm.model.part import Model
    from quasm.progress import quietly

    if select.select([sys.stdin], [], [], 0)[0]:
        return
    builder = Builder("flow")
    a, b, c, d = builder.variables("abcd")
    builder.add(-1.0, a, b, c)
    builder.add(0.5, d)
    builder.equality(linear_form({a: 1, b: 1, c: -1, d: -1}, 0), 2.0)
    with quietly():
        solve(Model([builder.build()]), Options(method))


@command("compile", epilog=examples("quasm compile"))
@subcommand
def compile_kernels(output: str) -> None:
    """Compile the kernels beforehand, as for a container or a cluster.

    It runs each problem and method on small made-up inputs, which takes a minute or two the first
    time. The kernels are kept beside the package, or in NUMBA_CACHE_DIR. That folder may then be
    shared or read-only. They suit this kind of processor alone, so run it on the nodes' kind.
    """
    from quasm.cli.main import run

    handlers, level = log.handlers, log.level
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        _write_inputs()
        logging.disable()
        try:
            failed = next((line for line in _commands() if run([*line.split(), "-q"])), None)
            _compile_the_large()
        finally:
            logging.disable(logging.NOTSET)
            log.handlers = handlers
            log.setLevel(level)
    if failed:
        raise QuasmError(f"cannot compile: `quasm {failed}` failed")
