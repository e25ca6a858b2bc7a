"""Moves that keep the constraints: flip a bit, then flip others until nothing is violated.

Such a chain swaps the member of a one-hot group, evicts conflicting helices or sends flow round a
cycle. The annealer proposes chains, windows are made of them, and repair is one long chain.
"""

from typing import NamedTuple

import numpy as np

from quasm.arrays import Array, flatten, group_by
from quasm.jit import NO, YES, inlined, inner, kernel, lowest_one, uniform
from quasm.model.constraints import TOLERANCE
from quasm.model.energy import ONE, slopes
from quasm.model.part import Part
from quasm.model.polynomial import UNUSED, Polynomial

LONGEST_CHAIN = 64


class Landscape(NamedTuple):
    """A part laid out for flipping. Each `*_starts` slices the arrays that follow it."""

    coefficients: Array  # the terms, less those of conflicting pairs, which feasible bits lack
    terms: Array
    pair_starts: Array  # by variable
    pair_partners: Array
    pair_weights: Array
    high_starts: Array  # by variable: its terms above degree two
    high_terms: Array
    conflict_starts: Array  # by variable: masks over the words of `Walker.words`
    conflict_words: Array
    conflict_masks: Array
    row_starts: Array  # by linear constraint
    row_variables: Array
    row_weights: Array
    row_bounds: Array
    row_rising: Array  # whether all its weights are positive
    member_starts: Array  # by variable: the linear constraints that hold it
    member_rows: Array
    member_weights: Array
    table_starts: Array  # by table constraint
    table_variables: Array
    code_starts: Array
    codes: Array


class Walker(NamedTuple):
    """Bits, with everything that a flip keeps up to date."""

    bits: Array
    words: Array
    slope: Array
    activity: Array  # by linear constraint
    violated: Array  # the violated rows, in the first `counts[VIOLATED]` places
    place: Array  # each row's place there, or -1
    trail: Array  # the flips of the current chain, in the first `counts[FLIPS]` places
    locked: Array  # variables that the chain has flipped already
    counts: Array
    change: Array  # one number: what the chain has added to the energy
    stream: Array


VIOLATED, FLIPS = 0, 1


def conflict_terms(part: Part) -> Array:
    """Which terms are products of conflicting pairs, and so vanish on feasible bits."""
    polynomial, pairs = part.polynomial, np.sort(part.constraints.conflicts, axis=1)
    keys = polynomial.terms[:, 0].astype(np.int64) * part.variables + polynomial.terms[:, 1]
    clash = np.isin(keys, pairs[:, 0] * part.variables + pairs[:, 1])
    return np.asarray(clash & (polynomial.degrees == 2))


def without_barred(part: Part) -> Polynomial:
    """Without the products that no feasible bits set."""
    barred = (form.variables for form in part.constraints.inequalities if form.bars_all)
    return part.polynomial.select(~conflict_terms(part)).without(barred)


def _conflict_masks(pairs: Array, variables: int) -> tuple[Array, Array, Array]:
    owners, partners = np.concatenate([pairs, pairs[:, ::-1]]).T
    width = variables // 64 + 1
    keys, slots = np.unique(owners * width + (partners >> 6), return_inverse=True)
    masks = np.zeros(len(keys), np.uint64)
    np.bitwise_or.at(masks, slots, ONE << (partners & 63).astype(np.uint64))
    return np.searchsorted(keys, np.arange(variables + 1) * width), keys % width, masks


def landscape(part: Part) -> Landscape:
    polynomial, size = without_barred(part), part.variables
    pairs = polynomial.select(polynomial.degrees == 2)
    ends = pairs.terms[:, :2].astype(np.int64)
    pair_starts, by_end = group_by(ends.ravel(), size)
    high, column = np.nonzero((polynomial.terms != UNUSED) & (polynomial.degrees > 2)[:, None])
    high_starts, by_factor = group_by(polynomial.terms[high, column], size)
    rows, tables = list(part.constraints.rows()), part.constraints.tables
    row_starts, members = flatten([row.variables for row in rows])
    weights = np.array([weight for row in rows for weight in row.coefficients], float)
    bounds = np.array([(row.low - TOLERANCE, row.high + TOLERANCE) for row in rows]).reshape(-1, 2)
    member_starts, by_member = group_by(members, size)
    row_of = np.repeat(np.arange(len(rows)), np.diff(row_starts))
    return Landscape(
        *(polynomial.coefficients, polynomial.terms),
        *(pair_starts, ends[:, ::-1].ravel()[by_end], np.repeat(pairs.coefficients, 2)[by_end]),
        *(high_starts, high[by_factor]),
        *_conflict_masks(part.constraints.conflicts, size),
        *(row_starts, members, weights, bounds, np.bincount(row_of, weights < 0, len(rows)) == 0),
        *(member_starts, row_of[by_member], weights[by_member]),
        *flatten([table.variables for table in tables]),
        *flatten([table.allowed for table in tables]),
    )


@inlined
def excess(land: Landscape, row: int, activity: float) -> float:
    """How far a row with this sum lies outside its bounds."""
    return float(max(land.row_bounds[row, 0] - activity, activity - land.row_bounds[row, 1], 0.0))


@inlined
def _file_row(land: Landscape, walker: Walker, row: int) -> None:
    """Keep the list of violated rows true for this row."""
    place, count = walker.place[row], walker.counts[VIOLATED]
    if excess(land, row, walker.activity[row]) > 0:
        if place < 0:
            walker.violated[count], walker.place[row] = row, count
            walker.counts[VIOLATED] += 1
    elif place >= 0:
        last = walker.violated[count - 1]
        walker.violated[place], walker.place[last] = last, place
        walker.place[row] = -1
        walker.counts[VIOLATED] -= 1


@inner
def _update_high_terms(land: Landscape, walker: Walker, variable: int, step: float) -> None:
    for i in range(land.high_starts[variable], land.high_starts[variable + 1]):
        term, clear, last_clear = land.high_terms[i], 0, 0
        for other in land.terms[term]:
            if other != UNUSED and other != variable and not walker.bits[other]:
                clear, last_clear = clear + 1, other
        if clear == 1:
            walker.slope[last_clear] += step * land.coefficients[term]
        elif clear == 0:
            for other in land.terms[term]:
                if other != UNUSED and other != variable:
                    walker.slope[other] += step * land.coefficients[term]


@inner
def flip(land: Landscape, walker: Walker, variable: int) -> None:
    step = 1.0 - 2.0 * walker.bits[variable]
    walker.change[0] += step * walker.slope[variable]
    walker.bits[variable] ^= 1
    walker.words[variable >> 6] ^= ONE << np.uint64(variable & 63)
    for i in range(land.pair_starts[variable], land.pair_starts[variable + 1]):
        walker.slope[land.pair_partners[i]] += step * land.pair_weights[i]
    if len(land.high_terms):
        _update_high_terms(land, walker, variable, step)
    for i in range(land.member_starts[variable], land.member_starts[variable + 1]):
        walker.activity[land.member_rows[i]] += step * land.member_weights[i]
        _file_row(land, walker, land.member_rows[i])


@inner
def _extend(land: Landscape, walker: Walker, variable: int) -> None:
    flip(land, walker, variable)
    walker.trail[walker.counts[FLIPS]] = variable
    walker.counts[FLIPS] += 1
    walker.locked[variable] = True


@inlined
def eviction_cost(land: Landscape, walker: Walker, variable: int, enough: float) -> float:
    """Roughly what clearing the variables in conflict with this one would cost.

    It is infinite if the chain has just set one of them. The sum stops once it passes `enough`.
    """
    cost = 0.0
    for i in range(land.conflict_starts[variable], land.conflict_starts[variable + 1]):
        rivals = land.conflict_masks[i] & walker.words[land.conflict_words[i]]
        while rivals:
            rival = 64 * land.conflict_words[i] + lowest_one(rivals)
            rivals &= rivals - ONE
            cost += np.inf if walker.locked[rival] else -walker.slope[rival]
            if cost > enough:
                return cost
    return cost


@inner
def push(land: Landscape, walker: Walker, variable: int) -> None:
    """Add a flip to the chain, first clearing whatever would conflict with it."""
    if not walker.bits[variable]:
        for i in range(land.conflict_starts[variable], land.conflict_starts[variable + 1]):
            rivals = land.conflict_masks[i] & walker.words[land.conflict_words[i]]
            while rivals:
                _extend(land, walker, 64 * land.conflict_words[i] + lowest_one(rivals))
                rivals &= rivals - ONE
    _extend(land, walker, variable)


@inlined
def _added_excess(land: Landscape, walker: Walker, variable: int) -> float:
    step, total = 1.0 - 2.0 * walker.bits[variable], 0.0
    for i in range(land.member_starts[variable], land.member_starts[variable + 1]):
        row = land.member_rows[i]
        after = walker.activity[row] + step * land.member_weights[i]
        total += excess(land, row, after) - excess(land, row, walker.activity[row])
    return total


@inner
def _best_mend(land: Landscape, walker: Walker, row: int, noise: float, guided: bool) -> int:
    """A free variable whose flip brings the row nearer its bounds, or -1."""
    best, best_score, before = -1, np.inf, excess(land, row, walker.activity[row])
    for i in range(land.row_starts[row], land.row_starts[row + 1]):
        variable = land.row_variables[i]
        step = 1.0 - 2.0 * walker.bits[variable]
        after = excess(land, row, walker.activity[row] + step * land.row_weights[i])
        if walker.locked[variable] or after >= before:
            continue
        eviction = eviction_cost(land, walker, variable, np.inf) if step > 0 else 0.0
        if eviction == np.inf:
            continue
        if guided:
            score = step * walker.slope[variable] + eviction
        else:
            score = _added_excess(land, walker, variable) + (eviction != 0)
        score += noise * np.log(-np.log(uniform(walker.stream)))  # Gumbel: a Boltzmann choice
        if score < best_score:
            best, best_score = variable, score
    return best


@inner
def mend(land: Landscape, walker: Walker, noise: float, guided: bool, longest: int) -> bool:
    """Extend the chain until no row is violated. Only a guided chain looks at the energy."""
    while walker.counts[VIOLATED]:
        row = walker.violated[walker.counts[VIOLATED] - 1]
        variable = _best_mend(land, walker, row, noise, guided)
        if variable < 0 or walker.counts[FLIPS] >= longest:
            return False
        push(land, walker, variable)
    return True


@inner
def respell(land: Landscape, walker: Walker, table: int) -> None:
    """Give a table's variables one of their allowed codes, at random."""
    choices = land.code_starts[table + 1] - land.code_starts[table]
    if choices:
        code = land.codes[land.code_starts[table] + int(uniform(walker.stream) * choices)]
        for i in range(land.table_starts[table], land.table_starts[table + 1]):
            variable = land.table_variables[i]
            wanted = code >> (i - land.table_starts[table]) & 1
            if walker.bits[variable] != wanted and not walker.locked[variable]:
                push(land, walker, variable)


@inner
def finish(land: Landscape, walker: Walker, keep: bool) -> None:
    """End the chain, keeping its flips or taking them back."""
    for i in range(walker.counts[FLIPS] - 1, -1, -1):
        walker.locked[walker.trail[i]] = False
        if not keep:
            flip(land, walker, walker.trail[i])
    walker.counts[FLIPS] = 0
    walker.change[0] = 0.0


@kernel
def _load(land: Landscape, walker: Walker, bits: Array) -> None:
    for row in range(len(walker.activity)):
        _file_row(land, walker, row)
    for variable in range(len(bits)):
        if bits[variable]:
            push(land, walker, variable)
            finish(land, walker, YES)


def place_walker(land: Landscape, bits: Array, stream: Array) -> Walker:
    """A walker at `bits`. Of two set variables in conflict, the earlier is cleared."""
    size, rows = len(bits), len(land.row_bounds)
    clear = np.zeros(size, np.uint8)
    walker = Walker(
        bits=clear,
        words=np.zeros(size // 64 + 1, np.uint64),
        slope=slopes(land.coefficients, land.terms, clear),
        activity=np.zeros(rows),
        violated=np.zeros(rows, np.int64),
        place=np.full(rows, -1),
        trail=np.zeros(2 * size + 1, np.int64),
        locked=np.zeros(size, bool),
        counts=np.zeros(2, np.int64),
        change=np.zeros(1),
        stream=stream.copy(),
    )
    _load(land, walker, np.array(bits, np.uint8))
    return walker


@kernel
def blind_chain(land: Landscape, walker: Walker, variable: int, longest: int) -> Array:
    """Variables whose joint flip, this one included, is feasible; empty if none was found.

    The energy plays no part in the choice, and the walker is left where it was.
    """
    push(land, walker, variable)
    closed = mend(land, walker, 0.5, NO, longest) and walker.counts[FLIPS] <= longest
    chain = walker.trail[: walker.counts[FLIPS] if closed else 0].copy()
    finish(land, walker, NO)
    return chain
