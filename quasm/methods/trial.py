"""One part's run, and its controls on the same budget."""

import time
import zlib
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from quasm.backends.base import Backend
from quasm.errors import SpentError
from quasm.methods.exact import search as exact
from quasm.methods.job import Effort, Job, Result
from quasm.methods.options import Options
from quasm.methods.plan import holds, method_module, plan_for
from quasm.methods.windows import improve_by_windows
from quasm.model.part import Part, text_to_bits
from quasm.model.repair import repair


class Trial(NamedTuple):
    result: Result
    effort: Effort
    seconds: float


def generator(part: Part, options: Options) -> np.random.Generator:
    """Seeded by name, so that a part's bits do not depend on its thread or its shard."""
    return np.random.default_rng([options.seed, zlib.crc32(part.name.encode(errors="replace"))])


def _top_up(result: Result, job: Job) -> None:
    """An optimiser settles early on a control, which still gets the run's shots."""
    owed = job.match.draws - job.effort.draws if job.match else 0
    if owed > 0 and result.circuit and result.last_source == "circuit" and not job.effort.cut_short:
        result.add(job.backend.sample([result.circuit], owed, job.rng)[0].bits, "circuit")
        job.effort.draws += owed


def _whole(part: Part, job: Job) -> Result:
    """If a device's cap stops it in the middle of a step, what was bought is still the result."""
    try:
        result: Result = method_module(job.options).run(part, job)
        if not job.in_window:
            _top_up(result, job)
    except SpentError:
        job.effort.cut_short = True
        result = Result(part, job.options.keep, trace={"status": "the device's cap was reached"})
        for shots in job.effort.bought:
            result.add_round(shots)
            result.qubits = part.variables
        if not job.effort.bought and part.start is not None:
            result.add(part.start[None], "classical")
    return result


def search(part: Part, job: Job) -> Result:
    """Run the method on the whole part, or window by window; repair if nothing is feasible."""
    options = job.options
    if not part.variables:
        return exact.enumerate_all(part, 1)
    plan = plan_for(part, options, job.backend)
    job.backend.require_width(plan.simulated)
    if plan.window:
        result = improve_by_windows(
            part, job, _whole, plan.window, lambda window: holds(window, options, job.backend)
        )
    else:
        result = _whole(part, job)
    if options.is_quantum and not result.best:
        for sample in result.samples():
            if (mended := repair(part, text_to_bits(sample.bits), job.rng)) is not None:
                result.add(mended[None], "repaired")
    return result


def _timed(part: Part, job: Job, sharers: int) -> Trial:
    """With one of so many equal shares of the time and the jobs that are left."""
    began, jobs = time.monotonic(), job.backend.jobs_left
    job = replace(
        job,
        rng=generator(part, job.options),
        deadline=began + (job.deadline - began) / sharers,
        spare_jobs=0 if jobs == inf else jobs - jobs // sharers,
        effort=Effort(),
    )
    return Trial(search(part, job), job.effort, time.monotonic() - began)


def run_with_controls(
    part: Part, options: Options, backend: Backend, deadline: float = inf, share: float = 1.0
) -> tuple[Trial, dict[str, Trial | None]]:
    """A control is None, and the comparison void, if it could not have what the run had."""
    names = method_module(options).CONTROLS if options.control else ()
    job = Job(options, generator(part, options), backend, deadline, share)
    run, controls = _timed(part, job, 1 + len(names)), dict[str, Trial | None]()
    for done, name in enumerate(names):
        controls[name] = None
        if backend.jobs_left >= 1:
            own = _timed(part, replace(job, control=name, match=run.effort), len(names) - done)
            starved = own.effort.steps < run.effort.steps or own.effort.draws < run.effort.draws
            controls[name] = None if own.effort.cut_short and starved else own
    return run, controls
