"""Reads and edits the files and JSON metadata documents of a Zarr store, and leaves what is not edited as it is.

zarr-python is not used for this, because it would write each document afresh from its own model of it, and would
consolidate the whole store again.
"""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from http import HTTPStatus
from pathlib import Path
from typing import Literal

import fsspec

from xgravdepth.archive import permissions, remote
from xgravdepth.archive.locations import is_remote
from xgravdepth.archive.outcomes import Json
from xgravdepth.archive.staging import flush, sync_folder
from xgravdepth.archive.zarr import json_text
from xgravdepth.archive.zarr.leftovers import UNFINISHED_MARKER, is_temporary
from xgravdepth.cf.attributes import history_with
from xgravdepth.errors import GravDepthError

V2_METADATA_KEYS = (".zarray", ".zgroup", ".zattrs", ".zmetadata")
METADATA_KEYS = ("zarr.json", *V2_METADATA_KEYS)


def node_path(*parts: object) -> str:
    """Join paths and names into the path of a node: `node_path("/run/a", "depth")` is "run/a/depth"."""
    stripped = [str(part).strip("/") for part in parts]
    return "/".join(part for part in stripped if part)


class Documents:
    """The files and metadata documents of one Zarr store.

    Parameters
    ----------
    location
        The store's local path or URL.
    is_staged
        Whether it is an output under its temporary name, which is no part of any store that it lies in.

    Attributes
    ----------
    is_remote
        Whether the location is a URL.
    is_on_web
        Whether it is on a web server, which is read-only and may be unable to list folders.
    filesystem, root
        The fsspec file system, and the store's path in it.
    format
        The Zarr format, 2 or 3.
    array_key, attributes_key
        The names of the documents that hold an array's layout and a node's attributes, in this format.
    """

    def __init__(self, location: str, is_staged: bool = False) -> None:
        self.location = location
        self._is_staged = is_staged
        self.is_remote = is_remote(location)
        self.is_on_web = remote.is_web(location)
        if self.is_remote:
            self.filesystem, self.root = remote.file_system(location)
        else:
            self.filesystem, self.root = fsspec.filesystem("file"), os.path.abspath(location)
        self.format: Literal[2, 3] = 3 if self.read("zarr.json") is not None else 2
        self.array_key = "zarr.json" if self.format == 3 else ".zarray"
        self.attributes_key = "zarr.json" if self.format == 3 else ".zattrs"
        self._consolidated_key = "zarr.json" if self.format == 3 else ".zmetadata"

    def path(self, *parts: str) -> str:
        """Return the path in the file system of a node or a key, which may be given in parts."""
        return "/".join(part for part in (self.root, *parts) if part)

    def read(self, *key: str) -> Json | None:
        """Return the document at a key, which may be given in parts, or None if there is none.

        Raises
        ------
        GravDepthError
            If the document is not a JSON object, or a remote store cannot be reached.
        """
        return self._load(self.path(*key))

    def _load(self, path: str) -> Json | None:
        content = self._read_bytes(path)
        if content is None:
            return None
        with suppress(ValueError, RecursionError):
            document = json_text.parse(content)
            if isinstance(document, dict):
                return document
        name = path.removeprefix(self.root).strip("/")
        raise GravDepthError(f"The store's document `{name}` is damaged: it is no JSON object. Fetch the store again.")

    def _read_bytes(self, path: str) -> bytes | None:
        """Return the content of a file, or None if it is absent."""
        try:
            content: bytes = self.filesystem.cat_file(path)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except Exception as error:
            # A bucket that may not be listed says "forbidden" of every key that it lacks.
            if self.is_on_web and getattr(error, "status", None) == HTTPStatus.FORBIDDEN:
                return None
            if not self.is_remote or isinstance(error, PermissionError):
                raise
            raise remote.unreachable(error) from None
        return content

    def is_group(self, path: str) -> bool:
        """Return whether there is a group at a path in the file system, which may lie above the store's root."""
        if self.format == 2:
            return self._load(f"{path}/.zgroup") is not None
        return (self._load(f"{path}/zarr.json") or {}).get("node_type") == "group"

    def write(self, document: Json, *key: str) -> None:
        """Write a document atomically at a key, which may be given in parts."""
        self._save(document, self.path(*key))

    def _save(self, document: Json, path: str) -> None:
        content = json_text.serialize(document)
        if self.is_remote:  # An object store replaces an object in one step by itself.
            self.filesystem.pipe_file(path, content)
            return
        target, stage = Path(path), Path(f"{path}.xgravdepth")
        stage.parent.mkdir(exist_ok=True)
        try:
            with open(stage, "wb") as file:
                _set_permissions(stage, target)
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            stage.replace(target)
        finally:
            stage.unlink(missing_ok=True)
        sync_folder(target.parent)

    def keys(self, node: str) -> list[str]:
        """Return the keys of all files below a node, relative to it, without objects that only mark a folder."""
        self.filesystem.invalidate_cache()
        prefix = self.path(node) + "/"
        keys = [path.removeprefix(prefix) for path in self.filesystem.find(self.path(node)) if path.startswith(prefix)]
        return [key for key in keys if {"", ".", ".."}.isdisjoint(key.split("/"))]

    def delete(self, node: str, keep: tuple[str, ...] = ()) -> None:
        """Delete the files below a node, except for the keys in `keep`."""
        for key in sorted(self.keys(node), key=_deletion_order):
            if key not in keep:
                self.filesystem.rm_file(self.path(node, key))
        if not self.is_remote:
            _remove_empty_folders(self.path(node))

    def copy_chunks(self, node: str, destination: str) -> None:
        """Copy an array's chunks, without its metadata, to another node."""
        for key in self.keys(node):
            if key in METADATA_KEYS or is_temporary(key):
                continue
            if not self.is_remote:
                os.makedirs(os.path.dirname(self.path(destination, key)), exist_ok=True)
            self.filesystem.cp_file(self.path(node, key), self.path(destination, key))

    def flush(self, node: str) -> None:
        """Make sure that the files below a local node, their names and the node's own name have reached the disk."""
        if self.is_remote:
            return
        top = Path(self.path(node))
        flush(top)
        sync_folder(top.parent)

    def attributes(self, node: str) -> Json:
        """Return a node's attributes, as they are in the store at this moment."""
        document = self.read(node, self.attributes_key) or {}
        return document.get("attributes", {}) if self.format == 3 else document

    def set_attribute(self, node: str, key: str, value: object) -> None:
        """Set an attribute of a node, or remove it if the value is empty. Nothing is written if nothing changes."""
        document = self.read(node, self.attributes_key) or {}
        attributes = document.setdefault("attributes", {}) if self.format == 3 else document
        if attributes.get(key, "") == value:
            return
        if value:
            attributes[key] = value
        else:
            attributes.pop(key, None)
        self.write(document, node, self.attributes_key)

    def add_history(self, action: str) -> None:
        """Add a line to the root's `history`. A value that is neither text nor a list becomes a list's first entry."""
        history = self.attributes("").get("history")
        if not isinstance(history, str | list | None):
            history = [history]
        self.set_attribute("", "history", history_with(history, action))

    def read_consolidated(self, group_path: str) -> tuple[Json, Json]:
        """Read the consolidated metadata of the group at a path in the file system.

        Returns
        -------
        document : dict
            The whole document that holds them.
        entries : dict
            The part of `document` that has a copy of each node's metadata. Empty if the group is not consolidated.
        """
        document = self._load(f"{group_path}/{self._consolidated_key}") or {}
        consolidated = (document.get("consolidated_metadata") or {}) if self.format == 3 else document
        return document, consolidated.get("metadata") or {}

    def is_consolidated(self, group: str) -> bool:
        """Return whether a group or one of its ancestors has consolidated metadata."""
        return any(self.read_consolidated(path)[1] for path in self._group_and_ancestors(group))

    def consolidate(self, group: str, nodes: Sequence[str], absent: Sequence[str] = ()) -> None:
        """Update some entries in the consolidated metadata of a group and its ancestors, wherever they have any.

        Parameters
        ----------
        group
            The group in which something has changed.
        nodes
            The nodes whose entries are copied afresh from their own documents.
        absent
            The nodes whose entries are removed.
        """
        changes = self._read_changes(nodes, absent)
        for group_path in self._group_and_ancestors(group):
            document, entries = self.read_consolidated(group_path)
            if entries:
                self._update_entries(entries, group_path, changes)
                self._save(document, f"{group_path}/{self._consolidated_key}")

    def consolidate_above(self, nodes: Sequence[str]) -> None:
        """Make the consolidated metadata of the groups above the root list these nodes of the store, and no others."""
        changes = self._read_changes(nodes)
        for group_path in self._group_and_ancestors(""):
            document, entries = self.read_consolidated(group_path)
            if group_path == self.root or not entries:
                continue
            before = json_text.serialize(document)
            for name in list(entries):
                if f"{group_path}/{name}/".startswith(f"{self.root}/"):
                    del entries[name]
            self._update_entries(entries, group_path, changes)
            if json_text.serialize(document) != before:
                self._save(document, f"{group_path}/{self._consolidated_key}")

    def _read_changes(self, nodes: Sequence[str], absent: Sequence[str] = ()) -> dict[tuple[str, str], Json | None]:
        """Return each document that some nodes may have, by path and key. It is None if it or its node is absent."""
        keys = ("zarr.json",) if self.format == 3 else (".zarray", ".zgroup", ".zattrs")
        return {
            (self.path(node), key): None if node in absent else self.read(node, key)
            for node in (*nodes, *absent)
            for key in keys
        }

    def _update_entries(self, entries: Json, group_path: str, changes: Mapping[tuple[str, str], Json | None]) -> None:
        """Apply changes to one group's consolidated entries. Each is a document or None, by a node's path and key."""
        for (path, key), document in changes.items():
            relative = path.removeprefix(group_path).strip("/")
            name = relative if self.format == 3 else f"{relative}/{key}".lstrip("/")
            if not name or not f"{path}/".startswith(f"{group_path}/"):
                continue
            if document is None:
                entries.pop(name, None)
                continue
            entry = dict(document)
            # A group's entry has a placeholder for its own consolidated metadata, which stays.
            if "consolidated_metadata" in entries.get(name, {}):
                entry["consolidated_metadata"] = entries[name]["consolidated_metadata"]
            elif entry.get("consolidated_metadata"):
                entry["consolidated_metadata"] = entry["consolidated_metadata"] | {"metadata": {}}
            entries[name] = entry
        # Sort in place. zarr-python loses the members of a group unless they follow each other.
        for name in sorted(entries, key=lambda name: name.split("/")):
            entries[name] = entries.pop(name)

    def _group_and_ancestors(self, group: str) -> Iterator[str]:
        """Yield the paths in the file system of a group and its ancestors.

        They go on above the root, because the user may have named one group of a larger store, as in `in.zarr/a`.
        """
        path = self.path(group)
        with suppress(PermissionError):
            while path and self.is_group(path):
                yield path
                if self._is_staged and path == self.root:
                    return
                path = path.rpartition("/")[0]


def _set_permissions(stage: Path, target: Path) -> None:
    """Give a staged document the owner and permissions of the one that it replaces, or else of one beside it."""
    for key in (target.name, *METADATA_KEYS, UNFINISHED_MARKER):
        if target.with_name(key).exists():
            permissions.copy(target.with_name(key), stage)
            return


def _deletion_order(key: str) -> int:
    """Rank a key for deletion, so that a run can be interrupted at any point."""
    if key in (".zarray", "zarr.json"):
        return 0  # First, so that no reader sees an array that lacks chunks.
    if is_temporary(key):
        return 2  # Last, so that the next run still recognises the remains as ours.
    return 1


def _remove_empty_folders(top: str) -> None:
    for folder, _, _ in os.walk(top, topdown=False):
        if not os.listdir(folder):
            os.rmdir(folder)
