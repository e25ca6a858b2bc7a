"""A run in a few lines: what was found, and what the circuit contributed."""

from collections import Counter
from collections.abc import Iterator
from math import inf, isclose
from statistics import mean
from typing import Any

from quasm.model.samples import Samples, Solution
from quasm.progress import counted, listed


def _energy(control: dict[str, Any]) -> float:
    return inf if control["energy"] is None else float(control["energy"])


def _control_lines(parts: list[Solution]) -> Iterator[str]:
    for name in next((part.control for part in parts if part.control), {}):
        pairs = [(part, part.control[name]) for part in parts if part.control]
        if void := sum(bool(control.get("void")) for _, control in pairs):
            yield f"control ({name}): void, as the budget ran out in {counted(void, 'part')}"
            continue
        energies = [control["energy"] for _, control in pairs if control["energy"] is not None]
        line = f"control ({name}): energy {sum(energies):.6g}"
        if repaired := sum(control["source"] == "repaired" for _, control in pairs):
            line += f", after repair of {counted(repaired, 'part')}"
        if len(energies) < len(pairs):
            line += f", {counted(len(pairs) - len(energies), 'part')} infeasible"
        ends = [(part.best.energy if part.best else inf, _energy(c)) for part, c in pairs]
        wins, losses = (sum(_is_below(*end[::order]) for end in ends) for order in (1, -1))
        line += f"; the run is better in {counted(wins, 'part')}, and worse in {losses:,}"
        if rates := [(p.trace["hit_rate"], c["hit_rate"]) for p, c in pairs if "hit_rate" in c]:
            own, theirs = (mean(column) for column in zip(*rates, strict=True))
            line += f"; {theirs:.1%} of its last shots hit, against {own:.1%}"
        yield line


def _rate_lines(parts: list[Solution]) -> Iterator[str]:
    rated = [
        part.trace for part in parts if part.trace.get("best_known") and "hit_rate" in part.trace
    ]
    if not rated:
        return
    line = f"{mean(trace['hit_rate'] for trace in rated):.1%} of the last shots"
    if restarts := [trace["success_rate"] for trace in rated if "success_rate" in trace]:
        line += f" and {mean(restarts):.1%} of the restarts"
    sources = Counter(trace["best_known"]["from"] for trace in rated)
    named = (source + f" in {n:,}" * (len(sources) > 1) for source, n in sources.most_common())
    line += f" hit the best energy known, which is from {', '.join(named)}"
    yield line + " (--certify finds the optimum)" * ("this run" in sources)


def _window_lines(parts: list[Solution]) -> Iterator[str]:
    if windowed := [part for part in parts if "windows" in part.trace and "changed" in part.trace]:
        bits, energy = (
            sum(p.trace["changed"][key] for p in windowed) for key in ("bits", "energy")
        )
        size = sum(len(part.samples[0].bits) for part in windowed)
        yield (
            f"windows changed {bits:,} of {counted(size, 'bit')} and {energy:.6g} of energy in"
            f" {counted(len(windowed), 'part')}; the rest is the classical start"
        )


def _is_below(energy: float, other: float) -> bool:
    return energy < other and not isclose(energy, other, rel_tol=1e-12, abs_tol=1e-12)


def _gains(part: Solution) -> bool:
    if "changed" in part.trace:
        return bool(part.trace["changed"]["energy"] < 0)
    return part.best is not None and _is_below(part.best.energy, part.start_energy or 0.0)


def cautions(samples: Samples) -> Iterator[str]:
    """What makes an answer, or a comparison, doubtful."""
    parts = samples.parts
    if failed := [part.name for part in parts if not part.best]:
        yield f"no feasible sample for {counted(len(failed), 'part')}: {listed(failed)}"
    if weak := [p.name for p in parts if p.best and _is_below(p.samples[0].energy, p.best.energy)]:
        yield (
            f"bits that break a constraint are the lowest in {counted(len(weak), 'part')}"
            f" ({listed(weak)}): the answer is the best feasible sample, and larger penalties may"
            " improve it"
        )
    for fate, advice in (
        ("kept", "--keep-start gives the better bits"),
        ("replaced", "the start is given instead, marked classical"),
    ):
        if lost := [part.name for part in parts if part.trace.get("lost_to_start") == fate]:
            yield (
                f"the result is worse than the encoder's start in {counted(len(lost), 'part')}"
                f" ({listed(lost)}); {advice}"
            )
    if void := [p.name for p in parts if any(c.get("void") for c in (p.control or {}).values())]:
        yield (
            f"a control could not have the run's budget in {counted(len(void), 'part')}"
            f" ({listed(void)}), so that comparison is void"
        )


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
    yield from _window_lines(parts)
    yield from _rate_lines(parts)
    yield from _control_lines(parts)
