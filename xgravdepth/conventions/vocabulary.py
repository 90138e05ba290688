"""The conventions that apply to one group, consulted as one: the user's, then the producers', then the general."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from xgravdepth.cf.groups import Group
from xgravdepth.cf.metadata import Name, VariableMetadata
from xgravdepth.conventions import loading
from xgravdepth.conventions.schema import ROLES, Convention, Entry, Names, When


class Naming(IntEnum):
    """How well a name is known."""

    UNKNOWN = 0
    NUMBERED = 1
    AFFIXED = 2
    PLAIN = 3
    PRODUCERS = 4
    USERS = 5


class NameMatch(NamedTuple):
    naming: Naming
    entry: Entry
    """All the entries that hold, merged."""
    by: dict[str, Convention]
    """Whose each key of the entry is."""


class _Spelling(NamedTuple):
    """All of a variable that tells what it is called."""

    name: str
    standard_name: str
    codes: tuple[tuple[str, str], ...]
    """By the attribute that has each."""


_NOTHING = NameMatch(Naming.UNKNOWN, Entry(), {})


class Vocabulary:
    def __init__(self, group: Group, files: Sequence[object] = ()) -> None:
        names = frozenset(str(name).lower() for name in (*group.variables, *group.sizes))

        def matching(conventions: Iterable[Convention]) -> list[Convention]:
            return [c for c in conventions if not c.when or any(_holds(when, c, group, names) for when in c.when)]

        self.users, self.general = matching(map(loading.load, files)), loading.general()
        self.matched = [*self.users, *matching(loading.producers())]
        self.conventions = [*self.matched, self.general]
        self._spellings: dict[Name, _Spelling] = {}

    def lookup(self, role: str, header: VariableMetadata) -> NameMatch:
        if header.key not in self._spellings:
            # A vocabulary's code follows the last colon of its URN.
            codes = tuple((key, header.text(key).rpartition(":")[2]) for c in self.conventions for key in c.aliases)
            self._spellings[header.key] = _Spelling(header.lower_name, header.standard_name, codes)
        return _about(role, self._spellings[header.key], tuple(self.conventions), len(self.users))

    def is_dimension(self, kind: str, dim: Name) -> bool:
        """`kind` is a key of `Dimensions`."""
        return any(dim in getattr(table, kind) for convention in self.conventions for table in convention.dimensions)

    def other_names(self, dim: Name) -> list[Names]:
        return [names for c in self.conventions for table in c.dimensions for names in table.same if dim in names]


@lru_cache(maxsize=8192)
def _about(role: str, spelling: _Spelling, conventions: tuple[Convention, ...], users: int) -> NameMatch:
    """Cached, as the files of a batch share their names. The first `users` conventions are the user's."""
    found: list[tuple[Naming, Entry, Convention]] = []
    for convention in conventions:
        for entry in convention.entries(role):
            naming = _naming(entry, spelling, convention)
            if naming >= Naming.AFFIXED and convention is not conventions[-1]:
                naming = Naming.USERS if convention in conventions[:users] else Naming.PRODUCERS
            if naming or not entry.names:
                found.append((naming, entry, convention))
    if not found:
        return _NOTHING
    merged, by = Entry(), dict[str, Convention]()
    for _, entry, convention in reversed(found):
        stated = {field.name: value for field in fields(Entry) if (value := getattr(entry, field.name))}
        merged = replace(merged, **stated)
        by |= dict.fromkeys(stated, convention)
    if any(naming == Naming.USERS and not entry.never for naming, entry, _ in found):
        merged = replace(merged, never="")
    return NameMatch(max(naming for naming, _, _ in found), merged, by)


def _holds(when: When, convention: Convention, group: Group, names: frozenset[str]) -> bool:
    def has_word(key: str, pattern: re.Pattern[str]) -> bool:
        return key.lower() in group.global_attrs and bool(pattern.search(group.global_text(key)))

    return (
        all(has_word(*pair) for pair in when.attributes.items())
        and not any(has_word(*pair) for pair in when.unless.items())
        and all(name.lower() in names or ("*" in name and Names((name,)).any_of(names)) for name in when.variables)
        and (not when.any_name or _knows_any(convention, names))
    )


@lru_cache(maxsize=1024)
def _knows_any(convention: Convention, names: frozenset[str]) -> bool:
    return any(entry.names.any_of(names) for role in ROLES for entry in convention.entries(role) if not entry.never)


def _naming(entry: Entry, spelling: _Spelling, convention: Convention) -> Naming:
    name = spelling.name
    if name in entry.names or any(code in entry.names for key, code in spelling.codes if key in convention.aliases):
        return Naming.PLAIN
    if not (entry.prefixes or entry.suffixes):
        return Naming.UNKNOWN
    if _is_affixed(entry, name) or _is_affixed(entry, spelling.standard_name):
        return Naming.AFFIXED
    numbered = re.fullmatch(r"(.*?[a-z]{3})_?\d\d?", name)
    return Naming.NUMBERED if numbered and _is_affixed(entry, numbered[1]) else Naming.UNKNOWN


def _is_affixed(entry: Entry, name: str) -> bool:
    for prefix in entry.prefixes:
        name = name.removeprefix(prefix.lower())
    return any(name.removesuffix(suffix.lower()) in entry.names for suffix in ("", *entry.suffixes))
