"""Locks that several users share, and renames that outlast a power cut."""

import errno
import os
import stat

import pytest

from xgravdepth import GravDepthError
from xgravdepth.archive import staging


def deny_opening_locks(monkeypatch, allowed=()):
    """Make existing lock files behave like another user's, which also works when the tests run as root."""
    real_open = os.open

    def guarded(path, flags, *args, **keywords):
        is_foreign = str(path).endswith(".lock") and os.path.exists(path) and not flags & os.O_EXCL
        if is_foreign and flags & os.O_ACCMODE not in allowed:
            raise PermissionError(errno.EACCES, "Permission denied")
        return real_open(path, flags, *args, **keywords)

    monkeypatch.setattr(os, "open", guarded)


def test_every_user_can_open_a_lock_whatever_the_umask(tmp_path):
    umask = os.umask(0o077)
    try:
        with staging.claim(tmp_path / "a.nc"):
            (lock,) = tmp_path.iterdir()
            assert stat.S_IMODE(lock.stat().st_mode) == 0o666
    finally:
        os.umask(umask)


@pytest.mark.parametrize(("allowed", "error"), [((os.O_RDONLY,), BlockingIOError), ((), GravDepthError)])
def test_another_users_lock_keeps_a_run_out(tmp_path, monkeypatch, allowed, error):
    deny_opening_locks(monkeypatch, allowed)
    with staging.claim(tmp_path / "a.nc"), pytest.raises(error), staging.claim(tmp_path / "a.nc", wait=False):
        pass
    assert not list(tmp_path.iterdir())


def test_folders_are_synced_before_and_after_the_rename(tmp_path, monkeypatch):
    target, synced = tmp_path / "a.zarr", []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append((os.fstat(descriptor).st_ino, target.exists())))
    with staging.claim(target) as stage:
        (stage / "depth").mkdir(parents=True)
        staging.publish(stage, target, None, {})
    assert ((target / "depth").stat().st_ino, False) in synced
    assert synced[-1] == (tmp_path.stat().st_ino, True)
