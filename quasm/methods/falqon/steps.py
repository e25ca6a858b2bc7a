"""The searches for a time step of Prado et al. (arXiv:2602.21080, Appendix A)."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

Descent = Callable[[float], Sequence[float]]  # from a step to the energy by layer, up to a rise
DOUBLINGS, BISECTIONS = 10, 5  # the critical step is found to 2%
SHORTER = (1, 0.85, 0.7, 0.55, 0.4)  # the shares of it among which the best is sought


def has_risen(energies: Sequence[float]) -> bool:
    """Whether the last layer raised the energy by more than rounding."""
    return len(energies) > 1 and energies[-1] - energies[-2] > 1e-9 * max(
        abs(energies[0]), abs(energies[-1])
    )


def critical_step(descend: Descent, guess: float) -> float:
    """The longest step at which the energy never rises."""
    steady = cache(lambda step: not has_risen(descend(step)))
    low = guess
    for _ in range(DOUBLINGS):
        if not steady(low):
            low /= 2
        elif steady(2 * low):
            low *= 2
    high = 2 * low
    for _ in range(BISECTIONS):
        middle = float(np.sqrt(low * high))
        low, high = (middle, high) if steady(middle) else (low, middle)
    return low


def best_step(descend: Descent, guess: float) -> float:
    """The step that ends lowest, of those up to the critical one: close to that, descent stalls."""
    descend = cache(descend)
    critical = critical_step(descend, guess)
    return min((share * critical for share in SHORTER), key=lambda step: descend(step)[-1])


SEARCHES = {"critical": critical_step, "best": best_step}
