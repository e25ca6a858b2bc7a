"""Apply a real 2 x 2 matrix along each bit of an array's index.

One pass of this makes the table of all energies, a layer of one-qubit gates, or every parity of a
distribution. Low bits are done a cache-sized block at a time, and high bits on gathered tiles.
"""

from typing import Any

import numpy as np

from quasm.arrays import Array
from quasm.jit import ZERO, inlined, inner, kernel
from quasm.simd import BYTES, load, store
from quasm.threads import parallel_ranges

LANES = BYTES // 8
BLOCK_BITS = 13
TILE_BITS = 9  # high bits done in one pass over memory
TILE_SIZE = 1 << 15


@inlined
def _pair(low: Any, high: Any, matrix: tuple[float, float, float, float]) -> tuple[Any, Any]:
    a, b, c, d = matrix
    return low * a + high * b, low * c + high * d


@inlined
def _entries(matrices: Array, bit: int) -> tuple[float, float, float, float]:
    return matrices[bit, 0, 0], matrices[bit, 0, 1], matrices[bit, 1, 0], matrices[bit, 1, 1]


@inner
def _three_bits(values: Array, size: int, matrices: Array, bit: int, step: int) -> None:
    """Apply three matrices in one pass, in registers. The first one's bit is worth `step`."""
    u, v, w = _entries(matrices, bit), _entries(matrices, bit + 1), _entries(matrices, bit + 2)
    for first in range(0, size, 8 * step):
        for at in range(first, first + step, LANES):
            a, b = _pair(load(values, at), load(values, at + step), u)
            c, d = _pair(load(values, at + 2 * step), load(values, at + 3 * step), u)
            e, f = _pair(load(values, at + 4 * step), load(values, at + 5 * step), u)
            g, h = _pair(load(values, at + 6 * step), load(values, at + 7 * step), u)
            (a, c), (b, d) = _pair(a, c, v), _pair(b, d, v)
            (e, g), (f, h) = _pair(e, g, v), _pair(f, h, v)
            (a, e), (b, f) = _pair(a, e, w), _pair(b, f, w)
            (c, g), (d, h) = _pair(c, g, w), _pair(d, h, w)
            store(values, at, a)
            store(values, at + step, b)
            store(values, at + 2 * step, c)
            store(values, at + 3 * step, d)
            store(values, at + 4 * step, e)
            store(values, at + 5 * step, f)
            store(values, at + 6 * step, g)
            store(values, at + 7 * step, h)


@inner
def _across_vectors(values: Array, size: int, matrices: Array, bit: int, step: int) -> None:
    """Apply the matrices from this bit on. It is worth `step`, which is a vector or more."""
    while bit + 3 <= len(matrices):
        _three_bits(values, size, matrices, bit, step)
        bit, step = bit + 3, 8 * step
    while bit < len(matrices):
        matrix = _entries(matrices, bit)
        for first in range(0, size, 2 * step):
            for at in range(first, first + step, LANES):
                low, high = _pair(load(values, at), load(values, at + step), matrix)
                store(values, at, low)
                store(values, at + step, high)
        bit, step = bit + 1, 2 * step


@inner
def copy_into(target: Array, source: Array) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inner
def transform_block(block: Array, spare: Array, matrices: Array) -> None:
    """Apply matrices[i] along bit i of a block; `spare` is scratch of the same size."""
    if len(block) < LANES**2:
        for bit in range(len(matrices)):
            for at in range(len(block)):
                if not at >> bit & 1:
                    up = at + (1 << bit)
                    block[at], block[up] = _pair(block[at], block[up], _entries(matrices, bit))
        return
    for place in range(LANES**2):  # the three bits within a vector, as one matrix by columns
        spare[place] = 1.0
        for bit in range(3):
            spare[place] *= matrices[bit, place >> bit & 1, place >> 3 + bit & 1]
    a, b, c, d = load(spare, 0), load(spare, 8), load(spare, 16), load(spare, 24)
    e, f, g, h = load(spare, 32), load(spare, 40), load(spare, 48), load(spare, 56)
    for at in range(0, len(block), LANES):
        own = block[at:]
        low = a * own[0] + b * own[1] + c * own[2] + d * own[3]
        store(block, at, low + e * own[4] + f * own[5] + g * own[6] + h * own[7])
    _across_vectors(block, len(block), matrices, ZERO + 3, ZERO + LANES)


@kernel
def _transform_blocks(values: Array, matrices: Array, first: int, stop: int) -> None:
    size = 1 << len(matrices)
    spare = np.empty(size)
    for block in range(first, stop):
        transform_block(values[block * size : (block + 1) * size], spare, matrices)


@kernel
def _transform_tiles(
    values: Array, matrices: Array, lowest: int, width: int, first: int, stop: int
) -> None:
    """Apply matrices[i] along bit lowest + i. Rows a power of two apart would evict each other
    from the cache, so a tile of them is copied together, transformed and copied back."""
    bits, stride = len(matrices), 1 << lowest
    tile = np.empty(width << bits)
    for number in range(first, stop):
        base = (number * width // stride << lowest + bits) + number * width % stride
        for row in range(1 << bits):
            at = base + row * stride
            copy_into(tile[row * width :], values[at : at + width])
        _across_vectors(tile, len(tile), matrices, ZERO, width)
        for row in range(1 << bits):
            copy_into(values[base + row * stride :], tile[row * width : (row + 1) * width])


def transform_high_bits(values: Array, matrices: Array) -> None:
    """Apply matrices[i] along bit i, for every i from BLOCK_BITS up."""
    for lowest in range(BLOCK_BITS, len(matrices), TILE_BITS):
        _tile_pass(values, matrices[lowest : lowest + TILE_BITS], lowest)


def _tile_pass(values: Array, matrices: Array, lowest: int) -> None:
    width = min(TILE_SIZE >> len(matrices), 1 << lowest)
    tiles = len(values) // (width << len(matrices))
    parallel_ranges(lambda a, b: _transform_tiles(values, matrices, lowest, width, a, b), tiles, 4)


def transform(values: Array, matrices: Array) -> None:
    """Apply matrices[i] along bit i of the index of `values`, in place."""
    low = matrices[:BLOCK_BITS]
    parallel_ranges(lambda a, b: _transform_blocks(values, low, a, b), len(values) >> len(low), 16)
    transform_high_bits(values, matrices)
