"""Sets the permissions of what is written, so that nobody can read an output who cannot read its input."""

import contextlib
import os
import stat
import sys
from collections.abc import Collection
from pathlib import Path

from xgravdepth.archive.locations import ZARR_GROUP_FILES

_READ_WRITE_FOR_ALL = 0o666
_READ_WRITE_FOR_OWNER = 0o600
_ACCESS_CONTROL_LISTS = ("system.posix_acl_access", "system.posix_acl_default", "system.nfs4_acl")
_ZARR_NODE_FILES = (*ZARR_GROUP_FILES, ".zarray")
_KEEP_OWNER = -1  # As the user id of os.chown.


def create_file(path: Path, source: Path) -> None:
    """Create an empty file that we can write, and that only those who can read `source` can read."""
    mode = (source.stat().st_mode & _READ_WRITE_FOR_ALL) | _READ_WRITE_FOR_OWNER
    path.touch(mode, exist_ok=False)
    restrict(path, source)


def restrict(path: Path, source: Path) -> None:
    """Take away the access to a file or folder from those who cannot read `source`.

    `source` is a file, or a Zarr group or array. To read one of those takes its metadata file as well as its folder.
    """
    source_stat = source.stat()
    mode = source_stat.st_mode
    for name in _ZARR_NODE_FILES:
        if os.path.isfile(source / name):
            mode &= (source / name).stat().st_mode
    if sys.platform == "win32" or mode & stat.S_IROTH:
        return
    denied = stat.S_IRWXO
    # The group keeps its access only if it is the source's own group.
    if not (mode & stat.S_IRGRP and _set_group(path, source_stat.st_gid)):
        denied |= stat.S_IRWXG
    path.chmod(stat.S_IMODE(path.stat().st_mode) & ~denied)


def _set_group(path: Path, group_id: int) -> bool:
    """Try to give a file to a group, and tell whether it belongs to that group afterwards."""
    if path.stat().st_gid != group_id:
        try:
            os.chown(path, _KEEP_OWNER, group_id)
        except OSError:
            return False
    return True


def copy(old: Path, new: Path) -> None:
    """Give a file the owner and the permissions of the one that it replaces, as far as the system allows."""
    _copy_access(old, new)


def inherit(array: Path, template: Path) -> None:
    """Give a new Zarr array the owner and the permissions of another array or group, whatever the umask is.

    Folders take those of the template's folder, and files those of its metadata file. The owner may always write.
    """
    documents = [template / name for name in _ZARR_NODE_FILES if (template / name).is_file()]
    for folder, _, names in os.walk(array, topdown=False):
        for name in names:
            _copy_access(documents[0], Path(folder, name), _READ_WRITE_FOR_OWNER, _ACCESS_CONTROL_LISTS)
        _copy_access(template, Path(folder), stat.S_IRWXU, _ACCESS_CONTROL_LISTS)
    restrict(array, template)


def _copy_access(old: Path, new: Path, added_mode: int = 0, only_attributes: Collection[str] | None = None) -> None:
    """Copy the owner, the extended attributes (all by default) and the mode, to which `added_mode` is added."""
    old_stat = old.stat()
    if sys.platform != "win32":
        try:
            os.chown(new, old_stat.st_uid, old_stat.st_gid)
        except OSError:  # Only root may give a file away, but a member of the group may keep the group.
            _set_group(new, old_stat.st_gid)
    if sys.platform == "linux":  # Access control lists are extended attributes.
        with contextlib.suppress(OSError):
            for key in os.listxattr(old):
                if only_attributes is None or key in only_attributes:
                    os.setxattr(new, key, os.getxattr(old, key))
    with contextlib.suppress(PermissionError):
        new.chmod(stat.S_IMODE(old_stat.st_mode) | added_mode)
