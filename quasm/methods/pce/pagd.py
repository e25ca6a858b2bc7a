"""From correlators to bits: the problem-aware guided decoder (PAGD) and its two baselines.

Friedhoff et al., arXiv:2605.20163, section III-D. A negative correlator speaks for a 1.
"""

from statistics import NormalDist

import numpy as np

from quasm.arrays import Array
from quasm.jit import STRIDE, ZERO, inlined, inner, kernel, lowest_one, random_streams, scramble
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
# By a byte of barred variables: -1 for each that is free, which turns its slope into a gain.
_UNLESS_BARRED = (np.arange(256)[:, None] >> np.arange(LANES) & 1) - 1.0
_QUANTILE_SHIFT = np.uint64(64 - 12)
_GAUSSIAN = np.array([NormalDist().inv_cdf((i + 0.5) / QUANTILES) for i in range(QUANTILES)])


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
def _highest(slope: Array, prior: Array, barred: Array, scores: Array, tops: Array) -> int:
    """The first variable of the highest positive score that is not barred, or -1."""
    size, top = len(prior), filled(scores, 0)
    for group in range(size // LANES):
        byte = barred[group >> 3] >> np.uint64(8 * (group & 7)) & np.uint64(255)
        at = group * LANES
        score = load(slope, at) * load(prior, at) * load(_UNLESS_BARRED, byte * np.uint64(LANES))
        store(scores, at, score)
        top = greater(top, score)
    store(tops, 0, top)
    best, most, first = -1, 0.0, 0
    for lane in range(LANES):
        most = max(most, tops[lane])
    for lane in range(LANES if most > 0 else 0):
        if tops[lane] == most:
            first = lane
            while scores[first] != most:
                first += LANES
            best = first if best < 0 else min(best, first)
    for variable in range(size - size % LANES, size):
        free = not barred[variable >> 6] >> np.uint64(variable & 63) & np.uint64(1)
        if free and -slope[variable] * prior[variable] > most:
            best, most = variable, -slope[variable] * prior[variable]
    return best


@inlined
def commit_greedily(
    land: Landscape, walker: Walker, prior: Array, scores: Array, barred: Array
) -> None:
    """Set the variable with the most gain x prior and prune its rivals, while any gains. `scores`
    is scratch, with room for a vector more."""
    for word in range(len(barred)):
        barred[word] = 0
    tops = scores[len(prior) :]
    while True:
        best = _highest(walker.slope, prior, barred, scores, tops)
        if best < 0:
            return
        barred[best >> 6] |= np.uint64(1) << np.uint64(best & 63)
        if not (len(walker.activity) and _blocked(land, walker, best)):
            flip(land, walker, best)
            for i in range(land.conflict_starts[best], land.conflict_starts[best + 1]):
                barred[land.conflict_words[i]] |= land.conflict_masks[i]


@kernel
def _restarts(
    land: Landscape, walker: Walker, odds: Array, jitters: Array, power: float, found: Array
) -> None:
    size, bits = len(odds), walker.bits
    prior, scores, barred = (
        np.empty(size),
        np.empty(size + LANES),
        np.zeros(size // 64 + 1, np.uint64),
    )
    constrained, picks = len(walker.activity) > 0 or len(land.codes) > 0, np.empty(size, np.uint64)
    for row in found:
        state = walker.stream[0]
        for variable in range(size):  # `uniform`, unrolled so that it vectorises
            picks[variable] = scramble(state + np.uint64(variable + 1) * STRIDE) >> _QUANTILE_SHIFT
        walker.stream[0] = state + np.uint64(size) * STRIDE
        for variable in range(size):
            scores[variable] = jitters[picks[variable]]
        for variable in range(size):
            prior[variable] = 1 / (1 + odds[variable] * scores[variable])
        if power != 1:
            for variable in range(size):
                prior[variable] = max(prior[variable] ** power, 1e-200)
        commit_greedily(land, walker, prior, scores, barred)
        if constrained:  # greed can stop short of a one-hot group or an equality
            restore(land, walker, ZERO + 20)
        for variable in range(size):
            row[variable] = bits[variable]
        for word in range(len(walker.words)):
            while walker.words[word]:
                flip(land, walker, 64 * word + lowest_one(walker.words[word]))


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
    odds, jitters = np.exp(sharpness * correlators), np.exp(sharpness * noise * _GAUSSIAN)
    streams = random_streams(rng, -(-restarts // CHUNK))

    def chunk(number: int) -> None:
        walker = place_walker(land, np.zeros(len(odds), np.uint8), streams[number])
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
