"""Fang et al., PRX Life 2, 023006: hybrid assembly by divide-and-conquer VQE."""

from pathlib import Path

import numpy as np

import published
from bench import Row, best_energy, listed, panels, save, verdict

ANSATZES = {"hea1": 348, "hea2": 393, "inspired": 168}  # published iterations
NODES = range(6, 11)
NEAR = 0.05  # of the energy at which a start ends


def encode(bench, name, files, options=""):
    graph, reads = (
        bench.write(f"{name}.{kind}", t) for kind, t in zip(("gfa", "gaf"), files, strict=True)
    )
    command = f"encode hybrid --paper --graph {graph} --alignments {reads} {options}"
    return bench.quasm(command.strip(), f"{name}.json")


def optimum(nodes):
    """A step for each node at 2 each, and the long read's 10."""
    return -2 * nodes - 10


def starts(bench, model, options=""):
    count = bench.pick(20, 100)
    return bench.solve(model, f"--method vqe --restarts {count} --curves {options}")


def success(part, energy):
    return np.isclose(part["trace"]["restart_energies"], energy).mean()


def iterations(part):
    """The mean steps that a start takes to come near its end, whatever then stops it."""
    curves = map(np.array, part["trace"]["restart_curves"])
    return np.mean([np.argmax(curve <= curve.min() + NEAR) + 1 for curve in curves])


def mean_curve(part):
    curves = part["trace"]["restart_curves"]
    longest = max(map(len, curves))
    return np.mean([np.pad(curve, (0, longest - len(curve)), "edge") for curve in curves], axis=0)


def _label(axes, title):
    axes.set(title=title, xlabel="iteration", ylabel="energy", ylim=(-33, 40))


def toy_rows(bench):
    model = encode(bench, "toy", (published.TOY_GFA, published.TOY_GAF))
    runs = {name: starts(bench, model, f"--ansatz {name}") for name in ANSATZES}
    fasta = bench.quasm(f"decode {bench.samples(model, '--method vqe')}", "toy.fa")
    sequence, share = (
        "".join(Path(fasta).read_text().splitlines()[1:]),
        success(runs["inspired"], -22),
    )
    yield Row(
        "Fig. 2, the toy",
        f"{published.TOY_ANSWER}, at -27",
        f"{sequence}, at {best_energy(runs['inspired']):g}, in {share:.0%} of starts. The"
        " paper drops the constant A of Eq. 3: with A = 5 the two agree",
        "encode hybrid --paper; solve --method vqe; decode",
        verdict(sequence == published.TOY_ANSWER, "another sequence"),
    )
    figure, ((*singles, means),) = panels(1, 4)
    for axes, (name, part) in zip(singles, runs.items(), strict=True):
        for curve in part["trace"]["restart_curves"]:
            axes.plot(curve, linewidth=0.4, alpha=0.6)
        _label(axes, name)
        means.plot(mean_curve(part), label=name)
    _label(means, "mean of the starts")
    means.legend()
    link, steps = save(figure, "fang-4-5"), {name: iterations(part) for name, part in runs.items()}
    shares = listed((success(runs[name], -22) for name in ("hea1", "hea2")), "{:.0%}")
    yield Row(
        "Fig. 4, HEA1 and HEA2",
        "converge in 348 and 393 iterations; HEA1 is the faster",
        f"{steps['hea1']:.0f} and {steps['hea2']:.0f}; optimal starts {shares}; {link}",
        "solve --method vqe --ansatz hea1 --restarts 100 --curves",
        verdict(
            steps["hea1"] < 0.95 * steps["hea2"],
            "both converge, but entanglement is no help, as the optimum is a product state",
        ),
    )
    yield Row(
        "Fig. 5, the inspired ansatz",
        "168 iterations, under half of either HEA's",
        f"{steps['inspired']:.0f}; {link}",
        "solve --method vqe --restarts 100 --curves",
        verdict(
            2 * steps["inspired"] < min(steps["hea1"], steps["hea2"]), "a smaller lead under Adam"
        ),
    )
    keys = ("angles", "one_qubit_gates", "two_qubit_gates")
    counts = [[runs[name]["trace"][key] for key in keys] for name in ("inspired", "hea1", "hea2")]
    size, places, depth = 60, 10, 2
    formulae = [
        [size, 2 * size - places, 2 * size - 2 * places],
        [2 * depth * size, 2 * depth * size, depth * (size - places)],
        [2 * depth * size, 2 * depth * size, 0],
    ]
    yield Row(
        "Table I, angles and gates of inspired, HEA1 and HEA2 on the toy",
        "; ".join(map(listed, formulae)),
        "; ".join(map(listed, counts)),
        "the same runs' traces",
        verdict(counts == formulae, "other counts"),
    )


def size_rows(bench):
    runs = [starts(bench, encode(bench, f"loop-{n}", published.loop_graph(n))) for n in NODES]
    sizes, steps = [len(part["samples"][0]["bits"]) for part in runs], list(map(iterations, runs))
    shares = [success(part, optimum(n)) for n, part in zip(NODES, runs, strict=True)]
    r99 = [
        part["trace"]["r99"] if share else None for share, part in zip(shares, runs, strict=True)
    ]
    figure, ((curves, growth, repeats),) = panels(1, 3)
    for nodes, part in zip(NODES, runs, strict=True):
        curves.plot(mean_curve(part), label=f"{nodes} nodes")
    _label(curves, "mean of the starts")
    curves.legend()
    for axes, values, name in ((growth, steps, "iterations"), (repeats, r99, "R99")):
        axes.plot(sizes, np.array(values, float), "o-")
        axes.set(xlabel="variables", ylabel=name, ylim=(0, None))
    yield Row(
        "Fig. 6, five graphs",
        "60, 77, 96, 117, 140 variables",
        f"{listed(sizes)}. The edges are ours: the toy with a longer loop",
        "encode hybrid --paper",
        verdict(sizes == [60, 77, 96, 117, 140], "other sizes"),
    )
    yield Row(
        "Fig. 7, growth",
        "all five are solved; iterations and R99 grow linearly",
        f"optimal starts {listed(shares, '{:.0%}')}; iterations {listed(steps, '{:.0f}')};"
        f" R99 {listed(r99)}; {save(figure, 'fang-7')}",
        "solve --method vqe --restarts 100 --curves",
        verdict(
            all(shares) and np.corrcoef(sizes, steps)[0, 1] > 0.8, "no steady growth on our graphs"
        ),
    )


def division_rows(bench):
    files = published.FOUR_NODES_GFA, published.FOUR_NODES_GAF
    places = bench.pick(3, 5)
    model = encode(bench, "four-nodes", files, f"--positions {places}")
    options = f"--method vqe --ansatz hea1 --curves --restarts {bench.pick(1, 3)}"
    bench.solve(model, f"{options} --iterations 1")  # so that no compiling is timed
    runs = [bench.solve(model, f"{options} {own}") for own in ("--undivided --max-qubits 20", "")]
    paces = [part["seconds"] / sum(part["trace"]["restart_iterations"]) for part in runs]
    steps = list(map(iterations, runs))
    yield Row(
        "Table II, undivided and divided, four nodes (Fig. 9)",
        "115.83 s and 0.35 s an iteration, 331 to 1; 157 and 147 iterations",
        f"{listed((1000 * p for p in paces), '{:.3g} ms')}, {paces[0] / paces[1]:.0f} to 1;"
        f" {listed(steps, '{:.0f}')} iterations; {4 * places} variables",
        "solve --method vqe --ansatz hea1 --undivided",
        verdict(paces[0] > 30 * paces[1], "the undivided circuit is cheap at this size"),
    )


def penalty_rows(bench):
    pairs, shares = ("5,4", "9,3", "20,10", "100,50"), []
    for pair in pairs:
        model = encode(bench, f"loop-9-{pair}", published.loop_graph(9), f"--penalties {pair}")
        shares.append(success(starts(bench, model), optimum(9)))
    yield Row(
        "A and B of Eqs. 3 and 4",
        "not given",
        f"optimal starts on 9 nodes at {'; '.join(pairs)}: {listed(shares, '{:.0%}')}",
        "encode hybrid --paper --penalties 9,3",
        "ours",
    )


EXPERIMENTS = (toy_rows, size_rows, division_rows, penalty_rows)
