"""Madsen et al., arXiv:2308.12103: alignment by QAOA."""

from math import exp, factorial, log

from bench import Row, listed, panels, save, verdict

OPTIMUM, SHOTS, DEPTHS = "100101", 5000, range(1, 6)
PUBLISHED = f"--method qaoa --mixer x --shots {SHOTS} --keep 64"
NOISY = "--backend ibm --device fake_pittsburgh"


def encode(bench, penalties="10 1 1"):
    fasta = bench.fasta("pair.fa", [("a", "AG"), ("b", "G")])
    name = f"pair-{penalties.replace(' ', '-')}.json"
    return bench.quasm(f"encode msa --paper {fasta} --penalties {penalties}", name)


def by_depth(bench, options="", depths=DEPTHS):
    return [bench.solve(encode(bench), f"{PUBLISHED} --layers {p} {options}") for p in depths]


def ranked(part):
    return sorted(part["samples"], key=lambda sample: -sample["count"])


def share(part, bits=OPTIMUM):
    return sum(s["count"] for s in part["samples"] if s["bits"] == bits) / SHOTS


def shares(runs):
    return listed(map(share, runs), "{:.2f}")


def ranks(runs):
    return [
        1 + sum(s["count"] > SHOTS * share(part) + 0.5 for s in part["samples"]) for part in runs
    ]


def histograms(runs, ordered_as, name):
    figure, (row,) = panels(1, len(runs), sharey=True)
    for depth, (axes, part, model) in enumerate(zip(row, runs, ordered_as, strict=False), 1):
        top = ranked(model)[:10]
        axes.bar(
            [s["bits"] for s in top],
            [share(part, s["bits"]) for s in top],
            color=["C0" if s["feasible"] else "0.7" for s in top],
        )
        axes.set_title(f"p = {depth}")
        axes.tick_params("x", rotation=90)
    row[0].set_ylabel("share of shots (blue: feasible)")
    return save(figure, name)


def ideal_rows(bench):
    ramp, restarts = by_depth(bench), bench.pick(2, 20)
    random = by_depth(bench, f"--restarts {restarts}")
    feasible = len({s["bits"] for part in ramp for s in part["samples"] if s["feasible"]})
    bound = exp(-(2 * log(2) - log(2)) * 3) / factorial(2)
    yield Row(
        "Eq. 28 and Fig. 4, the feasible share",
        f"at most {bound:.4f} on the toy",
        f"{feasible} of 64 states, {feasible / 64:.4f}",
        "encode msa --paper",
        verdict(feasible / 64 <= bound, "more states are feasible"),
    )
    yield Row(
        "Fig. 5, the ten commonest samples",
        f"{OPTIMUM} is the commonest from p = 4",
        f"its rank at p = 1 to 5 is {listed(ranks(ramp))} from a ramp, and {listed(ranks(random))}"
        f" from the best of {restarts} random starts; {histograms(ramp, ramp, 'madsen-5')}",
        f"solve {PUBLISHED} --layers 4, and --restarts 20",
        verdict(
            ranks(ramp)[3:] == [1, 1],
            "the least mean energy that COBYLA finds favours other states",
        ),
    )
    kept = [
        bench.solve(encode(bench), f"--method qaoa --mixer xy --shots {SHOTS} --layers {p}")
        for p in DEPTHS
    ]
    figure, ((axes,),) = panels(1, 1)
    for label, runs in (("x, from a ramp", ramp), ("x, random starts", random), ("xy", kept)):
        axes.plot(DEPTHS, list(map(share, runs)), "o-", label=label)
    axes.set(xlabel="p", ylabel="P(optimum)", ylim=(0, 1), xticks=DEPTHS)
    axes.legend(fontsize=8)
    yield Row(
        "Fig. 6, P(optimum) by p",
        "rises with p",
        f"{shares(ramp)} from a ramp; {shares(random)} from random starts; {shares(kept)} with"
        f" `--mixer xy`; {save(figure, 'madsen-6')}",
        "the same runs",
        verdict(share(ramp[-1]) > share(ramp[0]), "it does not rise"),
    )
    noisy = by_depth(bench, NOISY + bench.pick(" --iterations 6", ""), DEPTHS[: bench.pick(2, 5)])
    yield Row(
        "Fig. 7, on a device",
        "noise on Aspen-M-3: feasible states do not stand out",
        f"on a noisy fake of a later device, P(optimum) is {shares(noisy)}, where noise would give"
        f" 0.02; {histograms(noisy, ramp, 'madsen-7')}",
        f"solve {PUBLISHED} --layers 4 {NOISY}",
        "needs hardware",
    )


def penalty_rows(bench):
    choices = ("2 1 1", "10 1 1", "50 5 5")
    runs = [bench.solve(encode(bench, own), f"{PUBLISHED} --layers 5") for own in choices]
    yield Row(
        "The penalties of Eq. 13",
        "10 1 1",
        f"P(optimum) at p = 5 from a ramp, with {'; '.join(choices)}: {shares(runs)}",
        "encode msa --paper --penalties 2 1 1",
        "ours",
    )


EXPERIMENTS = (ideal_rows, penalty_rows)
