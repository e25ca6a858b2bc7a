"""Fixed moves between feasible bits, for mixers (Hadfield et al., Algorithms 12(2), 2019).

They are found from the constraints alone. Tables are left to their penalties.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby, islice, pairwise
from typing import Any, NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.jit import NO, kernel, random_streams, uniform
from quasm.model.constraints import TOLERANCE, Constraints, Row
from quasm.model.moves import FLIPS, Landscape, Walker, finish, landscape, mend, place_walker, push
from quasm.model.part import Part
from quasm.model.polynomial import Polynomial
from quasm.model.repair import first_bits

CHAINS = 150  # tried for each variable
MOST_CASES = 16  # of its guards, for one move
MOST_BARRED = 4  # sets of variables that may not all be set
MOST_GUARDED = 600  # inequalities; the search for guards grows with their number, and faster
MOST_MOVES = 12  # for each variable


class Exchange(NamedTuple):
    """Sets of variables, as the bits of an integer. Where the variables of `tested` read `before`,
    those of `flips` may be flipped, and back again. The other tested ones are its *guards*."""

    flips: int
    tested: int
    before: int

    def applies(self, state: int) -> bool:
        return state & self.tested in (self.before, self.before ^ self.flips)


@dataclass(frozen=True, eq=False)
class Exchanges:
    variables: int
    home: int  # feasible bits, found with no regard to energy
    moves: list[Exchange]
    derived: dict[str, Any] = field(default_factory=dict, repr=False)

    @property
    def changes(self) -> Array:
        """By move and variable: 1 if it is set, and -1 if it is cleared."""
        if "changes" not in self.derived:
            flips, before = (
                as_rows([move[column] for move in self.moves], self.variables) for column in (0, 2)
            )
            self.derived["changes"] = flips * (1.0 - 2 * before)
        return np.asarray(self.derived["changes"])

    def wander(self, steps: int) -> tuple[Array, float]:
        """The rows of a fixed random walk, and the mean number of moves that were open to it."""
        states, choices = [self.home], 0
        for draw in np.random.default_rng(0).random(steps * bool(self.moves)).tolist():
            ways = [move.flips for move in self.moves if move.applies(states[-1])]
            states.append(states[-1] ^ ways[int(draw * len(ways))])
            choices += len(ways)
        return as_rows(states, self.variables), choices / steps


def members(mask: int) -> list[int]:
    return [i for i in range(mask.bit_length()) if mask >> i & 1]


def as_mask(bits: Array) -> int:
    return int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")


def as_words(masks: list[int], variables: int) -> Array:
    size = 8 * (variables // 64 + 1)
    octets = bytearray(b"".join(mask.to_bytes(size, "little") for mask in masks))
    return np.frombuffer(octets, np.uint64).reshape(-1, size // 8)


def unpacked(words: Array, variables: int) -> Array:
    return np.unpackbits(words.view(np.uint8), axis=1, count=variables, bitorder="little")


def as_rows(masks: list[int], variables: int) -> Array:
    return unpacked(as_words(masks, variables), variables)


class _Guards:
    """What the other variables must be for a move to break no conflict and no inequality."""

    def __init__(self, rules: Constraints, variables: int) -> None:
        self.rivals = rules.rivals(variables)
        self.rows = [
            (sum(1 << v for v in form.variables), Row(form.variables, form.coefficients, 0, top))
            for form in rules.inequalities
            for top in [form.target + TOLERANCE]
        ]

    def exchanges(self, flips: int, before: int) -> list[Exchange]:
        """One for each case in which both ends are feasible if either is."""
        clear, limits = 0, []
        for variable in members(flips):
            clear |= self.rivals[variable] & ~flips
        for scope, (variables, coefficients, _, top) in self.rows:
            if scope & flips:
                terms = list(zip(variables, coefficients, strict=True))
                ends = [
                    sum(c for v, c in terms if end >> v & 1) for end in (before, before ^ flips)
                ]
                if ends[0] != ends[1]:
                    rest = [(v, c) for v, c in terms if not (flips | clear) >> v & 1]
                    limits.append((rest, top - max(ends)))
        return list(islice(_cases(Exchange(flips, flips | clear, before), limits), MOST_CASES))


def _cases(
    move: Exchange, limits: list[tuple[list[tuple[int, float]], float]]
) -> Iterator[Exchange]:
    """Test more variables until each sum is surely within its limit. No two cases overlap."""
    open_limits = []  # each without the variables that are tested already
    for terms, room in limits:
        free, least, most = [], 0.0, 0.0
        for variable, coefficient in terms:
            if not move.tested >> variable & 1:
                free.append((variable, coefficient))
                least, most = (
                    (least + coefficient, most) if coefficient < 0 else (least, most + coefficient)
                )
            elif move.before >> variable & 1:
                room -= coefficient
        if least > room:
            return
        if most > room:
            open_limits.append((free, room))
    if not open_limits:
        yield move
        return
    variable, coefficient = open_limits[0][0][0]
    for bit in (coefficient < 0, coefficient >= 0):
        tested, before = move.tested | 1 << variable, move.before | bit << variable
        yield from _cases(Exchange(move.flips, tested, before), open_limits)


@kernel
def _chain_walk(land: Landscape, walker: Walker, steps: int) -> Array:
    """The words of the bits that a walk by blind chains passes."""
    visited, count = np.empty((steps, len(walker.words)), np.uint64), 0
    for _ in range(steps):
        push(land, walker, int(uniform(walker.stream) * len(walker.bits)))
        closed = mend(land, walker, 0.5, NO, len(walker.bits)) and walker.counts[FLIPS] > 0
        finish(land, walker, closed)
        if closed:
            for word in range(len(walker.words)):
                visited[count, word] = walker.words[word]
            count += 1
    return visited[:count]


def _chain_moves(blind: Part, home: Array, guards: _Guards, moves: list[Exchange]) -> None:
    """Add the steps of a random walk, shortest first, that the moves so far cannot make."""
    land, stream = landscape(blind), random_streams(np.random.default_rng(0), 1)[0]
    words = _chain_walk(land, place_walker(land, home, stream), CHAINS * blind.variables)
    states = [as_mask(home), *(int.from_bytes(row.tobytes(), "little") for row in words)]
    steps = {(a ^ b, min(a & ~b, b & ~a)): a for a, b in pairwise(states)}
    known = {(move.flips, move.before & move.flips) for move in moves}
    cases = [(flips, list(own)) for flips, own in groupby(moves, lambda move: move.flips)]

    def newest_within(flips: int, state: int) -> int:
        inside = ((own, ways) for own, ways in reversed(cases) if not own & ~flips)
        return next((own for own, ways in inside if any(m.applies(state) for m in ways)), 0)

    for (flips, _), state in sorted(steps.items(), key=lambda step: step[0][0].bit_count()):
        while within := newest_within(flips, state):
            flips, state = flips ^ within, state ^ within
        key = flips, min(flips & state, flips & ~state)
        if flips and key not in known and len(known) < MOST_MOVES * blind.variables:
            known.add(key)
            cases.append((flips, guards.exchanges(*key)))
            moves += cases[-1][1]


def as_mixed(part: Part) -> Part:
    """The part that a circuit of exchanges sees. Many barred sets would need more guards than can
    be tested, and leave few moves open, so it knows nothing of them: such shots are just lost.
    Very many other inequalities, as a dense knot of loops has, are left to their penalties."""
    if "as mixed" not in part.derived:
        kept, polynomial = part.constraints.inequalities, part.polynomial
        if len(barred := [form.variables for form in kept if form.bars_all]) > MOST_BARRED:
            kept = [form for form in kept if not form.bars_all]
            polynomial = polynomial.without(barred)
        kept = kept if len(kept) <= MOST_GUARDED else []
        if len(kept) == len(part.constraints.inequalities):
            return part
        rules = replace(part.constraints, inequalities=kept)
        part.derived["as mixed"] = Part(part.name, polynomial, rules)
    mixed: Part = part.derived["as mixed"]
    return mixed


def find_exchanges(part: Part) -> Exchanges | None:
    """None if no feasible bits were found to start from."""
    if "exchanges" in part.derived:
        found: Exchanges | None = part.derived["exchanges"]
        return found
    size, rules = part.variables, replace(as_mixed(part).constraints, tables=[])
    blind = Part(part.name, Polynomial.from_terms(size, []), rules)
    home, found = first_bits(blind, np.random.default_rng(0)), None
    if blind.is_feasible(home):
        guards = _Guards(rules, size)
        bound = {v for row in rules.rows() if row.low == row.high for v in row.variables}
        moves = [m for v in range(size) if v not in bound for m in guards.exchanges(1 << v, 0)]
        if bound or rules.inequalities:
            _chain_moves(blind, home, guards, moves)
        stuck = not any(move.applies(as_mask(home)) for move in moves)
        found = Exchanges(size, as_mask(home), [] if stuck else moves)
    part.derived["exchanges"] = found
    return found
