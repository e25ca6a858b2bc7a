"""Pictures of the answer itself."""

from collections import Counter
from collections.abc import Callable
from itertools import accumulate, chain, pairwise
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.patches import Arc, Patch

from quasm.genome.graphs.assembly import Assembly
from quasm.model.samples import Samples
from quasm.problems.assemblers import decode_assembly
from quasm.report.runs import BLUE, GREYS, RED

SHOWN = 4  # records; of an alignment, this many hundred columns
_CLASSES = {"protein": ("AVLIMC", "KR", "DE", "NQST", "G", "P", "FWYH"), "": ("A", "C", "G", "TU")}


def draw_mosaic(figure: Any, assembly: Assembly) -> None:
    """A band for each walk, coloured by the haplotype followed; ticks where phase is unknown."""
    axes, tracks = figure.subplots(), assembly.tracks[: 2 * SHOWN]
    shares = Counter(name for track in tracks for name in track.followed.tolist())
    colours = {name: colormaps["tab10"](i) for i, (name, _) in enumerate(shares.most_common(7))}
    for row, track in enumerate(tracks):
        turns = np.flatnonzero(track.followed[1:] != track.followed[:-1]) + 1
        edges = [0, *(track.ends[turns - 1] + track.starts[turns]) // 2, track.ends[-1]]
        fills = [colours.get(name, "#cccccc") for name in track.followed[np.append(0, turns)]]
        axes.broken_barh(
            list(zip(edges, np.diff(edges), strict=False)), (row - 0.3, 0.6), facecolors=fills
        )
        firsts = np.unique(track.phase_sets, return_index=True)[1]
        firsts = np.sort(firsts[track.phase_sets[firsts] >= 0])[1:]
        axes.vlines(track.starts[firsts], row + 0.32, row + 0.42, "black", linewidth=0.6)
    ranks = np.argsort(
        np.argsort([-int(track.ends[-1]) for track in assembly.tracks], kind="stable")
    )
    axes.set_yticks(range(len(tracks)), [f"contig_{rank + 1}" for rank in ranks[: len(tracks)]])
    phased = any((track.phase_sets >= 0).any() for track in tracks)
    title = "the haplotype followed" + "; a tick begins a phase set" * phased
    axes.set(xlabel="bases", title=title, ylim=(len(tracks) - 0.5, -0.5))
    keys = colours | ({"others": "#cccccc"} if len(shares) > len(colours) else {})
    patches = [Patch(color=colour) for colour in keys.values()]
    axes.legend(
        patches,
        [name[:24] for name in keys],
        fontsize=8,
        frameon=False,
        loc="center left",
        bbox_to_anchor=(1, 0.5),
    )


def draw_walk(figure: Any, samples: Samples) -> None:
    """Depth against visits along the longest walk; for reads, how they tile it."""
    assembly = decode_assembly(samples)
    if assembly.tracks:
        draw_mosaic(figure, assembly)
        return
    axes, graph = figure.subplots(), assembly.graph
    copies = _deepest_copies(samples.problem, len(graph.segments))
    if not assembly.walks:
        axes.set_title("no walk")
        return
    name, walk = next(iter(assembly.named_walks().items()))
    steps = (graph.length(b) - graph.steps[a, b].overlap for a, b in pairwise(walk.nodes))
    edges = [0, *accumulate(steps, initial=graph.length(walk.nodes[0]))]
    axes.set(xlabel="bases", title=f"{name} of {len(assembly.walks)}")
    if copies is None:
        starts = [end - graph.length(node) for node, end in zip(walk.nodes, edges[1:], strict=True)]
        axes.hlines(
            range(len(starts)), starts, edges[1:], [RED if n & 1 else BLUE for n in walk.nodes]
        )
        axes.set(ylabel="step (red: reversed)")
        return
    visits = Counter(node >> 1 for own in assembly.walks for node in own.nodes)
    depths = [copies[node >> 1] if node >> 1 < len(copies) else 0 for node in walk.nodes]
    axes.stairs(depths, edges, fill=True, color="#c9d9e8", label="depth, in copies")
    axes.stairs(
        [visits[node >> 1] for node in walk.nodes], edges, color=BLUE, linewidth=1.5, label="visits"
    )
    for node, (start, end) in zip(walk.nodes, pairwise(edges), strict=True):
        if end - start > edges[-1] / 40:
            axes.text((start + end) / 2, 0.1, graph.node_name(node)[-12:], ha="center", fontsize=8)
    axes.set(ylabel="copies")
    axes.legend(fontsize=8, frameon=False)


def _deepest_copies(problem: dict[str, Any], segments: int) -> list[float] | None:
    """Each segment's, as the deepest layer that holds it counts them."""
    if "copies" not in problem:
        return None
    copies = list(problem["copies"])
    for place, segment in enumerate(chain(*problem.get("layers", [])), segments):
        copies[segment] = copies[place]
    return copies


def draw_alignment(figure: Any, samples: Samples) -> None:
    from quasm.problems.msa.decode import decode_msa

    rows, axes = decode_msa(samples).rows[:40], figure.subplots()
    classes = _CLASSES.get(samples.problem["alphabet"], _CLASSES[""])
    colours = {
        letter: colormaps["Set3"](i + 2)[:3] for i, group in enumerate(classes) for letter in group
    }
    letters = [row.sequence[: 100 * SHOWN].upper() for row in rows]
    axes.imshow(
        [[colours.get(letter, (1, 1, 1)) for letter in row] for row in letters],
        aspect="auto",
        interpolation="none",
    )
    if len(letters[0]) <= 120 and len(rows) <= 16:
        for (y, x), letter in np.ndenumerate(np.array([list(row) for row in letters])):
            axes.text(x, y, letter, ha="center", va="center", fontsize=7, family="monospace")
    axes.set_yticks(range(len(rows)), [row.name[:30] for row in rows], fontsize=7)
    axes.set(xlabel=f"columns (of {len(rows[0].sequence)})")


def draw_structures(figure: Any, samples: Samples) -> None:
    from quasm.problems.rna.decode import decode_rna

    structures = [best for best, *_ in decode_rna(samples)[0][:SHOWN]]
    for axes, structure in zip(
        figure.subplots(1, len(structures), squeeze=False)[0], structures, strict=True
    ):
        marks = structure.dot_bracket()
        confidences = structure.confidences or [1.0] * len(structure.pairs)
        for (i, j), confidence in zip(structure.pairs, confidences, strict=True):
            colour = {"(": BLUE, "[": RED}.get(marks[i], GREYS[1])
            axes.add_patch(
                Arc(
                    ((i + j) / 2 + 1, 0),
                    j - i,
                    j - i,
                    theta2=180,
                    color=colour,
                    alpha=max(confidence, 0.1),
                )
            )
        tallest = max((j - i for i, j in structure.pairs), default=2)
        axes.set(xlim=(0, len(marks) + 1), ylim=(0, 0.53 * tallest), yticks=[])
        axes.set_xlabel("base" + "; a paler arc is less sure" * bool(structure.confidences))
        axes.set_title(structure.record.name[:40])
        axes.spines["left"].set_visible(False)


DRAWINGS: dict[str, Callable[[Any, Samples], None]] = {
    **dict.fromkeys(("tangle", "overlap", "hybrid"), draw_walk),
    "msa": draw_alignment,
    "rna": draw_structures,
}
