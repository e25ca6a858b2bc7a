"""The quartet QUBO of Friedhoff et al. (arXiv:2605.20163): a bit for two stacked pairs.

The paper gives no values for r and p, and prints its UA term between unrelated quartets; these
are our readings.
"""

from dataclasses import dataclass

import numpy as np

from quasm import limits
from quasm.model.builder import MARGIN, Builder
from quasm.model.part import Part
from quasm.problems.rna.helices import AU_TYPES, Helices, Pairing, conflicting

STACKED = -2.0  # r: for each two quartets that share a pair
AU_END = 0.5  # p: for an inner AU pair that no further quartet covers
MOST_QUARTETS = 4000


@dataclass(frozen=True)
class Constants:
    """r, p and t of Eq. 2."""

    stacked: float = STACKED
    au_end: float = AU_END
    penalty: float | None = None  # by default, more than any one quartet can gain


def quartet_part(
    name: str, sequence: str, branching: bool, crossing: bool, constants: Constants | None = None
) -> tuple[Part, Helices]:
    """As published, with neither branching nor crossing, a structure is a single stem."""
    advice = "leave out --paper and --model, to fold by helices"
    limits.require(f"bases of {name!r} in a quartet model", len(sequence), 1000, advice)
    pairing, constants = Pairing(sequence), constants or Constants()
    i, j = pairing.quartets(len(sequence))
    limits.require(f"quartets of {name!r}", len(i), MOST_QUARTETS, advice)
    weak = constants.au_end * (pairing.types(i + 1, j - 1) >= AU_TYPES)
    quartets = Helices(i, j, np.full(len(i), 2), pairing.stacking(i, j) + weak)
    builder = Builder(name)
    builder.add_many(
        quartets.costs, np.array(builder.variables(quartets.labels()), np.int64)[:, None]
    )
    pairs = conflicting(quartets, crossing, branching)
    outer, inner = pairs.T
    stacked = (i[inner] == i[outer] + 1) & (j[inner] == j[outer] - 1)
    builder.add_many(constants.stacked - weak[outer[stacked]], pairs[stacked])
    gains = np.bincount(
        pairs[stacked].ravel(), np.repeat(weak[outer[stacked]] - constants.stacked, 2), len(i)
    )
    builder.conflicts(
        pairs[~stacked], constants.penalty or MARGIN * (gains - quartets.costs).max(initial=1)
    )
    return builder.build(), quartets
