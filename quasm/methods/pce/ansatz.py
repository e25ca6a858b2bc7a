"""Which correlator holds each variable, and which qubits the ansatz entangles."""

from itertools import combinations, pairwise
from math import comb, exp

import numpy as np

from quasm.arrays import Array
from quasm.backends.circuit import RY, XY, Gates, pair_gates, rotations
from quasm.backends.observables import Correlators
from quasm.model.polynomial import UNUSED, Polynomial

Pairs = list[tuple[int, int]]
SWAP_DISCOUNT = 0.3  # lambda of Eq. 6
RELABEL_STEPS = 4000


def qubits_for(variables: int) -> int:
    return next(n for n in range(2, variables + 3) if 3 * comb(n, 2) >= variables)


def assign(
    variables: int, order: str = "pairs", rng: np.random.Generator | None = None
) -> Correlators:
    """By "pairs": XX, YY and ZZ of the first pair of qubits, then of the next. By "axes": XX of
    every pair, then YY, then ZZ. The paper does not say."""
    pairs, slots = (
        np.array(list(combinations(range(qubits_for(variables)), 2))),
        np.arange(variables),
    )
    if order == "axes":
        return Correlators(slots // len(pairs), pairs[slots % len(pairs)])
    if order == "random" and rng:
        slots = rng.permutation(3 * len(pairs))[:variables]
    return Correlators(slots % 3, pairs[slots // 3])


def importance(polynomial: Polynomial, correlators: Correlators, qubits: int) -> Array:
    """Eq. 5: a coupling counts fully for its variables' own pairs, and half for those across."""
    scores = np.zeros(qubits * qubits)
    for first, second in combinations(polynomial.terms.T, 2):
        used = second != UNUSED
        weights = np.abs(polynomial.coefficients[used])
        (a, b), (c, d) = correlators.pairs[first[used]].T, correlators.pairs[second[used]].T
        for p, q, share in (
            (a, b, 1),
            (c, d, 1),
            (a, c, 0.5),
            (a, d, 0.5),
            (b, c, 0.5),
            (b, d, 0.5),
        ):
            scores += np.bincount(p * qubits + q, share * weights, len(scores))
    matrix = scores.reshape(qubits, qubits)
    return np.asarray((matrix + matrix.T) * (1 - np.eye(qubits)))


def informed_pairs(scores: Array, count: int) -> Pairs:
    """The maximum spanning tree, then the best pairs outside it."""
    ranked = sorted(combinations(range(len(scores)), 2), key=lambda pair: -scores[pair])
    tree, group = [], np.arange(len(scores))
    for a, b in ranked:
        if group[a] != group[b]:
            tree.append((a, b))
            group[group == group[a]] = group[b]
    return (tree + [pair for pair in ranked if pair not in tree])[:count]


def topology_pairs(topology: str, scores: Array, rng: np.random.Generator) -> Pairs:
    qubits = len(scores)
    if topology == "nn":
        return in_sublayers(list(pairwise(rng.permutation(qubits).tolist())))
    if topology == "all":
        return [(a, b) for a, b in rng.permutation(list(combinations(range(qubits), 2))).tolist()]
    return informed_pairs(scores, (qubits - 1) * (2 if topology == "informed-2k" else 1))


def relabel(scores: Array, couplers: Pairs, rng: np.random.Generator) -> Array:
    """A place on the device for each qubit, annealed for the most SWAP-discounted importance."""
    from scipy.sparse.csgraph import shortest_path

    adjacent = np.zeros(scores.shape)
    adjacent[tuple(np.array(couplers).T)] = 1
    discount = 1 / (1 + SWAP_DISCOUNT * np.maximum(shortest_path(adjacent, directed=False) - 1, 0))
    worth = adjacent + adjacent.T + discount / len(scores)  # couplers first: only they get gates

    def value(places: Array) -> float:
        return float((scores * worth[np.ix_(places, places)]).sum())

    places = np.arange(len(scores))
    current = value(places)
    for temperature in np.geomspace(1, 1e-3, RELABEL_STEPS) * (scores.std() or 1):
        trial, swapped = places.copy(), rng.choice(len(places), 2, replace=False)
        trial[swapped] = trial[swapped[::-1]]
        if rng.random() < exp(min(((new := value(trial)) - current) / temperature, 0)):
            places, current = trial, new
    return places


def in_sublayers(pairs: Pairs) -> Pairs:
    """Ordered by an edge colouring, so that each colour's gates can run at once."""
    colours: list[dict[int, int]] = []  # each maps a qubit to its partner
    for a, b in pairs:
        while not all(any(qubit not in colour for colour in colours) for qubit in (a, b)):
            colours.append({})
        mine, theirs = (next(c for c in colours if qubit not in c) for qubit in (a, b))
        # Exchange the two colours along the path from b, which frees a's colour there. On a
        # bipartite graph, as devices are, that path never reaches a.
        path, sides = [b], (mine, theirs)
        while path[-1] in sides[(len(path) - 1) % 2]:
            path.append(sides[(len(path) - 1) % 2][path[-1]])
        if a in path:
            colours.append({a: b, b: a})
            continue
        for step, (p, q) in enumerate(pairwise(path)):
            del sides[step % 2][p], sides[step % 2][q]
        for step, (p, q) in enumerate(pairwise(path)):
            sides[1 - step % 2].update({p: q, q: p})
        mine.update({a: b, b: a})
    return [(a, b) for colour in colours for a, b in colour.items() if a < b]


def ansatz(qubits: int, pairs: Pairs, layers: int) -> tuple[Gates, Array]:
    """Eq. 4, and for each gate which of the 2 x layers + 1 layerwise angles it takes."""
    turn, entangle = rotations(RY, np.zeros(qubits)), pair_gates(XY, pairs)
    pieces = [turn, entangle] * layers + [turn]
    return Gates.joined(pieces), np.repeat(np.arange(len(pieces)), [len(p.kinds) for p in pieces])
