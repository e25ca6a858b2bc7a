"""Run a method over every part of a model."""

import logging
import time
import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module, metadata
from math import inf
from types import ModuleType
from typing import Any

import numpy as np

from quasm import __version__
from quasm.backends.base import Backend
from quasm.methods import exact
from quasm.methods.job import Job, Result, same_energy
from quasm.methods.options import Options
from quasm.methods.windows import improve_by_windows
from quasm.model.part import Model, Part, text_to_bits
from quasm.model.repair import repair
from quasm.model.samples import Samples, Solution
from quasm.progress import track
from quasm.threads import thread_count

log = logging.getLogger(__name__)

WINDOW = 12  # qubits, unless --max-qubits is given: many small windows beat a few wide ones


def open_backend(options: Options) -> Backend:
    if not options.is_quantum:
        return Backend()
    if options.backend_name == "native":
        from quasm.backends.native import NativeBackend

        return NativeBackend()
    from quasm.backends.aer import AerBackend

    return AerBackend()


def method_module(options: Options) -> ModuleType:
    return import_module(f"quasm.methods.{options.method}")


def _search(part: Part, job: Job) -> Result:
    """Run the method on the whole part, or window by window; repair if nothing is feasible."""
    options, method = job.options, method_module(job.options)
    run: Callable[[Part, Job], Result] = method.run
    if not part.variables:
        return exact.enumerate_all(part, 1)
    if options.is_quantum and part.variables > (options.max_qubits or job.backend.default_qubits):
        result = improve_by_windows(part, job, run, options.max_qubits or WINDOW)
    else:
        result = run(part, job)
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
        reached = bool(same_energy(result.best.energy, proof.bound))
        certificate["gap"] = 0.0 if reached else result.best.energy - proof.bound
        result.optimal = reached
    return certificate


def _control(part: Part, job: Job, best: float | None) -> dict[str, Any]:
    result = _search(part, job)
    found = result.best
    summary = {"energy": found and found.energy, "source": found and found.source}
    return (
        summary
        | result.describe_last_round(best)
        | {"samples": [vars(s) for s in result.samples()]}
    )


def solve_part(part: Part, options: Options, backend: Backend, deadline: float = inf) -> Solution:
    def fresh_job(control: str | None = None) -> Job:
        # Seeded by name, so that a part's bits do not depend on its thread or its shard.
        rng = np.random.default_rng([options.seed, zlib.crc32(part.name.encode())])
        return Job(options, rng, backend, deadline, control)

    result = _search(part, fresh_job())
    best = result.best.energy if result.best else None
    solution = Solution(part.name, result.samples(), result.qubits, result.shots)
    solution.trace = result.trace | result.describe_last_round(best)
    solution.start_energy = result.start_energy
    if result.start_energy is None and part.start is not None:
        solution.start_energy = part.polynomial.energy(part.start)
    if options.control:
        names = method_module(options).CONTROLS
        solution.control = {name: _control(part, fresh_job(name), best) for name in names}
    if options.certify:
        solution.certificate = _certificate(part, fresh_job(), result)
    solution.optimal = result.optimal
    return solution


def solve(model: Model, options: Options | None = None) -> Samples:
    options = options or Options()
    backend = open_backend(options)
    deadline = time.monotonic() + (options.time_limit or inf)
    with ThreadPoolExecutor(1 if options.is_quantum else thread_count()) as pool:
        solved = pool.map(lambda part: solve_part(part, options, backend, deadline), model.parts)
        solutions = list(track(solved, "parts", len(model.parts)))
    packages = ("numpy", "numba", *backend.packages)
    run = {
        "method": options.method,
        "backend": options.backend_name if options.is_quantum else None,
        "seed": options.seed,
        "options": options.given(),
        "versions": {"quasm": __version__} | {name: metadata.version(name) for name in packages},
    }
    return Samples(solutions, model.problem, run)
