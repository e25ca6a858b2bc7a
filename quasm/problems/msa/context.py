"""What a residue's neighbours say of how it aligns, from a small convolutional network.

A helix's buried face pairs with its like, and a loop takes gaps. `benchmarks/fit_context.py` fits
the network, and writes `context.npz`.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array

STORED = Path(__file__).with_name("context.npz")
STRIDES = (1, 2, 4, 1, 3, 7)  # by layer, how far to either side it looks
UNKNOWN = ord("X") - ord("A")
KNOWN = np.array(list(b"ACDEFGHIKLMNPQRSTVWY")) - ord("A")
# A residue's traits are two logarithms and then a vector, whose product with another's is a third.
EAGERNESS, HOLD, KIND = 0, 1, slice(2, None)
MOST = 12.0  # of the logarithm of any odds


def with_neighbours(states: Array, stride: int) -> Array:
    padded = np.pad(states, ((stride, stride), (0, 0)))
    return np.hstack([padded[: -2 * stride], states, padded[2 * stride :]])


class Network(NamedTuple):
    letters: Array
    inward: Array  # by layer, as are the next two
    biases: Array
    outward: Array
    output: Array
    offsets: Array
    matrix_power: Array  # one number: of the substitution matrix's odds

    def states(self, codes: Array) -> tuple[list[Array], list[Array]]:
        """What enters each layer and leaves the last; and each layer's hidden units."""
        states, units = [self.letters[np.where(np.isin(codes, KNOWN), codes, UNKNOWN)]], []
        for layer, stride in enumerate(STRIDES):
            sums = with_neighbours(states[-1], stride) @ self.inward[layer] + self.biases[layer]
            units.append(np.maximum(sums, 0))
            states.append(states[-1] + units[-1] @ self.outward[layer])
        return states, units

    def traits(self, codes: Array) -> Array:
        traits = self.states(codes)[0][-1] @ self.output + self.offsets
        return np.asarray(traits * np.isin(codes, KNOWN)[:, None])

    def match_odds(self, of_letters: Array, a: Array, b: Array, sharpness: float = 1.0) -> Array:
        """From the substitution matrix's odds for each two residues, and both sequences' traits."""
        logs = a[:, KIND] @ b[:, KIND].T + a[:, EAGERNESS, None] + b[:, EAGERNESS]
        logs += self.matrix_power * np.log(of_letters, dtype=np.float32)
        return np.asarray(np.exp(np.clip(sharpness * logs, -MOST, MOST)), float)


def holds(traits: Array) -> Array:
    return np.asarray(np.exp(np.clip(np.append(traits[:, HOLD], 0), -1, 1)), float)


@cache
def network() -> Network:
    with np.load(STORED) as stored:
        return Network(**{name: own.astype(np.float32) for name, own in stored.items()})
