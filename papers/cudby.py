"""Cudby and Strelchuk, arXiv:2604.06106: small tangles by Iterative-QAOA."""

from itertools import pairwise

from bench import Row, best_energy, verdict
from published import TANGLES

CASES = (
    *((name, "binary", "") for name in TANGLES),
    ("N3_W4", "binary", "--backend ibm --device fake_pittsburgh"),
    ("N4_W5", "onehot", "--backend mps"),
)


def encode(bench, name, encoding):
    copies, walks = TANGLES[name]
    steps = sorted({step for walk in walks for step in pairwise(walk.split())})
    text = "".join(f"S\t{i}\t*\tLN:i:4\tDP:f:{count}\n" for i, count in enumerate(copies))
    text += "".join(f"L\t{a[:-1]}\t{a[-1]}\t{b[:-1]}\t{b[-1]}\t0M\n" for a, b in steps)
    command = (
        f"encode tangle {bench.write(f'{name}.gfa', text)} --paper --depth 1 --encoding {encoding}"
    )
    return bench.quasm(command, f"{name}-{encoding}.json")


def tangle_rows(bench):
    for name, encoding, backend in CASES[: bench.pick(2, None)]:
        options = f"--method iqaoa --mixer x --control {backend}".strip()
        part = bench.solve(encode(bench, name, encoding), options)
        ours, control = (
            own["hit_rate"] for own in (part["trace"], part["control"]["no cost phase"])
        )
        energy = abs(best_energy(part))
        yield Row(
            f"{name}, {encoding}",
            "the optimum, 0, is sampled",
            f"{energy:.0f} on {part['qubits']} qubits, in {ours:.1%} of the last shots; "
            f"{control:.1%} with no cost phase",
            f"encode tangle --paper --encoding {encoding}; solve {options}",
            verdict(energy < 1e-6, "the optimum was not drawn"),
        )


EXPERIMENTS = (tangle_rows,)
