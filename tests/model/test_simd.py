import numba
import numpy as np
import pytest

from quasm.simd import BYTES, filled, greater, lesser, load, store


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
