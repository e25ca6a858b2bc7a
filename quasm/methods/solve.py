"""Run a method over every part of a model."""

import heapq
import logging
import time
from concurrent.futures import ThreadPoolExecutor
from importlib import metadata
from math import inf
from typing import Any

import numpy as np

from quasm import __version__
from quasm.backends.base import Backend
from quasm.backends.choose import open_backend
from quasm.backends.circuit import Circuit
from quasm.errors import LimitError
from quasm.methods.budget import check_plan, costs_of
from quasm.methods.exact import search as exact
from quasm.methods.job import Job, Result, is_lower, same_energy
from quasm.methods.mixers import has_rules
from quasm.methods.options import Options
from quasm.methods.plan import plan_for, whole_plan
from quasm.methods.rates import best_known, rates
from quasm.methods.trial import Trial, generator, run_with_controls, search
from quasm.model.part import Model, Part, text_to_bits
from quasm.model.samples import Progress, Samples, Solution
from quasm.progress import counted, listed, quietly, track
from quasm.threads import thread_count

log = logging.getLogger(__name__)

SET_UP = 20  # what any part costs, in terms


def _certify(part: Part, job: Job, result: Result) -> tuple[dict[str, Any], float | None]:
    """The certificate, and the energy of the exact solver's own bits."""
    proof = result if result.optimal else exact.run(part, job)
    best, bound = result.best, proof.bound
    if best and bound is not None and is_lower(best.energy, bound, part.polynomial):
        return {"proven": False, "bound": None}, None  # these very bits refute it
    certificate: dict[str, Any] = {"proven": proof.optimal, "bound": bound}
    if proof.optimal:
        certificate["optimum"] = bound
    if best and bound is not None:
        result.optimal = bool(same_energy(best.energy, bound, part.polynomial))
        certificate["gap"] = 0.0 if result.optimal else best.energy - bound
    return certificate, _energy(proof)


def _energy(result: Result) -> float | None:
    return result.best.energy if result.best else None


def _control(control: Trial | None, best: float | None) -> dict[str, Any]:
    if not control:
        return {"energy": None, "source": None, "samples": [], "void": True}
    result, found = control.result, control.result.best
    summary = {"energy": _energy(result), "source": found and found.source}
    kept = ("restarts", "windows", "best_by_restart")
    summary |= {key: result.trace[key] for key in kept if key in result.trace}
    summary |= {"draws": control.effort.draws} | rates(result, best)
    return summary | {"samples": [vars(sample) for sample in result.samples()]}


def _against_start(result: Result, options: Options) -> dict[str, Any]:
    """How the answer differs from the bits that the run set out from, or was meant to beat."""
    part, best = result.part, result.best
    start = part.start if result.start is None else result.start
    if start is None:
        return {}
    energy = part.polynomial.energy(start)
    lost = part.is_feasible(start) and (not best or is_lower(energy, best.energy, part.polynomial))
    if lost and options.keep_start:
        result.add(start[None], "classical")
    notes: dict[str, Any] = (
        {"lost_to_start": "replaced" if options.keep_start else "kept"} if lost else {}
    )
    if best:
        gain = 0.0 if same_energy(best.energy, energy, part.polynomial) else best.energy - energy
        flipped = int(np.count_nonzero(text_to_bits(best.bits) != start))
        notes["changed"] = {"bits": flipped, "energy": gain}
    return notes


def solve_part(
    part: Part, options: Options, backend: Backend, deadline: float = inf, share: float = 1.0
) -> Solution:
    with backend.working_on(part.name) as notes:
        (result, effort, _), controls = run_with_controls(part, options, backend, deadline, share)
    known, certificate = dict[str, float | None](), None
    own, notes = _energy(result), notes | _against_start(result, options)
    if options.certify and not options.dry_run:
        job = Job(options, generator(part, options), backend, deadline, share)
        certificate, found = _certify(part, job, result)
        known["the proven optimum" if certificate["proven"] else "the exact solver"] = found
    start = part.start if result.start is None else result.start
    start_energy = None if start is None else part.polynomial.energy(start)
    known["the start"] = start_energy if start is not None and part.is_feasible(start) else None
    known |= {f"the control ({n})": _energy(c.result) for n, c in controls.items() if c}
    reference = best_known(part, known | {"this run": own})
    best = reference["energy"] if reference else None
    trace = result.trace | rates(result, best) | notes
    if options.is_quantum:
        trace |= {"draws": effort.draws, "best_known": reference}
    if effort.cut_short or not all(controls.values()):
        trace["cut_short"] = True
    control = {name: _control(trial, best) for name, trial in controls.items()} or None
    found_bits = part.name, result.samples(), result.qubits, result.shots, result.optimal
    return Solution(*found_bits, trace, start_energy, certificate, control)


def shard_of(parts: list[Part], shard: tuple[int, int]) -> list[Part]:
    """The K-th of N shares. Parts are dealt, costliest first, to the share with least so far."""
    number, count = shard
    loads, mine = [(0, share) for share in range(1, min(count, len(parts)) + 1)], set()
    for part in sorted(parts, key=lambda part: -len(part.polynomial)):
        load, share = loads[0]
        heapq.heapreplace(loads, (load + SET_UP + len(part.polynomial), share))
        if share == number:
            mine.add(part.name)
    return [part for part in parts if part.name in mine]


def backend_for(options: Options, progress: Progress) -> Backend:
    if not options.is_quantum:
        return Backend()
    settings = options.device, options.bond_dimension, options.max_jobs
    terms = {"instance": options.instance, "max_qpu_seconds": options.max_qpu_seconds}
    return open_backend(
        options.backend_name, *settings, progress, **terms, wait=not options.no_wait
    )


def _check_room(model: Model, options: Options, backend: Backend) -> None:
    """Refuse a --max-qubits that the back end can honour for no part, before any is run."""
    most = options.max_qubits or 0
    meant = [part for part in model.parts if most and whole_plan(part, options).qubits <= most]
    if unheld := [part for part in meant if plan_for(part, options, backend).window]:
        if len(unheld) == len(model.parts) and not any(map(has_rules, unheld)):
            backend.require_width(max(whole_plan(part, options).simulated for part in unheld))
        log.warning(
            f"--max-qubits {most} allows {counted(len(unheld), 'part')} whole that"
            f" {options.backend_name} cannot hold, so windows are used:"
            f" {listed([part.name for part in unheld])}"
        )


def _solve_parts(
    parts: list[Part],
    options: Options,
    backend: Backend,
    progress: Progress,
    deadline: float,
    total: int,
) -> dict[str, Solution]:
    """`total` is the number of the whole model's variables."""

    def work(part: Part) -> Solution:
        solution = solve_part(part, options, backend, deadline, part.variables / total)
        whole = time.monotonic() < deadline and not solution.trace.get("cut_short")
        if whole and not backend.capped:  # else a later run may do better
            progress.save(solution)
        return solution

    backend.expect_parts(len(parts))
    pool = ThreadPoolExecutor(backend.parts_at_once if options.is_quantum else thread_count())
    try:
        return {s.name: s for s in track(pool.map(work, parts), "parts", len(parts))}
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def solve(
    model: Model, options: Options | None = None, progress: Progress | None = None
) -> Samples:
    options, progress = options or Options(), progress or Progress()
    deadline = time.monotonic() + (options.time_limit or inf)
    backend = backend_for(options, progress)
    _check_room(model, options, backend)
    parts = shard_of(model.parts, options.shard) if options.shard else model.parts
    total = max(1, sum(part.variables for part in model.parts))
    waiting = [part for part in parts if part.name not in progress.solutions]

    def rehearse(stand_in: Backend) -> dict[str, Solution]:
        with quietly():
            dry = Options(**options.given() | {"dry_run": True})
            return _solve_parts(waiting, dry, stand_in, Progress(), inf, total)

    if options.dry_run:
        costs, rehearsed = costs_of(backend, rehearse)
        return Samples(list(rehearsed.values()), model.problem, {"dry_run": costs})
    if waiting and not progress.jobs and (options.on_hardware or options.max_jobs):
        check_plan(backend, rehearse)
    solutions = progress.solutions | _solve_parts(
        waiting, options, backend, progress, deadline, total
    )
    cut = any(solution.trace.get("cut_short") for solution in solutions.values())
    if time.monotonic() > deadline or (cut and not backend.capped):
        log.warning("the time limit was reached; these are the best bits so far")
    if empty := [part.name for part in parts if not solutions[part.name].samples]:
        log.warning(f"part {empty[0]} has no sample: {solutions[empty[0]].trace.get('status')}")
    packages = ("numpy", "numba", *backend.packages)
    run = {
        "method": options.method,
        "backend": options.backend_name if options.is_quantum else None,
        "seed": options.seed,
        "options": options.given(),
        "versions": {"quasm": __version__} | {name: metadata.version(name) for name in packages},
        "model": model.fingerprint(),
        **backend.close(),
    }
    return Samples([solutions[part.name] for part in parts], model.problem, run)


def trained_circuit(part: Part, options: Options) -> Circuit:
    """The last circuit of a quantum method's run on the whole part."""
    backend = backend_for(options, Progress())
    if plan_for(part, options, backend).window or not part.variables:
        raise LimitError(f"part {part.name!r} is not solved by one circuit; raise --max-qubits")
    backend.expect_parts(1)
    with backend.working_on(part.name):
        circuit = search(part, Job(options, generator(part, options), backend)).circuit
    assert circuit is not None
    return circuit
