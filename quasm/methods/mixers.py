"""The mixer that keeps the constraints, and its first state, for the methods that alternate."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from quasm import limits
from quasm.arrays import Array
from quasm.backends.base import Backend
from quasm.backends.circuit import RY, RZ, Circuit, Gates, Home, Mix, rotations
from quasm.methods.job import Job
from quasm.methods.options import Options
from quasm.model.energy import energies
from quasm.model.exchanges import Exchanges, as_mask, as_mixed, as_rows, find_exchanges
from quasm.model.part import Part
from quasm.model.reach import reach_of

WIDEST = 400  # variables up to which exchanges are looked for
WIDEST_FREE = 20  # and up to which a part with no constraint gets this mixer's deep ramp
# Settings in the units of the published circuits, which therefore choose those.
PUBLISHED = ("beta", "gamma", "feedback", "clip", "variant", "time_step", "step_search")
TURN, WIDEST_TURN = 12.0, 1.5  # a layer's angle: over the moves open to a state; and at most
DRAG, WIDEST_DRAG = 30.0, 2.4  # the same while the first state is prepared
LEAST_DRAGS, COSTLY_DRAGS = 8, 2  # layers of that preparation
LAYERS, DEPTH = (8, 150), 8.0  # the default's range; and its factor on sqrt(states / shots)


def mixer_name(part: Part, options: Options, backend: Backend) -> str:
    if options.mixer:
        return str(options.mixer)
    published = any(getattr(options, name) is not None for name in PUBLISHED)
    widest = WIDEST if has_rules(part) else WIDEST_FREE
    suits = part.variables <= widest and not part.constraints.tables
    return "feasible" if suits and not published and not backend.costly_depth else "x"


def has_rules(part: Part) -> bool:
    """Whether it has a constraint that exchanges keep."""
    return bool(len(part.constraints.conflicts)) or any(part.constraints.rows())


def exchanges_for(part: Part, options: Options, backend: Backend) -> Exchanges | None:
    """None for the other mixers, and where no feasible bits were found to start from."""
    return find_exchanges(part) if mixer_name(part, options, backend) == "feasible" else None


def mixer_used(part: Part, job: Job) -> str:
    if exchanges_for(part, job.options, job.backend):
        return "feasible"
    return "xy" if job.options.mixer == "xy" else "x"


def count_states(part: Part, exchanges: Exchanges, most: int) -> int | None:
    """Those that the mixer reaches; None if they are more than `most`."""
    if not has_rules(part):
        return 2**part.variables if part.variables < most.bit_length() else None
    reach = reach_of(exchanges, most)
    return reach and len(reach.states)


class Mixer(NamedTuple):
    """Odds are by variable, as logarithms. Each layer leaves alone the sum of the feasible states,
    each with the product of its set bits' odds for its probability."""

    part: Part  # as its circuits see it
    exchanges: Exchanges
    start: Home | None  # None where every state is feasible, and one-qubit gates will do
    degree: float  # the moves that are open to a typical state
    scale: float  # the root mean square energy of one
    shallow: bool

    @property
    def turn(self) -> float:
        """An angle at which the moves of one layer do not yet undo each other."""
        return min(TURN / self.degree, WIDEST_TURN)

    def default_layers(self, shots: int) -> int:
        """The rarer a blind hit, the deeper."""
        if self.shallow:
            return 1
        states = count_states(self.part, self.exchanges, limits.FEASIBLE_STATES)
        return int(np.clip(DEPTH * sqrt((states or np.inf) / shots), *LAYERS))

    def stiffness(self) -> float:
        """The sum of the costs of all moves out of a local minimum; the greatest over a few.

        Only this number leaves here. The minima themselves start no circuit.
        """
        greatest, size, moves = 0.0, self.part.variables, self.exchanges.moves
        for state in map(as_mask, self.exchanges.wander(150)[0][::50]):
            while True:
                near = [state, *(state ^ move.flips for move in moves if move.applies(state))]
                values = energies(self.part.polynomial, as_rows(near, size))
                if state == (state := near[values.argmin()]):
                    break
            greatest = max(greatest, float((values - values[0]).sum()))
        return greatest or 1.0

    def _tilts(self, odds: Array) -> Array:
        return np.asarray(
            2 * np.arctan(np.exp(np.clip(self.exchanges.changes @ odds / 2, -30, 30)))
        )

    def layers(self, odds: Array, angles: Array) -> list[Gates | Mix]:
        tilts = self._tilts(odds)
        if self.start:
            return [Mix(self.exchanges, tilts, angle) for angle in angles.tolist()]
        there, back = rotations(RY, tilts), rotations(RY, -tilts)
        turns = (rotations(RZ, np.full(len(tilts), -angle)) for angle in angles)
        return [Gates.joined([back, turn, there]) for turn in turns]

    def first_state(self, odds: Array, layers: int) -> Circuit:
        """At first the odds favour home without limit. Mixing drags the state along as they are
        brought to their values, so no amplitude is set by hand. `layers` will follow."""
        size = self.exchanges.variables
        if not self.start:
            return Circuit(size, (rotations(RY, self._tilts(odds)),))
        drags = COSTLY_DRAGS if self.shallow else max(layers // 3, LEAST_DRAGS)
        homeward = 2.0 * as_rows([self.exchanges.home], size)[0] - 1
        pulls, angle = 2 * np.log(drags / np.arange(1, drags + 1)), DRAG / self.degree
        steps = (self._tilts(odds + pull * homeward) for pull in pulls)
        mixes = (Mix(self.exchanges, tilts, min(angle, WIDEST_DRAG)) for tilts in steps)
        return Circuit(size, (self.start, *mixes))


def feasible_mixer(part: Part, job: Job) -> Mixer | None:
    if not (exchanges := exchanges_for(part, job.options, job.backend)):
        return None
    part = as_mixed(part)
    rows, degree = exchanges.wander(min(100 + 10 * part.variables, 600))
    changes = np.diff(energies(part.polynomial, rows))
    scale = float(np.sqrt(np.mean(changes**2))) if changes.any() else 1.0
    start = Home(exchanges) if has_rules(part) else None
    return Mixer(part, exchanges, start, max(degree, 1.0), scale, job.backend.costly_depth)
