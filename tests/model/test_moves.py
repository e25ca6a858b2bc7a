import numpy as np
from pytest import approx

import plain
from published import TANGLES
from quasm.jit import random_streams
from quasm.model.energy import flip_differences
from quasm.model.moves import blind_chain, landscape, place_walker
from quasm.model.part import Part
from quasm.model.repair import repair


def test_a_walker_tracks_every_slope(rng):
    polynomial, bits = plain.random_polynomial(rng, 20, 4), rng.integers(0, 2, 20)
    walker = place_walker(landscape(Part("p", polynomial)), bits, random_streams(rng, 1)[0])
    assert walker.slope * (1 - 2 * bits) == approx(flip_differences(polynomial, bits))


def test_chains_keep_the_constraints_and_leave_the_walker_in_place(rng):
    part = plain.constrained_part(rng)
    land = landscape(part)
    walker = place_walker(land, part.start, random_streams(rng, 1)[0])
    for variable in range(part.variables):
        chain, bits = blind_chain(land, walker, variable, 10), part.start.copy()
        bits[chain] ^= 1
        assert variable in chain and part.is_feasible(bits)
        assert (walker.bits == part.start).all()


def test_repair_makes_random_bits_feasible(rng):
    binary = plain.tangle_model(*TANGLES["N4_W5"], "binary").parts[0]
    for part in (plain.constrained_part(rng), binary):
        for bits in rng.integers(0, 2, (10, part.variables), np.uint8):
            assert part.is_feasible(repair(part, bits, rng))
