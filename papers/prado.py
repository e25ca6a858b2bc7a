"""Prado et al., arXiv:2602.21080: the order of reads by FALQON."""

from itertools import permutations

import numpy as np

from bench import Row, best_energy, listed, panels, save, verdict
from published import FIGURE_1_READS, READ_SETS
from quasm.problems.overlap.published import longest_overlap

LAYERS = 300
PANELS = {"energy": "energy", "beta": "beta", "probability": "P(optimum)"}


def encode(bench, size, penalty=None):
    fasta = bench.fasta(f"reads-{size}.fa", enumerate(READ_SETS[size][0]))
    options = f" --penalties {penalty},{penalty}" if penalty else ""
    return bench.quasm(
        f"encode overlap --paper {fasta}{options}", f"reads-{size}-{penalty or 'safe'}.json"
    )


def falqon(bench, model, options):
    return bench.solve(
        model, f"--method falqon --mixer x --layers {LAYERS} --max-qubits 25 {options}"
    )


def variants(bench, size):
    """The paper has a mild and a bold setting of each variant, and gives neither. A layer on 25
    qubits takes a second, so six reads get no search for a step, and no bold settings."""
    model = encode(bench, size)
    runs = {"standard": falqon(bench, model, "--step-search best" if size < 6 else "")}
    step = runs["standard"]["trace"]["time_step"]
    rescaled, second = "--variant tr --law printed", "--variant so --law printed"
    settings = {
        # This final time puts the greatest pace at the last layer.
        "TR 1": f"{rescaled} --dt {0.6 * step:.3g} --final-time {4 * LAYERS * 0.6 * step:.3g}",
        "TR 2": f"{rescaled} --dt {0.6 * step:.3g} --rescaling 3",
        "SO 1": f"{second} --dt {1.1 * step:.3g}",
        "SO 2": f"{second} --dt {1.25 * step:.3g}",
    }
    names = list(settings)[:: 1 if size < 6 else 2]
    return runs | {name: falqon(bench, model, settings[name]) for name in names}


def draw(column, runs, size):
    for axes, (key, label) in zip(column, PANELS.items(), strict=True):
        for name, part in runs.items():
            axes.plot(part["trace"][key], "--" if "2" in name else "-", label=name, linewidth=1)
        axes.set(xlabel="layer", ylabel=label)
    column[0].axhline(READ_SETS[size][1], color="black", linestyle=":")
    column[0].set_title(f"{size} reads")
    column[0].legend(fontsize=8)


def final(part, key="probability"):
    return part["trace"][key][-1]


def instance_rows(bench):
    overlaps = [longest_overlap(*pair) for pair in permutations(FIGURE_1_READS, 2)][:3]
    yield Row(
        "Fig. 1, overlaps of the first read",
        "6, 7, 5",
        listed(overlaps),
        "encode overlap --paper",
        verdict(overlaps == [6, 7, 5], "other overlaps"),
    )
    runs = [bench.solve(encode(bench, size), "--method exact") for size in READ_SETS]
    orders = [np.eye(size - 1, dtype=int).ravel() for size in READ_SETS]
    right = [part["samples"][0]["bits"] for part in runs] == ["".join(map(str, o)) for o in orders]
    yield Row(
        "Table 1, 4, 5 and 6 reads",
        "9, 16, 25 qubits",
        f"{listed(len(part['samples'][0]['bits']) for part in runs)}; least energies"
        f" {listed(map(best_energy, runs), '{:.0f}')}, of the reads in the order given",
        "encode overlap --paper; solve --method exact",
        verdict(right, "another order is best"),
    )


def five_read_rows(bench):
    runs, model = variants(bench, 5), encode(bench, 5)
    figure, (row,) = panels(1, 3)
    draw(row, runs, 5)
    lowest = min(runs, key=lambda name: final(runs[name], "energy"))
    yield Row(
        "Fig. 2, five reads",
        "P(optimum) over 0.5 for TR 1, which ends lowest, and near 0.4 for TR 2",
        f"{listed(f'{name} {final(part):.2f}' for name, part in runs.items())};"
        f" {lowest} ends lowest."
        f" On Table 1's five reads, as this figure's are not given; {save(figure, 'prado-2')}",
        "solve --method falqon --variant tr --law printed --dt DT --final-time T",
        verdict(
            final(runs["TR 1"]) > 0.5 and lowest == "TR 1",
            "the order of the variants follows dt and a, which are not given",
        ),
    )
    step = runs["standard"]["trace"]["time_step"]
    for item, variant, factor in (("Eq. 9", "so", 2), ("Eq. 11", "tr", 0.6)):
        options = f"--variant {variant} --dt {factor * step:.3g}"
        laws = [falqon(bench, model, f"{options} --law {law}") for law in ("printed", "corrected")]
        yield Row(
            f"{item}, as printed and as our default",
            "no figure",
            f"P(optimum) {listed(map(final, laws), '{:.2f}')}",
            f"solve --method falqon {options} --law printed",
            "ours",
        )
    penalties = (6, 10, 40)
    runs = [falqon(bench, encode(bench, 5, penalty), "--step-search best") for penalty in penalties]
    yield Row(
        "The penalties",
        "not given",
        f"P(optimum) at {listed(penalties)}: {listed(map(final, runs), '{:.2f}')}",
        "encode overlap --paper --penalties 6,6",
        "ours",
    )


def size_rows(bench):
    sizes = bench.pick((4, 5), (4, 5, 6))
    steps = [
        [
            falqon(bench, encode(bench, size), f"--step-search {search}")["trace"]["time_step"]
            for search in ("best", "critical")
        ]
        for size in (4, 5)
    ]
    yield Row(
        "Appendix A, the critical step",
        "the best step lies below it on 4 reads, and at it on 5",
        "best and critical: " + "; ".join(listed(pair, "{:.3g}") for pair in steps),
        "solve --method falqon --step-search critical",
        verdict(
            steps[0][0] < steps[0][1] and steps[1][0] == steps[1][1],
            "where descent stalls depends on the penalties, which are not given",
        ),
    )
    runs = {size: variants(bench, size) for size in sizes}
    figure, grid = panels(3, len(sizes))
    for column, size in zip(grid.T, sizes, strict=True):
        draw(column, runs[size], size)
    ends = ([final(part, "energy") for part in own.values()] for own in runs.values())
    yield Row(
        "Fig. 3, 4 to 6 reads",
        "on the larger sets, a variant ends lower than standard FALQON",
        "P(optimum) of standard, then the variants: "
        + "; ".join(
            f"{n} reads {listed(map(final, own.values()), '{:.2f}')}" for n, own in runs.items()
        )
        + f"; {save(figure, 'prado-3')}",
        "solve --method falqon --variant so --law printed --layers 300 --max-qubits 25",
        verdict(
            all(min(others) < standard for standard, *others in list(ends)[1:]),
            "at our steps no variant ends lower on every set",
        ),
    )


EXPERIMENTS = (instance_rows, five_read_rows, size_rows)
