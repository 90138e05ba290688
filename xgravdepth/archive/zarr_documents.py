"""Edits the JSON documents of a Zarr store, of format 2 or 3, and leaves all that it does not edit as it is.

zarr-python would write each document afresh from its own model of it, and consolidate the whole store again.
"""

import json
import os
import shutil
from pathlib import Path
from typing import Any

from xgravdepth.archive.locations import is_remote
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
        self.format = 3 if self.read("zarr.json") is not None else 2
        self.attributes_key = "zarr.json" if self.format == 3 else ".zattrs"

    def path(self, *parts: str) -> str:
        return "/".join(filter(None, (self.root, *parts)))

    def read(self, *key: str) -> Any:
        try:
            return json.loads(self.system.cat_file(self.path(*key)))
        except FileNotFoundError:
            return None

    def write(self, document: Any, *key: str) -> None:
        """In one step, as an object store does by itself."""
        text, path = json.dumps(document, indent=2).encode(), self.path(*key)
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
        self.system.invalidate_cache()
        return [path for path in self.system.find(self.path(node)) if path.startswith(self.path(node) + "/")]

    def delete(self, node: str, last: str) -> None:
        """The metadata go first, so that no reader sees an array that lacks chunks."""
        for path in sorted(
            self.keys(node), key=lambda path: (path.endswith(last), not path.endswith((".zarray", "zarr.json")))
        ):
            self.system.rm_file(path)
        if not self.remote:
            shutil.rmtree(self.path(node), ignore_errors=True)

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
        current = {(node, name): None if node in absent else self.read(node, name) for node in nodes for name in names}
        parts = group.split("/") if group else []
        for owner in ("/".join(parts[:depth]) for depth in range(len(parts), -1, -1)):
            key = "zarr.json" if self.format == 3 else ".zmetadata"
            document = self.read(owner, key) or {}
            index = (document.get("consolidated_metadata") or {} if self.format == 3 else document).get("metadata")
            if not index:
                continue
            for (node, name), content in current.items():
                if owner and not f"{node}/".startswith(f"{owner}/"):
                    continue
                relative = node[len(owner) :].strip("/")
                entry = relative if self.format == 3 else f"{relative}/{name}".lstrip("/")
                if content is None:
                    index.pop(entry, None)
                elif entry:
                    index[entry] = content
            self.write(document, owner, key)
