"""The options that choose a method and tune it, which `solve` and `export` share."""

import click

from quasm.cli.common import COUNT, NOT_NEGATIVE, POSITIVE, SHARE, Command, Number
from quasm.methods.options import BACKENDS, METHOD_OPTIONS

_OPTIONS = [
    click.option(
        "--method",
        type=click.Choice(list(METHOD_OPTIONS)),
        default="auto",
        help="Default: auto, the best classical answer.",
    ),
    click.option(
        "--backend",
        type=click.Choice(BACKENDS),
        help=f"What runs the circuits. Default: {BACKENDS[0]}.",
    ),
    click.option(
        "--device",
        metavar="NAME",
        help="ibm: a device, or a fake such as fake_pittsburgh. Default: the least busy.",
    ),
    click.option("--seed", type=click.IntRange(min=0), default=0, metavar="N", help="Default: 0."),
    click.option("--shots", type=click.IntRange(1, 10**7), metavar="N", help="Shots a circuit."),
    click.option(
        "--layers", type=click.IntRange(1, 10**5), metavar="N", help="The depth of the circuit."
    ),
    click.option(
        "--iterations", type=COUNT, metavar="N", help="Rounds of feedback or of the optimiser."
    ),
    click.option(
        "--max-qubits",
        type=COUNT,
        metavar="N",
        help="Wider parts are improved by windows of this size.",
    ),
    click.option(
        "--max-jobs",
        type=COUNT,
        metavar="N",
        help="ibm: submit no more jobs than this. Default: 50.",
    ),
    click.option(
        "--bond-dimension",
        type=click.IntRange(1, 4096),
        metavar="N",
        help="mps: the cap on each bond. Default: 8.",
    ),
    click.option(
        "--restarts",
        type=click.IntRange(1, 10**7),
        metavar="K",
        help="Independent starts of anneal, vqe or the decoder of pce.",
    ),
    click.option(
        "--cvar",
        type=SHARE,
        metavar="SHARE",
        help="Learn from only this lowest-energy share of the shots.",
    ),
    click.option(
        "--beta", type=POSITIVE, metavar="ANGLE", help="iqaoa: the height of the mixer's ramp."
    ),
    click.option(
        "--gamma",
        type=NOT_NEGATIVE,
        metavar="ANGLE",
        help="iqaoa: the height of the cost's ramp, in the model's units.",
    ),
    click.option(
        "--feedback",
        type=POSITIVE,
        metavar="B",
        help="iqaoa: weigh shots by the published exp(-B E^2), unshifted.",
    ),
    click.option(
        "--clip",
        type=Number(0, 0.5, min_open=True),
        metavar="P",
        help="iqaoa: keep each bit's probability this far from 0 and 1.",
    ),
    click.option(
        "--mixer",
        type=click.Choice(["x", "xy"]),
        help="qaoa: xy keeps one-hot groups one-hot. Default: x.",
    ),
    click.option(
        "--variant",
        type=click.Choice(["standard", "tr", "so"]),
        help="falqon: standard (the default), time-rescaled or second-order.",
    ),
    click.option(
        "--time-step",
        "--dt",
        type=POSITIVE,
        metavar="DT",
        help="falqon: the step. Default: near the largest that keeps the energy falling.",
    ),
    click.option(
        "--rescaling",
        type=Number(min=1),
        metavar="A",
        help="falqon tr: the mean speed-up. Default: 2.",
    ),
    click.option(
        "--ansatz",
        type=click.Choice(["inspired", "hea1", "hea2"]),
        help="vqe: the circuit of each block. Default: inspired.",
    ),
    click.option("--undivided", is_flag=True, help="vqe: one circuit for the whole part."),
    click.option(
        "--topology",
        type=click.Choice(["nn", "informed-k", "informed-2k", "all"]),
        help="pce: the entangled pairs. Default: informed-k.",
    ),
    click.option(
        "--angles",
        type=click.Choice(["layer", "gate"]),
        help="pce: an angle for each layer, as published, or each gate. Default: gate on native.",
    ),
    click.option(
        "--loss",
        type=click.Choice(["decoded", "qubo", "ising"]),
        help="pce: train on decoded energies (the default), or the published sigmoid or tanh loss.",
    ),
    click.option(
        "--decoder",
        type=click.Choice(["pagd", "sign", "sign-ls"]),
        help="pce: from correlators to bits. Default: pagd.",
    ),
]


def method_options(body: Command) -> Command:
    for option in reversed(_OPTIONS):
        body = option(body)
    return body
