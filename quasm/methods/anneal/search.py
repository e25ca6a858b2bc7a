"""Simulated annealing of any degree, by moves that keep the constraints: the classical baseline."""

import numpy as np

from quasm.arrays import Array
from quasm.jit import NO, YES, inlined, kernel, random_streams, uniform
from quasm.methods.anneal.tabu import as_crowd, searched
from quasm.methods.job import Job, Result
from quasm.model.moves import (
    FLIPS,
    LONGEST_CHAIN,
    Landscape,
    Walker,
    eviction_cost,
    finish,
    landscape,
    mend,
    place_walker,
    push,
    respell,
)
from quasm.model.part import Part
from quasm.model.repair import first_bits
from quasm.threads import parallel_map

PROPOSALS = 40_000_000  # the usual effort; a chain costs as much as CHAIN_COST plain flips
CHAIN_COST = 40
FULL_EFFORTS = 4  # in a model, however many parts it has
SWEEPS, RESTARTS = (10, 500), (4, 128)  # the ranges of the defaults
STEPS_A_SWEEP = (4, 16)  # of tabu search, by the number of variables
STRETCH = 20_000  # its steps between looks at the clock
# Temperatures, in typical moves. Structure freezes between the first two, so most sweeps go there.
HOT, WARM, COLD = 0.6, 0.3, 0.02


@inlined
def _propose(
    land: Landscape, walker: Walker, move: int, temperature: float, allowance: float
) -> bool:
    """Make a move, numbered over the variables and then the tables; tell if it is acceptable."""
    if move >= len(walker.bits):
        respell(land, walker, move - len(walker.bits))
    else:
        if land.member_starts[move] == land.member_starts[move + 1]:
            # With no row to mend, most moves can be refused without being made.
            room = allowance + (walker.slope[move] if walker.bits[move] else -walker.slope[move])
            if room < 0 or (
                not walker.bits[move] and eviction_cost(land, walker, move, room) > room
            ):
                return False
        push(land, walker, move)
    return mend(land, walker, temperature, YES, LONGEST_CHAIN) and walker.change[0] <= allowance


@kernel
def _cool(land: Landscape, walker: Walker, temperatures: Array) -> Array:
    """One sweep at each temperature; return the best bits seen at the end of a sweep."""
    best, lowest, energy = walker.bits.copy(), 0.0, 0.0
    moves = len(walker.bits) + len(land.table_starts) - 1
    allowances = np.empty(1024)
    for i in range(len(allowances)):
        allowances[i] = -np.log(uniform(walker.stream))
    for temperature in temperatures:
        for move in range(moves):
            allowance = temperature * allowances[int(uniform(walker.stream) * len(allowances))]
            accepted = _propose(land, walker, move, temperature, allowance)
            if accepted:
                energy += walker.change[0]
            if accepted or walker.counts[FLIPS]:
                finish(land, walker, accepted)
        if energy < lowest:
            lowest = energy
            for i in range(len(best)):
                best[i] = walker.bits[i]
    return best


@kernel
def _move_sizes(land: Landscape, walker: Walker) -> Array:
    sizes = np.zeros(len(walker.bits))
    for move in range(len(sizes)):
        if _propose(land, walker, move, np.float64(0), np.float64(np.inf)):
            sizes[move] = abs(walker.change[0]) / walker.counts[FLIPS]
        finish(land, walker, NO)
    return sizes


def _at_minimum(land: Landscape, bits: Array, stream: Array) -> Walker:
    walker = place_walker(land, bits, stream)
    _cool(land, walker, np.zeros(3))
    return walker


def typical_move(land: Landscape, minimum: Walker) -> float:
    """The median energy, for each flip, of the moves out of a local minimum."""
    sizes = _move_sizes(land, minimum)
    sizes = sizes[sizes > 1e-9 * sizes.max()]
    return float(np.median(sizes)) if len(sizes) else 1.0


def on_budget(shots: int, rounds: int) -> dict[str, int]:
    """Each restart gives one bitstring."""
    return {"restarts": shots * rounds}


def run(part: Part, job: Job) -> Result:
    options, start = job.options, first_bits(part, job.rng)
    # Chains need feasible bits to start from; without them the penalties must do alone.
    land = landscape(part if part.is_feasible(start) else Part(part.name, part.polynomial))
    cost = CHAIN_COST if len(land.row_bounds) + len(land.codes) else 1
    cost *= 1 + (len(land.high_terms) + len(land.member_rows)) // (100 * part.variables)  # a flip's
    effort = PROPOSALS * min(1, FULL_EFFORTS * job.share) // (cost * part.variables)
    sweeps = options.iterations or min(
        int(np.clip(effort // RESTARTS[0], *SWEEPS)), 10 * part.variables
    )
    restarts = options.restarts or min(
        int(np.clip(effort // sweeps, *RESTARTS)), 8 + part.variables
    )
    streams = random_streams(job.rng, restarts + 1)
    slow, fast = (
        np.geomspace(HOT, WARM, sweeps - sweeps // 5),
        np.geomspace(WARM, COLD, sweeps // 5),
    )
    minimum = _at_minimum(land, start, streams[-1])
    typical = typical_move(land, minimum)
    temperatures = typical * np.concatenate([slow, fast, [0, 0]])
    crowd = as_crowd(land, minimum.bits, typical)

    def restart_with_tabu(number: int) -> Array:
        assert crowd
        bits, steps = start, sweeps * int(np.clip(part.variables // 150, *STEPS_A_SWEEP))
        for done in range(0, steps, STRETCH):
            if not job.out_of_time:
                bits = searched(crowd, bits, min(STRETCH, steps - done), streams[number])
        return _at_minimum(land, bits, streams[number]).bits

    def restart(number: int) -> Array:
        walker, best = place_walker(land, start, streams[number]), [start]
        # One restart in four stays cool, in case the start is worth more than a fresh search.
        own = temperatures / 4 if part.start is not None and number % 4 == 0 else temperatures
        for stretch in np.array_split(own, 1 + sweeps * part.variables // 2_000_000):
            if not job.out_of_time:
                best.append(_cool(land, walker, stretch))
        return best[-1] if len(best) < 3 else min(best, key=part.polynomial.energy)

    result = Result(part, options.keep)
    job.effort.draws += restarts
    rows = parallel_map(restart_with_tabu if crowd else restart, range(restarts))
    found, solver = result.add(np.array(rows), "classical"), "tabu search" if crowd else "annealing"
    result.trace = {"solver": solver, "sweeps": sweeps, "restart_energies": found.tolist()}
    return result
