"""Tabu search for a QUBO whose conflicts leave room for few set bits, such as an RNA's.

There nearly every move that plain annealing proposes is refused. This search knows what each move
would cost, evictions included, and takes the best after adding noise, which cools again and again.
"""

from typing import NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.jit import STRIDE, inlined, inner, kernel, lowest_one, scramble
from quasm.model.moves import Landscape
from quasm.simd import BYTES, filled, lanes_below, lesser, load, store, where

LANES = BYTES // 4
WIDEST, MOST_SET = 8192, 96  # variables; and set bits in a local minimum
MOST_RANGE = 1e3  # of the coefficients, since costs are in single precision
HOT, COLD, COOLING = 0.85, 0.12, 100  # noise, in typical moves; and steps from one to the other
TENURE = 5  # a cleared bit stays so for this many steps, or up to twice as many
NOISES = 1 << 12
_NEVER = 1e30


class Crowd(NamedTuple):
    """Energies are in typical moves. A word has a bit for each lane of a vector."""

    rivals: Array  # by variable, words
    linear: Array
    starts: Array
    partners: Array
    weights: Array
    noises: Array


class _State(NamedTuple):
    words: Array
    slope: Array
    eviction: Array  # by variable: what the terms are worth that setting it would undo
    free_from: Array  # the first step at which it may be flipped


def as_crowd(land: Landscape, minimum: Array, typical: float) -> Crowd | None:
    """None unless this search suits the landscape, of which `minimum` is a local minimum."""
    size = len(minimum)
    plain = not (len(land.row_bounds) or len(land.codes) or len(land.high_terms))
    if not (plain and len(land.conflict_masks) and size <= WIDEST and minimum.sum() <= MOST_SET):
        return None
    sizes = np.abs(land.coefficients)
    if not len(sizes) or sizes.max() > MOST_RANGE * min(typical, np.median(sizes)):
        return None
    rivals = np.zeros((size, size // 64 + 1), np.uint64)
    owners = np.repeat(np.arange(size), np.diff(land.conflict_starts))
    rivals[owners, land.conflict_words] = land.conflict_masks
    words = rivals.view(np.uint16)[:, : -(-size // LANES)].copy()
    linear, alone = np.full(LANES * words.shape[1], _NEVER), land.terms[:, 1] < 0
    linear[:size] = np.bincount(land.terms[alone, 0], land.coefficients[alone], size) / typical
    noises = np.random.default_rng(0).exponential(size=NOISES + len(linear)).astype(np.float32)
    pairs = land.pair_starts, land.pair_partners, land.pair_weights / typical
    return Crowd(words, linear, *pairs, noises)


@inlined
def _is_set(words: Array, variable: int) -> bool:
    return bool(words[variable // LANES] >> variable % LANES & 1)


@inlined
def _charge(crowd: Crowd, eviction: Array, a: int, b: int, worth: float) -> None:
    """A term in `a` and `b` is undone by a rival of either."""
    of_a, of_b = crowd.rivals[a], crowd.rivals[b]
    for word in range(len(of_a)):
        own = load(eviction, word * LANES)
        store(eviction, word * LANES, where(of_a[word] | of_b[word], own + worth, own))


@inner
def _flip(crowd: Crowd, state: _State, variable: int) -> float:
    """Return the change of energy, in double precision."""
    step = -1.0 if _is_set(state.words, variable) else 1.0
    state.words[variable // LANES] ^= 1 << variable % LANES
    slope = crowd.linear[variable]
    _charge(crowd, state.eviction, variable, variable, -step * slope)
    for i in range(crowd.starts[variable], crowd.starts[variable + 1]):
        partner, weight = crowd.partners[i], crowd.weights[i]
        state.slope[partner] += step * weight
        if _is_set(state.words, partner):
            slope += weight
            _charge(crowd, state.eviction, variable, partner, -step * weight)
    return float(step * slope)


@inlined
def _cheapest(state: _State, noises: Array, heat: float, step: int, costs: Array) -> int:
    """The variable that is cheapest to flip, after noise; -1 if all are tabu."""
    lowest = filled(costs, _NEVER)
    for word in range(len(state.words)):
        at = word * LANES
        slope = load(state.slope, at)
        cost = where(state.words[word], slope * -1, slope + load(state.eviction, at))
        free = lanes_below(load(state.free_from, at), step + 1)
        cost = where(free, cost - load(noises, at) * heat, _NEVER)
        store(costs, at + LANES, cost)
        lowest = lesser(lowest, cost)
    store(costs, 0, lowest)
    least = costs[0]
    for lane in range(LANES):
        least = min(least, costs[lane])
    for word in range(len(state.words) if least < _NEVER / 2 else 0):
        dearer = lanes_below(filled(costs, least), load(costs, (word + 1) * LANES))
        if dearer + 1 < 1 << LANES:
            return int(word * LANES + lowest_one(~dearer))
    return -1


@kernel
def _search(crowd: Crowd, state: _State, start: Array, steps: int, stream: Array) -> Array:
    """The words of the best bits seen."""
    energy, costs = 0.0, np.empty(len(state.slope) + LANES, np.float32)
    for variable in start:
        energy += _flip(crowd, state, variable)
    best, lowest = state.words.copy(), energy
    for step in range(steps):
        stream[0] += STRIDE
        draw = np.int64(scramble(stream[0]) >> np.uint64(1))
        heat = HOT + (COLD - HOT) * (step % COOLING) / COOLING
        variable = _cheapest(state, crowd.noises[draw % NOISES :], heat, step, costs)
        if variable < 0:
            continue
        until = step + TENURE + draw // NOISES % TENURE
        for word in range(len(best)):
            rivals = np.int64(crowd.rivals[variable, word] & state.words[word])
            while rivals:
                rival = word * LANES + lowest_one(rivals)
                rivals &= rivals - 1
                energy += _flip(crowd, state, rival)
                state.free_from[rival] = until
        state.free_from[variable] = until if _is_set(state.words, variable) else step + 2
        energy += _flip(crowd, state, variable)
        if energy < lowest:
            lowest = energy
            for word in range(len(best)):
                best[word] = state.words[word]
    return best


def blank(crowd: Crowd) -> _State:
    slope, words = crowd.linear.astype(np.float32), np.zeros(crowd.rivals.shape[1], np.uint16)
    return _State(words, slope, np.zeros_like(slope), np.zeros_like(slope))


def searched(crowd: Crowd, start: Array, steps: int, stream: Array) -> Array:
    """The best bits of so many steps from feasible ones. `stream` moves on."""
    best = _search(crowd, blank(crowd), np.flatnonzero(start), steps, stream)
    return np.unpackbits(best.view(np.uint8), count=len(start), bitorder="little")
