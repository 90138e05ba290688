"""Writes beside a target and then renames, so that the target is always the old file or the whole new one.

Up to three hidden entries lie beside a target while a run works on it:

``.lock``
    Keeps other runs of this package waiting.
``.part``
    The stage: the new file or store, while it is written.
``.old``
    The old store, for the moment in which a new one takes its place.
"""

import contextlib
import errno
import hashlib
import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from xgravdepth.archive import permissions
from xgravdepth.archive.leases import require_no_writer
from xgravdepth.errors import GravDepthError

_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)
_READ_ONLY = (errno.EACCES, errno.EPERM, errno.EROFS)


def _hidden_sibling(target: Path, suffix: str) -> Path:
    """Return the path of a hidden entry beside a target. Its name is a hash, as the target's may be of full length."""
    digest = hashlib.sha256(os.fsencode(target.name)).hexdigest()[:16]
    return target.with_name(f".xgravdepth-{digest}.{suffix}")


@contextlib.contextmanager
def claim(target: Path, wait: bool = True) -> Iterator[Path]:
    """Lock a target against other runs, and clean up after any that died. On exit, remove the stage and the lock.

    Parameters
    ----------
    target
        The file or store to create or replace. Its folder must exist.
    wait
        Whether to wait for a run that holds the lock.

    Yields
    ------
    Path
        The stage: where to write what `publish` then renames to `target`.

    Raises
    ------
    BlockingIOError
        If another run holds the lock, and `wait` is False.
    """
    lock = _hidden_sibling(target, "lock")
    descriptor = _acquire_lock(lock, wait)
    if descriptor is None:
        # Without a lock, the usual name could be in use by a run that is still alive.
        stage = _hidden_sibling(target, f"{os.urandom(4).hex()}.part")
    else:
        stage = _hidden_sibling(target, "part")
    try:
        if descriptor is not None:
            _recover(target, stage)
        yield stage
    finally:
        remove(stage)
        if descriptor is not None:
            _recover(target, stage)
            lock.unlink(missing_ok=True)
            os.close(descriptor)


def _acquire_lock(lock: Path, wait: bool) -> int | None:
    """Lock a lock file, and return its descriptor, or None if the folder is read-only or supports no locks.

    The system releases the lock of a process that dies.
    """
    if sys.platform == "win32":
        return None
    import fcntl

    while True:
        try:
            descriptor = os.open(lock, os.O_CREAT | os.O_RDWR | os.O_NOFOLLOW, 0o666)
        except OSError as error:
            if error.errno in _READ_ONLY:
                return None
            raise
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
            # The run before us removes the file that we waited on, so make sure that this is still the one.
            if os.path.samestat(os.fstat(descriptor), os.stat(lock)):
                return descriptor
        except OSError as error:
            if error.errno in _NO_LOCKS:
                lock.unlink(missing_ok=True)
                os.close(descriptor)
                return None
            if error.errno != errno.ENOENT:
                os.close(descriptor)
                raise
        os.close(descriptor)


def _recover(target: Path, stage: Path) -> None:
    """Undo an interrupted run: delete its stage, and put back a store that it had moved aside."""
    remove(stage)
    aside = _hidden_sibling(target, "old")
    if aside.exists() and not target.exists():
        aside.rename(target)
    remove(aside)


def remove(path: Path) -> None:
    """Delete a file, a link or a whole folder, if it exists."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    elif os.path.lexists(path):
        path.unlink()


class FileState(NamedTuple):
    """What changes when a file is written or replaced."""

    inode: int
    size: int
    modified_ns: int


def file_state(path: Path) -> FileState | None:
    """Return the present state of a file, or None if it does not exist."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return FileState(status.st_ino, status.st_size, status.st_mtime_ns)


def publish(stage: Path, target: Path, source: Path | None, unchanged: dict[Path, FileState | None]) -> None:
    """Flush a finished file or store to disk, set its permissions, and rename it to the target.

    Parameters
    ----------
    stage, target
        The path that `claim` yielded, and the one that it was given.
    source
        The input, whose permissions limit those of the output. None if it is remote.
    unchanged
        The state of the input and of the target before they were read.

    Raises
    ------
    GravDepthError
        If another program has changed either since, or has the target open for writing.
    """
    flush(stage)
    if target.exists():
        permissions.copy(target, stage)
        require_no_writer(target)
    if source is not None and not (target.exists() and source.samefile(target)):
        permissions.restrict(stage, source)
    for path, before in unchanged.items():
        if file_state(path) != before:
            raise GravDepthError(f"Another program changed {path} meanwhile, so nothing was written. Run again.")
    if target.is_dir():  # No system call swaps two folders everywhere. `claim` undoes a swap that is cut short.
        target.rename(_hidden_sibling(target, "old"))
    stage.replace(target)
    remove(_hidden_sibling(target, "old"))


def flush(path: Path) -> None:
    """Make sure that a file, or every file below a folder, has reached the disk."""
    files = [path] if path.is_file() else filter(Path.is_file, path.rglob("*"))
    for file in files:
        with open(file, "rb+") as opened:
            os.fsync(opened.fileno())
