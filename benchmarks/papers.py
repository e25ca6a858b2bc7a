"""Each paper's experiment, beside its published figures: papers.py [TABLE...]"""

import sys

import numpy as np

from published import READ_SETS, TABLE_I, TANGLES
from quasm.genome.depth.copy_number import evidence_from_depths
from quasm.genome.dna import Record
from quasm.genome.graphs.graph import Graph, Link, Segment, Walk
from quasm.methods.options import Options
from quasm.methods.rates import restarts_for_99
from quasm.methods.solve import solve
from quasm.model.part import Model
from quasm.problems.hybrid.published import Weights, published_part
from quasm.problems.msa.encode import encode_msa
from quasm.problems.msa.published import Settings
from quasm.problems.overlap.encode import encode_overlap
from quasm.problems.rna.encode import encode_rna
from quasm.problems.tangle.encode import encode_tangle
from quasm.threads import set_threads
from tables import THREADS, run_chosen, seconds, timed


def run(model, **options):
    return solve(model, Options(**options)).parts[0]


def graph_of(size, walks):
    steps = {step for nodes in walks for step in Walk(nodes).steps()}
    return Graph([Segment(str(i), 4) for i in range(size)], [Link(*step) for step in sorted(steps)])


def tangle(name, encoding):
    copies, texts = TANGLES[name]
    graph = graph_of(
        len(copies), [[2 * int(s[:-1]) + (s[-1] == "-") for s in t.split()] for t in texts]
    )
    return encode_tangle(
        graph, evidence_from_depths(graph, np.array(copies, float), 1), encoding, True
    )


def iqaoa_rows():
    cases = [(name, "binary", {}) for name in TANGLES]
    cases += [
        ("N3_W4", "binary", {"backend": "ibm", "device": "fake_pittsburgh"}),
        ("N4_W5", "onehot", {"backend": "mps"}),
    ]
    for name, encoding, options in cases:
        found = run(tangle(name, encoding), method="iqaoa", mixer="x", control=True, **options)
        rates = (f"{own['hit_rate']:.1%}" for own in (found.trace, found.control["no cost phase"]))
        where = options.get("device") or options.get("backend", "native")
        yield f"{name}, {encoding}", where, found.qubits, f"{abs(found.best.energy):.0f}", *rates


def falqon_rows():
    for size, (reads, optimum) in READ_SETS.items():
        model = encode_overlap([Record(str(i), read) for i, read in enumerate(reads)], paper=True)
        standard = None
        for variant in ("standard", "tr", "so") if size < 6 else ("so",):  # the costliest
            time, found = timed(
                lambda m=model, v=variant: run(
                    m, method="falqon", variant=v, layers=300, max_qubits=25
                ),
                1,
            )
            energy = np.array(found.trace["energy"])
            standard = standard or energy[-1]
            reached = (
                int(np.argmax(energy <= standard)) + 1 if energy.min() <= standard else "never"
            )
            reached = reached if size < 6 else "-"
            solved = "yes" if abs(found.best.energy - optimum) < 1e-6 else "no"
            yield (
                size,
                found.qubits,
                variant,
                f"{found.trace['probability'][-1]:.2f}",
                reached,
                solved,
                seconds(time),
            )


def vqe_rows():
    """A loop that is run once, with one error node; larger graphs have a longer loop."""
    for size, ansatz in [
        (6, "inspired"),
        (6, "hea1"),
        (6, "hea2"),
        *((n, "inspired") for n in range(7, 11)),
    ]:
        path = [0, 2, 4, *range(10, 2 * size, 2), 2, 4, 6]
        graph, copies = graph_of(size, [path, [4, 8, 2]]), np.bincount(np.array(path) >> 1) + 0.05
        part, _ = published_part(graph, copies, [path], Weights(positions=size + 4))
        found = run(Model([part]), method="vqe", ansatz=ansatz, restarts=100)
        optimum, trace = -2 * (len(path) - 1) - 10, found.trace
        hits = np.isclose(trace["restart_energies"], optimum)
        steps = f"{np.mean(np.array(trace['restart_iterations'])[hits]):.0f}" if hits.any() else "-"
        published = {"inspired": 168, "hea1": 348, "hea2": 393}[ansatz] if size == 6 else ""
        yield (
            size,
            part.variables,
            found.qubits,
            ansatz,
            hits.sum(),
            restarts_for_99(hits.mean()) or "-",
            steps,
            published,
        )


def qaoa_rows():
    model = encode_msa([Record("a", "AG"), Record("b", "G")], paper=Settings())
    for layers in range(1, 6):
        runs = (run(model, method="qaoa", layers=layers, mixer=mixer) for mixer in ("x", "xy"))
        yield layers, *(f"{found.trace['hit_rate']:.2f}" for found in runs)


def _folding(name):
    return encode_rna([Record(name, TABLE_I[name][0])], paper=True), TABLE_I[name][2]


def pce_rows():
    for name, published in zip(TABLE_I, ["75-100%"] * 4 + ["15-50%"] * 2, strict=False):
        model, optimum = _folding(name)
        found = []
        for seed in range(20):
            ours = run(model, method="pce", seed=seed, control=True)
            literal = run(
                model, method="pce", seed=seed, loss="qubo", angles="layer", iterations=120
            )
            found.append(
                [
                    ours.best.energy,
                    *(c["energy"] for c in ours.control.values()),
                    literal.best.energy,
                ]
            )
        shares = (np.array(found) < 0.99 * optimum).mean(axis=0)
        yield (
            name,
            ours.qubits,
            f"{ours.trace['restarts']:,}",
            *(f"{share:.0%}" for share in shares),
            published,
        )


def wide_pce_rows():
    for name, published in zip(list(TABLE_I)[6:], ("15.4%", "14.4%", "32.3%"), strict=True):
        model, optimum = _folding(name)
        time, found = timed(
            lambda m=model: run(m, method="pce", layers=2, iterations=30, control=True), 1
        )
        energies = found.best.energy, *(control["energy"] for control in found.control.values())
        yield (
            name,
            *(f"{abs(1 - energy / optimum):.1%}" for energy in energies),
            published,
            seconds(time),
        )


CONTROLS = ["Untrained", "Random", "Flat"]
TABLES = {
    "iqaoa": (
        ["Tangle", "Back end", "Qubits", "Best energy", "Last shots at it", "Control's"],
        iqaoa_rows,
    ),
    "falqon": (
        ["Reads", "Qubits", "Variant", "P(optimum)", "Layers to standard's end", "Solved", "Time"],
        falqon_rows,
    ),
    "vqe": (
        [
            "Nodes",
            "Variables",
            "Qubits",
            "Ansatz",
            "Optimal of 100",
            "R99",
            "Iterations",
            "Published",
        ],
        vqe_rows,
    ),
    "qaoa": (["Layers", "P(optimum), x", "P(optimum), xy"], qaoa_rows),
    "pce": (
        ["Instance", "Qubits", "Restarts", "Default", *CONTROLS, "As published", "Published"],
        pce_rows,
    ),
    "wide-pce": (["Instance", "Trained", *CONTROLS, "Published", "Time"], wide_pce_rows),
}

if __name__ == "__main__":
    set_threads(THREADS)
    run_chosen(TABLES, sys.argv[1:])
