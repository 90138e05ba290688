r"""Parses and writes the JSON of a Zarr store so that every reader sees the same values after an edit as before it.

Python's `json` alone does not achieve that for the NetCDF library (libdispatch/ncjson.c in netcdf-c). That writes text
byte for byte and knows no ``\u`` escape, so it reads an escaped "Tromsø" as "Tromsu00f8". It also stores a text
attribute that looks like JSON as JSON, where 1.10 and 1.1 are different text.
"""

import json
import re
from typing import Any, Self

from xgravdepth.archive.outcomes import Json

_SURROGATE_OFFSET = 0xDC00
"""A byte that JSON forbids is held as the lone surrogate at this offset, as in Python's "surrogateescape"."""
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
_HELD_CONTROL_CHARACTER = re.compile(r"[\udc00-\udc1f]")
_INDENT = "  "


class UnescapedDocument(dict[str, Any]):
    r"""A document whose text is written as it is, without ``\u`` escapes."""


class _SpelledFloat(float):
    """A number that remembers how it was written."""

    spelling: str

    def __new__(cls, spelling: str) -> Self:
        number = super().__new__(cls, spelling)
        number.spelling = str(spelling)
        return number


def is_from_nczarr(content: bytes) -> bool:
    """Return whether a document has NCZarr's own metadata in it."""
    return b'"_nczarr_' in content.lower()


def is_same_json(first: object, second: object) -> bool:
    """Return whether two JSON values are the same. Unlike with ``==``, NaN equals NaN, and 1 is not true or 1.0."""
    return json.dumps(first) == json.dumps(second)


def parse(content: bytes) -> object:
    """Parse a document. One of NCZarr may have control characters, and bytes that are not UTF-8, in its text.

    Raises
    ------
    ValueError
        If it is not JSON.
    """
    text: str | bytes = content
    if is_from_nczarr(content):
        decoded = content.decode("utf-8-sig", "surrogateescape")
        text = _CONTROL_CHARACTER.sub(lambda match: chr(ord(match[0]) + _SURROGATE_OFFSET), decoded)
    document = json.loads(text, parse_float=_SpelledFloat)
    if isinstance(document, dict) and not content.isascii():
        return UnescapedDocument(document)
    return document


def serialize(document: Json) -> bytes:
    """Write a document. Text outside ASCII is escaped as zarr-python does, unless it was not, or this is NCZarr."""
    escaped = _format(document, ensure_ascii=True).encode()
    if is_from_nczarr(escaped):
        text = _format(document, ensure_ascii=False)
        text = _HELD_CONTROL_CHARACTER.sub(lambda match: chr(ord(match[0]) - _SURROGATE_OFFSET), text)
        try:
            return text.encode("utf-8", "surrogateescape")
        except UnicodeEncodeError:  # Any other lone surrogate can only be written as an escape.
            return text.encode("utf-8", "backslashreplace")
    if isinstance(document, UnescapedDocument):
        return _format(document, ensure_ascii=False).encode("utf-8", "backslashreplace")
    return escaped


def _format(value: object, ensure_ascii: bool, indent: str = "") -> str:
    """Format a value like `json.dumps` with an indent, which has no way to keep the spelling of a number."""
    if isinstance(value, _SpelledFloat):
        return value.spelling
    inner = indent + _INDENT
    if isinstance(value, dict) and value:
        members = [
            f"{inner}{_format(key, ensure_ascii)}: {_format(member, ensure_ascii, inner)}"
            for key, member in value.items()
        ]
        return "{\n" + ",\n".join(members) + f"\n{indent}}}"
    if isinstance(value, list) and value:
        elements = [inner + _format(element, ensure_ascii, inner) for element in value]
        return "[\n" + ",\n".join(elements) + f"\n{indent}]"
    return json.dumps(value, ensure_ascii=ensure_ascii)
