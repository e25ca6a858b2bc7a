"""The classical optimisers of the variational methods. Each stops early when the job must."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.methods.job import Job

Slope = Callable[[Array], tuple[float, Array]]  # a loss and its gradient


class _Stop(Exception):
    pass


def cobyla(
    loss: Callable[[Array], float], start: Array, evaluations: int, step: float, job: Job
) -> tuple[Array, list[float]]:
    """The best point, and the loss at each evaluation."""
    from scipy.optimize import minimize

    best, history = start, list[float]()

    def recorded(point: Array) -> float:
        nonlocal best
        if len(history) >= evaluations or job.out_of_time:
            raise _Stop
        history.append(loss(point))
        if history[-1] <= min(history):
            best = point.copy()
        return history[-1]

    with suppress(_Stop):
        settings = {"maxiter": max(evaluations, len(start) + 2), "rhobeg": step, "tol": step / 300}
        minimize(recorded, start, method="COBYLA", options=settings)
    return best, history


class Convergence(NamedTuple):
    """The last `patience` steps lowered the least loss by less than `tolerance`."""

    tolerance: float
    patience: int

    def is_met(self, history: Sequence[float]) -> bool:
        earlier, last = history[: -self.patience], history[-self.patience :]
        return bool(earlier) and min(earlier) - min(last) < self.tolerance


def adam(
    slope: Slope,
    start: Array,
    steps: int,
    rate: float,
    job: Job,
    until: Convergence | None = None,
    momentum: float = 0.8,
) -> tuple[Array, list[float]]:
    """The last point, and the loss at each step. With `until` it ends on convergence, and
    gives the best point if losses are exact: a fixed rate circles a minimum for ever."""
    point, best, history = start.copy(), start, list[float]()
    mean, square = np.zeros(len(start)), np.zeros(len(start))
    for step in range(1, steps + 1):
        if job.out_of_time or (until and until.is_met(history)):
            break
        loss, gradient = slope(point)
        if loss < min(history, default=np.inf):
            best = point.copy()
        history.append(loss)
        mean += (1 - momentum) * (gradient - mean)
        square += 0.05 * (gradient**2 - square)
        spread = np.sqrt(square / (1 - 0.95**step))
        point -= rate * mean / (1 - momentum**step) / (spread + 1e-8 * spread.max() + 1e-300)
    return best if until and job.backend.differentiates else point, history


def spsa(
    losses: Callable[[Sequence[Array]], Sequence[float]],
    rng: np.random.Generator,
    nudge: float = 0.15,
) -> Slope:
    """A gradient from two points either side, in a random direction. They are run together."""

    def slope(point: Array) -> tuple[float, Array]:
        direction = rng.choice([-1.0, 1.0], len(point))
        above, below = losses([point + nudge * direction, point - nudge * direction])
        return (above + below) / 2, (above - below) / (2 * nudge) * direction

    return slope
