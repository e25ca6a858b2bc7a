"""The array type used in annotations, and ragged lists packed for kernels."""

import base64
import zlib
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def offsets(sizes: Sequence[int] | Array) -> Array:
    """Where each run starts when runs of these sizes are laid end to end, then the total."""
    starts = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=starts[1:])
    return starts


def flatten(rows: Sequence[Sequence[int]]) -> tuple[Array, Array]:
    """Return (starts, values) such that row i is values[starts[i]:starts[i + 1]]."""
    return offsets([len(row) for row in rows]), np.fromiter(chain.from_iterable(rows), np.int64)


def expand(starts: Array, stops: Array) -> tuple[Array, Array]:
    """Return (rows, values): each value of range(starts[i], stops[i]), beside its i."""
    sizes = np.maximum(stops - starts, 0)
    rows = np.repeat(np.arange(len(sizes)), sizes)
    return rows, np.arange(len(rows)) + (starts - offsets(sizes)[:-1])[rows]


def pack(values: Array) -> str:
    """A long run of whole numbers as short text, for JSON."""
    steps = np.diff(values, prepend=0).astype("<i4")
    return base64.b64encode(
        zlib.compress(steps.view(np.uint8).reshape(-1, 4).T.tobytes(), 1)
    ).decode()


def unpack(text: str) -> Array:
    try:
        planes = np.frombuffer(zlib.decompress(base64.b64decode(text)), np.uint8)
    except zlib.error as error:
        raise ValueError(error) from None
    return np.cumsum(planes.reshape(4, -1).T.copy().view("<i4"))


def group_by(keys: Array, size: int) -> tuple[Array, Array]:
    """Return (starts, order) such that order[starts[k]:starts[k + 1]] are the places of key k."""
    return offsets(np.bincount(keys, minlength=size)), np.argsort(keys, kind="stable")


def connected_labels(size: int, first: Array, second: Array) -> Array:
    """Label each of `size` items with the lowest item that the pairs connect it to."""
    labels = np.arange(size)
    while True:
        a, b = labels[first], labels[second]
        if (a == b).all():
            return labels
        np.minimum.at(labels, np.maximum(a, b), np.minimum(a, b))
        while (labels[labels] != labels).any():
            labels = labels[labels]
