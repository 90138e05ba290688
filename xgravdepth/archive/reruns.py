"""Recognises an existing output that equals what a run would write, so that the run can be skipped."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import xarray as xr

from xgravdepth.archive.blocks import Block
from xgravdepth.archive.computing import holds_everywhere
from xgravdepth.archive.store import Addition, Contents
from xgravdepth.cf.attributes import has_provenance, is_from_another_release
from xgravdepth.cf.groups import Group
from xgravdepth.cf.metadata import VariableMetadata, as_text, attribute_key
from xgravdepth.datasets.adding.earlier_releases import conflicting_settings, is_close, on_same_dims
from xgravdepth.datasets.adding.new_variable import is_companion
from xgravdepth.options import Options


def contents_after(groups: Sequence[Group], additions: Sequence[Addition]) -> Contents:
    """Return the variables that each group will have once the results are added."""
    contents = {group: dict(group.own) for group in groups}
    by_path = {group.path: variables for group, variables in contents.items()}
    for addition in additions:
        variables = by_path[addition.group.path]
        for name, coordinates in addition.links.items():
            variables[name] = variables[name].copy(deep=False)
            variables[name].attrs["coordinates"] = coordinates
        variables.update(addition.variables.items())
    return contents


def has_contents(output: Sequence[Group], contents: Contents, options: Options) -> bool:
    """Tell whether an existing output has the expected groups, variables, attributes and values.

    It may also have results that later runs added, as when ``add-density --in-place`` followed ``add-depth -o``.

    Parameters
    ----------
    output
        The groups of the existing output.
    contents
        What this run would write.
    options
        The options of this run.
    """
    existing_groups = {group.path: group for group in output}
    if set(existing_groups) != {group.path for group in contents}:
        return False
    to_compare = []
    for group, variables in contents.items():
        existing = existing_groups[group.path]
        expected = _without_absent_companions(variables, existing)
        if not _same_group_metadata(existing, group.attrs, expected, options):
            return False
        to_compare += [(group, variable, existing.own[name]) for name, variable in expected.items()]
    # Values come last, as they are slow to read. They must be compared: two casts may have the same metadata.
    return all(same_values(group, new, old, rounding=has_provenance(new)) for group, new, old in to_compare)


def has_results_of_another_release(output: Sequence[Group]) -> bool:
    """Tell whether another release made any variable in these groups."""
    return any(_made_by_another_release(group) for group in output)


def _made_by_another_release(group: Group) -> set[Hashable]:
    return {
        name
        for name, variable in group.own.items()
        if has_provenance(variable) and is_from_another_release(variable.attrs)
    }


def _without_absent_companions(
    variables: Mapping[Hashable, xr.Variable], existing: Group
) -> dict[Hashable, xr.Variable]:
    """Drop the bounds and reference pressures that the output lacks, as some releases wrote results without them."""
    return {
        name: variable
        for name, variable in variables.items()
        if name in existing.own or not is_companion(name, variable)
    }


def _same_group_metadata(
    existing: Group, input_attrs: Mapping[Hashable, object], expected: Mapping[Hashable, xr.Variable], options: Options
) -> bool:
    """Tell whether a group has the input's attributes, and the expected variables with their attributes."""
    later_results = {name for name, variable in existing.own.items() if has_provenance(variable)} - set(expected)
    if set(existing.own) - later_results != set(expected):
        return False
    if not as_text(existing.attrs.get("history", "")).startswith(as_text(input_attrs.get("history", ""))):
        return False
    if not _same_attrs(existing.attrs, input_attrs, ignored={"history"}):
        return False
    # Another release may have made its result the coordinate of other variables.
    any_links = later_results | _made_by_another_release(existing)
    return all(_same_variable_metadata(existing.own[name], new, any_links, options) for name, new in expected.items())


def _same_variable_metadata(
    existing: xr.Variable, expected: xr.Variable, any_links: set[Hashable], options: Options
) -> bool:
    """Tell whether a variable has the expected attributes. Its `coordinates` may name those in `any_links` or not."""
    if has_provenance(expected):
        return has_provenance(existing) and not conflicting_settings(existing.attrs, expected.attrs, options)
    if _coordinate_names(existing) - any_links != _coordinate_names(expected) - any_links:
        return False
    ignored = {"coordinates"}
    if "_FillValue" not in expected.attrs or existing.dtype.kind != "f":
        ignored.add("_FillValue")  # A new variable gets its fill value only as it is written.
    return _same_attrs(existing.attrs, expected.attrs, ignored)


def _coordinate_names(variable: xr.Variable) -> set[Hashable]:
    return set(VariableMetadata("", variable).names_in("coordinates"))


def _same_attrs(first: Mapping[Hashable, object], second: Mapping[Hashable, object], ignored: set[str]) -> bool:
    """Compare attributes as text, so that NaN equals NaN, and a scalar equals an array of one element."""

    def as_strings(attrs: Mapping[Hashable, object]) -> dict[Hashable, str]:
        return {key: attribute_key(value) for key, value in attrs.items() if key not in ignored}

    return as_strings(first) == as_strings(second)


def same_values(group: Group, first: xr.Variable, second: xr.Variable, rounding: bool = True) -> bool:
    """Tell whether two variables have the same values, whatever the order of their dimensions.

    Parameters
    ----------
    group
        The group that they belong to, which sets the blocks in which large variables are compared.
    first, second
        The variables. NaN counts as equal to NaN.
    rounding
        Whether they may differ as slightly as the results of two machines or two releases might. One may then also
        lack dimensions along which the other is constant.
    """
    if not rounding and first.ndim != second.ndim:
        return False
    pair = on_same_dims(first, second)
    return pair is not None and holds_everywhere(group, is_close if rounding else _equal, *pair)


def _equal(a: Block, b: Block) -> Block:
    """Compare two blocks of any NetCDF type exactly, element by element."""
    if a.dtype.names:  # A compound type, whose fields may be arrays.
        fields = [_equal(a[key], b[key]).reshape(*a.shape, -1).all(-1) for key in a.dtype.names]
        return np.asarray(np.all(fields, axis=0))
    if object in (a.dtype, b.dtype):  # Strings, or arrays of variable length.
        return np.vectorize(lambda x, y: np.asarray(x).tobytes() == np.asarray(y).tobytes(), otypes=[bool])(a, b)
    both_nan = (a != a) & (b != b)  # Unlike np.isnan, this works on every type.
    return np.asarray((a == b) | both_nan)
