"""Methods, their controls and annealing on equal budgets, against the proven optimum."""

import logging
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import inf
from statistics import mean, median
from typing import NamedTuple

from quasm import limits
from quasm.backends.base import Backend
from quasm.backends.dry_run import logical_gates
from quasm.errors import QuasmError
from quasm.methods.exact import search as exact
from quasm.methods.job import Job, same_energy
from quasm.methods.mixers import count_states
from quasm.methods.options import METHODS, Options
from quasm.methods.plan import method_module, plan_for
from quasm.methods.rates import restarts_for_99, wilson_interval
from quasm.methods.solve import backend_for
from quasm.methods.trial import Trial, generator, run_with_controls
from quasm.model.exchanges import find_exchanges
from quasm.model.part import Model, Part
from quasm.model.samples import Progress
from quasm.model.scores import ALL_PARTS, NO_CONTROL, Score
from quasm.progress import counted, track

log = logging.getLogger(__name__)

QUANTUM = [name for name, method in METHODS.items() if method.quantum]
EASY = 3  # with fewer feasible states than this many for each shot, blind shots do well
PROOF_SECONDS = 60.0


class Choice(NamedTuple):
    """Which parts to compare on: those within each range, and no more than `most`."""

    names: tuple[str, ...] = ()
    variables: tuple[float, float] = (1, inf)
    states: tuple[float, float] | None = None  # feasible ones
    most: int | None = None


class _Run(NamedTuple):
    part: str
    hit: bool
    draws: int
    expectations: int
    seconds: float
    qubits: int
    gates: int


def on_budget(options: Options, shots: int, rounds: int) -> Options:
    """With shots x rounds bitstrings to a run, except where `options` says otherwise."""
    module, given = method_module(options), options.given()
    budget = module.on_budget(shots, rounds) if hasattr(module, "on_budget") else {}
    if options.decoder not in (None, "pagd"):  # the others have no restarts
        del budget["restarts"]
    return Options(**budget | given | {"control": options.is_quantum})


def feasible_states(part: Part) -> float:
    """Those that exchanges reach; infinite if they are too many to list."""
    exchanges = find_exchanges(part)
    return (exchanges and count_states(part, exchanges, limits.FEASIBLE_STATES)) or inf


def _asked_for(model: Model, choice: Choice) -> Iterator[Part]:
    if unknown := set(choice.names).difference(part.name for part in model.parts):
        raise QuasmError(f"the model has no part {min(unknown)!r}")
    (narrowest, widest), states = choice.variables, choice.states
    for part in model.parts:
        named = part.name in choice.names or not choice.names
        if named and max(narrowest, 1) <= part.variables <= widest:
            bare = replace(part, start=None)  # a start would be classical help
            if not states or states[0] <= feasible_states(bare) <= states[1]:
                yield bare


def _optimum(part: Part) -> float | None:
    options, deadline = Options("exact"), time.monotonic() + PROOF_SECONDS
    proof = exact.run(part, Job(options, generator(part, options), Backend(), deadline))
    return proof.bound if proof.optimal else None


def _proven_parts(
    model: Model, choice: Choice, entrants: Mapping[str, tuple[Options, Backend]]
) -> list[tuple[Part, float]]:
    """Each with its optimum. Windows would spend many budgets, so only whole parts will do."""
    proven, left = list[tuple[Part, float]](), Counter[str]()
    for part in track(_asked_for(model, choice), "parts examined"):
        if wide := [name for name, own in entrants.items() if plan_for(part, *own).window]:
            left[f"too wide for {wide[0]} to take whole"] += 1
        elif (optimum := _optimum(part)) is None:
            left[f"with no optimum proven in {PROOF_SECONDS:.0f} s"] += 1
        else:
            proven.append((part, optimum))
        if len(proven) == choice.most:
            break
    reasons = "; ".join(f"{counted(count, 'part')} {why}" for why, count in left.items())
    if not proven:
        raise QuasmError(f"there is no part to compare on: {reasons or 'none is of that size'}")
    if reasons:
        log.warning(f"left out: {reasons}")
    return proven


def _judged(trial: Trial, optimum: float, compiled: int | None) -> _Run:
    (result, effort, seconds), best = trial, trial.result.best
    own = best is not None and best.source != "repaired"
    hit = bool(best and own and same_energy(best.energy, optimum, result.part.polynomial))
    gates = (compiled or logical_gates(result.circuit)) if result.circuit else 0
    qubits = result.qubits if result.circuit else 0
    return _Run(result.part.name, hit, effort.draws, effort.expectations, seconds, qubits, gates)


def _score(method: str, control: str, part: str, runs: list[_Run]) -> Score:
    hits, shots = sum(run.hit for run in runs), mean(run.draws for run in runs)
    repeats = restarts_for_99(hits / len(runs))
    return Score(
        *(method, control, part, len({run.part for run in runs}), len(runs), hits / len(runs)),
        *wilson_interval(hits, len(runs)),
        shots=shots,
        expectations=mean(run.expectations for run in runs),
        shots_to_solution=repeats and repeats * shots,
        # The median, since a first run also loads the kernels.
        seconds_to_solution=repeats and repeats * median(run.seconds for run in runs),
        qubits=max(run.qubits for run in runs),
        two_qubit_gates=max(run.gates for run in runs),
    )


def compare(
    model: Model,
    methods: Mapping[str, Options] | None = None,
    seeds: range = range(5),
    shots: int = 32,
    rounds: int = 5,
    choice: Choice | None = None,
    by_part: bool = False,
) -> list[Score]:
    """`methods` are by the name of their rows, and by default the quantum ones."""
    methods = dict(methods or {name: Options(name) for name in QUANTUM})
    methods.setdefault("anneal", Options("anneal"))
    budgeted = {name: on_budget(options, shots, rounds) for name, options in methods.items()}
    entrants = {name: (own, backend_for(own, Progress())) for name, own in budgeted.items()}
    proven = _proven_parts(model, choice or Choice(), entrants)
    if easy := sum(feasible_states(part) < EASY * shots * rounds for part, _ in proven):
        log.warning(
            f"blind shots would often solve {easy:,} of {counted(len(proven), 'part')};"
            " --states 1000- keeps those that tell methods apart"
        )
    runs, void = defaultdict[tuple[str, str, str], list[_Run]](list), 0
    work = [(*pair, name, seed) for pair in proven for name in entrants for seed in seeds]
    for part, optimum, name, seed in track(work, "runs"):
        options, backend = entrants[name]
        seeded = Options(**options.given() | {"seed": seed})
        backend.expect_parts(1)
        with backend.working_on(part.name) as notes:
            trial, controls = run_with_controls(part, seeded, backend)
        if trial.effort.cut_short or not all(controls.values()):
            void += 1
            continue
        for control, own in ({NO_CONTROL: trial} | controls).items():
            assert own is not None
            judged = _judged(own, optimum, notes.get("two_qubit_gates") if own is trial else None)
            runs[name, control, part.name if by_part else ALL_PARTS].append(judged)
    for _, backend in entrants.values():
        backend.close()
    if void:
        log.warning(f"left out: {counted(void, 'run')} that --max-jobs cut short")
    return [_score(*row, own) for row, own in runs.items()]
