"""The best classical answer."""

from quasm.methods import exact
from quasm.methods.job import Job, Result
from quasm.model.part import Part


def run(part: Part, job: Job) -> Result:
    return exact.run(part, job)
