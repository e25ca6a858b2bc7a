"""An LP or MPS file as a part. HiGHS reads it; `model.programmes` turns it into bits."""

import logging
import re
import tempfile
from collections import defaultdict
from pathlib import Path

import highspy
import numpy as np

from quasm.errors import InputError, LimitError, QuasmError
from quasm.formats.models.documents import LARGEST
from quasm.formats.sniff import Kind
from quasm.formats.streams import Source
from quasm.model.constraints import Row
from quasm.model.part import Part
from quasm.model.programmes import Column, programme_part

log = logging.getLogger(__name__)


def _load(source: Source) -> highspy.HighsModel:
    text = "".join(f"{line}\n" for _, line in source.lines())
    if not re.search(r"(?im)^\s*end(ata)?\s*$", text):
        raise InputError(source.name, "has no line with End; was the file cut short?")
    highs, said = highspy.Highs(), list[str]()
    highs.setOptionValue("log_to_console", False)
    highs.cbLogging.subscribe(lambda event: said.append(event.message))
    # HiGHS would otherwise drop small coefficients, and take large ones for infinite.
    highs.setOptionValue("small_matrix_value", 1e-12)
    highs.setOptionValue("infinite_cost", LARGEST)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.lp" if source.kind is Kind.LP else "model.mps")
        path.write_text(
            text.encode("ascii", "backslashreplace")
            .decode()
            .replace("\\x", "_x")
            .replace("\\u", "_u")
        )
        status = highs.readModel(str(path))
    if status == highspy.HighsStatus.kError or not highs.getNumCol():
        why = next((line for line in said if "ERROR" in line and folder not in line), "")
        cause = f"cannot be read as {source.kind.value}" + f": {' '.join(why.split()[1:])}" * bool(
            why
        )
        raise InputError(source.name, cause)
    return highs.getModel()


def parse_lp(source: Source) -> Part:
    model = _load(source)
    lp, hessian, kinds = model.lp_, model.hessian_, highspy.HighsVarType
    sign = -1.0 if lp.sense_ == highspy.ObjSense.kMaximize else 1.0
    if sign < 0:
        log.info(f"{source.name} maximises, so an energy is the negative of its objective")
    types = list(lp.integrality_) or [kinds.kContinuous] * lp.num_col_
    if set(types) - {kinds.kContinuous, kinds.kInteger}:
        raise InputError(source.name, "has semi-continuous variables, which bits cannot stand for")
    costs, whole = sign * np.array(lp.col_cost_), [own == kinds.kInteger for own in types]
    columns = list(map(Column, lp.col_names_, costs, lp.col_lower_, lp.col_upper_, whole))
    matrix, entries = lp.a_matrix_, defaultdict[int, dict[int, float]](dict)
    owners = np.repeat(np.arange(lp.num_col_), np.diff(matrix.start_)).tolist()
    for column, row, value in zip(owners, matrix.index_, matrix.value_, strict=False):
        entries[row][column] = value
    bounds = enumerate(zip(lp.row_lower_, lp.row_upper_, strict=True))
    rows = [Row(list(entries[n]), list(entries[n].values()), *own) for n, own in bounds]
    owners = np.repeat(np.arange(hessian.dim_), np.diff(hessian.start_)[: hessian.dim_]).tolist()
    products = [
        (sign * value / (1 + (a == b)), a, b)
        for a, b, value in zip(owners, hessian.index_, hessian.value_, strict=False)
        if value
    ]
    if not (np.abs([lp.offset_, *costs, *matrix.value_, *hessian.value_]) < LARGEST).all():
        raise InputError(source.name, "a coefficient is not finite, or above 1e100")
    try:
        return programme_part("part1", columns, rows, products, sign * lp.offset_)
    except QuasmError as error:
        raise (LimitError if isinstance(error, LimitError) else QuasmError)(
            f"{source.name}: {error}"
        ) from None
