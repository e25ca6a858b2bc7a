"""Exchanges keep every kind of constraint, and reach the feasible states."""

import numpy as np
import pytest

import plain
from quasm.model.builder import Builder
from quasm.model.exchanges import as_mask, as_mixed, find_exchanges, unpacked
from quasm.model.reach import reach_of


def feasible(part):
    rows = plain.all_bits(part.variables)
    return set(map(as_mask, rows[part.constraints.satisfied(rows)]))


def plain_reach(exchanges):
    states = [exchanges.home]
    for state in states:
        states += {state ^ m.flips for m in exchanges.moves if m.applies(state)} - set(states)
    return set(states)


@pytest.mark.parametrize("kind", plain.RULED)
@pytest.mark.parametrize("seed", range(3))
def test_exchanges_reach_just_the_feasible_states(kind, seed):
    part = plain.ruled_part(kind, np.random.default_rng(seed))
    exchanges = find_exchanges(part)
    listed = unpacked(reach_of(exchanges, 10_000).states, part.variables)
    assert set(map(as_mask, listed)) == plain_reach(exchanges) == feasible(part)
    assert len(listed) == len(feasible(part)) > 3


def test_each_pair_is_one_move_apart(rng):
    exchanges = find_exchanges(plain.ruled_part("mixed", rng))
    reach = reach_of(exchanges, 10_000)
    states = list(map(as_mask, unpacked(reach.states, exchanges.variables)))
    for move, a, b in zip(exchanges.moves, reach.pair_starts, reach.pair_starts[1:], strict=False):
        pairs = {(states[i], states[j]) for i, j in reach.pairs[a:b]}
        assert pairs == {(s, s ^ move.flips) for s in states if s & move.tested == move.before}


def test_states_past_the_limit_are_not_listed():
    builder = Builder("wide")
    variables = builder.variables(map(str, range(70)))
    builder.at_most_one(variables, 1.0)
    exchanges = find_exchanges(builder.build())
    assert reach_of(exchanges, 70) is None and len(reach_of(exchanges, 71).states) == 71


@pytest.mark.parametrize("count, guarded", [(2, True), (9, False)])
def test_many_barred_sets_are_left_out_of_the_circuit(count, guarded):
    builder = Builder("rings")
    variables = builder.variables(map(str, range(11)))
    builder.conflicts(np.array([[0, 10]]), 1.0)
    for first in range(count):
        builder.not_all(variables[first : first + 3], 5.0)
    part = builder.build()
    reached = plain_reach(find_exchanges(part))
    assert reached >= feasible(part) and (reached == feasible(part)) == guarded
    assert as_mixed(part).polynomial.degree == (3 if guarded else 2)


@pytest.mark.parametrize("most, guarded", [(5, True), (4, False)])
def test_very_many_inequalities_are_left_to_their_penalties(monkeypatch, most, guarded):
    monkeypatch.setattr("quasm.model.exchanges.MOST_GUARDED", most)
    builder = Builder("knot")
    variables = builder.variables(map(str, range(7)))
    builder.conflicts(np.array([[0, 6]]), 1.0)
    for first in range(5):
        builder.implies_any(variables[first], variables[first + 1 : first + 3], 5.0)
    part = builder.build()
    reached = plain_reach(find_exchanges(part))
    assert len(reached) == (len(feasible(part)) if guarded else 96)
    assert as_mixed(part).polynomial is part.polynomial
