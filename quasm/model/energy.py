"""Energy kernels: batches of bitstrings, single-flip differences and the full table."""

from typing import NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.jit import count_ones, inlined, inner, kernel, lowest_one
from quasm.model.butterfly import transform
from quasm.model.polynomial import UNUSED, Polynomial
from quasm.simd import BYTES, as_floats, filled, load, ones_by_lane, store
from quasm.threads import parallel_ranges

ONE = np.uint64(1)
_TILE, _SHOTS = BYTES // 8, 256  # words of 64 shots that are taken together; and single shots
DENSE, MUCH = 0.06, 400_000  # the share of set bits, and shots x masks, from which tiles pay
_LANES = ONE << np.arange(64, dtype=np.uint64)
SUBSET_SUM = np.array([[1.0, 0.0], [1.0, 1.0]])


class _Packed(NamedTuple):
    """Terms laid out for `energies`.

    Penalties repeat one coefficient many times, so a variable's partners that share a coefficient
    and a 64-bit word become one mask, and one population count sums them all.
    """

    starts: Array
    words: Array
    masks: Array
    weights: Array
    high_coefficients: Array  # the terms that are taken one by one
    high_terms: Array


@kernel
def _pack_pairs(
    variables: int, coefficients: Array, terms: Array
) -> tuple[Array, Array, Array, Array]:
    starts = np.zeros(variables + 1, np.int64)
    words = np.empty(len(terms), np.uint32)
    masks = np.empty(len(terms), np.uint64)
    weights = np.empty(len(terms))
    size = term = 0
    for variable in range(variables):
        while term < len(terms) and terms[term, 0] == variable:
            partner = max(terms[term, 1], variable)  # a linear term pairs with itself
            word, slot = partner >> 6, size
            for earlier in range(size - 1, max(starts[variable], size - 8) - 1, -1):
                if words[earlier] == word and weights[earlier] == coefficients[term]:
                    slot = earlier
            if slot == size:
                words[slot], masks[slot], weights[slot] = word, 0, coefficients[term]
                size += 1
            masks[slot] |= ONE << np.uint64(partner & 63)
            term += 1
        starts[variable + 1] = size
    return starts, words[:size], masks[:size], weights[:size]


def _packed(polynomial: Polynomial) -> _Packed:
    if "packed" not in polynomial.derived:
        high = polynomial.degrees > 2
        high |= 2 * high.sum() > len(high)  # a few low terms are not worth a pass of their own
        low, rest = polynomial.select(~high), polynomial.select(high)
        pairs = _pack_pairs(low.variables, low.coefficients, low.terms)
        order = np.argsort(rest.coefficients)
        polynomial.derived["packed"] = _Packed(*pairs, rest.coefficients[order], rest.terms[order])
    packed: _Packed = polynomial.derived["packed"]
    return packed


@kernel
def _add_pairs(packed: _Packed, shots: Array, totals: Array) -> None:
    starts, words, masks, weights = packed.starts, packed.words, packed.masks, packed.weights
    for shot in range(len(shots)):
        row, total = shots[shot], 0.0
        for word in range(len(row)):
            left = row[word]
            while left:
                variable = 64 * word + lowest_one(left)
                left &= left - ONE
                for i in range(np.uint64(starts[variable]), np.uint64(starts[variable + 1])):
                    total += weights[i] * count_ones(masks[i] & row[words[i]])
        totals[shot] += total


@inlined
def _add_run(packed: _Packed, first: int, stop: int, tile: Array, own: Array, sums: Array) -> None:
    """Add these masks, which share a weight, to the shots that are all ones in `own`."""
    weight, column, mask = packed.weights[first], tile[packed.words[first]], packed.masks[first]
    if stop == first + 1 and count_ones(mask) == 1:  # a lone term needs no counting
        for shot in range(_SHOTS):
            sums[shot] += weight if column[shot] & mask & own[shot] else 0.0
        return
    for at in range(0, _SHOTS, 2 * _TILE):
        low = high = filled(tile, 0)
        for i in range(np.uint64(first), np.uint64(stop)):
            place, mask = np.int64(packed.words[i]) * _SHOTS + at, packed.masks[i]
            low += ones_by_lane(load(tile, place) & mask)
            high += ones_by_lane(load(tile, place + _TILE) & mask)
        for half, counts in ((at, low), (at + _TILE, high)):
            store(sums, half, load(sums, half) + as_floats(counts & load(own, half)) * weight)


@kernel
def _add_pairs_to_all(packed: _Packed, shots: Array, totals: Array) -> None:
    """Where many bits are set, it is quicker to pass every mask over a tile of shots at once."""
    starts, weights = packed.starts, packed.weights
    tile, own = np.zeros((shots.shape[1], _SHOTS), np.uint64), np.zeros(_SHOTS, np.uint64)
    sums = np.zeros(_SHOTS)
    for first in range(0, len(shots), _SHOTS):
        size = min(_SHOTS, len(shots) - first)
        for shot in range(size):
            sums[shot] = 0.0
            for number in range(shots.shape[1]):
                tile[number, shot] = shots[first + shot, number]
        for variable in range(len(starts) - 1):
            word, place, run = tile[variable >> 6], np.uint64(variable & 63), starts[variable]
            for shot in range(_SHOTS):
                own[shot] = -(word[shot] >> place & ONE)
            for stop in range(run + 1, starts[variable + 1] + 1):
                if stop == starts[variable + 1] or weights[stop] != weights[run]:
                    _add_run(packed, run, stop, tile, own, sums)
                    run = stop
        for shot in range(size):
            totals[first + shot] += sums[shot]


@inner
def _cash(counter: Array, weight: float, sums: Array) -> None:
    for digit in counter:
        for word in range(_TILE):
            lanes, bits = sums[64 * word :], digit[word]
            for shot in range(64 if bits else 0):
                lanes[shot] += weight if bits & _LANES[shot] else 0.0
            digit[word] = 0
        weight *= 2


@inner
def _transpose(shots: Array, gathered: Array, columns: Array) -> None:
    for word in range(_TILE):
        for variable in range(len(gathered)):
            gathered[variable] = 0
        for shot in range(64 * word, min(64 * word + 64, len(shots))):
            row, place = shots[shot], np.uint64(shot & 63)
            for variable in range(len(gathered)):
                gathered[variable] |= np.uint64(row[variable]) << place
        for variable in range(len(gathered)):
            columns[variable + 1, word] = gathered[variable]


@kernel
def _add_high_terms(coefficients: Array, terms: Array, shots: Array, totals: Array) -> None:
    """A vector holds one variable of 512 shots, so one AND a factor tests them all. Terms come
    sorted by coefficient, and those that share one are counted, in binary digits, before they are
    weighed. The row before the variables' is all ones, for a factor that is unused."""
    columns = np.full((shots.shape[1] + 1, _TILE), ~np.uint64(0))
    counter, sums = np.zeros((8, _TILE), np.uint64), np.zeros(64 * _TILE)
    gathered = np.zeros(shots.shape[1], np.uint64)
    for first in range(0, len(shots), len(sums)):
        size, counted, digits = min(len(sums), len(shots) - first), 0, 0
        _transpose(shots[first : first + size], gathered, columns)
        for term in range(len(terms)):
            carry = load(columns, 0)
            for factor in range(terms.shape[1]):
                carry &= load(columns, (terms[term, factor] - UNUSED) * _TILE)
            counted += 1
            digits += counted >> digits
            for place in range(0, digits * _TILE, _TILE):
                digit = load(counter, place)
                store(counter, place, digit ^ carry)
                carry &= digit
            last = term + 1 == len(terms) or coefficients[term + 1] != coefficients[term]
            if last or counted == 255:
                _cash(counter[:digits], coefficients[term], sums)
                counted = digits = 0
        for shot in range(len(sums)):
            if shot < size:
                totals[first + shot] += sums[shot]
            sums[shot] = 0.0


def pack_bits(shots: Array) -> Array:
    """Each row of bits as 64-bit words, variable 0 lowest."""
    packed = np.zeros((len(shots), -(-shots.shape[1] // 64) * 8), np.uint8)
    packed[:, : -(-shots.shape[1] // 8)] = np.packbits(shots, axis=1, bitorder="little")
    return packed.view(np.uint64)


def energies(polynomial: Polynomial, shots: Array) -> Array:
    """The energy of each row of bits."""
    if shots.ndim != 2 or shots.shape[1] != polynomial.variables:
        raise ValueError(f"expected rows of {polynomial.variables} bits, not shape {shots.shape}")
    shots = np.ascontiguousarray(shots, np.uint8)
    packed, totals = _packed(polynomial), np.full(len(shots), float(polynomial.offset))

    many = len(shots) >= _SHOTS and len(shots) * len(packed.masks) > MUCH
    add_pairs = _add_pairs_to_all if many and shots[::61].mean() > DENSE else _add_pairs

    def add(start: int, stop: int) -> None:
        rows, sums = shots[start:stop], totals[start:stop]
        if len(packed.masks):
            add_pairs(packed, pack_bits(rows), sums)
        if len(packed.high_terms):
            _add_high_terms(packed.high_coefficients, packed.high_terms, rows, sums)

    parallel_ranges(add, len(shots), grain=1 + 8_000_000 // (1 + len(polynomial)))
    return totals


@kernel
def slopes(coefficients: Array, terms: Array, bits: Array) -> Array:
    """For each variable, the energy with it set minus the energy with it clear."""
    slope = np.zeros(len(bits))
    for term in range(len(terms)):
        clear, last_clear = 0, 0
        for variable in terms[term]:
            if variable != UNUSED and not bits[variable]:
                clear, last_clear = clear + 1, variable
        if clear == 1:
            slope[last_clear] += coefficients[term]
        elif clear == 0:
            for variable in terms[term]:
                if variable != UNUSED:
                    slope[variable] += coefficients[term]
    return slope


def flip_differences(polynomial: Polynomial, bits: Array) -> Array:
    """How the energy changes when each bit alone is flipped."""
    bits = np.array(bits, np.uint8)
    return slopes(polynomial.coefficients, polynomial.terms, bits) * (1.0 - 2.0 * bits)


def energy_table(polynomial: Polynomial) -> Array:
    """All 2^n energies; bit i of the index is variable i."""
    table = np.zeros(1 << polynomial.variables)
    terms = polynomial.terms.astype(np.int64)
    masks = np.where(terms == UNUSED, 0, 1 << np.maximum(terms, 0)).sum(axis=1)
    table[masks] = polynomial.coefficients
    table[0] = polynomial.offset
    transform(table, np.tile(SUBSET_SUM, (polynomial.variables, 1, 1)))
    return table


def index_bits(indices: Array, variables: int) -> Array:
    """The rows of bits that these places in the energy table stand for."""
    octets = np.ascontiguousarray(indices, "<u8").view(np.uint8).reshape(-1, 8)
    return np.unpackbits(octets, axis=1, count=variables, bitorder="little")
