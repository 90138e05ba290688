"""Reads and writes attributes so that they keep their bytes and their NetCDF type, such as `char` or `string`.

Values are read as netCDF4 gives them, which is without NULs. So what has not changed is copied by the C library, and
text that has grown is appended to the stored bytes.
"""

from collections.abc import Hashable, Mapping
from contextlib import suppress
from itertools import groupby

import netCDF4
import numpy as np

from xgravdepth.archive.netcdf import internals
from xgravdepth.archive.netcdf.files import is_classic
from xgravdepth.archive.netcdf.internals import AttributeOwner
from xgravdepth.cf.attributes import history_with


def read_attributes(owner: AttributeOwner) -> dict[Hashable, object]:
    """Return the attributes of a group or a variable. Text that is not UTF-8 is returned as bytes."""
    attrs: dict[Hashable, object] = {}
    for key in owner.ncattrs():
        # netCDF4 cannot read opaque and variable-length types. `carry_attributes` still sees such an attribute.
        with suppress(KeyError, AttributeError):
            attrs[key] = _read_attribute(owner, key)
    return attrs


def _read_attribute(owner: AttributeOwner, key: str) -> object:
    value = owner.getncattr(key)
    texts = value if isinstance(value, list) else [value]
    # For example, `institution = "Université"` in Latin-1. netCDF4 replaces the bytes that it cannot decode.
    if any(isinstance(text, str) and "\N{REPLACEMENT CHARACTER}" in text for text in texts):
        return _encoded(owner.getncattr(key, encoding="latin-1"), "latin-1")
    return value


def _encoded(value: object, encoding: str = "utf-8") -> object:
    """Return text, or each text in a list, as bytes. Other values are returned as they are."""
    if isinstance(value, list):
        return [_encoded(item, encoding) for item in value]
    return value.encode(encoding) if isinstance(value, str) else value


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
        The group or variable that has the earlier values. Text keeps the type `string` and the NULs that it has
        there. All other text gets the type `char`.
    """
    values = {str(key): _value_to_store(template, str(key), value) for key, value in attrs.items()}
    string_keys = set() if template is None else _string_keys(values, template)
    if not string_keys:
        owner.setncatts(values)  # In one call, because a classic file's header is written again after each.
        return
    for key, value in values.items():
        if key in string_keys:
            owner.setncattr_string(key, value)
        else:
            owner.setncattr(key, value)


def _value_to_store(template: "AttributeOwner | None", key: str, value: object) -> object:
    """Encode a value. Text that continues the template's attribute gets back the NULs within that."""
    # Text is passed as bytes, because netCDF4 would store a `str` beyond ASCII, such as "côte", as a `string`.
    value = _encoded(value)
    if template is None or not isinstance(value, bytes):
        return value
    stored = internals.char_attribute_bytes(template, key) or b""
    as_read = stored.replace(b"\0", b"")
    if not value.startswith(as_read):
        return value
    # NULs at the end are a terminator or padding, behind which a C program would not see the addition.
    return stored.rstrip(b"\0") + value.removeprefix(as_read)


def _string_keys(values: Mapping[str, object], template: AttributeOwner) -> set[str]:
    """Return the names of the encoded texts among `values` that have the type `string` in the template."""
    text_keys = [key for key, value in values.items() if isinstance(value, bytes | list)]
    return {key for key in text_keys if internals.is_string_attribute(template, key)}


def carry_attributes(
    source: "AttributeOwner | None", target: AttributeOwner, attrs: Mapping[Hashable, object]
) -> list[str]:
    """Give a group or variable of a new file its attributes, and copy exactly those that are as in the source.

    Parameters
    ----------
    source
        The counterpart in the input file, or None if there is none.
    target
        The new group or variable. A `_FillValue` that it was defined with is left as it is.
    attrs
        The attributes that it is to have. It also gets those of the source that netCDF4 cannot read.

    Returns
    -------
    list of str
        The names of the attributes that could not be written.
    """
    if source is None:
        write_attributes(target, {key: value for key, value in attrs.items() if key != "_FillValue"})
        return []
    old, already_set = read_attributes(source), set(target.ncattrs())
    kept = [key for key in source.ncattrs() if key in attrs or key not in old]
    keys = [key for key in dict.fromkeys([*kept, *map(str, attrs)]) if key not in already_set]

    def is_unchanged(key: str) -> bool:
        return key not in attrs or (key in old and _are_identical(old[key], attrs[key]))

    lost = []
    for unchanged, neighbours in groupby(keys, is_unchanged):  # This keeps the order, and needs few calls.
        if unchanged:
            refused = internals.copy_attributes(source, target, list(neighbours))
            lost += [key for key in refused if not _try_to_write(source, target, key, attrs)]
        else:
            write_attributes(target, {key: attrs[key] for key in neighbours if key != "_FillValue"}, template=source)
    return lost


def _are_identical(first: object, second: object) -> bool:
    """Tell whether two attribute values have the same type and content. NaN equals NaN."""
    a, b = np.asarray(first), np.asarray(second)
    if (a.dtype, a.shape) != (b.dtype, b.shape):
        return False
    if a.dtype.names:  # The padding between the fields of a compound type holds arbitrary bytes.
        return all(_are_identical(a[field], b[field]) for field in a.dtype.names)
    return a.tobytes() == b.tobytes()


def _try_to_write(source: AttributeOwner, target: AttributeOwner, key: str, attrs: Mapping[Hashable, object]) -> bool:
    """Write through netCDF4 an attribute that the C library did not copy, and return whether that worked."""
    if key not in attrs:
        return False
    try:
        write_attributes(target, {key: attrs[key]}, template=source)
    except (AttributeError, TypeError, ValueError):  # netCDF4's ways to refuse a name or a type.
        return False
    return True


def may_lose_attributes(source: AttributeOwner, attrs: Mapping[Hashable, object]) -> bool:
    """Tell whether a group or variable has an attribute of a compound type, or one that netCDF4 cannot read.

    `attrs` are its attributes as `read_attributes` gave them.
    """
    has_compound = any(isinstance(value, np.ndarray | np.void) and value.dtype.names for value in attrs.values())
    return has_compound or not set(source.ncattrs()).issubset(attrs)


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
        encoded = {str(name): _value_to_store(group.variables[str(name)], key, value) for name, value in values.items()}
        texts = {name: value for name, value in encoded.items() if isinstance(value, bytes) and value}
        updated = internals.set_text_attribute_at_once(group, key, texts)
    for name, value in values.items():
        if str(name) not in updated:
            update_attribute(group.variables[str(name)], key, value)


def add_history(file: netCDF4.Dataset, action: str) -> None:
    """Add a timestamped line to the file's `history`."""
    history = _read_attribute(file, "history") if "history" in file.ncattrs() else None
    update_attribute(file, "history", history_with(history, action))
