"""Run a method over every part of a model."""

import heapq
import logging
import time
import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from importlib import metadata
from math import inf
from typing import Any

import numpy as np

from quasm import __version__
from quasm.backends.base import Backend
from quasm.backends.choose import open_backend
from quasm.backends.circuit import Circuit
from quasm.backends.dry_run import DryRun
from quasm.errors import LimitError
from quasm.methods.exact import search as exact
from quasm.methods.job import Job, Result, same_energy
from quasm.methods.options import Options
from quasm.methods.plan import method_module, plan_for
from quasm.methods.windows import improve_by_windows
from quasm.model.part import Model, Part, text_to_bits
from quasm.model.repair import repair
from quasm.model.samples import Progress, Samples, Solution
from quasm.progress import track
from quasm.threads import thread_count

log = logging.getLogger(__name__)

SET_UP = 20  # what any part costs, in terms


def _search(part: Part, job: Job) -> Result:
    """Run the method on the whole part, or window by window; repair if nothing is feasible."""
    options, method = job.options, method_module(job.options)
    run: Callable[[Part, Job], Result] = method.run
    if not part.variables:
        return exact.enumerate_all(part, 1)
    plan = plan_for(part, options, job.backend)
    job.backend.require_width(plan.simulated)
    result = improve_by_windows(part, job, run, plan.window) if plan.window else run(part, job)
    if options.is_quantum and not result.best:
        for sample in result.samples():
            if (mended := repair(part, text_to_bits(sample.bits), job.rng)) is not None:
                result.add(mended[None], "repaired")
    return result


def _certificate(part: Part, job: Job, result: Result) -> dict[str, Any]:
    proof = result if result.optimal else exact.run(part, job)
    certificate: dict[str, Any] = {"proven": proof.optimal, "bound": proof.bound}
    if proof.optimal:
        certificate["optimum"] = proof.bound
    if result.best and proof.bound is not None:
        reached = bool(same_energy(result.best.energy, proof.bound, part.polynomial))
        certificate["gap"] = 0.0 if reached else result.best.energy - proof.bound
        result.optimal = reached
    return certificate


def _control(part: Part, job: Job, best: float | None) -> dict[str, Any]:
    result = _search(part, job)
    found = result.best
    summary = {"energy": found and found.energy, "source": found and found.source}
    summary |= {key: result.trace[key] for key in ("restarts", "windows") if key in result.trace}
    return (
        summary
        | result.describe_last_round(best)
        | {"samples": [vars(s) for s in result.samples()]}
    )


def _generator(part: Part, options: Options) -> np.random.Generator:
    """Seeded by name, so that a part's bits do not depend on its thread or its shard."""
    return np.random.default_rng([options.seed, zlib.crc32(part.name.encode(errors="replace"))])


def solve_part(
    part: Part, options: Options, backend: Backend, deadline: float = inf, share: float = 1.0
) -> Solution:
    def fresh_job(control: str | None = None) -> Job:
        return Job(options, _generator(part, options), backend, deadline, share, control=control)

    with backend.working_on(part.name) as notes:
        result = _search(part, fresh_job())
        best = result.best.energy if result.best else None
        names = method_module(options).CONTROLS if options.control else ()
        controls = {name: _control(part, fresh_job(name), best) for name in names}
    solution = Solution(part.name, result.samples(), result.qubits, result.shots)
    solution.trace = result.trace | result.describe_last_round(best) | notes
    solution.control = controls or None
    solution.start_energy = result.start_energy
    if result.start_energy is None and part.start is not None:
        solution.start_energy = part.polynomial.energy(part.start)
    if options.certify and not options.dry_run:
        solution.certificate = _certificate(part, fresh_job(), result)
    solution.optimal = result.optimal
    return solution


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


def _open_backend(options: Options, progress: Progress) -> Backend:
    if not options.is_quantum:
        return Backend()
    settings = options.device, options.bond_dimension, options.max_jobs
    backend = open_backend(options.backend_name, *settings, progress)
    return DryRun(backend) if options.dry_run else backend


def solve(
    model: Model, options: Options | None = None, progress: Progress | None = None
) -> Samples:
    options, progress = options or Options(), progress or Progress()
    deadline = time.monotonic() + (options.time_limit or inf)
    backend = _open_backend(options, progress)
    parts = shard_of(model.parts, options.shard) if options.shard else model.parts
    total = max(1, sum(part.variables for part in model.parts))
    solutions = dict(progress.solutions)
    waiting = [part for part in parts if part.name not in solutions]

    def work(part: Part) -> Solution:
        solution = solve_part(part, options, backend, deadline, part.variables / total)
        if time.monotonic() < deadline and not backend.capped:  # else a later run may do better
            progress.save(solution)
        return solution

    backend.expect_parts(len(waiting))
    pool = ThreadPoolExecutor(backend.parts_at_once if options.is_quantum else thread_count())
    try:
        solutions |= {s.name: s for s in track(pool.map(work, waiting), "parts", len(waiting))}
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    if time.monotonic() > deadline:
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
    backend = _open_backend(options, Progress())
    if plan_for(part, options, backend).window or not part.variables:
        raise LimitError(f"part {part.name!r} is not solved by one circuit; raise --max-qubits")
    backend.expect_parts(1)
    with backend.working_on(part.name):
        circuit = _search(part, Job(options, _generator(part, options), backend)).circuit
    assert circuit is not None
    return circuit
