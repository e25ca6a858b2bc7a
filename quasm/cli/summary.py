"""A run in a few lines: what was found, and what the circuit contributed."""

from collections import Counter
from collections.abc import Iterator
from statistics import mean

from quasm.model.samples import Samples, Solution
from quasm.progress import counted


def _control_lines(parts: list[Solution]) -> Iterator[str]:
    for name in next((part.control for part in parts if part.control), {}):
        pairs = [(part, part.control[name]) for part in parts if part.control]
        energies = [control["energy"] for _, control in pairs if control["energy"] is not None]
        line = f"control ({name}): energy {sum(energies):.6g}"
        if repaired := sum(control["source"] == "repaired" for _, control in pairs):
            line += f", after repair of {counted(repaired, 'part')}"
        if len(energies) < len(pairs):
            line += f", {counted(len(pairs) - len(energies), 'part')} infeasible"
        if rates := [
            (part.trace["hit_rate"], c["hit_rate"]) for part, c in pairs if "hit_rate" in c
        ]:
            own, theirs = (mean(column) for column in zip(*rates, strict=True))
            line += f"; the best energy in {theirs:.1%} of its last shots, against {own:.1%}"
        yield line


def _gains(part: Solution) -> bool:
    start = part.start_energy or 0.0
    return part.best is not None and part.best.energy < start - 1e-9 * max(abs(start), 1)


def summarise(samples: Samples) -> Iterator[str]:
    run, parts = samples.run, samples.parts
    if not parts:
        yield "there was nothing to solve: presolve had settled everything"
        return
    how = (
        f"{run.get('method')} on {run['backend']}"
        if run.get("backend")
        else f"{run.get('method')} (classical)"
    )
    qubits = max(part.qubits for part in parts)
    line = f"{how}: {counted(len(parts), 'part')}" + f", up to {counted(qubits, 'qubit')}" * bool(
        qubits
    )
    if windows := sum(part.trace.get("windows", 0) for part in parts):
        gained = sum(part.trace.get("improved", 0) for part in parts)
        line += f", {counted(windows, 'window')} ({gained:,} gained)"
    yield line
    best = [part.best for part in parts if part.best]
    line = f"energy {sum(sample.energy for sample in best):.6g}"
    if all(part.start_energy is not None for part in parts):
        line += f" (the encoder's start: {sum(part.start_energy or 0 for part in parts):.6g}"
        line += f", bettered in {counted(sum(map(_gains, parts)), 'part')})"
    sources = ", ".join(f"{n:,} {source}" for source, n in Counter(s.source for s in best).items())
    proven = sum(part.optimal for part in parts)
    yield f"{line}; {proven:,} proven optimal; answers: {sources or 'none'}"
    if proofs := [part.certificate for part in parts if part.certificate]:
        word = "optimum" if all(proof["proven"] for proof in proofs) else "bound"
        if all(proof["bound"] is not None for proof in proofs):
            gap = sum(proof.get("gap", 0) for proof in proofs)
            yield f"certified {word} {sum(proof['bound'] for proof in proofs):.6g}, gap {gap:.6g}"
        else:
            yield "the exact solver found no bound"
    yield from _control_lines(parts)
