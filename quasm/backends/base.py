"""The contract of a back end."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import inf
from typing import Any

import numpy as np

from quasm.arrays import Array
from quasm.backends.circuit import Blocks, Circuit, Shots
from quasm.backends.observables import Correlators, Observable

Generator = np.random.Generator


class Backend:
    """Runs circuits. The base class runs none, and is what classical methods are given."""

    packages: tuple[str, ...] = ()  # whose versions belong in the output
    default_qubits = 20  # wider parts are solved by windows
    parts_at_once = 1
    noisy = False  # a device: every call is a job, and expectation values have shot noise
    differentiates = False  # whether it has `gradient` and the two `block_` methods
    capped = False  # the run was cut short to save jobs
    refused = False  # a call was turned down, since the caps allowed no more
    jobs_used = 0
    costly_depth = False  # each layer loses fidelity, so that shallow circuits are better

    def sample(self, circuits: Sequence[Circuit], shots: int, rng: Generator) -> list[Shots]:
        """Measure every qubit of each circuit `shots` times."""
        raise NotImplementedError

    def expect(
        self, circuits: Sequence[Circuit], observable: Observable, shots: int, rng: Generator
    ) -> list[Array]:
        """The observable's values after each circuit. Simulators are exact and ignore `shots`."""
        raise NotImplementedError

    def gradient(self, circuit: Circuit, observable: Correlators, weights: Array) -> Array:
        """The slope of the weighted sum of the correlators by each gate's angle, exactly."""
        raise NotImplementedError

    def block_probabilities(self, blocks: Blocks) -> Array:
        raise NotImplementedError

    def block_gradient(self, blocks: Blocks, weights: Array) -> Array:
        """The slope of the weighted sum of those probabilities by each gate's angle, exactly."""
        raise NotImplementedError

    def require_width(self, qubits: int) -> None:
        """Refuse a circuit that would not fit, before anything is built for it."""

    def coupling(self, qubits: int) -> list[tuple[int, int]] | None:
        """The pairs among this many well-placed qubits that need no swap; None if all are alike."""
        return None

    def rehearsal(self, capped: bool = True) -> "Backend":
        """A device's double, which counts what it is asked and answers with noise."""
        raise NotImplementedError

    @property
    def jobs_left(self) -> float:
        return inf

    def is_spent(self, spare: float = 0) -> bool:
        """Whether a method should finish now, with at most one more call, to leave `spare` jobs."""
        if near := self.jobs_left <= spare + 1:
            self.capped = True
        return near

    @contextmanager
    def working_on(self, name: str) -> Iterator[dict[str, Any]]:
        """Wraps the run of one part, and gives what the back end wants noted in its trace."""
        yield {}

    def expect_parts(self, count: int) -> None:
        """Told how many parts are about to run."""

    def cancel(self) -> None:
        """Withdraw the jobs that are still out."""

    def close(self) -> dict[str, Any]:
        """Warn of anything amiss, and return what belongs in the record of the run."""
        return {}
