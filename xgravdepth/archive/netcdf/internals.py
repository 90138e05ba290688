"""The things that we need and that netCDF4's public API cannot do.

No other module may use netCDF4's private names or call the C library directly. Each function says why it is needed,
and tests/archive/netcdf/test_internals.py fails if a release of netCDF4 changes what it relies on.
"""

import ctypes
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeAlias

import netCDF4

AttributeOwner: TypeAlias = "netCDF4.Dataset | netCDF4.Variable[Any]"

# From netcdf.h.
_NC_NOERR = 0
_NC_GLOBAL = -1
_NC_CHAR = 2
_NC_STRING = 12


def is_string_attribute(owner: AttributeOwner, key: str) -> bool:
    """Return whether an attribute has the NetCDF type `string`, as opposed to `char`.

    netCDF4 reads both as `str` and has no call that tells the type, which we need in order to keep it. The answer is
    False if there is no such attribute, or if the C library cannot be reached.
    """
    nc_type, _ = _type_and_length(owner, key)
    return nc_type == _NC_STRING


def char_attribute_bytes(owner: AttributeOwner, key: str) -> bytes | None:
    """Return a `char` attribute as it is stored. netCDF4 removes every NUL from the text that it reads.

    The answer is None if there is no such attribute of this type, or if the C library cannot be reached.
    """
    get_text = _c_function("nc_get_att_text")
    nc_type, length = _type_and_length(owner, key)
    if get_text is None or nc_type != _NC_CHAR:
        return None
    buffer = ctypes.create_string_buffer(length)
    status = get_text(*_ids(owner), key.encode(), buffer)
    return buffer.raw if status == _NC_NOERR else None


def copy_attributes(source: AttributeOwner, target: AttributeOwner, keys: Sequence[str]) -> list[str]:
    """Copy attributes to another file with their types and bytes, and return the names of those that were refused.

    Read and written through netCDF4, text loses its NULs and an enum becomes an integer, and a variable-length type
    cannot be read at all. The C library refuses a user-defined type that the target's file does not have.
    """
    copy = _c_function("nc_copy_att")
    if copy is None:
        return list(keys)
    with _define_mode(target.group() if isinstance(target, netCDF4.Variable) else target):
        return [key for key in keys if copy(*_ids(source), key.encode(), *_ids(target)) != _NC_NOERR]


def set_text_attribute_at_once(file: netCDF4.Dataset, key: str, texts: Mapping[str, bytes]) -> set[str]:
    """Set one `char` attribute on many variables of a classic file, and write the header only once.

    netCDF4 enters and leaves define mode in every `setncattr`, and each time the library writes the whole header. The
    time to update `coordinates` would then grow with the square of the number of variables.

    Parameters
    ----------
    file
        A file in a classic format, open for writing.
    key
        The name of the attribute.
    texts
        Its value, by the name of the variable.

    Returns
    -------
    set of str
        The variables that were updated. The caller must update the others through netCDF4.
    """
    put_text = _c_function("nc_put_att_text")
    if put_text is None:
        return set()
    updated = set()
    with _define_mode(file):
        for name, text in texts.items():
            if put_text(*_ids(file.variables[name]), key.encode(), ctypes.c_size_t(len(text)), text) == _NC_NOERR:
                updated.add(name)
    return updated


def mark_closed(file: netCDF4.Dataset) -> None:
    """Make netCDF4 regard a file as closed, after `close` has failed, as it does on a full disk.

    netCDF4 would otherwise close the file again when it is garbage-collected, and the C library can crash on that.
    """
    # A plain assignment would go to `Dataset.__setattr__`, which does not let this name be set.
    type(file).__dict__["_isopen"].__set__(file, 0)


def allow_enum_values(datatype: netCDF4.EnumType, values: Iterable[int]) -> None:
    """Let netCDF4 write values that are not members of an enum type, such as the fill value of an unwritten cell.

    netCDF4 checks each write against its Python copy of the members, and the check cannot be switched off. Only that
    copy is extended, and the type in the file stays as it is. No real member has a slash in its name.
    """
    datatype.enum_dict.update({f"/{value}": value for value in values})  # type: ignore[attr-defined]


def _ids(owner: AttributeOwner) -> tuple[int, int]:
    """Return the group ID and the variable ID by which the C library knows the owner of an attribute."""
    return owner._grpid, owner._varid if isinstance(owner, netCDF4.Variable) else _NC_GLOBAL


def _type_and_length(owner: AttributeOwner, key: str) -> tuple[int | None, int]:
    """Return an attribute's NetCDF type and number of values. The type is None if it cannot be found out."""
    inquire = _c_function("nc_inq_att")
    nc_type, length = ctypes.c_int(), ctypes.c_size_t()
    if inquire is None or inquire(*_ids(owner), key.encode(), ctypes.byref(nc_type), ctypes.byref(length)) != _NC_NOERR:
        return None, 0
    return nc_type.value, length.value


@contextmanager
def _define_mode(group: netCDF4.Dataset) -> Iterator[None]:
    """Enter define mode, which the classic data model needs for changes to metadata, and leave it afterwards."""
    if group.data_model == "NETCDF4":
        yield
        return
    group._redef()  # type: ignore[attr-defined]
    yield
    group._enddef()  # type: ignore[attr-defined]


@cache
def _c_function(name: str) -> Callable[..., int] | None:
    """Return a function of the C library that netCDF4 is linked to, or None where it is hidden, as on Windows."""
    try:
        return ctypes.CDLL(netCDF4._netCDF4.__file__)[name]  # type: ignore[attr-defined]
    except (OSError, AttributeError):
        return None
