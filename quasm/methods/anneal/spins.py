"""Annealing for a QUBO with no constraints, such as a Max-Cut: a vector of replicas at a time."""

import time
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array, group_by
from quasm.jit import STRIDE, kernel, random_streams, scramble
from quasm.model.polynomial import Polynomial
from quasm.simd import BYTES, filled, load, store, with_sign_of

LANES = BYTES // 4
NOISES = 1 << 12  # a flip's allowances are read from a table, from a random place on
HOT, COLD, COLD_COUPLING = 0.7, 0.12, 0.28  # of a spin's usual field; and of a usual coupling
STAGES = 200  # between which replicas are weighed, and the worst gives way to the best
CULLED = 0.35  # the share of the stages from which that is done, and then at every fourth


class Spins(NamedTuple):
    """The energy is the sum of field x spin, and of weight x both spins, scaled to about 1."""

    fields: Array
    starts: Array
    partners: Array  # times LANES
    weights: Array

    @classmethod
    def of(cls, polynomial: Polynomial) -> "Spins":
        ising = polynomial.ising()
        pairs = ising.select(ising.degrees == 2)
        ends, weights = pairs.terms[:, :2].astype(np.int64), np.repeat(pairs.coefficients, 2)
        starts, order = group_by(ends.ravel(), polynomial.variables)
        sizes = np.sqrt(np.bincount(ends.ravel(), weights**2, len(ising.linear)) + ising.linear**2)
        scale = np.median(sizes[sizes > 0]) if sizes.any() else 1.0
        partners = (LANES * ends[:, ::-1].ravel()[order]).astype(np.uint32)
        fields, weights = (
            (own / scale).astype(np.float32) for own in (ising.linear, weights[order])
        )
        return cls(fields, starts, partners, weights)


@kernel
def sweep(spins: Spins, states: Array, allowances: Array, stream: Array, sweeps: int) -> Array:
    """Flip each spin in turn where that costs less than twice its allowance. `states` is by spin
    and replica. Returns the replicas' energies."""
    fields, starts, partners, weights = spins
    counter, total = stream[0], filled(states, 0)
    for number in range(sweeps + 1):
        for spin in range(len(fields)):
            even, odd = filled(states, fields[spin]), filled(states, 0)
            for i in range(starts[spin], starts[spin + 1] - 1, 2):
                at = np.uint64(i)
                even += load(states, partners[at]) * weights[at]
                odd += load(states, partners[at + np.uint64(1)]) * weights[at + np.uint64(1)]
            if (starts[spin + 1] - starts[spin]) & 1:
                odd += load(states, partners[starts[spin + 1] - 1]) * weights[starts[spin + 1] - 1]
            own = load(states, spin * LANES)
            if number == sweeps:
                total += own * (even + odd + fields[spin]) * 0.5
                continue
            counter += STRIDE
            allowance = load(allowances, scramble(counter) & np.uint64(NOISES - 1))
            # It stays if own x field + allowance is below zero.
            store(states, spin * LANES, with_sign_of(own, (even + odd + own * allowance) * -1))
    stream[0], energies = counter, np.empty(LANES, np.float32)
    store(energies, 0, total)
    return energies


def cooled(spins: Spins, sweeps: int, rng: np.random.Generator, deadline: float) -> Array:
    """The best bits that each replica had. Past the deadline it is quenched at once."""
    states = rng.choice(np.array([-1, 1], np.float32), (len(spins.fields), LANES))
    best, lowest, (stream,) = states.copy(), np.full(LANES, np.inf), random_streams(rng, 1)
    coupling = np.median(np.abs(spins.weights)) if len(spins.weights) else 1.0
    stages = min(STAGES, sweeps)
    temperatures = np.linspace(HOT, min(COLD, COLD_COUPLING * coupling), stages)
    for stage, temperature in enumerate([*temperatures, 0.0]):
        if temperature and time.monotonic() > deadline:
            continue
        allowances = (temperature / 2 * rng.exponential(size=NOISES + LANES)).astype(np.float32)
        energies = sweep(spins, states, allowances, stream, sweeps // stages if temperature else 8)
        better = energies < lowest
        best[:, better], lowest[better] = states[:, better], energies[better]
        if stage > CULLED * stages and stage % 4 == 0:
            states[:, energies.argmax()] = states[:, energies.argmin()]
    return np.ascontiguousarray(best.T < 0, np.uint8)
