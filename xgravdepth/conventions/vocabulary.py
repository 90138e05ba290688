"""Selects the conventions that apply to a group, and looks up names in all of them at once."""

import re
from collections.abc import Sequence
from dataclasses import fields, replace
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from xgravdepth.cf.groups import Group
from xgravdepth.cf.metadata import Name, VariableMetadata
from xgravdepth.conventions import loading
from xgravdepth.conventions.patterns import Pattern
from xgravdepth.conventions.schema import ROLES, Convention, Entry, Names, When


class NameEvidence(IntEnum):
    """How strongly a variable's name suggests a role, from weakest to strongest. Only `UNKNOWN` is false."""

    UNKNOWN = 0
    """No convention has the name."""
    NUMBERED = 1
    """A known name with a number after it, such as `temp2`."""
    AFFIXED = 2
    """A general name with a known prefix or suffix, such as `ctd_pressure`."""
    PLAIN = 3
    """A general name, such as `pressure`."""
    PRODUCERS = 4
    """A name in the convention of the file's producer, such as Sea-Bird's `prDM`."""
    USERS = 5
    """A name in a convention that the user gave."""


class NameMatch(NamedTuple):
    """What the conventions say of one variable in one role."""

    naming: NameEvidence
    """The strongest evidence that any convention gives for the name."""
    entry: Entry
    """All the entries that apply, merged. Where they disagree, the convention of higher precedence wins."""
    set_by: dict[str, Convention]
    """For each field of `entry` that is set, the convention that set it."""
    assumed: frozenset[str] = frozenset()
    """The fields of `entry`, such as "atmosphere" or "scale", whose value no source confirms.

    It holds "names" if every entry that names the variable is unconfirmed, so that its very role is an assumption.
    """


class _VariableNames(NamedTuple):
    """All the names under which a convention may know a variable. Hashable, so that look-ups can be cached."""

    name: str
    standard_name: str
    aliases: tuple[tuple[str, str], ...]
    """Pairs of an attribute that `Convention.aliases` lists, and the name that it holds."""


class _MatchedEntry(NamedTuple):
    """An entry that applies to a variable, with the evidence that it gives and the convention that it is from."""

    evidence: NameEvidence
    entry: Entry
    convention: Convention


_NO_MATCH = NameMatch(NameEvidence.UNKNOWN, Entry(), {})


class ActiveConventions:
    """The conventions that apply to one group, in order of precedence: the user's, the producers', the general one.

    Parameters
    ----------
    group : Group
        Its global attributes and names decide which conventions apply.
    files : sequence of path-like, optional
        The user's convention files.

    Attributes
    ----------
    users : list of Convention
        Those of the user's that apply.
    matched : list of Convention
        `users`, and then the producers' that apply.
    general : Convention
        The names that count in every file.
    conventions : list of Convention
        `matched`, and then `general`.
    """

    def __init__(self, group: Group, files: Sequence[object] = ()) -> None:
        lower_names = frozenset(str(name).lower() for name in (*group.variables, *group.sizes))
        self.users = _applicable(tuple(map(loading.load, files)), group, lower_names)
        self.general = loading.general()
        self.matched = [*self.users, *_applicable(loading.producers(), group, lower_names)]
        self.conventions = [*self.matched, self.general]
        self._identity = tuple(self.conventions), len(self.users)
        self._names: dict[Name, _VariableNames] = {}

    def __eq__(self, other: object) -> bool:
        """Groups with the same conventions have equal vocabularies, so that what follows from one can be cached."""
        return isinstance(other, ActiveConventions) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def lookup(self, role: str, variable: VariableMetadata) -> NameMatch:
        """Return what the conventions say of a variable as a candidate for a role, such as "pressure"."""
        if variable.key not in self._names:
            # SeaDataNet's `sdn_parameter_urn` has the name after its last colon.
            aliases = tuple(
                (attribute, variable.text(attribute).rpartition(":")[2])
                for convention in self.conventions
                for attribute in convention.aliases
            )
            self._names[variable.key] = _VariableNames(variable.lower_name, variable.standard_name, aliases)
        return _lookup(role, self._names[variable.key], *self._identity)

    def is_dimension(self, kind: str, dim: Name) -> bool:
        """Tell whether any convention lists `dim` under `kind`, a field of `Dimensions` such as "vertical"."""
        return any(dim in getattr(table, kind) for convention in self.conventions for table in convention.dimensions)

    def other_names(self, dim: Name) -> list[Names]:
        """Return the sets of names that mean the same dimension as `dim`, as in a model's output and its grid."""
        tables = [table for convention in self.conventions for table in convention.dimensions]
        return [names for table in tables for names in table.same if dim in names]


def _applicable(conventions: tuple[Convention, ...], group: Group, lower_names: frozenset[str]) -> list[Convention]:
    """Keep the conventions that apply to a group, whose variables and dimensions are `lower_names`."""
    applicable = {
        convention: None
        for convention, when in _tables_met_by_names(conventions, lower_names)
        if when.attribute_names <= group.global_attrs.keys() and _has_attributes(when, group)
    }
    return list(applicable)


@lru_cache(maxsize=256)
def _tables_met_by_names(
    conventions: tuple[Convention, ...], lower_names: frozenset[str]
) -> list[tuple[Convention, When]]:
    """Return the `[when]` tables whose conditions on names hold. It is cached, as a batch's files share their names."""
    return [
        (convention, when)
        for convention in conventions
        for when in convention.when or (When(),)
        if all(_is_present(name, lower_names) for name in when.variables)
        and (not when.any_name or _knows_any_name(convention, lower_names))
    ]


def _has_attributes(when: When, group: Group) -> bool:
    """Tell whether a group's global attributes meet the conditions of one `[when]` table."""
    for key, pattern in when.attributes.items():
        if not _attribute_matches(group, key, pattern):
            return False
    return not any(_attribute_matches(group, key, pattern) for key, pattern in when.unless.items())


def _attribute_matches(group: Group, key: str, pattern: Pattern) -> bool:
    return key.lower() in group.global_attrs and bool(pattern.search(group.global_text(key)))


def _is_present(name: str, lower_names: frozenset[str]) -> bool:
    return name.lower() in lower_names or ("*" in name and Names((name,)).any_of(lower_names))


def _knows_any_name(convention: Convention, lower_names: frozenset[str]) -> bool:
    """Tell whether the convention gives a role to any of these names."""
    entries = (entry for role in ROLES for entry in convention.entries(role))
    return any(entry.names.any_of(lower_names) for entry in entries if not entry.never)


@lru_cache(maxsize=8192)
def _lookup(role: str, names: _VariableNames, conventions: tuple[Convention, ...], user_count: int) -> NameMatch:
    """Implement `ActiveConventions.lookup`. It is cached, since the files of a batch share their names.

    The first `user_count` conventions are the user's, and the last is the general one.
    """
    matches = []
    for index, convention in enumerate(conventions):
        for entry in convention.entries(role):
            evidence = _evidence(entry, names, convention)
            if evidence >= NameEvidence.AFFIXED and convention is not conventions[-1]:
                evidence = NameEvidence.USERS if index < user_count else NameEvidence.PRODUCERS
            if evidence or not entry.names:
                matches.append(_MatchedEntry(evidence, entry, convention))
    return _merge(matches) if matches else _NO_MATCH


def _merge(matches: list[_MatchedEntry]) -> NameMatch:
    """Combine entries field by field. Of those that set a field, the first in the list wins."""
    merged = Entry()
    set_by: dict[str, Convention] = {}
    for match in reversed(matches):
        stated = {field.name: value for field in fields(Entry) if (value := getattr(match.entry, field.name))}
        stated.pop("assumed", None)
        merged = replace(merged, **stated)
        set_by |= dict.fromkeys(stated, match.convention)
    # A variable that the user's convention names is a candidate, even if a producer's convention rules it out.
    if any(match.evidence == NameEvidence.USERS and not match.entry.never for match in matches):
        merged = replace(merged, never="")
    return NameMatch(max(match.evidence for match in matches), merged, set_by, _assumed_fields(matches, merged))


def _assumed_fields(matches: list[_MatchedEntry], merged: Entry) -> frozenset[str]:
    """Find the fields of the merged entry whose value comes only from entries that no source confirms."""
    confirmed = [match.entry for match in matches if not (match.entry.assumed or match.convention.assumed)]
    assumed = set()
    for field in fields(Entry):
        value = getattr(merged, field.name)
        if field.name == "names":
            is_confirmed = any(entry.names for entry in confirmed)
        else:
            is_confirmed = any(getattr(entry, field.name) == value for entry in confirmed)
        if value and not is_confirmed:
            assumed.add(field.name)
    return frozenset(assumed)


def _evidence(entry: Entry, names: _VariableNames, convention: Convention) -> NameEvidence:
    """Grade how well a variable's names fit one entry, from `UNKNOWN` to `PLAIN`."""
    if names.name in entry.names or _has_alias(entry, names, convention):
        return NameEvidence.PLAIN
    if not (entry.prefixes or entry.suffixes):
        return NameEvidence.UNKNOWN
    if _matches_with_affixes(entry, names.name) or _matches_with_affixes(entry, names.standard_name):
        return NameEvidence.AFFIXED
    numbered = re.fullmatch(r"(.*?[a-z]{3})_?\d\d?", names.name)
    if numbered and _matches_with_affixes(entry, numbered[1]):
        return NameEvidence.NUMBERED
    return NameEvidence.UNKNOWN


def _has_alias(entry: Entry, names: _VariableNames, convention: Convention) -> bool:
    """Tell whether an attribute that this convention reads, such as `whp_name`, holds one of the entry's names."""
    return any(alias in entry.names for attribute, alias in names.aliases if attribute in convention.aliases)


def _matches_with_affixes(entry: Entry, name: str) -> bool:
    """Tell whether a name is one of the entry's once its prefixes, and at most one suffix, are removed."""
    for prefix in entry.prefixes:
        name = name.removeprefix(prefix.lower())
    return any(name.removesuffix(suffix.lower()) in entry.names for suffix in ("", *entry.suffixes))
