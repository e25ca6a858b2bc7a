import numba
import numpy as np
import pytest

from quasm.simd import BYTES, filled, greater, lanes_below, lesser, load, store, where


@numba.njit
def arithmetic(a, b, out):
    x, y = load(a, 1), load(b, 0)
    store(out, 2, greater(lesser(x * y - x, y + 3), filled(a, 2)))


@pytest.mark.parametrize("kind", [np.float32, np.float64, np.int16])
def test_vectors_work_as_slices_do(rng, kind):
    lanes = BYTES // kind().itemsize
    a, b = rng.integers(-9, 9, (2, 40)).astype(kind)
    out, x, y = np.zeros_like(a), a[1 : lanes + 1], b[:lanes]
    arithmetic(a, b, out)
    expected = np.maximum(np.minimum(x * y - x, y + 3), 2)
    assert out.tolist() == [0, 0, *expected, *[0] * (38 - lanes)]


@numba.njit
def positive_part(a, out):
    lanes = lanes_below(filled(a, 0), load(a, 0))
    store(out, 0, where(lanes, load(a, 0), 0))
    return lanes


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_lanes_are_chosen_by_the_bits_of_an_integer(rng, kind):
    a = rng.normal(size=BYTES // kind().itemsize).astype(kind)
    out = np.ones_like(a)
    assert positive_part(a, out) == sum(1 << int(lane) for lane in np.flatnonzero(a > 0))
    assert out.tolist() == np.maximum(a, 0).tolist()
