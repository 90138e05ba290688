"""The files and JSON documents of a Zarr store, of format 2 or 3. What is not edited stays as it is.

zarr-python would write each document afresh from its own model of it, and consolidate the whole store again.
"""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from xgravdepth.archive.locations import is_remote
from xgravdepth.archive.staging import flush
from xgravdepth.errors import missing_extra


def file_system(location: str) -> tuple[Any, str]:
    """fsspec's file system, with its own configuration, and the store's path on it."""
    try:
        import fsspec
        import zarr  # noqa: F401
    except ImportError:
        raise missing_extra("zarr", "A Zarr store") from None
    if not is_remote(location):
        return fsspec.filesystem("file"), os.path.abspath(location)
    try:
        system, root = fsspec.core.url_to_fs(location)
    except ImportError:
        if location.startswith("s3://"):
            raise missing_extra("s3", "A store on S3") from None
        raise
    return system, root.rstrip("/")


class Documents:
    """A node is the path of a group or an array, without slashes at its ends."""

    def __init__(self, location: str) -> None:
        self.remote = is_remote(location)
        self.system, self.root = file_system(location)
        self.format: Any = 3 if self.read("zarr.json") is not None else 2
        self.attributes_key = "zarr.json" if self.format == 3 else ".zattrs"

    def path(self, *parts: str) -> str:
        return "/".join(filter(None, (self.root, *parts)))

    def read(self, *key: str) -> Any:
        return self._load(self.path(*key))

    def _load(self, path: str) -> Any:
        try:
            return json.loads(self.system.cat_file(path))
        except (FileNotFoundError, NotADirectoryError):
            return None

    def is_group(self, path: str) -> bool:
        if self.format == 2:
            return self._load(f"{path}/.zgroup") is not None
        return (self._load(f"{path}/zarr.json") or {}).get("node_type") == "group"

    def write(self, document: Any, *key: str) -> None:
        self._save(document, self.path(*key))

    def _save(self, document: Any, path: str) -> None:
        """In one step, as an object store does by itself."""
        text = json.dumps(document, indent=2).encode()
        if self.remote:
            self.system.pipe_file(path, text)
            return
        stage = Path(f"{path}.xgravdepth")
        stage.parent.mkdir(exist_ok=True)
        try:
            with open(stage, "wb") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            if os.path.exists(path):
                shutil.copymode(path, stage)
            stage.replace(path)
        finally:
            stage.unlink(missing_ok=True)

    def keys(self, node: str) -> list[str]:
        """The files below a node, relative to it."""
        self.system.invalidate_cache()
        prefix = self.path(node) + "/"
        return [path.removeprefix(prefix) for path in self.system.find(self.path(node)) if path.startswith(prefix)]

    def delete(self, node: str, sparing: tuple[str, ...] = ()) -> None:
        """The metadata go first, so that no reader sees an array that lacks chunks."""
        for key in sorted(self.keys(node), key=lambda key: key not in (".zarray", "zarr.json")):
            if not key.startswith(sparing):
                self.system.rm_file(self.path(node, key))
        self._prune(node)

    def move(self, node: str, destination: str) -> None:
        for key in self.keys(node):
            old, new = self.path(node, key), self.path(destination, key)
            if self.remote:
                self.system.cp_file(old, new)
                self.system.rm_file(old)
            else:
                os.renames(old, new)

    def _prune(self, node: str) -> None:
        for folder, _, _ in () if self.remote else os.walk(self.path(node), topdown=False):
            if not os.listdir(folder):
                os.rmdir(folder)

    def flush(self, node: str) -> None:
        if not self.remote:
            flush(Path(self.path(node)))

    def download(self, node: str, destination: Path) -> None:
        if self.remote:
            self.system.get(self.path(node), str(destination), recursive=True)
            return
        shutil.copytree(self.path(node), destination, copy_function=shutil.copyfile)
        for folder in (destination, *filter(Path.is_dir, destination.rglob("*"))):
            folder.chmod(folder.stat().st_mode | 0o700)

    def attributes(self, node: str) -> dict[str, Any]:
        document = self.read(node, self.attributes_key) or {}
        return document.get("attributes", {}) if self.format == 3 else document

    def set_attribute(self, node: str, key: str, value: Any) -> None:
        """An empty value removes the attribute."""
        document = self.read(node, self.attributes_key) or {}
        attributes = document.setdefault("attributes", {}) if self.format == 3 else document
        if attributes.get(key, "") != value:
            attributes[key] = value
            if not value:
                del attributes[key]
            self.write(document, node, self.attributes_key)

    def consolidate(self, group: str, nodes: list[str], absent: tuple[str, ...] = ()) -> None:
        """Bring these nodes up to date in each consolidated copy that the group or an ancestor has."""
        names = ("zarr.json",) if self.format == 3 else (".zarray", ".zattrs")
        current = {
            (self.path(node), name): None if node in absent else self.read(node, name)
            for node in nodes
            for name in names
        }
        for owner in self._owners(group):
            path = f"{owner}/{'zarr.json' if self.format == 3 else '.zmetadata'}"
            document = self._load(path) or {}
            index = (document.get("consolidated_metadata") or {} if self.format == 3 else document).get("metadata")
            if not index:
                continue
            for (node, name), content in current.items():
                relative = node.removeprefix(owner).strip("/")
                entry = relative if self.format == 3 else f"{relative}/{name}".lstrip("/")
                if not entry or not f"{node}/".startswith(f"{owner}/"):
                    continue
                if content is None:
                    index.pop(entry, None)
                else:  # A group's entry has a placeholder for its own consolidated metadata, which stays.
                    index[entry] = content | {
                        k: v for k, v in index.get(entry, {}).items() if k == "consolidated_metadata"
                    }
            # zarr-python loses the members of a group unless they follow each other.
            for entry in sorted(index, key=lambda entry: entry.split("/")):
                index[entry] = index.pop(entry)
            self._save(document, path)

    def _owners(self, group: str) -> Iterator[str]:
        """The group and its ancestors, also above the root, as the user may have named a group of a larger store."""
        path = self.path(group)
        with suppress(PermissionError):
            while path and self.is_group(path):
                yield path
                path = path.rpartition("/")[0]
