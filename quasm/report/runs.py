"""How a part's run went: its convergence, and its energies beside the controls'."""

from typing import Any

import numpy as np

from quasm.model.samples import Solution

BLUE, GREYS, RED = "#1f6fb2", ("#8a8a8a", "#d99a2b", "#6aa56a", "#9a6ab2"), "#b2321f"
_CURVES = {"energy": "energy", "loss": "loss", "beta": "beta", "probability": "P(best state)"}
_STEPS = {"falqon": "layer", "iqaoa": "round"}


def _curves(part: Solution, method: str) -> list[str]:
    keys = _CURVES if method == "falqon" else ("energy", "loss")
    return [key for key in keys if isinstance(part.trace.get(key), list) and part.trace[key]]


def draw_part(figure: Any, part: Solution, method: str) -> None:
    curves, optimum = _curves(part, method), (part.certificate or {}).get("optimum")
    *panels, last = figure.subplots(1, len(curves) + 1, squeeze=False)[0]
    figure.suptitle(part.name, x=0.01, ha="left", fontweight="bold")
    for axes, key in zip(panels, curves, strict=True):
        axes.plot(part.trace[key], color=BLUE, marker="." if len(part.trace[key]) < 30 else "")
        step = "sweep of windows" if "windows" in part.trace else _STEPS.get(method, "iteration")
        axes.set(xlabel=step, ylabel=_CURVES[key])
        axes.xaxis.get_major_locator().set_params(integer=True)
        if key == "energy" and optimum is not None:
            axes.axhline(optimum, color=RED, linestyle="--", linewidth=1)
    _draw_energies(last, part)
    if optimum is not None:
        last.axvline(optimum, color=RED, linestyle="--", linewidth=1, label="optimum")
    last.legend(fontsize=8, frameon=False)


def _draw_energies(axes: Any, part: Solution) -> None:
    runs = [(part.trace, "this run", BLUE)]
    runs += [
        (run, f"control: {name}", colour)
        for (name, run), colour in zip((part.control or {}).items(), GREYS, strict=False)
    ]
    drawn = [
        (np.array(run["histogram"]), label, colour)
        for run, label, colour in runs
        if "histogram" in run
    ]
    if not drawn:  # a classical method, or windows: there is no last round of shots
        axes.hist([sample.energy for sample in part.samples], 20, color=BLUE, label="kept samples")
        for run, label, colour in runs[1:]:
            if run["energy"] is not None:
                axes.axvline(run["energy"], color=colour, label=label)
        axes.set(xlabel="energy", ylabel="bitstrings")
        return
    edges = np.histogram_bin_edges(np.concatenate([levels[:, 0] for levels, _, _ in drawn]), 24)
    shares = [levels[:, 1] / levels[:, 1].sum() for levels, _, _ in drawn]
    values, labels, colours = zip(*drawn, strict=True)
    axes.hist(
        [levels[:, 0] for levels in values], edges, weights=shares, label=labels, color=colours
    )
    axes.set(xlabel="energy", ylabel="share of the last shots")
