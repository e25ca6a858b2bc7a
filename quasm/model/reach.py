"""List the states that exchanges lead to from home, so that a simulator can hold just those."""

from typing import NamedTuple

import numpy as np

from quasm.arrays import Array, offsets
from quasm.jit import inlined, kernel, scramble
from quasm.model.exchanges import Exchanges, as_words

PAIRS_A_STATE = 16  # a limit on states allows this many pairs for each


class Reach(NamedTuple):
    states: Array  # rows of words; the first is home
    pair_starts: Array  # by move
    pairs: Array  # the states before and after it


@inlined
def _slot(states: Array, slots: Array, wanted: Array) -> int:
    """Where the table holds these words, or would."""
    code = np.uint64(0)
    for word in wanted:
        code = scramble(code ^ word)
    slot = np.int64(code & np.uint64(len(slots) - 1))
    while slots[slot] >= 0:
        same = True
        for i in range(len(wanted)):
            same &= states[slots[slot], i] == wanted[i]
        if same:
            break
        slot = (slot + 1) & (len(slots) - 1)
    return int(slot)


@kernel
def _spread(states: Array, slots: Array, moves: Array, pairs: Array) -> tuple[int, int]:
    """Breadth first from states[0]. Returns how many states and pairs; no state if room ran out."""
    count, paired, moved = 1, 0, states[0].copy()
    slots[_slot(states, slots, moved)] = 0
    for state in range(len(states)):
        if state == count:
            break
        for move in range(moves.shape[1]):
            forward = backward = True
            for i in range(len(moved)):
                odd = (states[state, i] & moves[1, move, i]) ^ moves[2, move, i]
                forward &= odd == 0
                backward &= odd == moves[0, move, i]
            if not (forward or backward):
                continue
            for i in range(len(moved)):
                moved[i] = states[state, i] ^ moves[0, move, i]
            slot = _slot(states, slots, moved)
            if (slots[slot] < 0 and count == len(states)) or (forward and paired == len(pairs)):
                return 0, 0
            if slots[slot] < 0:
                for i in range(len(moved)):
                    states[count, i] = moved[i]
                slots[slot], count = count, count + 1
            if forward:
                pairs[paired, 0], pairs[paired, 1], pairs[paired, 2] = state, slots[slot], move
                paired += 1
    return count, paired


def _listed(exchanges: Exchanges, most: int) -> Reach | None:
    size = exchanges.variables
    moves = np.array([as_words([m[column] for m in exchanges.moves], size) for column in range(3)])
    states, pairs = (
        np.empty((most, moves.shape[2]), np.uint64),
        np.empty((PAIRS_A_STATE * most, 3), np.uint32),
    )
    states[0] = as_words([exchanges.home], size)[0]
    count, paired = _spread(states, np.full(2 << most.bit_length(), -1, np.int32), moves, pairs)
    if not count:
        return None
    owners = pairs[:paired, 2]
    starts = offsets(np.bincount(owners, minlength=len(exchanges.moves)))
    return Reach(states[:count].copy(), starts, pairs[np.argsort(owners, kind="stable"), :2])


def reach_of(exchanges: Exchanges, most: int) -> Reach | None:
    """None if there are more states than `most`."""
    tried, reach = exchanges.derived.get("reach", (0, None))
    while reach is None and tried < most:
        tried = min(most, max(64 * tried, 1024))
        reach = _listed(exchanges, tried)
        exchanges.derived["reach"] = tried, reach
    return reach if reach and len(reach.states) <= most else None
