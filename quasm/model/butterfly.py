"""Apply a real 2 x 2 matrix, whose diagonal is one number, along each bit of an array's index.

One pass of this makes the table of all energies, or a layer of one-qubit gates. The diagonal is
taken out as a factor, which leaves one multiply-add for each element. Low bits are done a
cache-sized block at a time, the next few across a group of blocks, and the rest on gathered tiles.
"""

from functools import partial
from typing import Any

import numpy as np

from quasm.arrays import Array
from quasm.jit import ZERO, inlined, inner, kernel
from quasm.simd import BYTES, aligned_zeros, load, store, swapping
from quasm.threads import parallel_ranges

LANES = BYTES // 8
BLOCK_BITS = 13
RUN = 512  # elements in a row of a tile
LEAST_FACTOR = 1e-280  # a diagonal of zero becomes a root of this: 1e-10 with 28 bits
_swap_1, _swap_2, _swap_4 = swapping(1), swapping(2), swapping(4)


def as_shears(matrices: Array) -> tuple[Array, float]:
    """Each matrix's upper and lower corner over its diagonal, and the product of the diagonals."""
    diagonals, least = matrices[:, 0, 0], LEAST_FACTOR ** (1 / max(len(matrices), 1))
    diagonals = np.where(np.abs(diagonals) < least, least, diagonals)
    return matrices.reshape(-1, 4)[:, 1:3] / diagonals[:, None], float(diagonals.prod())


@inlined
def _pair(low: Any, high: Any, corners: tuple[float, float]) -> tuple[Any, Any]:
    return low + high * corners[0], high + low * corners[1]


@inlined
def _corners(shears: Array, bit: int) -> tuple[float, float]:
    return shears[bit, 0], shears[bit, 1]


@inner
def _three_bits(
    source: Array, step: int, target: Array, hop: int, run: int, shears: Array, bit: int
) -> None:
    """Apply three shears in registers to eight runs. They lie `step` apart, and go `hop` apart."""
    u, v, w = _corners(shears, bit), _corners(shears, bit + 1), _corners(shears, bit + 2)
    for at in range(0, run, LANES):
        a, b = _pair(load(source, at), load(source, at + step), u)
        c, d = _pair(load(source, at + 2 * step), load(source, at + 3 * step), u)
        e, f = _pair(load(source, at + 4 * step), load(source, at + 5 * step), u)
        g, h = _pair(load(source, at + 6 * step), load(source, at + 7 * step), u)
        (a, c), (b, d) = _pair(a, c, v), _pair(b, d, v)
        (e, g), (f, h) = _pair(e, g, v), _pair(f, h, v)
        (a, e), (b, f) = _pair(a, e, w), _pair(b, f, w)
        (c, g), (d, h) = _pair(c, g, w), _pair(d, h, w)
        store(target, at, a)
        store(target, at + hop, b)
        store(target, at + 2 * hop, c)
        store(target, at + 3 * hop, d)
        store(target, at + 4 * hop, e)
        store(target, at + 5 * hop, f)
        store(target, at + 6 * hop, g)
        store(target, at + 7 * hop, h)


@inner
def _across_vectors(values: Array, shears: Array, bit: int, step: int) -> None:
    """Apply the shears from this bit on. It is worth `step`, which is a vector or more."""
    while bit + 3 <= len(shears):
        for first in range(0, len(values), 8 * step):
            _three_bits(values[first:], step, values[first:], step, step, shears, bit)
        bit, step = bit + 3, 8 * step
    while bit < len(shears):
        corners = _corners(shears, bit)
        for first in range(0, len(values), 2 * step):
            for at in range(first, first + step, LANES):
                low, high = _pair(load(values, at), load(values, at + step), corners)
                store(values, at, low)
                store(values, at + step, high)
        bit, step = bit + 1, 2 * step


@inner
def copy_into(target: Array, source: Array) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inlined
def _within(vector: Any, corners: tuple[Any, Any, Any]) -> Any:
    vector += _swap_1(vector) * corners[0]
    vector += _swap_2(vector) * corners[1]
    return vector + _swap_4(vector) * corners[2]


@inner
def transform_block(block: Array, spare: Array, shears: Array, factor: float) -> None:
    """Multiply by the factor, and apply shears[i] along bit i. `spare` is scratch as large."""
    if len(block) < LANES**2:
        for at in range(len(block)):
            block[at] *= factor
        for bit in range(len(shears)):
            for at in range(len(block)):
                if not at >> bit & 1:
                    up = at + (1 << bit)
                    block[at], block[up] = _pair(block[at], block[up], _corners(shears, bit))
        return
    for bit in range(3):
        for lane in range(LANES):
            spare[bit * LANES + lane] = shears[bit, lane >> bit & 1]
    inside = load(spare, 0), load(spare, LANES), load(spare, 2 * LANES)
    fourth = _corners(shears, ZERO + 3)
    for at in range(0, len(block), 2 * LANES):
        low, high = _pair(load(block, at) * factor, load(block, at + LANES) * factor, fourth)
        store(block, at, _within(low, inside))
        store(block, at + LANES, _within(high, inside))
    _across_vectors(block, shears, ZERO + 4, ZERO + 2 * LANES)


def group_bits(bits: int) -> int:
    """How many of them are done in the first pass over memory. It leaves a multiple of three."""
    return bits if bits <= BLOCK_BITS else BLOCK_BITS + ((bits - BLOCK_BITS) % 3 or 3 * (bits > 19))


@inner
def across_blocks(group: Array, shears: Array) -> None:
    _across_vectors(group, shears, ZERO + BLOCK_BITS, ZERO + (1 << BLOCK_BITS))


@kernel
def _transform_groups(values: Array, shears: Array, factor: float, first: int, stop: int) -> None:
    size, spare = 1 << len(shears), np.empty(1 << min(len(shears), BLOCK_BITS))
    for number in range(first, stop):
        group = values[number * size : (number + 1) * size]
        for at in range(0, size, len(spare)):
            transform_block(group[at : at + len(spare)], spare, shears[:BLOCK_BITS], factor)
        across_blocks(group, shears)


@kernel
def _transform_tiles(
    values: Array, shears: Array, lowest: int, tile: Array, first: int, stop: int
) -> None:
    """Apply three or six shears from bit `lowest` up. Sixty-four rows a power of two apart would
    evict each other from the cache, so between the two steps they lie together in a tile."""
    stride, run = 1 << lowest, ZERO + RUN
    for at in range(first * RUN, stop * RUN, RUN):
        rows = values[(at >> lowest << lowest + len(shears)) + at % stride :]
        if len(shears) == 3:
            _three_bits(rows, stride, rows, stride, run, shears, ZERO)
            continue
        for row in range(0, 64, 8):
            _three_bits(rows[row * stride :], stride, tile[row * RUN :], run, run, shears, ZERO)
        for row in range(8):
            source, target = tile[row * RUN :], rows[row * stride :]
            _three_bits(source, 8 * RUN, target, 8 * stride, run, shears, ZERO + 3)


def transform_high_bits(values: Array, shears: Array) -> None:
    """Apply shears[i] along bit i, for every i above a group's."""
    for lowest in range(group_bits(len(shears)), len(shears), 6):
        _tile_pass(values, shears[lowest : lowest + 6], lowest)


def _tile_pass(values: Array, shears: Array, lowest: int) -> None:
    def work(first: int, stop: int) -> None:
        _transform_tiles(values, shears, lowest, aligned_zeros(RUN << len(shears)), first, stop)

    parallel_ranges(work, len(values) // RUN >> len(shears), 256 >> len(shears))


def transform(values: Array, matrices: Array) -> None:
    """Apply matrices[i] along bit i of the index of `values`, in place."""
    shears, factor = as_shears(matrices)
    low = shears[: group_bits(len(shears))]
    work = partial(_transform_groups, values, low, factor)
    parallel_ranges(work, len(values) >> len(low), 1 + (1 << 17 >> len(low)))
    transform_high_bits(values, shears)
