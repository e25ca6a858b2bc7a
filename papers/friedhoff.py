"""Friedhoff et al., arXiv:2605.20163: RNA folding by Pauli correlation encoding."""

import json
from pathlib import Path

import numpy as np

from bench import Row, best_energy, listed, panels, part_of, save, verdict
from published import TABLE_I
from quasm.methods.rates import wilson_interval

DEPTHS = {"seq_50": 2, "seq_80": 2, "seq_120": 2, "seq_152": 4, "seq_195": 6, "seq_240": 6}
LARGER, WIDE = list(DEPTHS)[2:], list(TABLE_I)[6:]
TOPOLOGIES = ("nn", "informed-k", "informed-2k", "all")
PUBLISHED = "--method pce --loss qubo --angles layer --iterations 120"
PAGD = "--restarts 200 --curves"
WEAK_PRIOR = "training on Eq. 7 gives a prior no better than none"
# What the paper leaves open: options of `encode rna`, and of `solve`.
READINGS = {
    "t = 1": ("--penalty 1", ""),
    "t = 50": ("--penalty 50", ""),
    "r = -0.5": ("--stacked -0.5", ""),
    "r = -6": ("--stacked -6", ""),
    "p = 0": ("--au-end 0", ""),
    "variables at random": ("", "--assignment random"),
    "an angle for each gate": ("", "--angles gate"),
}
# These two help, so they are run on every size, and beside a flat prior.
PROMISING = {
    "variables by axis": "--assignment axes",
    "decoding at every iteration": "--decode-always",
}
LEAST = (0.75, 0.75, 0.75, 0.75, 0.15, 0.15)  # of the published rates at K = 100


def encode(bench, name, options=""):
    fasta = bench.fasta(f"{name}.fa", [(name, TABLE_I[name][0])])
    model = "".join(f"{name}{options}.json".split())
    return bench.quasm(f"encode rna --paper {fasta} {options}".strip(), model)


def optimum(bench, name, options=""):
    """A penalty leaves it as it is. For other constants, annealing finds it."""
    if not options or "--penalty" in options:
        return TABLE_I[name][2]
    return best_energy(bench.solve(encode(bench, name, options), "--method anneal"))


def runs(bench, name, options=PAGD, layers=None, encoding=""):
    model, depth = encode(bench, name, encoding), layers or DEPTHS[name]
    seeds = range(bench.pick(2, 20))
    return [bench.solve(model, f"{PUBLISHED} --layers {depth} {options} --seed {s}") for s in seeds]


def gaps(energies, best):
    """In per cent. A run with no feasible answer counts as the empty fold."""
    return np.array([100 * (1 - (energy or 0) / best) for energy in energies])


def gaps_at(traces, restarts, best):
    return gaps(
        (trace.get("trace", trace)["best_by_restart"][restarts - 1] for trace in traces), best
    )


def rates(samples):
    return listed((np.mean(own < 1) for own in samples), "{:.0%}")


def medians(samples):
    return listed(map(np.median, samples), "{:.0f}")


def plot_rates(axes, places, samples, label):
    shares = np.array([np.mean(own < 1) for own in samples])
    low, high = np.array([wilson_interval(int(sum(own < 1)), len(own)) for own in samples]).T
    errors = np.maximum([shares - low, high - shares], 0)
    axes.errorbar(places, shares, errors, fmt="o-", capsize=2, linewidth=1, label=label)
    axes.set(ylabel="P(gap < 1%), Wilson 95%", ylim=(-0.03, 1.03))


def compared(series, names, title):
    """`series` has, for each label, the seeds' gaps on each instance."""
    figure, ((left, right),) = panels(1, 2)
    for number, (label, samples) in enumerate(series.items()):
        places = np.arange(len(names)) + 0.08 * (number - 1.5)
        plot_rates(left, places, samples, label)
        low, middle, high = np.percentile(samples, [25, 50, 75], axis=1)
        right.errorbar(
            places, middle, [middle - low, high - middle], fmt="o-", capsize=2, linewidth=1
        )
    for axes in (left, right):
        axes.set_xticks(range(len(names)), [name[4:] for name in names])
        axes.set_xlabel("variables")
    right.set_ylabel("median gap %, quartiles")
    left.legend(fontsize=7)
    return save(figure, title)


def instance_rows(bench):
    names = list(TABLE_I)[: bench.pick(6, 9)]
    parts = [part_of(encode(bench, name)) for name in names]
    ours = [(part["variables"], len(part["constraints"]["conflicts"])) for part in parts]
    theirs = [(int(name[4:]), TABLE_I[name][1]) for name in names]
    yield Row(
        "Table I, variables and conflicts",
        f"{theirs[0][0]} and {theirs[0][1]:,}, to {theirs[-1][0]} and {theirs[-1][1]:,}",
        f"{sum(a == b for a, b in zip(ours, theirs, strict=True))} of {len(names)} agree, if"
        " quartets that lie side by side conflict too",
        "encode rna --paper",
        verdict(ours == theirs, "other counts"),
    )
    fasta = bench.fasta("all.fa", [(name, TABLE_I[name][0]) for name in names])
    model = bench.quasm(f"encode rna --paper {fasta}", "all.json")
    samples = bench.samples(model, "--method anneal")
    found = json.loads(Path(samples).read_text())["parts"]
    optimal = sum(np.isclose(best_energy(part), TABLE_I[part["name"]][2]) for part in found)
    bench.quasm(f"report {samples}", "folds.html")
    yield Row(
        "Fig. 7, the optimal folds",
        "nine single stems",
        f"{optimal} of {len(names)} optima found, and drawn in `folds.html`",
        "solve --method anneal; report",
        "differs: the pairs follow r and p, which are not given",
    )


def topology_rows(bench):
    names = LARGER[: bench.pick(2, 4)]
    series = {
        topology: [
            gaps_at(
                runs(bench, name, PAGD + f" --topology {topology}" * (topology != "informed-k")),
                10,
                optimum(bench, name),
            )
            for name in names
        ]
        for topology in TOPOLOGIES
    }
    overall = {topology: np.median(own, axis=1).mean() for topology, own in series.items()}
    order = sorted(overall, key=overall.get)
    yield Row(
        "Fig. 2, topologies at K = 10",
        "informed-k is best, and all pairs worst",
        "median gaps: "
        + "; ".join(f"{topology} {medians(own)}" for topology, own in series.items())
        + f"; {compared(series, names, 'friedhoff-2')}",
        f"solve {PUBLISHED} --restarts 10 --topology nn",
        verdict(order[0] == "informed-k" and order[-1] == "all", WEAK_PRIOR),
    )


def depth_rows(bench):
    depths, best = bench.pick((2, 4, 6), (2, 4, 6, 8, 10)), []
    figure, ((axes,),) = panels(1, 1)
    for name in list(DEPTHS)[: bench.pick(2, 6)]:
        samples = [gaps_at(runs(bench, name, layers=p), 10, optimum(bench, name)) for p in depths]
        curve = np.median(samples, axis=1)
        axes.plot(depths, curve, "o-", label=name)
        best.append(depths[curve.argmin()])
    axes.set(xlabel="p", ylabel="median gap % at K = 10", xticks=depths)
    axes.legend(fontsize=6, ncols=2)
    yield Row(
        "Fig. 3, the best depth by size",
        listed(DEPTHS.values()),
        f"{listed(best)}; {save(figure, 'friedhoff-3')}",
        f"solve {PUBLISHED} --restarts 10 --layers 4",
        verdict(best == list(DEPTHS.values())[: len(best)], WEAK_PRIOR),
    )


def decoder_rows(bench):
    names = list(DEPTHS)[: bench.pick(3, 6)]
    series = {
        "sign and search": [
            gaps(map(best_energy, runs(bench, name, "--decoder sign-ls")), optimum(bench, name))
            for name in names
        ]
    }
    for restarts in (1, 10, 100):
        series[f"K = {restarts}"] = [
            gaps_at(runs(bench, name), restarts, optimum(bench, name)) for name in names
        ]
    yield Row(
        "Fig. 4, decoders: seeds within 1%, by size",
        "sign and search 30%, then 0%; K = 1: 80%, 25%, then 0%;"
        " K = 100: 75-100% up to 152, then 15-40%",
        "; ".join(f"{label}: {rates(own)}" for label, own in series.items())
        + f"; {compared(series, names, 'friedhoff-4')}",
        f"solve {PUBLISHED} --restarts 100, or --decoder sign-ls",
        verdict(as_published(series["K = 100"]), f"the decoders rank alike, but {WEAK_PRIOR}"),
    )


def as_published(samples):
    return all(np.mean(own < 1) >= least for own, least in zip(samples, LEAST, strict=False))


def promising_rows(bench):
    names = list(DEPTHS)[: bench.pick(1, 6)]
    for label, options in PROMISING.items():
        trained, flat = [], []
        for name in names:
            found = runs(bench, name, f"--restarts 100 {options} --control")
            trained.append(gaps(map(best_energy, found), optimum(bench, name)))
            blind = (part["control"]["flat"]["energy"] for part in found)
            flat.append(gaps(blind, optimum(bench, name)))
        yield Row(
            f"Fig. 4 at K = 100, with {label}",
            "75-100% up to 152, then 15-40%",
            f"{rates(trained)}; a flat prior with as many decodings: {rates(flat)}",
            f"solve {options} --control",
            verdict(as_published(trained), "it helps only on the smaller instances"),
        )


def prior_rows(bench):
    found, budgets = runs(bench, "seq_240", f"{PAGD} --control"), (1, 10, 50, 100, 200)
    priors = {"trained": found} | {
        name: [part["control"][name] for part in found] for name in ("untrained", "random", "flat")
    }
    figure, ((left, right),) = panels(1, 2)
    ends = []
    for label, traces in priors.items():
        samples = [gaps_at(traces, k, optimum(bench, "seq_240")) for k in budgets]
        plot_rates(left, budgets, samples, label)
        right.plot(budgets, np.median(samples, axis=1), "o-")
        ends.append(samples[-1])
    left.set(xlabel="K", xscale="log")
    right.set(xlabel="K", xscale="log", ylabel="median gap %")
    left.legend(fontsize=7)
    yield Row(
        "Fig. 5, seq_240 at K = 200: trained, untrained and random priors",
        "50%, 40%, 10%",
        f"with a flat prior last: {rates(ends)}; median gaps {medians(ends)};"
        f" {save(figure, 'friedhoff-5')}",
        f"solve {PUBLISHED} {PAGD} --control",
        verdict(np.mean(ends[0] < 1) >= 0.3, WEAK_PRIOR),
    )


def reading_rows(bench):
    names = bench.pick(["seq_120"], ["seq_120", "seq_195"])
    for label, (encoding, options) in (READINGS | {"no prior, beta = 0": ("", "--beta 0")}).items():
        samples = [
            gaps_at(
                runs(bench, n, f"{PAGD} {options}", encoding=encoding),
                100,
                optimum(bench, n, encoding),
            )
            for n in names
        ]
        yield Row(
            f"Fig. 4 at K = 100, with {label}",
            "75-100% on seq_120; 15-40% on seq_195",
            f"{rates(samples)}; median gaps {medians(samples)}",
            f"encode rna --paper {encoding}" if encoding else f"solve {options}",
            "ours",
        )


def wide_rows(bench):
    """An evaluation on 23 qubits at depth 10 takes seconds, so these runs are short and few."""
    layers, evaluations, seeds = bench.pick((1, 3, 1), (10, 40, 2))
    options = (
        f"--method pce --loss qubo --angles layer --layers {layers} --iterations {evaluations}"
    )
    published = ("65.7, 44.5, 18.6, 15.4", "56.5, 29.8, 16.9, 14.4", "72.5, 49.2, 39.7, 32.3")
    spreads = (8.6, 4.2, 4.2)  # their standard deviations at K = 200
    for name, theirs, spread in list(zip(WIDE, published, spreads, strict=True))[
        : bench.pick(1, 3)
    ]:
        found = [
            bench.solve(encode(bench, name), f"{options} {PAGD} --seed {s}") for s in range(seeds)
        ]
        means = [gaps_at(found, k, optimum(bench, name)).mean() for k in (1, 10, 100, 200)]
        yield Row(
            f"Table II, simulator: mean gap % of {name} at K = 1, 10, 100, 200",
            f"{theirs}; 10 seeds, up to 800 iterations",
            f"{listed(means, '{:.1f}')}; {seeds} seeds, {evaluations} iterations",
            f"solve {options} {PAGD}",
            verdict(
                abs(means[-1] - float(theirs.split()[-1])) <= 2 * spread,
                "over two of their deviations apart, with other r and p and less training",
            ),
        )
    yield Row(
        "Table II, hardware",
        "0.0, 5.9, 18.0 at K = 200",
        "not run",
        f"solve {options} --decode-always --backend ibm --max-qubits 23",
        "needs hardware",
    )


def layout_rows(bench):
    options = (
        "--method pce --backend ibm --device fake_aachen --max-qubits 23 --iterations 1 --dry-run"
    )
    table = bench.quasm(f"solve {encode(bench, 'seq_745')} {options}", "layout.tsv")
    cost = dict(line.split("\t") for line in Path(table).read_text().splitlines())
    yield Row(
        "Fig. 6, the circuit on ibm_aachen",
        "23 qubits; 24 couplers in 3 sublayers; 480 CZ",
        f"{cost['qubits']} qubits; {cost['two-qubit gates']} CZ, {cost['two-qubit depth']} deep",
        f"solve {options}",
        verdict(
            cost["two-qubit gates"] == "480", "the best patch of the fake device has other couplers"
        ),
    )


EXPERIMENTS = (
    instance_rows,
    topology_rows,
    depth_rows,
    decoder_rows,
    prior_rows,
    promising_rows,
    reading_rows,
    layout_rows,
    wide_rows,
)
