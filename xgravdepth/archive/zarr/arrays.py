"""Prepares a new Zarr array whose chunks can be written before its metadata are."""

import base64
import json
import math
import struct
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
import zarr
from zarr.abc.buffer import Buffer

from xgravdepth.archive.blocks import attributes_of
from xgravdepth.archive.outcomes import Json
from xgravdepth.archive.scratch import Scratch
from xgravdepth.archive.zarr.blocks import Writer, ZarrArray
from xgravdepth.cf.metadata import as_builtin

LARGEST_SHARD = 32_000_000
"""The most bytes in a new shard of several chunks, uncompressed. zarr-python builds a shard in memory."""


class PendingArray(NamedTuple):
    """A new array whose metadata are not yet in the store, so that no reader sees it."""

    variable: xr.Variable
    """The values to write."""
    writer: Writer
    """Writes the chunks."""
    metadata: dict[str, Json]
    """The documents to write afterwards, by key and in order. The last one makes the array visible."""


def prepare_array(
    root: zarr.Group,
    node: str,
    variable: xr.Variable,
    scratch: Scratch | None,
    template: "ZarrArray | None" = None,
    template_dims: Sequence[Hashable] = (),
) -> PendingArray:
    """Prepare an array for a variable, without writing anything to the store.

    Parameters
    ----------
    root
        The store's root group, open for writing.
    node
        The path of the new array.
    variable
        Gives the shape, type and attributes.
    scratch
        Where the parts of a chunk wait until all are there. None on a cluster.
    template
        An array whose compression the new one takes.
    template_dims
        The names of the template's dimensions. Along these the new array takes its chunks and shards, and along the
        others the variable's Dask chunks.
    """
    zarr_format = root.metadata.zarr_format
    # zarr-python writes the metadata as soon as it creates an array. So the array is created in memory, and a second
    # one with the same metadata is pointed at the real store.
    memory: dict[str, Buffer] = {}
    in_memory = zarr.create_array(
        zarr.storage.MemoryStore(memory),
        shape=variable.shape,
        dtype=str if variable.dtype == object else variable.dtype,
        fill_value=_fill_value(variable, zarr_format),
        zarr_format=zarr_format,
        **_attribute_options(variable, zarr_format),
        **_storage_options(variable, template, template_dims),
    )
    array = zarr.Array.from_dict(root.store_path / node, in_memory.metadata.to_dict())
    if scratch is None and variable.chunks is not None:  # No two tasks may write one object.
        variable = variable.chunk(dict(zip(variable.dims, in_memory.shards or in_memory.chunks, strict=True)))
    # The reverse order puts .zattrs before .zarray.
    metadata = {key: json.loads(memory[key].to_bytes()) for key in sorted(memory, reverse=True)}
    return PendingArray(variable, Writer(array, scratch), metadata)


def _attribute_options(variable: xr.Variable, zarr_format: int) -> Json:
    """Return the keywords of `zarr.create_array` for the attributes, and the dimension names as xarray stores them."""
    dims = [str(dim) for dim in variable.dims]
    attributes = {key: as_builtin(value) for key, value in attributes_of(variable).items()}
    if zarr_format == 2:
        return {"attributes": attributes | {"_ARRAY_DIMENSIONS": dims}}
    fill = attributes.get("_FillValue")
    if variable.dtype.kind == "f" and isinstance(fill, int | float):
        # In format 3, xarray reads that of a float only as a little-endian float64 in base64.
        attributes["_FillValue"] = base64.standard_b64encode(struct.pack("<d", fill)).decode()
    return {"attributes": attributes, "dimension_names": dims}


def _storage_options(variable: xr.Variable, template: "ZarrArray | None", template_dims: Sequence[Hashable]) -> Json:
    """Return the keywords of `zarr.create_array` for the compression, the chunks and the shards."""
    dask_chunks = {dim: max(sizes) for dim, sizes in variable.chunksizes.items()}
    if template is None:
        return {"chunks": _chunk_shape(variable, dask_chunks)}
    options: Json = {"compressors": template.compressors or None}
    for keyword, shape in (("chunks", template.chunks), ("shards", template.shards)):
        if shape:
            options[keyword] = _chunk_shape(variable, dask_chunks | dict(zip(template_dims, shape, strict=False)))
    if template.shards:
        options["shards"] = _limited_shard(options["shards"], options["chunks"], variable.dtype.itemsize)
    return options


def _limited_shard(shard: tuple[int, ...], chunk: tuple[int, ...], itemsize: int) -> tuple[int, ...]:
    """Take whole chunks off a shard, along its first axes, until it has one chunk or at most `LARGEST_SHARD` bytes."""
    lengths = list(shard)
    for axis, chunk_length in enumerate(chunk):
        excess = math.ceil(math.prod(lengths) * itemsize / LARGEST_SHARD)
        chunk_count = lengths[axis] // chunk_length
        lengths[axis] = max(1, chunk_count // excess) * chunk_length
    return tuple(lengths)


def _chunk_shape(variable: xr.Variable, lengths: Mapping[Hashable, int]) -> tuple[int, ...]:
    """Return a chunk shape with the given lengths, and with the whole length of each other dimension."""
    return tuple(max(1, lengths.get(dim, size)) for dim, size in variable.sizes.items())


def _fill_value(variable: xr.Variable, zarr_format: int) -> float | None:
    """Return the array's fill value: NaN for floats, or None to give none."""
    if variable.dtype.kind != "f":
        return None
    # In format 2, xarray shows the fill value as `_FillValue`, which CF does not allow on axes and bounds.
    if zarr_format == 2 and variable.encoding.get("_FillValue") is None:
        return None
    return np.nan
