"""The classical optimisers of the variational methods. Each stops early when the job must."""

from collections.abc import Callable, Sequence
from contextlib import suppress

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


def adam(
    slope: Slope, start: Array, steps: int, rate: float, job: Job, settled: float = 0.0
) -> tuple[Array, list[float]]:
    """The last point, and the loss at each step. It ends once ten steps stay within `settled`."""
    point, history = start.copy(), list[float]()
    mean, square = np.zeros(len(start)), np.zeros(len(start))
    for step in range(1, steps + 1):
        if job.out_of_time or (step > 10 and max(history[-10:]) - min(history[-10:]) < settled):
            break
        loss, gradient = slope(point)
        history.append(loss)
        mean += 0.2 * (gradient - mean)
        square += 0.05 * (gradient**2 - square)
        spread = np.sqrt(square / (1 - 0.95**step))
        point -= rate * mean / (1 - 0.8**step) / (spread + 1e-8 * spread.max() + 1e-300)
    return point, history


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
