"""Reads and writes attributes so that text keeps its bytes and its NetCDF type, `char` or `string`."""

from collections.abc import Hashable, Mapping
from contextlib import suppress
from typing import TypeAlias

import netCDF4

from xgravdepth.archive.netcdf import internals
from xgravdepth.archive.netcdf.files import NcVariable, is_classic
from xgravdepth.cf.attributes import history_with

AttributeOwner: TypeAlias = "netCDF4.Dataset | NcVariable"


def read_attributes(owner: AttributeOwner) -> dict[Hashable, object]:
    """Return the attributes of a group or a variable. Text that is not UTF-8 is returned as bytes."""
    attrs: dict[Hashable, object] = {}
    for key in owner.ncattrs():
        # netCDF4 cannot read some user-defined types. A byte copy of the file keeps such an attribute anyway.
        with suppress(KeyError, AttributeError):
            attrs[key] = _read_attribute(owner, key)
    return attrs


def _read_attribute(owner: AttributeOwner, key: str) -> object:
    value = owner.getncattr(key)
    # For example, `institution = "Université"` in Latin-1. netCDF4 replaces the bytes that it cannot decode.
    if isinstance(value, str) and "\N{REPLACEMENT CHARACTER}" in value:
        return owner.getncattr(key, encoding="latin-1").encode("latin-1")
    return value


def write_attributes(
    owner: AttributeOwner, attrs: Mapping[Hashable, object], template: "AttributeOwner | None" = None
) -> None:
    """Set attributes on a group or a variable.

    Parameters
    ----------
    owner
        The group or variable to change.
    attrs
        The attributes to set.
    template
        Text gets the type `string` where this group or variable has a `string` attribute of the same name. All other
        text gets the type `char`.
    """
    # Text is passed as bytes, because netCDF4 would store a `str` beyond ASCII, such as "côte", as a `string`.
    values = {str(key): value.encode() if isinstance(value, str) else value for key, value in attrs.items()}
    string_keys = set() if template is None else _string_keys(values, template)
    if not string_keys:
        owner.setncatts(values)  # In one call, because a classic file's header is written again after each.
        return
    for key, value in values.items():
        if key in string_keys:
            owner.setncattr_string(key, value)
        else:
            owner.setncattr(key, value)


def _string_keys(values: Mapping[str, object], template: AttributeOwner) -> set[str]:
    """Return the names of the encoded texts among `values` that have the type `string` in the template."""
    text_keys = [key for key, value in values.items() if isinstance(value, bytes)]
    return {key for key in text_keys if internals.is_string_attribute(template, key)}


def update_attribute(owner: AttributeOwner, key: str, value: object) -> None:
    """Set an attribute and keep its type, or remove it if the value is empty."""
    if value:
        write_attributes(owner, {key: value}, template=owner)
    else:
        owner.delncattr(key)


def update_on_variables(group: netCDF4.Dataset, key: str, values: Mapping[Hashable, object]) -> None:
    """Update the attribute `key` on several variables of a group. `values` has its value by variable name."""
    updated: set[str] = set()
    if is_classic(group):
        texts = {str(name): value for name, value in values.items() if value and isinstance(value, str)}
        updated = internals.set_text_attribute_at_once(group, key, texts)
    for name, value in values.items():
        if str(name) not in updated:
            update_attribute(group.variables[str(name)], key, value)


def add_history(file: netCDF4.Dataset, action: str) -> None:
    """Add a timestamped line to the file's `history`."""
    history = _read_attribute(file, "history") if "history" in file.ncattrs() else None
    update_attribute(file, "history", history_with(history, action))
