"""What the model and samples files share: the JSON envelope, and checked access to fields."""

import json
import re
from dataclasses import dataclass
from typing import Any

from quasm import limits
from quasm.errors import InputError
from quasm.formats.sniff import Kind
from quasm.formats.streams import Source

VERSION = 1
LIST = "\0"  # the key under which a document that is a list is held
LARGEST = 1e100
_KINDS = {"quasm-model": Kind.MODEL, "quasm-samples": Kind.SAMPLES}
_TYPE_NAMES = {list: "a list", dict: "an object", str: "text", bool: "true or false"}
_REQUIRED: Any = object()


@dataclass
class Fields:
    """A JSON object, and where it is for messages."""

    data: dict[str, Any]
    file: str
    place: str = ""

    def fault(self, cause: str) -> InputError:
        return InputError(self.file, f"{self.place}: {cause}" if self.place else cause)

    def get(self, key: str, kind: type, default: Any = _REQUIRED) -> Any:
        value = self.data.get(key)
        if value is None:
            if default is _REQUIRED:
                raise self.fault(f"{key!r} is missing")
            return default
        if kind is float:
            good, wanted = is_number(value), "a finite number"
        elif kind is int:
            good, wanted = type(value) is int and value >= 0, "a whole number of 0 or more"
        else:
            good, wanted = isinstance(value, kind), _TYPE_NAMES[kind]
        if not good:
            raise self.fault(f"{key!r} is {brief(value)}, but {wanted} was expected")
        return value

    def within(self, data: object, place: str) -> "Fields":
        if not isinstance(data, dict):
            raise self.fault(f"{place} is {brief(data)}, but an object was expected")
        return Fields(data, self.file, f"{self.place}, {place}" if self.place else place)

    def named_parts(self) -> dict[str, "Fields"]:
        parts: dict[str, Fields] = {}
        for number, data in enumerate(self.get("parts", list), 1):
            name = self.within(data, f"part {number}").get("name", str, f"part{number}")
            if name in parts:
                raise self.fault(f"two parts are named {name!r}")
            parts[name] = self.within(data, f"part {name!r}")
        return parts


def is_number(value: object) -> bool:
    """Finite, and small enough to be squared."""
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < LARGEST


def brief(value: object) -> str:
    text = json.dumps(value)
    return text if len(text) <= 50 else text[:47] + "..."


def parse_json(source: Source) -> Fields:
    text = source.stream.read()
    too_deep = InputError(source.name, f"JSON is nested deeper than {limits.JSON_DEPTH} levels")
    if re.search(rb"\[{%d}" % limits.JSON_DEPTH, text):
        raise too_deep
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        early = error.pos >= len(error.doc.rstrip()) - 8 or error.msg.startswith("Unterminated")
        what = error.msg.lower().removesuffix(" starting at")
        cause = f"invalid JSON at column {error.colno}: {what}"
        raise InputError(source.name, cause + "; was it cut short?" * early, error.lineno) from None
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(source.name, f"invalid JSON: {error}") from None
    if not isinstance(data, dict):
        data = {LIST: data if isinstance(data, list) else [data]}
    if isinstance(data.get("format"), str):
        source.kind = _KINDS.get(data["format"], Kind.JSON)
    document = Fields(data, source.name)
    if source.kind is not Kind.JSON and (version := document.get("version", int)) > VERSION:
        cause = f"is {data.get('format')} version {version}, newer than this quasm's {VERSION}"
        raise document.fault(cause + "; upgrade quasm")
    return document


def parse_document(source: Source, kind: Kind) -> Fields:
    source.expect(kind.value, kind, Kind.JSON)
    return as_document(source, parse_json(source), kind)


def as_document(source: Source, document: Fields, kind: Kind) -> Fields:
    if LIST in document.data:
        raise document.fault("is a JSON list, but a quasm document is an object")
    if source.kind is Kind.JSON:
        name = next(name for name, known in _KINDS.items() if known is kind)
        raise document.fault(f'is JSON without "format": "{name}"')
    source.expect(kind.value, kind)
    return document


def compact_json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False, default=_plain)


def format_document(name: str, head: dict[str, Any], parts: list[dict[str, Any]]) -> str:
    """One JSON document, with a line for each key and each part so that `head` and `grep` work."""
    lines = [f'{{"format": "{name}", "version": {VERSION}']
    lines += [f' "{key}": {compact_json(value)}' for key, value in head.items()]
    body = ",\n".join(f"  {compact_json(part)}" for part in parts)
    return ",\n".join([*lines, f' "parts": [\n{body}\n]}}\n'])


def _plain(value: Any) -> Any:
    return value.tolist()  # NumPy's arrays and scalars
