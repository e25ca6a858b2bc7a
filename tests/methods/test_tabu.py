import numpy as np
import pytest
from pytest import approx

from published import TABLE_I
from quasm.genome.dna import Record
from quasm.methods.anneal import tabu
from quasm.methods.options import Options
from quasm.methods.solve import solve
from quasm.model.builder import Builder
from quasm.model.moves import landscape
from quasm.model.part import Model
from quasm.problems.rna.encode import encode_rna
from quasm.threads import set_threads


def crowded_part(rng, size, heaviest=1.0):
    builder = Builder("crowd")
    variables = np.array(builder.variables(map(str, range(size))))
    builder.add_many(-rng.uniform(1, 9, size) * [heaviest, *[1] * (size - 1)], variables[:, None])
    pairs = np.column_stack(np.triu_indices(size, 1))
    kinds = rng.integers(0, 3, len(pairs))
    builder.add_many(rng.normal(0, 2, (kinds == 0).sum()), pairs[kinds == 0])
    builder.conflicts(pairs[kinds == 1], 200 * heaviest)
    return builder.build()


def test_the_cost_of_each_move_is_its_change_of_energy(rng):
    part, size = crowded_part(rng, 37), 37
    crowd = tabu.as_crowd(landscape(part), np.zeros(size, np.uint8), 2.0)
    state = tabu.blank(crowd)
    tabu._search(crowd, state, np.empty(0, np.int64), 150, np.ones(1, np.uint64))
    bits = np.unpackbits(state.words.view(np.uint8), count=size, bitorder="little")
    assert bits.sum() > 2 and part.is_feasible(bits)
    for variable, rivals in enumerate(part.constraints.rivals(size)):
        moved = np.array([bit and not rivals >> other & 1 for other, bit in enumerate(bits)], "u1")
        moved[variable] ^= 1
        slope = state.slope[variable]
        cost = -slope if bits[variable] else slope + state.eviction[variable]
        change = part.polynomial.energy(moved) - part.polynomial.energy(bits)
        assert 2 * cost == approx(change, abs=1e-3)


@pytest.mark.parametrize(
    "size, heaviest, solver",
    [(6, 1, "tabu search"), (16, 1, "tabu search"), (14, 1e9, "annealing")],
)
def test_it_agrees_with_enumeration_or_stands_aside(rng, size, heaviest, solver):
    part = crowded_part(rng, size, heaviest)
    (solution,) = solve(Model([part]), Options("anneal")).parts
    exact = solve(Model([part]), Options("exact")).parts[0].best.energy
    assert solution.trace["solver"] == solver
    assert solution.best.energy == approx(exact, abs=1e-5)


def test_it_finds_a_published_optimum_on_any_number_of_threads():
    sequence, _, optimum = TABLE_I["seq_715"]
    model, found = encode_rna([Record("rna", sequence)], paper=True), []
    for threads in (1, 3):
        set_threads(threads)
        found.append(solve(model, Options("anneal", restarts=8)).parts[0].trace["restart_energies"])
    assert found[0] == found[1] and np.median(found[0]) == approx(optimum)
