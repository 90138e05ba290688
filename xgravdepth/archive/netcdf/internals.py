"""The four things that we need and that netCDF4's public API cannot do.

No other module may use netCDF4's private names or call the C library directly. Each function says why it is needed,
and tests/archive/netcdf/test_internals.py fails if a release of netCDF4 changes what it relies on.
"""

import ctypes
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any

import netCDF4

# From netcdf.h.
_NC_NOERR = 0
_NC_GLOBAL = -1
_NC_STRING = 12


def is_string_attribute(owner: "netCDF4.Dataset | netCDF4.Variable[Any]", key: str) -> bool:
    """Return whether an attribute has the NetCDF type `string`, as opposed to `char`.

    netCDF4 reads both as `str` and has no call that tells the type, which we need in order to keep it. The answer is
    False if there is no such attribute, or if the C library cannot be reached.
    """
    inquire_type = _c_function("nc_inq_atttype")
    if inquire_type is None:
        return False
    variable_id = owner._varid if isinstance(owner, netCDF4.Variable) else _NC_GLOBAL
    nc_type = ctypes.c_int()
    status = inquire_type(owner._grpid, variable_id, key.encode(), ctypes.byref(nc_type))
    return status == _NC_NOERR and nc_type.value == _NC_STRING


def set_text_attribute_at_once(file: netCDF4.Dataset, key: str, texts: Mapping[str, str]) -> set[str]:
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
    file._redef()  # type: ignore[attr-defined]
    for name, text in texts.items():
        encoded = text.encode()
        status = put_text(
            file._grpid, file.variables[name]._varid, key.encode(), ctypes.c_size_t(len(encoded)), encoded
        )
        if status == _NC_NOERR:
            updated.add(name)
    file._enddef()  # type: ignore[attr-defined]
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


@cache
def _c_function(name: str) -> Callable[..., int] | None:
    """Return a function of the C library that netCDF4 is linked to, or None where it is hidden, as on Windows."""
    try:
        return ctypes.CDLL(netCDF4._netCDF4.__file__)[name]  # type: ignore[attr-defined]
    except (OSError, AttributeError):
        return None
