"""Apply a real 2 x 2 matrix along each bit of an array's index.

One pass of this makes the table of all energies, a layer of one-qubit gates, or every parity of a
distribution. Low bits are done a cache-sized block at a time, and high bits on gathered tiles.
"""

import numpy as np

from quasm.arrays import Array
from quasm.jit import inner, kernel
from quasm.threads import parallel_ranges

BLOCK_BITS = 13
TILE_BITS = 9  # high bits done in one pass over memory
TILE_SIZE = 1 << 15


@inner
def _top_two_to_bottom(source: Array, target: Array, high: Array, low: Array) -> None:
    """Transform the two top bits and make them the bottom ones.

    Every step of a block is then the same long loop, which vectorises, and the order of bits
    comes full circle after the last.
    """
    quarter = len(source) // 4
    s0, s1, s2, s3 = source, source[quarter:], source[2 * quarter :], source[3 * quarter :]
    a, b, c, d = high[0, 0], high[0, 1], high[1, 0], high[1, 1]
    e, f, g, h = low[0, 0], low[0, 1], low[1, 0], low[1, 1]
    for i in range(quarter):
        p, q = a * s0[i] + b * s2[i], a * s1[i] + b * s3[i]
        r, s = c * s0[i] + d * s2[i], c * s1[i] + d * s3[i]
        target[4 * i] = e * p + f * q
        target[4 * i + 1] = g * p + h * q
        target[4 * i + 2] = e * r + f * s
        target[4 * i + 3] = g * r + h * s


@inner
def _top_one_to_bottom(source: Array, target: Array, matrix: Array) -> None:
    upper = source[len(source) // 2 :]
    a, b, c, d = matrix[0, 0], matrix[0, 1], matrix[1, 0], matrix[1, 1]
    for i in range(len(upper)):
        p, q = source[i], upper[i]
        target[2 * i] = a * p + b * q
        target[2 * i + 1] = c * p + d * q


@inner
def copy_into(target: Array, source: Array) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inner
def transform_block(block: Array, spare: Array, matrices: Array) -> None:
    """Apply matrices[i] along bit i of a block; `spare` is scratch of the same size."""
    source, target, bit, moved = block, spare, len(matrices), False
    while bit:
        if bit % 2:
            _top_one_to_bottom(source, target, matrices[bit - 1])
            bit -= 1
        else:
            _top_two_to_bottom(source, target, matrices[bit - 1], matrices[bit - 2])
            bit -= 2
        source, target, moved = target, source, not moved
    if moved:
        copy_into(block, spare)


@kernel
def _transform_blocks(values: Array, matrices: Array, first: int, stop: int) -> None:
    size = 1 << len(matrices)
    spare = np.empty(size)
    for block in range(first, stop):
        transform_block(values[block * size : (block + 1) * size], spare, matrices)


@inner
def _mix_four(s0: Array, s1: Array, s2: Array, s3: Array, low: Array, high: Array) -> None:
    a, b, c, d = high[0, 0], high[0, 1], high[1, 0], high[1, 1]
    e, f, g, h = low[0, 0], low[0, 1], low[1, 0], low[1, 1]
    for i in range(len(s0)):
        p, q = a * s0[i] + b * s2[i], a * s1[i] + b * s3[i]
        r, s = c * s0[i] + d * s2[i], c * s1[i] + d * s3[i]
        s0[i], s1[i], s2[i], s3[i] = e * p + f * q, g * p + h * q, e * r + f * s, g * r + h * s


@inner
def _mix_two(s0: Array, s1: Array, matrix: Array) -> None:
    a, b, c, d = matrix[0, 0], matrix[0, 1], matrix[1, 0], matrix[1, 1]
    for i in range(len(s0)):
        s0[i], s1[i] = a * s0[i] + b * s1[i], c * s0[i] + d * s1[i]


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
        for bit in range(0, bits - 1, 2):
            n = width << bit
            for i in range(0, len(tile), 4 * n):
                run = tile[i:]
                low, high = matrices[bit], matrices[bit + 1]
                _mix_four(run[:n], run[n:], run[2 * n :], run[3 * n :], low, high)
        if bits % 2:
            _mix_two(tile[: len(tile) // 2], tile[len(tile) // 2 :], matrices[bits - 1])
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
