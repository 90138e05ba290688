"""Reads and updates the extra metadata of NCZarr, the NetCDF library's own flavour of Zarr format 2.

In NCZarr each group lists its dimensions and its arrays, and the library sees no array that is not listed. The format
is that of docs/nczarr.md in netcdf-c.
"""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

from xgravdepth.archive.outcomes import Json
from xgravdepth.archive.zarr.documents import Documents, node_path
from xgravdepth.archive.zarr.json_text import is_same_json


class _Dialect(NamedTuple):
    """Where, and under what names, some releases of the NetCDF library keep their metadata."""

    group_file: str
    """The document of a group that holds them."""
    group_key: str
    """Their key in that document."""
    array_file: str
    """The document of an array that holds them."""
    array_key: str
    """Their key in that document."""
    dimensions_key: str
    """The key of a group's dimensions and their sizes."""
    arrays_key: str
    """The key of a group's list of arrays."""
    references_key: str
    """The key of an array's list of dimensions, each as an absolute path."""
    types_key: str = "_nczarr_attr"
    """The key in `.zattrs` under which the NetCDF types of the attributes are listed."""


_CURRENT = _Dialect(
    group_file=".zattrs",
    group_key="_nczarr_group",
    array_file=".zattrs",
    array_key="_nczarr_array",
    dimensions_key="dimensions",
    arrays_key="arrays",
    references_key="dimension_references",
)
_UP_TO_4_9_2 = _Dialect(
    group_file=".zgroup",
    group_key="_nczarr_group",
    array_file=".zarray",
    array_key="_nczarr_array",
    dimensions_key="dims",
    arrays_key="vars",
    references_key="dimrefs",
)
_EARLIEST = _Dialect(
    group_file=".zgroup",
    group_key="_NCZARR_GROUP",
    array_file=".zarray",
    array_key="_NCZARR_ARRAY",
    types_key="_NCZARR_ATTR",
    dimensions_key="dims",
    arrays_key="vars",
    references_key="dimrefs",
)


def without_nczarr_keys(attributes: Mapping[str, object]) -> dict[Hashable, object]:
    """Return a node's attributes without those in which NCZarr keeps its own metadata."""
    return {key: value for key, value in attributes.items() if not key.lower().startswith("_nczarr_")}


def _detect_dialect(documents: Documents) -> _Dialect | None:
    """Return the dialect of the store's root group, or None if the store is not NCZarr."""
    if documents.format != 2:
        return None
    root_files = {key: documents.read(key) or {} for key in (".zattrs", ".zgroup")}
    for dialect in (_CURRENT, _UP_TO_4_9_2, _EARLIEST):
        if dialect.group_key in root_files[dialect.group_file]:
            return dialect
    return None


class NczarrMetadata:
    """The NCZarr metadata of a store. If the store is not NCZarr, the methods find nothing and change nothing."""

    def __init__(self, documents: Documents) -> None:
        self._documents = documents
        self._dialect = _detect_dialect(documents)

    @property
    def is_present(self) -> bool:
        """Whether the store is NCZarr."""
        return self._dialect is not None

    def members(self, group: str) -> list[str]:
        """Return the names of the arrays and groups that a group lists."""
        dialect = self._dialect
        if dialect is None:
            return []
        _, listing = self._read_group(dialect, group)
        return [*listing[dialect.arrays_key], *listing.get("groups", ())]

    def dimensions_of(self, array: str) -> list[str] | None:
        """Return the names of an array's dimensions, or None if NCZarr does not give them.

        The list is empty for a scalar, although that is stored as one value along one dimension.
        """
        dialect = self._dialect
        if dialect is None:
            return None
        document = self._documents.read(array, dialect.array_file) or {}
        references = document.get(dialect.array_key, {}).get(dialect.references_key)
        if references is None:
            return None
        return [reference.rpartition("/")[2] for reference in references]

    def annotate_array(
        self, group: str, sizes: Mapping[Hashable, int], metadata: dict[str, Json], original: Json | None = None
    ) -> None:
        """Add NCZarr's metadata to a new array, and define in the store those of its dimensions that are missing.

        Parameters
        ----------
        group
            The group that will hold the array.
        sizes
            The array's dimensions and their sizes.
        metadata
            The array's documents by key, which are not written yet. They are changed in place.
        original
            The `.zattrs` of the array that it derives from. An attribute with the same value keeps its NetCDF type,
            which the library would otherwise guess.
        """
        dialect = self._dialect
        if dialect is None:
            return
        references = [self._find_or_define_dimension(dialect, group, str(dim), size) for dim, size in sizes.items()]
        annotation: Json = {dialect.references_key: references, "storage": "chunked"}
        if not sizes:  # The library knows no array without dimensions. The one chunk has the same key either way.
            metadata[".zarray"] |= {"shape": [1], "chunks": [1]}
            metadata[".zattrs"]["_ARRAY_DIMENSIONS"] = ["_scalar_"]
            if dialect is _CURRENT:
                annotation["scalar"] = 1
            else:
                annotation["storage"] = "scalar"
        metadata[dialect.array_file][dialect.array_key] = annotation

        attributes, original = metadata[".zattrs"], original or {}
        types = original.get(dialect.types_key, {}).get("types", {})
        kept = [key for key in attributes if key in types and is_same_json(attributes[key], original.get(key))]
        attributes[dialect.types_key] = {"types": {key: types[key] for key in kept}}

    def set_listed(self, group: str, is_listed: Mapping[str, bool]) -> None:
        """Add to a group's list of arrays the names that map to True, and remove those that map to False."""
        dialect = self._dialect
        if dialect is None:
            return
        document, listing = self._read_group(dialect, group)
        old = listing[dialect.arrays_key]
        new = [name for name in dict.fromkeys([*old, *is_listed]) if is_listed.get(name, True)]
        if new != old:
            listing[dialect.arrays_key] = new
            self._documents.write(document, group, dialect.group_file)

    def _read_group(self, dialect: _Dialect, group: str) -> tuple[Json, Json]:
        """Return a group's whole document, and the part of it that lists the dimensions and the arrays."""
        document = self._documents.read(group, dialect.group_file) or {}
        listing: Json = {dialect.dimensions_key: {}, dialect.arrays_key: []} | document.get(dialect.group_key, {})
        document[dialect.group_key] = listing
        return document, listing

    def _find_or_define_dimension(self, dialect: _Dialect, group: str, dim: str, size: int) -> str:
        """Return the absolute path of a dimension: the nearest of this name if it has this size, or else a new one."""
        parts = group.split("/") if group else []
        for nesting in range(len(parts), -1, -1):
            ancestor = "/".join(parts[:nesting])
            _, listing = self._read_group(dialect, ancestor)
            entry = listing[dialect.dimensions_key].get(dim)
            if entry is None:
                continue
            listed_size = entry["size"] if isinstance(entry, dict) else entry
            if listed_size == size:
                return "/" + node_path(ancestor, dim)
            break  # It hides any dimension of this name further up.

        document, listing = self._read_group(dialect, group)
        listing[dialect.dimensions_key][dim] = size
        self._documents.write(document, group, dialect.group_file)
        return "/" + node_path(group, dim)
