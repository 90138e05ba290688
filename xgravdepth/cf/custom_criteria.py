"""The `custom_criteria` that a user has given to cf-xarray, and the variables that meet them.

cf-xarray has no public way to read its options, nor to ask for the matches of custom criteria alone: `ds.cf[key]` adds
every variable with that standard name or axis. So we read its `OPTIONS` and match by its rule, and a test compares
our matches with those of `ds.cf`.
"""

import re
from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import TypeAlias

import xarray as xr

from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.errors import GravDepthError

CustomCriteria: TypeAlias = Mapping[str, Mapping[str, str]]
"""For each key, a regular expression by attribute, as in `{"latitude": {"name": "yy", "units": "deg_?N"}}`."""


def get_custom_criteria() -> CustomCriteria:
    """Return the criteria that `cf_xarray.set_options` has put in force. Of several for one key, the first counts."""
    if not hasattr(xr.Dataset, "cf"):
        # Importing cf-xarray registers this accessor. Until then nothing can be set, and the import is slow.
        return {}
    from cf_xarray.options import OPTIONS

    tables = [table for table in OPTIONS["custom_criteria"] if table is not None]
    if not all(isinstance(table, Mapping) for table in tables):
        raise GravDepthError(
            f"cf-xarray's `custom_criteria` takes a dict or a list of dicts, and has {tables!r}. "
            "Correct it with cf_xarray.set_options."
        )
    return dict(ChainMap(*map(dict, tables)))


def set_custom_criteria(criteria: CustomCriteria) -> None:
    """Put the criteria of another process in force in this one."""
    if criteria:
        import cf_xarray

        cf_xarray.set_options(custom_criteria=criteria)  # type: ignore[no-untyped-call, unused-ignore]


def matching_variables(
    criteria: CustomCriteria, key: str, variables: Iterable[VariableMetadata]
) -> list[VariableMetadata]:
    """Return the variables that meet the criteria for one key, by cf-xarray's rule.

    One matching expression is enough. It is matched at the start of the attribute's text, in the same letter case.
    The expression under `name` is also matched with the variable's name.

    Raises
    ------
    GravDepthError
        If the criteria for this key are not regular expressions by attribute.
    """
    if key not in criteria:
        return []
    patterns = _compile_patterns(key, criteria[key])
    return [
        variable
        for variable in variables
        if any(_matches(variable, attribute, pattern) for attribute, pattern in patterns.items())
    ]


def _matches(variable: VariableMetadata, attribute: str, pattern: re.Pattern[str]) -> bool:
    """Whether an attribute matches. An absent attribute counts as empty text, and a number matches nothing."""
    texts = [variable.attrs.get(attribute, "")]
    if attribute == "name":
        texts.append(variable.key)
    return any(isinstance(text, str) and pattern.match(text) for text in texts)


def _compile_patterns(key: str, patterns: Mapping[str, str]) -> dict[str, re.Pattern[str]]:
    compile_pattern, pattern_error = _regex_engine()
    try:
        return {attribute: compile_pattern(pattern) for attribute, pattern in patterns.items()}
    except (pattern_error, TypeError, AttributeError) as error:
        raise GravDepthError(
            f"cf-xarray's `custom_criteria` for `{key}` must give a regular expression for each attribute, and has "
            f"{patterns!r} ({error}). Correct it with cf_xarray.set_options."
        ) from None


@cache
def _regex_engine() -> tuple[Callable[[str], re.Pattern[str]], type[Exception]]:
    """Return `compile` and its error from the `regex` package if it is installed, as cf-xarray prefers it to `re`."""
    try:
        import regex  # type: ignore[import-untyped, import-not-found, unused-ignore]
    except ImportError:
        return re.compile, re.error
    return regex.compile, regex.error
