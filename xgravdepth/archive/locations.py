"""Tells what a location (a path or a URL) stands for, and hides the secrets in a URL before it is shown."""

import os
import re
from collections.abc import Sequence

NETCDF_SUFFIXES: tuple[str, ...] = (".nc", ".nc3", ".nc4", ".cdf", ".netcdf")
PACKED_SUFFIXES = (*(f"{suffix}.gz" for suffix in NETCDF_SUFFIXES), ".zarr.zip")
ZARR_GROUP_FILES = ("zarr.json", ".zgroup")
"""The metadata file that marks a folder as a Zarr group, in formats 3 and 2."""

_SECRET_VARIABLE = re.compile(r"(AWS|FSSPEC|AZURE)_.*(SECRET|KEY|TOKEN|PASSWORD)")
# Shorter text, such as a user's name, could also be an ordinary word of the message.
_MIN_SECRET_LENGTH = 8


def is_remote(location: str) -> bool:
    """Tell whether a location is a URL."""
    return re.match(r"[a-zA-Z][\w+.:-]+://", location) is not None


def name_of(location: str) -> str:
    """Return the last part of a path or a URL, without a query."""
    path = location.split("?")[0] if is_remote(location) else os.path.abspath(location).replace(os.sep, "/")
    return path.rstrip("/").rpartition("/")[2]


def is_zarr(location: str) -> bool:
    """Tell whether a location is a Zarr store that is not zipped.

    No server is asked: a URL counts as a store unless its name is that of a NetCDF file or a packed one.
    """
    if is_remote(location):
        return not name_of(location).lower().endswith((*NETCDF_SUFFIXES, ".gz", ".zip"))
    return any(os.path.isfile(os.path.join(location, name)) for name in ZARR_GROUP_FILES)


def unpacked_name(name: str) -> str:
    """Return a file name without a final ``.gz`` or ``.zip``."""
    return re.sub(r"(?i)(?<=.)\.(gz|zip)$", "", name)


def for_display(location: str) -> str:
    """Return a path as it is, and a URL with its secrets hidden."""
    return redacted(location, [location]) if is_remote(location) else location


def redacted(text: str, locations: Sequence[str | None] = ()) -> str:
    """Replace the credentials in a message by ``***``.

    Parameters
    ----------
    text
        A message, perhaps from another library. Every URL in it loses its user, password and query, and the values
        of the environment variables that hold storage keys are hidden.
    locations
        Locations whose credentials are hidden even where the message quotes them outside a URL.
    """
    secrets = [value for name, value in os.environ.items() if _SECRET_VARIABLE.match(name)]
    for location in locations:
        if location and is_remote(location):
            secrets += _secrets_in_url(location)
    for secret in sorted(secrets, key=len, reverse=True):  # One secret may contain another.
        if len(secret) >= _MIN_SECRET_LENGTH:
            text = text.replace(secret, "***")
    text = re.sub(r"://[^\s/]*:\S*@|://[^\s/]*@", "://***@", text)
    return re.sub(r"(://[^\s?]*)\?\S+", r"\1?***", text)


def _secrets_in_url(url: str) -> list[str]:
    """List the user, the password and each query parameter of a URL."""
    secrets = []
    for login, query in re.findall(r"://(.*)@|\?(.*)", url):
        secrets += re.split("[:&]", login + query)
    return secrets
