"""The `Store` protocol, which NetCDF and Zarr implement, and the values that a job passes to it."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeAlias

import xarray as xr

from xgravdepth.cf.groups import Group

Contents: TypeAlias = Mapping[Group, Mapping[Hashable, xr.Variable]]
"""The variables that an output is to have, for each group of its input."""


@dataclass(frozen=True, eq=False)
class Addition:
    """A result to add to one group of a file or store."""

    group: Group
    name: str
    """The name of the result's variable."""
    variables: Mapping[str, xr.Variable]
    """The result first, and then what goes with it, such as bounds."""
    described: Sequence[Hashable]
    """The variables that have the result as a coordinate."""
    links: Mapping[Hashable, object]
    """The new `coordinates` attribute of each variable for which it changes."""
    model: Hashable | None
    """The variable whose chunks and compression the result takes."""
    action: str
    """The text of the line that is added to `history`."""


class WriteCheck(NamedTuple):
    """A check of the values that are written, which can reject them before they become visible."""

    counts: object
    """Counts of valid and missing values, as nested lists of arrays. Lazy ones are computed along with the write."""
    check: Callable[[Any], None]
    """Takes the computed counts, and raises a GravDepthError to reject the result."""


class Store(Protocol):
    """An open NetCDF file or Zarr store.

    No method may lose data: after an error or a crash at any point, the store still has all that it had before.
    """

    groups: list[Group]
    """Parents before their children. The variables are as stored, and are read on demand."""
    is_folder: bool
    """True for a Zarr store, and False for a NetCDF file."""
    can_travel: bool
    """Whether its variables can be read and written in another process, as a Dask cluster requires."""

    def prepare_for_cluster(self) -> None:
        """Arrange for other processes to read and write the blocks, if `can_travel`. This replaces `groups`."""

    def has_bytes(self, count: float) -> bool:
        """Tell whether the file or store takes at least `count` bytes."""

    def copy_size(self, in_place: bool) -> int:
        """Return the bytes of disk space that `add` needs to copy the input, not counting the results."""

    def is_unfinished(self, addition: Addition) -> bool:
        """Tell whether an earlier run wrote this result, but died before it had updated the other metadata."""

    def add(
        self,
        new: Sequence[Addition],
        unfinished: Sequence[Addition],
        approval: WriteCheck,
        stage: Path | None,
        in_place: bool,
    ) -> None:
        """Write a copy of the input that has the results added.

        Parameters
        ----------
        new
            The results to write.
        unfinished
            Results that are there already, but for which `is_unfinished` holds.
        approval
            The check that the new values have to pass.
        stage
            The temporary path for the copy, which the caller renames to the output. None in place at a URL.
        in_place
            Whether the input is the output. A format that can do so safely may then add to the input itself, and
            leave nothing at `stage`.
        """

    def cannot_carry(self, contents: Contents) -> list[tuple[Group | None, Hashable]]:
        """List what `create` cannot copy, by group and name. The group is None for what is no group's variable."""

    def create(self, contents: Contents, actions: Sequence[str], approval: WriteCheck, stage: Path) -> None:
        """Write a new file or store in the format of this one.

        Parameters
        ----------
        contents
            The variables of each group.
        actions
            The lines to add to `history`.
        approval
            The check that the new values have to pass.
        stage
            The temporary path to write at, which the caller renames to the output.
        """
