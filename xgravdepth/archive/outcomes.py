"""What is asked of each input, and what became of it."""

import errno
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from xgravdepth.archive.locations import for_display, redacted
from xgravdepth.archive.tasks import FileTask
from xgravdepth.datasets.operations import REGRID_OPERATIONS, REPORT_OPERATIONS
from xgravdepth.datasets.reports.showing import Report
from xgravdepth.errors import GravDepthError
from xgravdepth.options import Options

Json: TypeAlias = dict[str, Any]
Status: TypeAlias = Literal["done", "skipped", "planned", "passed_over", "failed", "disagrees"]
"""See `Outcome.status`. Only `check` gives "disagrees"."""

_REMEDIES = {
    errno.ENOSPC: "Make room on the disk, and run again.",
    errno.EDQUOT: "Make room within your quota, and run again.",
    errno.EFBIG: "The disk or a limit does not allow a file this large; write elsewhere.",
    errno.EACCES: "Check the permissions, or write elsewhere with `output=`.",
    errno.EPERM: "Check the permissions, or write elsewhere with `output=`.",
    errno.EROFS: "Write elsewhere with `output=`.",
}


@dataclass(frozen=True)
class Request:
    """What to do with each input of a batch. It is pickled and sent to the workers."""

    operation: str
    """The name of the function on datasets, and of its entry in the table of operations."""
    options: Options
    overwrite: bool = False
    """Whether an output that is not this run's result may be replaced."""
    dry_run: bool = False
    """Whether to convert and report without writing."""
    strict: bool = False
    """Whether a warning fails the input."""

    @property
    def is_report(self) -> bool:
        """Whether the operation only reads, as `inspect` and `check` do."""
        return self.operation in REPORT_OPERATIONS

    @property
    def is_regridding(self) -> bool:
        """Whether the operation writes a new dataset on other levels."""
        return self.operation in REGRID_OPERATIONS


@dataclass(frozen=True)
class Outcome:
    """What became of one input. The attributes are the keys of its entry in the command's JSON report."""

    input: str
    """The path, or the URL with its secrets hidden."""
    output: str | None
    """The path that the result goes to. None in place."""
    status: Status
    """"done", "skipped" if it was done before, "planned" in a dry run, "passed_over" or "failed"."""
    results: list[Json] = field(default_factory=list)
    """For each group, the new variable and the inputs that it came from."""
    warnings: list[str] = field(default_factory=list)
    """The text of each warning, once."""
    error: str | None = None
    """The cause and the remedy, if it failed."""
    notes: list[str] = field(default_factory=list)
    """Remarks on what is routine, such as a name that was taken. They fail no strict run."""


@dataclass
class JobRecord:
    """What a job records about one input while it runs: the fields of an `Outcome`, and what the command also shows."""

    task: FileTask
    status: Status = "done"
    results: list[Json] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    error: str | None = None
    reports: Mapping[str, Report] = field(default_factory=dict)
    """The reports of `inspect` or `check`, by the path of their group."""
    quoted: set[str] = field(default_factory=set)
    """Names and attributes of the input that look like a keyword. The command must not print them as flags."""

    @property
    def outcome(self) -> Outcome:
        """The public form of this record."""
        return Outcome(
            input=for_display(self.task.input),
            output=for_display(self.task.output) if self.task.output else self.task.output,
            status=self.status,
            results=self.results,
            warnings=list(dict.fromkeys(self.warnings)),
            error=self.error,
            notes=list(dict.fromkeys(self.notes)),
        )

    def failed(self, error: BaseException) -> "JobRecord":
        """Return the record of this job's failure, which keeps the warnings so far and drops the results."""
        message = redacted(_error_message(error), (self.task.input, self.task.output))
        return JobRecord(self.task, "failed", warnings=self.warnings, error=message, quoted=self.quoted)


def _error_message(error: BaseException) -> str:
    """Turn any exception into a message with a cause and a remedy."""
    if isinstance(error, GravDepthError):
        return str(error)
    if isinstance(error, OSError):
        remedy = _REMEDIES.get(error.errno or 0, "Check the path and the access to it, and run again.")
        return f"Could not read or write: {error.strerror or error}. {remedy}"
    if isinstance(error, MemoryError):
        return "Ran out of memory. Lower `jobs=`, or work on a part of the dataset in Python."
    return f"Stopped by {type(error).__name__}: {error}. Check the input and the access to it."
