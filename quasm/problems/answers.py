"""Hand a decoder the bits of each part, checked against what the encoder wrote."""

from collections.abc import Iterator
from typing import Any

from quasm.arrays import Array
from quasm.errors import QuasmError
from quasm.model.part import text_to_bits
from quasm.model.samples import Samples


def answers(samples: Samples) -> Iterator[tuple[str, dict[str, Any], Array | None]]:
    """Each part's name, its entry in the problem, and its best feasible bits or None."""
    solutions = {solution.name: solution for solution in samples.parts}
    for name, described in samples.problem["parts"].items():
        if name not in solutions:
            raise QuasmError(f"the samples lack part {name!r}")
        for sample in solutions[name].samples:
            if len(sample.bits) != described["variables"]:
                raise QuasmError(
                    f"part {name!r} has {described['variables']} variables, but a sample has"
                    f" {len(sample.bits)} bits; is it from another model?"
                )
        best = solutions[name].best
        yield name, described, text_to_bits(best.bits) if best else None
