"""From correlators to bits: the problem-aware guided decoder (PAGD) and its two baselines.

Friedhoff et al., arXiv:2605.20163, section III-D. A negative correlator speaks for a 1.
"""

from statistics import NormalDist

import numpy as np

from quasm.arrays import Array
from quasm.jit import ZERO, inner, kernel, random_streams, uniform
from quasm.model.moves import (
    Landscape,
    Walker,
    flip,
    landscape,
    place_walker,
)
from quasm.model.part import Part
from quasm.model.repair import restore
from quasm.threads import parallel_map

SHARPNESS = 8.0  # alpha
POWER = 1.0  # beta
NOISE = 0.2  # sigma
CHUNK = 256  # restarts that share a walker: fixed, so that threads do not change the result
PASSES = 3
QUANTILES = 4096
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


@inner
def commit_greedily(
    land: Landscape, walker: Walker, prior: Array, active: Array, barred: Array
) -> None:
    """Set the variable with the most gain x prior and prune its rivals, while any gains."""
    count, rows = len(prior), len(walker.activity) > 0
    for variable in range(count):
        active[variable] = variable
    barred[:] = 0
    while True:
        best, best_score = -1, 0.0
        for i in range(count):
            variable = active[i]
            score = -walker.slope[variable] * prior[variable]
            if score > best_score and not (rows and _blocked(land, walker, variable)):
                best, best_score = ZERO + variable, score
        if best < 0:
            return
        flip(land, walker, best)
        barred[best >> 6] |= np.uint64(1) << np.uint64(best & 63)
        for i in range(land.conflict_starts[best], land.conflict_starts[best + 1]):
            barred[land.conflict_words[i]] |= land.conflict_masks[i]
        kept = 0
        for i in range(count):
            active[kept] = active[i]
            kept += not barred[active[i] >> 6] >> np.uint64(active[i] & 63) & np.uint64(1)
        count = kept


@kernel
def _restarts(
    land: Landscape, walker: Walker, odds: Array, jitters: Array, power: float, found: Array
) -> None:
    size = len(odds)
    prior, active, barred = np.empty(size), np.empty(size, np.uint32), walker.words.copy()
    constrained = len(walker.activity) > 0 or len(land.codes) > 0
    for row in found:
        for variable in range(size):
            prior[variable] = jitters[np.uint64(uniform(walker.stream) * len(jitters))]
        for variable in range(size):
            prior[variable] = 1 / (1 + odds[variable] * prior[variable])
        if power != 1:
            for variable in range(size):
                prior[variable] = max(prior[variable] ** power, 1e-200)
        commit_greedily(land, walker, prior, active, barred)
        if constrained:  # greed can stop short of a one-hot group or an equality
            restore(land, walker, ZERO + 20)
        for variable in range(size):
            row[variable] = walker.bits[variable]
            if row[variable]:
                flip(land, walker, variable)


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
