"""Improve a part that is too wide for the method, a window of variables at a time."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from quasm.arrays import Array, group_by
from quasm.jit import random_streams
from quasm.methods.job import Job, Result, is_lower
from quasm.model.moves import blind_chain, landscape, place_walker
from quasm.model.part import Part, text_to_bits
from quasm.model.polynomial import UNUSED
from quasm.model.repair import first_bits
from quasm.progress import track

MOST_SWEEPS = 12
IDLE_SWEEPS = 2  # sweeps without gain before it stops; one is enough for a very wide part
TRIES = 3  # chains from each variable


class WindowPicker:
    """Grow windows from the constraints alone: no energy goes into the choice.

    A window is a union of chains, each a set of flips that keeps the bits feasible, so it holds
    real alternatives. It grows through variables that share a term.
    """

    def __init__(self, part: Part, size: int, rng: np.random.Generator) -> None:
        self.part, self.size, self.rng, self.land = part, size, rng, landscape(part)
        terms = part.polynomial.terms
        rows, columns = np.nonzero(terms != UNUSED)
        self.term_starts, order = group_by(terms[rows, columns], part.variables)
        self.term_rows = rows[order]
        self.tables: dict[int, list[list[int]]] = {}
        for table in part.constraints.tables:
            for variable in table.variables:
                self.tables.setdefault(variable, []).append(table.variables)

    def move_to(self, bits: Array) -> None:
        self.walker = place_walker(self.land, bits, random_streams(self.rng, 1)[0])
        self.feasible = self.part.is_feasible(bits)

    def chain(self, variable: int) -> set[int]:
        if tables := self.tables.get(variable):
            return set(tables[self.rng.integers(len(tables))][: self.size])
        if not self.feasible:
            return {variable}
        return set(blind_chain(self.land, self.walker, variable, self.size).tolist())

    def neighbours(self, variable: int) -> list[int]:
        rows = self.term_rows[self.term_starts[variable] : self.term_starts[variable + 1]]
        found = np.unique(self.part.polynomial.terms[rows])
        return [
            int(other) for other in self.rng.permutation(found[found != UNUSED])[: 2 * self.size]
        ]

    def around(self, seed: int) -> list[int]:
        window: set[int] = set()
        queue, queued = [seed], {seed}
        for tried, variable in enumerate(queue):
            for _ in range(TRIES):
                if len(grown := window | self.chain(variable)) <= self.size:
                    window = grown
            if not window or len(window) == self.size or tried > 3 * self.size:
                break
            fresh = [other for other in self.neighbours(variable) if other not in queued]
            queue += fresh
            queued.update(fresh)
        return sorted(window)


def _held_window(
    picker: WindowPicker, seed: int, bits: Array, holds: Callable[[Part], bool]
) -> tuple[list[int], Part | None]:
    """Windows shrink, for good, until the back end has room for them."""
    while free := picker.around(seed):
        window = picker.part.window(np.array(free), bits)
        if picker.size == 1 or holds(window):
            return free, window
        picker.size = 3 * len(free) // 4
    return free, None


def improve_by_windows(
    part: Part,
    job: Job,
    run: Callable[[Part, Job], Result],
    size: int,
    holds: Callable[[Part], bool] = bool,
) -> Result:
    """A control gets as many windows as its run had."""
    bits, effort = first_bits(part, job.rng), job.effort
    result = Result(part, job.options.keep, start=bits.copy())
    # Until a window improves on them, the bits owe nothing to the circuit.
    energy = float(result.add(bits[None], "classical")[0])
    picker, seen = WindowPicker(part, size, job.rng), set()
    picker.move_to(bits)
    history, improved, idle = [energy], 0, 0
    owed = job.match.windows if job.match else None
    for _ in range(MOST_SWEEPS if owed is None else max(owed, 1)):
        covered, before = np.zeros(part.variables, bool), improved
        for seed in track(job.rng.permutation(part.variables).tolist(), f"windows of {part.name}"):
            if covered[seed] or effort.windows == owed or job.out_of_time:
                continue
            free, window = _held_window(picker, seed, bits, holds)
            covered[free] = True
            if not window or (owed is None and (improved, *free) in seen):
                continue
            seen.add((improved, *free))
            found = run(window, replace(job, in_window=True))
            effort.windows, result.qubits = effort.windows + 1, max(result.qubits, found.qubits)
            best = found.best or (None if picker.feasible else next(iter(found.samples()), None))
            if best and is_lower(best.energy, energy, part.polynomial):
                bits[free] = text_to_bits(best.bits)
                energy = float(result.add(bits[None], best.source)[0])
                picker.move_to(bits)
                improved += 1
        history.append(energy)
        idle = 0 if improved > before else idle + 1
        settled = owed is None and idle == (IDLE_SWEEPS if part.variables <= 20 * size else 1)
        if settled or effort.windows == owed or job.out_of_time:
            break
    result.trace = {"windows": effort.windows, "improved": improved, "energy": history}
    return result
