"""The `Store` protocol for a Zarr store, which unlike a NetCDF file can gain an array without being copied."""

from collections.abc import Hashable, Sequence
from pathlib import Path

import zarr

from xgravdepth.archive import limits
from xgravdepth.archive.scratch import Scratch
from xgravdepth.archive.store import Addition, Contents, WriteCheck
from xgravdepth.archive.zarr import copying, reading, sizes, writing
from xgravdepth.archive.zarr.appending import Appender
from xgravdepth.archive.zarr.documents import Documents, node_path
from xgravdepth.archive.zarr.nczarr import NczarrMetadata
from xgravdepth.cf.groups import Group
from xgravdepth.errors import GravDepthError


class ZarrStore:
    """An open Zarr store. The `Store` protocol describes the methods in full.

    Parameters
    ----------
    location
        The store's local path or URL.
    scratch
        Where the chunks wait that several blocks read or write.

    Raises
    ------
    GravDepthError
        If there is no readable Zarr group there, or an array claims to be far larger than the store.
    """

    is_folder = True
    can_travel = True

    def __init__(self, location: str, scratch: Scratch) -> None:
        self._scratch: Scratch | None = scratch
        self.documents = documents = Documents(location)
        self._nczarr = nczarr = NczarrMetadata(documents)
        self.nodes = reading.open_nodes(documents, nczarr)
        self._uncounted_sizes = (
            sizes.sampled_sizes(documents, self.nodes) if documents.is_remote else sizes.local_sizes(documents)
        )
        self._counted_bytes = 0.0
        for path, array in self.nodes.items():
            if isinstance(array, zarr.Array):
                dims = [f"axis {axis}" for axis in range(array.ndim)]
                limits.require_stored(f"`{path}`", dims, array.shape, array.shards or array.chunks, self.has_bytes)
        self.groups = reading.read_groups(self.nodes, nczarr, documents.is_remote, scratch)

    def prepare_for_cluster(self) -> None:
        """Give up the scratch space, which other processes cannot share, and make each chunk a block of its own."""
        self._scratch = None
        self.groups = reading.read_groups(self.nodes, self._nczarr, self.documents.is_remote, None)

    def has_bytes(self, count: float) -> bool:
        """Return whether the store holds at least `count` bytes. It measures no more files than that takes."""
        while self._counted_bytes < count:
            size = next(self._uncounted_sizes, None)
            if size is None:
                return False
            self._counted_bytes += size
        return True

    def copy_size(self, in_place: bool) -> int:
        """Return the bytes that `add` copies. A remote store is too slow to measure, and counts as 0."""
        if in_place or self.documents.is_remote:
            return 0
        return sum(sizes.local_sizes(self.documents))

    def is_unfinished(self, addition: Addition) -> bool:
        """Return whether a run was interrupted while it added this result."""
        return Appender(self.documents, self.nodes).is_unfinished(addition)

    def add(
        self,
        new: Sequence[Addition],
        unfinished: Sequence[Addition],
        approval: WriteCheck,
        stage: Path | None,
        in_place: bool,
    ) -> None:
        """Add the new results and finish the unfinished ones, in the store itself or in a copy of it at `stage`."""
        documents = self.documents
        if stage and not in_place:
            copying.copy_node(documents, self.nodes, "", stage)
            documents = Documents(str(stage), is_staged=True)
        elif documents.is_on_web:
            raise GravDepthError("A store on a web server cannot be changed in place. Write a copy with `output=`.")
        appender = Appender(documents, self.nodes)
        for addition in unfinished:
            appender.finish(addition)
        appender.append(new, approval, self._scratch)

    def cannot_carry(self, contents: Contents) -> list[tuple[Group | None, Hashable]]:
        """Return what `create` would lose: the arrays without dimension names whose name a new variable takes."""
        return [(None, name) for group, name in self._arrays_without_dims() if name in contents[group]]

    def create(self, contents: Contents, actions: Sequence[str], approval: WriteCheck, stage: Path) -> None:
        """Write a new local store at `stage`, in the format of this one."""
        extra_arrays = [
            node_path(group.path, name) for group, name in self._arrays_without_dims() if name not in contents[group]
        ]
        writing.write_new_store(
            self.documents, self.nodes, contents, extra_arrays, actions, approval, stage, self._scratch
        )

    def _arrays_without_dims(self) -> list[tuple[Group, str]]:
        """Return the group and name of each array that is no variable, because its dimensions have no names."""
        return [
            (group, name)
            for group in self.groups
            for name in sorted(group.reserved)
            if isinstance(self.nodes[node_path(group.path, name)], zarr.Array)
        ]
