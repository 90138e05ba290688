"""What is asked of each input, and what became of it."""

import errno
from dataclasses import dataclass, field
from typing import Any, Literal

from xgravdepth.archive.locations import Task, redacted
from xgravdepth.datasets.reports import GroupReports
from xgravdepth.errors import GravDepthError

_REMEDIES = {
    errno.ENOSPC: "Make room on the disk, and run again.",
    errno.EDQUOT: "Make room within your quota, and run again.",
    errno.EFBIG: "The disk or a limit does not allow a file this large; write elsewhere.",
    errno.EACCES: "Check the permissions, or write elsewhere with -o.",
    errno.EPERM: "Check the permissions, or write elsewhere with -o.",
    errno.EROFS: "Write elsewhere with -o.",
}


@dataclass(frozen=True)
class Request:
    operation: str
    options: Any
    overwrite: bool = False
    dry_run: bool = False


@dataclass(frozen=True)
class Outcome:
    task: Task
    status: Literal["done", "skipped", "planned", "failed"]
    results: list[dict[str, Any]] = field(default_factory=list)
    """For each group, what was made of what."""
    notices: list[str] = field(default_factory=list)
    error: str | None = None
    reports: GroupReports[Any] | None = None


def failure(task: Task, error: BaseException) -> Outcome:
    if isinstance(error, GravDepthError):
        message = str(error)
    elif isinstance(error, OSError):
        remedy = _REMEDIES.get(error.errno or 0, "Check the path and the access to it, and run again.")
        message = f"Could not read or write: {error.strerror or error}. {remedy}"
    elif isinstance(error, MemoryError):
        message = "Ran out of memory. Use fewer --jobs, or work on a part of the dataset in Python."
    elif type(error) is RuntimeError:  # How netCDF4 reports every failure of the library.
        message = f"Could not write ({error}). The disk may be full, or the file unable to take the result."
    else:
        message = f"Stopped by {type(error).__name__}: {error}. Check the input and the access to it."
    return Outcome(task, "failed", error=redacted(message, (task.input, task.output)))
