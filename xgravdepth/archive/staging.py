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
_READ_WRITE_FOR_ALL = 0o666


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
    # Without a lock, the usual name could be in use by a run that is still alive.
    stage = _hidden_sibling(target, f"{os.urandom(4).hex()}.part")
    try:
        if descriptor is not None:
            _recover(target)
            if not os.path.lexists(_hidden_sibling(target, "part")):
                stage = _hidden_sibling(target, "part")
        yield stage
    finally:
        try:
            remove(stage)
            if descriptor is not None:
                _recover(target)
        finally:
            if descriptor is not None:
                _release_lock(lock, descriptor)


def _open_lock(lock: Path) -> int | None:
    """Open a lock file, whoever made it, or create one that all users can open. Return None in a read-only folder."""
    while True:
        try:
            descriptor = os.open(lock, os.O_CREAT | os.O_EXCL | os.O_RDWR, _READ_WRITE_FOR_ALL)
        except FileExistsError:
            with contextlib.suppress(FileNotFoundError):  # Its run has just finished, so try again.
                return _open_existing_lock(lock)
        except OSError as error:
            if error.errno in _READ_ONLY:
                return None
            raise
        else:
            with contextlib.suppress(OSError):  # The file is empty, and the umask would keep other users out.
                os.fchmod(descriptor, _READ_WRITE_FOR_ALL)
            return descriptor


def _open_existing_lock(lock: Path) -> int:
    """Open a lock file for writing, which NFS needs for a lock, or else for reading, which does on a local disk."""
    for access in (os.O_RDWR, os.O_RDONLY):
        try:
            return os.open(lock, access | os.O_NOFOLLOW)
        except OSError as error:
            if error.errno not in _READ_ONLY:
                raise
    raise _foreign_lock_error(lock)


def _foreign_lock_error(lock: Path) -> GravDepthError:
    return GravDepthError(
        f"Cannot take the lock {lock}, which is another user's. Wait for their run to end, or delete it if that died."
    )


def _release_lock(lock: Path, descriptor: int) -> None:
    """Delete and close a lock file. In a folder such as /tmp, another user's cannot be deleted, and stays."""
    with contextlib.suppress(OSError):
        lock.unlink()
    os.close(descriptor)


def _acquire_lock(lock: Path, wait: bool) -> int | None:
    """Lock a lock file, and return its descriptor, or None if the folder is read-only or supports no locks.

    The system releases the lock of a process that dies.
    """
    if sys.platform == "win32":
        return None
    import fcntl

    while True:
        descriptor = _open_lock(lock)
        if descriptor is None:
            return None
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
            # The run before us removes the file that we waited on, so make sure that this is still the one.
            if os.path.samestat(os.fstat(descriptor), os.stat(lock)):
                return descriptor
        except OSError as error:
            if error.errno in _NO_LOCKS:
                _release_lock(lock, descriptor)
                return None
            if error.errno != errno.ENOENT:
                os.close(descriptor)
                if error.errno == errno.EBADF:  # NFS locks no file that is open only for reading.
                    raise _foreign_lock_error(lock) from None
                raise
        os.close(descriptor)


def _recover(target: Path) -> None:
    """Undo an interrupted run: delete its stage, and put back a store that it had moved aside."""
    with contextlib.suppress(PermissionError):  # Another user's stage may have to stay.
        remove(_hidden_sibling(target, "part"))
    aside = _hidden_sibling(target, "old")
    if aside.exists() and not target.exists():
        aside.rename(target)
        sync_folder(target.parent)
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
    sync_folder(target.parent)
    remove(_hidden_sibling(target, "old"))


def flush(path: Path) -> None:
    """Make sure that a file, or a folder with all that is below it, has reached the disk."""
    # Windows syncs only a file that is open for writing. Elsewhere, a read-only file must do too.
    mode = "rb+" if sys.platform == "win32" else "rb"
    for entry in (path, *path.rglob("*")):
        if entry.is_dir():
            sync_folder(entry)
        elif entry.is_file():
            with open(entry, mode) as opened:
                os.fsync(opened.fileno())


def sync_folder(folder: Path) -> None:
    """Write a folder's list of names to the disk, so that a new or renamed entry outlasts a power cut.

    A failure is ignored: Windows and some network file systems cannot do this, and the rename has already happened.
    """
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
