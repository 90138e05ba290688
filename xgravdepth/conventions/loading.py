"""Reads convention files, the package's and a user's alike, into the dataclasses of `schema`.

The keys and their types are taken from those dataclasses, and an error names the key that is at fault.
"""

import dataclasses
import os
import re
import tomllib
from difflib import get_close_matches
from functools import cache, lru_cache
from pathlib import Path
from types import UnionType
from typing import Literal, TypeVar, cast, get_args, get_origin

from xgravdepth.cf import units
from xgravdepth.conventions.patterns import BoundedPattern, Pattern
from xgravdepth.conventions.schema import Convention, Flags, Names, When
from xgravdepth.errors import GravDepthError, format_names

_Table = TypeVar("_Table")
_FOLDER = Path(__file__).parent
_LARGEST_FILE = 1 << 20  # In bytes.
_UTF16_BYTE_ORDER_MARKS = (b"\xff\xfe", b"\xfe\xff")
# The kinds of units that each key accepts.
_UNIT_KINDS = {
    "pressure.units": (units.PRESSURE,),
    "latitude.units": (units.LATITUDE,),
    "longitude.units": (units.LONGITUDE,),
    "temperature.units": (units.TEMPERATURE,),
    "thickness.units": (units.LENGTH, units.PRESSURE),
    **dict.fromkeys(("depth.units", "surface.units", "distance.units"), (units.LENGTH,)),
}
# What messages call the types other than text.
_TYPE_NAMES: dict[object, str] = {float: "a number", bool: "true or false", float | str: "a number or text"}


@cache
def general() -> Convention:
    """Load the names that count in every file."""
    return _load_shipped(_FOLDER / "general.toml")


@cache
def producers() -> tuple[Convention, ...]:
    """Load the conventions of all the models and data centres that come with the package."""
    return tuple(map(_load_shipped, sorted(_FOLDER.glob("*/*.toml"))))


def _load_shipped(path: Path) -> Convention:
    """Read one of the package's own conventions, whose patterns need no time limit."""
    return _read_table(Convention, tomllib.loads(path.read_text(encoding="utf-8")), "")


def load(path: object) -> Convention:
    """Read a user's convention from a TOML file.

    Raises
    ------
    GravDepthError
        If `path` is no path, or the file cannot be read or is faulty.
    """
    if not isinstance(path, str | os.PathLike):
        raise GravDepthError(f"`conventions=` takes the path of a TOML file, and got {path!r}.")
    try:
        with open(path, "rb") as file:
            raw = file.read(_LARGEST_FILE + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise GravDepthError(f"Cannot read the convention {path}: {reason}. Check `conventions=`.") from None
    return parse(raw, os.fsdecode(path))


@lru_cache(maxsize=16)
def parse(raw: bytes, where: str) -> Convention:
    """Parse the bytes of a convention file. `where` is the file's name, for messages.

    Raises
    ------
    GravDepthError
        If the bytes are not TOML, or a key is unknown, missing or of the wrong type.
    """
    try:
        if len(raw) > _LARGEST_FILE:
            raise ValueError("it is larger than 1 MB")
        convention = _read_table(Convention, tomllib.loads(_decode(raw)), "")
        return dataclasses.replace(convention, when=tuple(_with_time_limits(when, where) for when in convention.when))
    except (ValueError, RecursionError) as error:
        raise GravDepthError(f"The convention {where} is faulty: {error}. Correct the file.") from None


def _with_time_limits(when: When, where: str) -> When:
    """Return a `[when]` table of the file `where` with patterns that cannot hang a run."""

    def bounded(patterns: dict[str, Pattern], table: str) -> dict[str, Pattern]:
        return {
            name: BoundedPattern(cast(re.Pattern[str], compiled).pattern, f"when.{table}.{name}", where)
            for name, compiled in patterns.items()
        }

    return dataclasses.replace(
        when, attributes=bounded(when.attributes, "attributes"), unless=bounded(when.unless, "unless")
    )


def _decode(raw: bytes) -> str:
    """Decode UTF-8, or what Windows editors write: a byte order mark, UTF-16, or their own code page."""
    try:
        return raw.decode("utf-16" if raw.startswith(_UTF16_BYTE_ORDER_MARKS) else "utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252")


def _read_table(schema: type[_Table], table: object, key: str) -> _Table:
    """Convert the TOML table at the dotted `key` to the dataclass `schema`, or raise a ValueError."""
    if not isinstance(table, dict):
        raise ValueError(f"`{key}` takes a table, and got {table!r}")
    fields = {field.name: field for field in dataclasses.fields(schema)}  # type: ignore[arg-type]
    _check_keys(table, fields, key)
    if schema is Flags and not table.keys() & {"suffix", "names"}:
        raise ValueError(f"it lacks the key `{_dotted(key, 'suffix')}` or `{_dotted(key, 'names')}`")
    return schema(**{name: _read_value(fields[name].type, item, _dotted(key, name)) for name, item in table.items()})


def _check_keys(table: dict[str, object], fields: dict[str, dataclasses.Field[object]], key: str) -> None:
    """Raise a ValueError if a table has a key that is no field, or lacks a field that has no default."""
    for name in table:
        if name not in fields:
            suggestions = format_names(get_close_matches(name, fields, 1) or fields)
            raise ValueError(f"it has the unknown key `{_dotted(key, name)}`, where {suggestions} would do")
    for name, field in fields.items():
        is_required = field.default is dataclasses.MISSING and field.default_factory is dataclasses.MISSING
        if is_required and name not in table:
            raise ValueError(f"it lacks the key `{_dotted(key, name)}`")


def _dotted(table_key: str, name: str) -> str:
    """Return the full name of a key, such as `pressure.units`."""
    return f"{table_key}.{name}".lstrip(".")


def _read_value(annotation: object, value: object, key: str) -> object:
    """Convert the TOML value at the dotted `key` to the type of its field, or raise a ValueError."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if annotation is Names:
        return Names(cast(tuple[str, ...], _read_value(tuple[str, ...], value, key)))
    if origin is tuple:
        items = value if isinstance(value, list) else [value]  # One item may stand for a list of it.
        return tuple(_read_value(arguments[0], item, key) for item in items)
    if origin is dict:
        return _read_mapping(arguments[1], value, key)
    if origin is Literal:
        return _read_choice(arguments, value, key)
    if isinstance(annotation, type) and dataclasses.is_dataclass(annotation):
        return _read_table(annotation, value, key)
    return _read_scalar(annotation, value, key)


def _read_mapping(annotation: object, table: object, key: str) -> dict[str, object]:
    """Read a table whose keys are free, and whose values all have the type `annotation`."""
    if not isinstance(table, dict):
        raise ValueError(f"`{key}` takes a table, and got {table!r}")
    return {name: _read_value(annotation, item, f"{key}.{name}") for name, item in table.items()}


def _read_choice(choices: tuple[str, ...], value: object, key: str) -> str:
    """Return the choice that `value` spells in any letter case."""
    for choice in choices:
        if choice.lower() == str(value).lower():
            return choice
    expected = " or ".join(repr(choice) for choice in choices if choice)
    raise ValueError(f"`{key}` takes {expected}, and got {value!r}")


def _read_scalar(annotation: object, value: object, key: str) -> object:
    """Check text, units, a number or a boolean, or compile a regular expression."""
    if isinstance(value, str):
        if annotation is Pattern:
            return _compile(value, key)
        _check_units(value, key)
    accepted = get_args(annotation) if get_origin(annotation) is UnionType else (annotation,)
    actual = float if type(value) is int else type(value)  # Not `isinstance`, to which a boolean is an integer.
    if actual not in accepted:
        raise ValueError(f"`{key}` takes {_TYPE_NAMES.get(annotation, 'text')}, and got {value!r}")
    return value


def _compile(pattern: str, key: str) -> re.Pattern[str]:
    """Compile a regular expression that matches in any letter case."""
    try:
        return re.compile(pattern, re.IGNORECASE)
    except (re.error, OverflowError) as error:
        raise ValueError(f"`{key}` is no regular expression ({error})") from None


def _check_units(text: str, key: str) -> None:
    """Raise a ValueError if `key` holds units, and `text` is none of the right kind."""
    kinds = _UNIT_KINDS.get(key)
    if kinds and not any(kind.scale(text) for kind in kinds):
        raise ValueError(f"`{key}` takes units such as {kinds[0].unit!r}, and got {text!r}")
