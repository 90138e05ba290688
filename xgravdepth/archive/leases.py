"""Detects another program that has a file open for writing, such as a logger that appends records.

To replace such a file by a rename would lose all that the program writes afterwards. Only Linux can tell, through
file leases: see fcntl(2).
"""

import contextlib
import os
import signal
import sys
from pathlib import Path

from xgravdepth.errors import GravDepthError

# These refuse a lease whenever the server has not delegated the file, so that a refusal proves nothing.
_NETWORK_FILE_SYSTEMS = ("nfs", "cifs", "smb")


def require_no_writer(path: Path) -> None:
    """Raise a GravDepthError if a program is known to have the file open for writing."""
    if path.is_file() and _lease_is_refused(path) and not _file_system_type(path).startswith(_NETWORK_FILE_SYSTEMS):
        raise GravDepthError(
            f"Another program has {path} open for writing, and what it writes next would be lost. "
            "Run again when it has closed the file, or write elsewhere with `output=`."
        )


def _lease_is_refused(path: Path) -> bool:
    """Ask for a read lease, which Linux grants only while there is no writer.

    Only the file's owner and root may ask. For anyone else, the result is False.
    """
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        with open(path, "rb") as file:
            # A writer that comes during the lease is signalled to us. The default, SIGIO, would end this process.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _file_system_type(path: Path) -> str:
    """The type of the file system that holds a path, such as "ext4" or "nfs4". Empty if it is not known."""
    device = path.stat().st_dev
    with contextlib.suppress(OSError):
        # The third field of a line is the device, and the type follows a lone hyphen: see proc(5).
        for mount in Path("/proc/self/mountinfo").read_text("latin-1").splitlines():
            if mount.split()[2] == f"{os.major(device)}:{os.minor(device)}":
                return mount.partition(" - ")[2].split()[0]
    return ""
