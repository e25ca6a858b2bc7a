"""From correlators to bits: the problem-aware guided decoder (PAGD) and its two baselines.

Friedhoff et al., arXiv:2605.20163, section III-D. A negative correlator speaks for a 1.
"""

from statistics import NormalDist

import numpy as np
from numpy.random import default_rng

from quasm.arrays import Array
from quasm.jit import STRIDE, ZERO, inlined, inner, kernel, lowest_one, random_streams, scramble
from quasm.model.butterfly import copy_into
from quasm.model.energy import ONE
from quasm.model.moves import (
    Landscape,
    Walker,
    flip,
    landscape,
    place_walker,
)
from quasm.model.part import Part
from quasm.model.repair import restore
from quasm.simd import BYTES, filled, greater, load, store
from quasm.threads import parallel_map

SHARPNESS = 8.0  # alpha
POWER = 1.0  # beta
NOISE = 0.2  # sigma
CHUNK = 256  # restarts that share a walker: fixed, so that threads do not change the result
PASSES = 3
QUANTILES = 4096
LANES = BYTES // 8
# Positive floats sort as their bits do. A *key* is a score's bits, the last of which count its
# variable down from _LAST, so that the greatest key names the first of the best.
_LAST = (1 << 24) - 1
_BITS = (np.arange(256)[:, None] >> np.arange(LANES) & 1).astype(float)  # of each byte
# Shuffled, so that a vector of noise is read from one random place on.
_GAUSSIAN = np.resize(
    [NormalDist().inv_cdf((i + 0.5) / QUANTILES) for i in default_rng(0).permutation(QUANTILES)],
    QUANTILES + LANES,
)


@inner
def _blocked(land: Landscape, walker: Walker, variable: int) -> bool:
    """Whether setting it would overfill a group, or any row that has only positive weights."""
    for i in range(land.member_starts[variable], land.member_starts[variable + 1]):
        row = land.member_rows[i]
        if (
            land.row_rising[row]
            and walker.activity[row] + land.member_weights[i] > land.row_bounds[row, 1]
        ):
            return True
    return False


@inlined
def _rank(slope: Array, prior: Array, scores: Array, keys: Array, first: int, stop: int) -> None:
    """Bring these variables' keys up to date. `scores` is the same memory."""
    for variable in range(np.uint64(first), np.uint64(stop)):
        scores[variable] = -slope[variable] * prior[variable]
    for variable in range(np.uint64(first), np.uint64(stop)):
        keys[variable] = keys[variable] & ~_LAST | _LAST - np.int64(variable)


@inlined
def _highest(scores: Array, keys: Array, free: Array) -> int:
    """The free variable of the highest positive score, or -1."""
    top, spare = filled(scores, 0), 64 * len(free)
    for word in range(len(free)):
        lanes = free[word]
        if lanes:
            for lane in range(0, 64, LANES):
                kept = load(_BITS, (lanes >> np.uint64(lane) & np.uint64(255)) * np.uint64(LANES))
                top = greater(top, load(scores, 64 * word + lane) * kept)
    store(scores, spare, top)
    key = 0
    for lane in range(LANES):
        key = max(key, keys[spare + lane])
    return _LAST - (key & _LAST) if key > _LAST else -1


@inlined
def _commit_greedily(
    land: Landscape, walker: Walker, prior: Array, scores: Array, keys: Array, free: Array
) -> None:
    """Set the variable with the most gain x prior and prune its rivals, while any gains."""
    slope, stale = walker.slope, True
    for word in range(len(free)):
        free[word] = ~np.uint64(0)
    while True:
        if stale:
            _rank(slope, prior, scores, keys, ZERO, len(slope))
        best, stale = _highest(scores, keys, free), False
        if best < 0:
            return
        free[best >> 6] ^= ONE << np.uint64(best & 63)
        if len(walker.activity) and _blocked(land, walker, best):
            continue
        flip(land, walker, best)
        for i in range(land.conflict_starts[best], land.conflict_starts[best + 1]):
            free[land.conflict_words[i]] &= ~land.conflict_masks[i]
        partners = land.pair_partners[land.pair_starts[best] : land.pair_starts[best + 1]]
        stale = len(land.high_terms) > 0 or LANES * len(partners) > len(slope)
        for partner in partners[: 0 if stale else len(partners)]:
            _rank(slope, prior, scores, keys, partner, partner + 1)


@kernel
def _restarts(
    land: Landscape, walker: Walker, odds: Array, jitters: Array, power: float, found: Array
) -> None:
    """`odds` are padded to whole vectors."""
    bits, constrained = walker.bits, len(walker.activity) > 0 or len(land.codes) > 0
    prior, free = np.empty(len(odds)), walker.words.copy()
    scores = np.zeros(64 * len(free) + LANES)
    keys, first_slope = scores.view(np.int64), walker.slope.copy()
    for row in found:
        state = walker.stream[0]
        for at in range(0, len(odds), LANES):
            state += STRIDE
            jitter = load(jitters, scramble(state) % np.uint64(QUANTILES))
            store(prior, at, filled(prior, 1) / (load(odds, at) * jitter + 1))
        walker.stream[0] = state
        if power != 1:
            for variable in range(len(bits)):
                prior[variable] = max(prior[variable] ** power, 1e-200)
        _commit_greedily(land, walker, prior, scores, keys, free)
        if constrained:  # greed can stop short of a one-hot group or an equality
            restore(land, walker, ZERO + 20)
        copy_into(row, bits)
        for word in range(len(walker.words)):
            while constrained and walker.words[word]:
                flip(land, walker, 64 * word + lowest_one(walker.words[word]))
            walker.words[word] = 0
        copy_into(walker.slope, first_slope)
        for variable in range(len(bits)):
            bits[variable] = 0


def pagd(
    land: Landscape,
    correlators: Array,
    restarts: int,
    rng: np.random.Generator,
    noise: float = NOISE,
    sharpness: float = SHARPNESS,
    power: float = POWER,
) -> Array:
    """One row of bits for each restart, each from the correlators plus Gaussian noise."""
    found = np.empty((restarts, len(correlators)), np.uint8)
    # The sigmoid of a sum is a function of a product, so the noise's factor comes from a table.
    odds = np.pad(np.exp(sharpness * correlators), (0, -len(correlators) % LANES))
    jitters = np.exp(sharpness * noise * _GAUSSIAN)
    streams = random_streams(rng, -(-restarts // CHUNK))
    clear = place_walker(land, np.zeros(len(correlators), np.uint8), np.zeros(1, np.uint64))

    def chunk(number: int) -> None:
        walker = Walker(*map(np.copy, clear))._replace(stream=streams[number])
        _restarts(
            land, walker, odds, jitters, float(power), found[number * CHUNK : (number + 1) * CHUNK]
        )

    parallel_map(chunk, range(len(streams)))
    return found


def sign(correlators: Array) -> Array:
    return (correlators < 0).astype(np.uint8)


def sign_and_search(part: Part, correlators: Array) -> Array:
    """The signs, then a few passes of single flips that lower the energy."""
    land = landscape(Part(part.name, part.polynomial))  # penalties and all
    walker = place_walker(land, sign(correlators), np.zeros(1, np.uint64))
    _descend(land, walker)
    return walker.bits


@kernel
def _descend(land: Landscape, walker: Walker) -> None:
    for _ in range(PASSES):
        for variable in range(len(walker.bits)):
            if walker.slope[variable] * (1.0 - 2.0 * walker.bits[variable]) < 0:
                flip(land, walker, variable)
