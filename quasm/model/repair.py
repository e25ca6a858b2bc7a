"""Make bits feasible with few flips. Callers mark the result as repaired."""

import numpy as np

from quasm.arrays import Array
from quasm.jit import YES, inner, kernel, random_streams, uniform
from quasm.model.moves import Landscape, Walker, finish, landscape, mend, place_walker, respell
from quasm.model.part import Part

ATTEMPTS = 200


@inner
def broken_tables(land: Landscape, walker: Walker) -> tuple[int, int]:
    """How many table constraints are violated, and one of them at random."""
    count, chosen = 0, -1
    for table in range(len(land.table_starts) - 1):
        code, first = 0, land.table_starts[table]
        for i in range(first, land.table_starts[table + 1]):
            code |= np.int64(walker.bits[land.table_variables[i]]) << (i - first)
        allowed = False
        for i in range(land.code_starts[table], land.code_starts[table + 1]):
            allowed |= land.codes[i] == code
        if not allowed:
            count += 1
            if uniform(walker.stream) * count < 1:
                chosen = table
    return count, chosen


@kernel
def restore(land: Landscape, walker: Walker, attempts: int) -> bool:
    """Move the walker to feasible bits: first along the energy, then ever more at random."""
    for attempt in range(attempts):
        mended = mend(land, walker, 0.5 * min(attempt, 1), attempt == 0, len(walker.bits))
        finish(land, walker, YES)
        for _ in range(20):
            before, table = broken_tables(land, walker)
            if not before:
                break
            respell(land, walker, table)
            no_worse = broken_tables(land, walker)[0] <= before
            finish(land, walker, no_worse or uniform(walker.stream) < 0.05)
        if mended and not walker.counts.any() and not broken_tables(land, walker)[0]:
            return True
    return False


def repair(part: Part, bits: Array, rng: np.random.Generator) -> Array | None:
    """Feasible bits near `bits`, or None if none were found."""
    land = landscape(part)
    walker = place_walker(land, bits, random_streams(rng, 1)[0])
    return walker.bits if restore(land, walker, ATTEMPTS) else None


def first_bits(part: Part, rng: np.random.Generator) -> Array:
    """The encoder's start, or else feasible bits near all zeros if any can be found."""
    if part.start is not None:
        return part.start.copy()
    clear = np.zeros(part.variables, np.uint8)
    mended = clear if part.is_feasible(clear) else repair(part, clear, rng)
    return clear if mended is None else mended
