"""Chooses the chunks of a result: those of the user's data, or blocks of a file that the command has opened."""

import math
import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from xgravdepth.cf.chunked_arrays import is_chunked_variable
from xgravdepth.cf.decoding import drop_metadata, to_base_variable
from xgravdepth.cf.groups import Group
from xgravdepth.cf.metadata import Name, Sizes
from xgravdepth.errors import GravDepthError
from xgravdepth.wrappers import dask_layers
from xgravdepth.wrappers.elementwise import is_chunked, sizes_of

Chunks: TypeAlias = dict[Name, tuple[int, ...]]

BLOCK = 900_000
"""How many values of a file are worked on at a time."""

# A chunk on disk of up to this many blocks stays whole. A larger one is cut into parts of `_BLOCKS_IN_PART`.
_BLOCKS_IN_WHOLE_CHUNK = 5
_BLOCKS_IN_PART = 2
# A track or table of more blocks than this is not taken as one piece.
_BLOCKS_IN_LONG_TABLE = 4
# When a dimension is joined into one chunk, the chunks may grow to this many blocks before the others are cut.
_BLOCKS_IN_JOINED_CHUNK = 16


class NeedsDaskError(GravDepthError):
    """The layout of the data needs a graph that only Dask can express, and the data are another chunked array."""


def is_long_table(size: int) -> bool:
    """Return whether a table has too many samples to be worked on in one piece."""
    return size > _BLOCKS_IN_LONG_TABLE * BLOCK


@dataclass(frozen=True, eq=False)
class ChunkPolicy:
    """Decides whether an array of a group is computed in memory, and otherwise in which chunks.

    Attributes
    ----------
    group
        If it has chunked variables, every result is chunked like its largest data variable, also a result of NumPy
        coordinates alone: 75 levels on a latitude grid of 3000 × 4000 points would take 7 GB.
    is_on_disk
        The group is a file that the command has opened. Its values may be read whenever they are needed, and large
        variables are cut into blocks that follow the chunks on disk.
    unchunked_dim
        A dimension that the blocks of a file never cut, because a column operation will need it whole.
    cuts_large_chunks
        A chunk on disk that is larger than a block is always cut, since sorting samples takes much memory.
    """

    group: Group
    is_on_disk: bool = False
    unchunked_dim: Name | None = None
    cuts_large_chunks: bool = False

    @cached_property
    def _chunked_variables(self) -> list[xr.Variable]:
        """The group's chunked variables, ending with the largest data variable, whose chunks a result takes."""
        group = self.group
        visible = group.own if self.is_on_disk else group.variables
        chunked = {name: variable for name, variable in visible.items() if is_chunked_variable(variable)}

        def priority(name: Name) -> tuple[bool, bool, int]:
            return name in group.external_variables, name in group.coordinates, -chunked[name].size

        return [drop_metadata(chunked[name]) for name in sorted(chunked, key=priority)[::-1]]

    @cached_property
    def _example_array(self) -> Any:
        """One chunked array of the group or of the options, which shows the kind in use. None if there is none."""
        given = (variable for _, variable in self.group.given.values() if is_chunked_variable(variable))
        example = next(iter(self._chunked_variables), None)
        if example is None:
            example = next(map(drop_metadata, given), None)
        return None if example is None else example.data

    @property
    def has_chunked_data(self) -> bool:
        """Whether the group, or an array among the options, came chunked."""
        return self._example_array is not None

    @property
    def reads_file_in_blocks(self) -> bool:
        """Whether the chunks are blocks of a file, and not the chunks of arrays that came chunked."""
        return self.is_on_disk and not self._chunked_variables

    @property
    def array_type(self) -> str:
        """xarray's name for the kind of chunked array in use, such as "dask" or "cubed"."""
        return type(self._example_array).__module__.partition(".")[0] if self._uses_other_library else "dask"

    @property
    def _uses_other_library(self) -> bool:
        return self.has_chunked_data and not hasattr(self._example_array, "__dask_graph__")

    def require_dask(self, purpose: str, remedy: str = "") -> None:
        """Raise `NeedsDaskError` unless chunked data are Dask arrays. `purpose` begins the message."""
        if self._uses_other_library:
            raise NeedsDaskError(
                f"{purpose} needs Dask, and the data are {self.array_type} arrays. {remedy}"
                "Otherwise load the data, or chunk them with Dask."
            )

    def chunks_for(
        self, sizes: Sizes, variables: Sequence[xr.Variable] = (), core_dim: Name | None = None
    ) -> Chunks | None:
        """Return the chunks of an array, or None to compute it in memory.

        Parameters
        ----------
        sizes
            The dimensions of the array.
        variables
            What it is computed from. Their chunks serve along dimensions that the group does not chunk.
        core_dim
            A dimension that must be in one chunk.
        """
        chunked = [variable for variable in variables if is_chunked(variable)]
        if not self.reads_file_in_blocks:
            chunked += self._chunked_variables
            return _chunks_like(sizes, chunked, core_dim) if chunked else None
        if math.prod(sizes.values()) <= BLOCK and not chunked:
            return None
        template = self.group.template_variable(sizes)
        on_disk = dict(zip(template.dims, template.encoding.get("chunksizes") or (), strict=False)) if template else {}
        if self.cuts_large_chunks:
            on_disk = {dim: _part_length(n, sizes[dim], math.ceil(n / BLOCK)) for dim, n in on_disk.items()}
        ordered = {dim: sizes[dim] for dim in self.group.ordered_dims(sizes)}
        return _file_blocks(ordered, on_disk, {core_dim, self.unchunked_dim})

    def rechunk(self, variable: xr.Variable, chunks: Chunks) -> xr.Variable:
        """Return the variable in these chunks. A scalar stays as it is."""
        wanted = {dim: chunks[dim] for dim in variable.dims}
        if dict(variable.chunksizes) == wanted:
            return variable
        settings: dict[str, Any] = {}
        if self._uses_other_library:
            # Cubed combines only arrays that share one specification of their resources.
            spec = getattr(self._example_array, "spec", None)
            settings = {"chunked_array_type": self.array_type, "from_array_kwargs": {"spec": spec} if spec else {}}
        with warnings.catch_warnings(action="ignore"):  # xarray warns of chunks that differ from those on disk.
            return variable.chunk(wanted, **settings)

    def chunk_like_data(self, variable: xr.Variable) -> xr.Variable:
        """Return a computed variable in the chunks of the data, or as it is if the data are in memory."""
        chunks = self.chunks_for(sizes_of([variable]), [variable])
        return variable if chunks is None else self.rechunk(variable, chunks)

    def chunk_if_large(self, variable: xr.Variable) -> xr.Variable:
        """Return a variable of the group, chunked if it is too large to read before the user asks."""
        if variable.size <= BLOCK:
            return variable
        variable = to_base_variable(variable)
        if variable.chunks is not None:
            return variable
        chunks = self.chunks_for(variable.sizes)
        return variable if chunks is None else self.rechunk(variable, chunks)

    def arange(self, dim: Name, size: int) -> xr.Variable:
        """Return the position of each sample along a dimension, chunked like the data."""
        chunks = self.chunks_for({dim: size})
        if chunks is None or self._uses_other_library:
            return xr.Variable((dim,), np.arange(size))
        return xr.Variable((dim,), dask_layers.arange(chunks[dim]))


def _chunks_like(sizes: Sizes, chunked: Sequence[xr.Variable], core_dim: Name | None) -> Chunks:
    """Along each dimension, take the chunks of the last variable that has it. `core_dim` is in one chunk."""
    known = {dim: chunks for variable in chunked for dim, chunks in variable.chunksizes.items()}
    known = {dim: known[dim] for dim, size in sizes.items() if dim in known and sum(known[dim]) == size}
    wanted: dict[Name, object] = {}
    default = "auto" if all(sizes.values()) else -1  # Dask cannot size the chunks of an empty array.
    for dim, size in sizes.items():
        wanted[dim] = -1 if dim == core_dim or not size else known.get(dim, default)
    if len(known.get(core_dim, ())) > 1:
        wanted |= _cuts_for_joining(sizes, known, core_dim)
    return dict(zip(sizes, dask_layers.normalize_chunks(tuple(wanted.values()), tuple(sizes.values())), strict=True))


def _cuts_for_joining(sizes: Sizes, known: Chunks, core_dim: Name) -> dict[Name, int]:
    """Return shorter chunks for the other dimensions, where joining `core_dim` would make a chunk too large."""
    lengths = {dim: max(known.get(dim, (size,))) for dim, size in sizes.items()}
    limit = max(math.prod(lengths.values()), _BLOCKS_IN_JOINED_CHUNK * BLOCK)
    lengths[core_dim] = sizes[core_dim]
    cuts = {}
    for dim in sizes:
        excess = math.ceil(math.prod(lengths.values()) / limit)
        if dim != core_dim and excess > 1:
            cuts[dim] = lengths[dim] = max(1, lengths[dim] // excess)
    return cuts


def _file_blocks(sizes: Sizes, on_disk: Sizes, unchunked: Collection[Name]) -> Chunks:
    """Return blocks of whole chunks of a file, grown from the last dimension to about `BLOCK` values."""
    shape = {dim: max(1, size if dim in unchunked else min(size, on_disk.get(dim, 1))) for dim, size in sizes.items()}
    # Only huge chunks are cut: a chunk that several blocks share has to wait in scratch space, and a result takes
    # the shape of the blocks for its own chunks on disk.
    if math.prod(shape.values()) > _BLOCKS_IN_WHOLE_CHUNK * BLOCK:
        for dim in sizes:
            if dim not in unchunked:
                parts = math.ceil(math.prod(shape.values()) / (_BLOCKS_IN_PART * BLOCK))
                shape[dim] = _part_length(shape[dim], sizes[dim], parts)
    for dim in reversed(list(sizes)):
        chunks_in_block = max(1, BLOCK // math.prod(shape.values()))
        shape[dim] = max(1, min(sizes[dim], shape[dim] * chunks_in_block))
    return {dim: _regular_chunks(size, shape[dim]) for dim, size in sizes.items()}


def _regular_chunks(size: int, length: int) -> tuple[int, ...]:
    """Cut a dimension into chunks of one length, and a shorter last one if need be."""
    count, remainder = divmod(size, length)
    if remainder or not size:
        return (*[length] * count, remainder)
    return (length,) * count


def _part_length(chunk: int, size: int, parts: int) -> int:
    """Return the length that cuts a chunk into about so many parts."""
    length = math.ceil(chunk / parts)
    if chunk < size:  # More chunks follow, and a length that divides the chunk keeps each block within one.
        for divisor in range(length, length // 2, -1):
            if chunk % divisor == 0:
                return divisor
    return length
