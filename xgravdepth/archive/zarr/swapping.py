"""Exchanges two folders atomically, through a system call for which Python has no function."""

import ctypes
import os
import sys

_AT_FDCWD = -100  # On Linux: a relative path starts at the working directory.
_EXCHANGE = 2  # RENAME_EXCHANGE on Linux, and RENAME_SWAP on macOS.


def exchange(first: str, second: str) -> bool:
    """Swap two paths in one step. Return False, with nothing changed, if the system or the file system cannot."""
    if sys.platform not in ("linux", "darwin"):
        return False
    libc = ctypes.CDLL(None)
    first_path, second_path = os.fsencode(first), os.fsencode(second)
    if hasattr(libc, "renameat2"):  # Linux.
        return libc.renameat2(_AT_FDCWD, first_path, _AT_FDCWD, second_path, _EXCHANGE) == 0
    if hasattr(libc, "renamex_np"):  # macOS.
        return libc.renamex_np(first_path, second_path, _EXCHANGE) == 0
    return False
