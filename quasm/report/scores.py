"""A comparison as a figure: success with its interval, and what a solution costs."""

from collections.abc import Sequence
from typing import Any

from quasm.model.scores import ALL_PARTS, NO_CONTROL, Score
from quasm.report.runs import BLUE, GREYS


def _label(score: Score) -> str:
    control = f", control: {score.control}" * (score.control != NO_CONTROL)
    return f"{score.part}: " * (score.part != ALL_PARTS) + score.method + control


def draw_scores(figure: Any, scores: Sequence[Score]) -> None:
    success, shots, seconds = figure.subplots(1, 3, sharey=True, width_ratios=(2, 1, 1))
    for row, score in enumerate(scores):
        colour = GREYS[0] if score.control != NO_CONTROL else BLUE if score.qubits else GREYS[1]
        success.barh(row, 100 * score.success, color=colour)
        success.plot([100 * score.low, 100 * score.high], [row, row], color="black", linewidth=1)
        for axes, cost in ((shots, score.shots_to_solution), (seconds, score.seconds_to_solution)):
            if cost:
                axes.plot(cost, row, "o", color=colour)
    success.set_yticks(range(len(scores)), [_label(score) for score in scores])
    success.set(xlabel="runs that found the optimum, %", xlim=(0, 100), ylim=(len(scores), -1))
    for axes, label in ((shots, "shots to solution"), (seconds, "seconds to solution")):
        axes.set(xlabel=label, xscale="log" if axes.lines else "linear")
        axes.tick_params(which="minor", labelbottom=False)
        axes.grid(axis="y", color="#eee")
