"""Copies a Zarr store, or one of its arrays, to a local folder, byte for byte."""

import itertools
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import zarr

from xgravdepth.archive import permissions, progress, remote
from xgravdepth.archive.zarr.chunks import chunk_grid, chunk_keys
from xgravdepth.archive.zarr.documents import V2_METADATA_KEYS, Documents, node_path
from xgravdepth.archive.zarr.reading import CONCURRENT_REQUESTS, Nodes


def copy_node(documents: Documents, nodes: Nodes, node: str, destination: Path) -> None:
    """Copy a whole store or one array to a local folder.

    Parameters
    ----------
    documents, nodes
        The store, and its groups and arrays.
    node
        The path of the array, or "" for the whole store.
    destination
        The folder, which is created if need be.
    """
    if not documents.is_remote:
        _copy_folder(Path(documents.path(node)), destination)
    elif documents.is_on_web:
        _download(documents, node, _possible_keys(nodes, node), destination)
    else:
        _download(documents, node, documents.keys(node), destination)


def _copy_folder(source: Path, destination: Path) -> None:
    """Copy a local folder, following links. No file or folder becomes readable to more users than it was."""
    files = []
    for folder, _, names in os.walk(source, followlinks=True, onerror=_raise):
        new_folder = destination / Path(folder).relative_to(source)
        mode = os.stat(folder).st_mode & 0o777
        new_folder.mkdir(mode | 0o700, exist_ok=True)  # We must be able to write in it.
        permissions.restrict(new_folder, Path(folder))
        files += [(Path(folder, name), new_folder / name) for name in names]
    for done, (old, new) in enumerate(files):
        permissions.create_file(new, old)
        shutil.copyfile(old, new)
        progress.report("copying", done, len(files))


def _raise(error: OSError) -> None:
    """Make `os.walk` fail on a folder that it cannot read, which it would otherwise skip."""
    raise error


def _possible_keys(nodes: Nodes, top: str) -> list[str]:
    """Return every key that the whole store, or the array at `top`, may have according to its metadata.

    This is for a web server, whose index pages may be missing, and are not files of the store.
    """
    keys = []
    for path, node in nodes.items():
        if top and path != top:
            continue
        own_keys = ["zarr.json"] if node.metadata.zarr_format == 3 else list(V2_METADATA_KEYS)
        if isinstance(node, zarr.Array):
            positions = itertools.product(*(range(count) for count in chunk_grid(node)))
            own_keys += chunk_keys(node, positions)
        keys += [node_path(path.removeprefix(top), key) for key in own_keys]
    return keys


def _download(documents: Documents, node: str, keys: list[str], destination: Path) -> None:
    """Download keys below a node one by one, because fsspec's `get` would read a name like `in[1].zarr` as a glob."""

    def fetch(key: str) -> None:
        try:
            content = documents.filesystem.cat_file(documents.path(node, key))
        except FileNotFoundError:
            if documents.is_on_web:  # There the keys are only those that may exist.
                return
            raise
        except Exception as error:
            raise remote.unreachable(error) from None
        (destination / key).parent.mkdir(parents=True, exist_ok=True)
        (destination / key).write_bytes(content)

    # An object that only marks a folder need not end in a slash, so it is recognised by having keys below it.
    folders = {str(folder) for key in keys for folder in Path(key).parents}
    file_keys = [key for key in keys if str(Path(key)) not in folders]
    destination.mkdir(exist_ok=True)
    with ThreadPoolExecutor(CONCURRENT_REQUESTS) as pool:
        for done, _ in enumerate(pool.map(fetch, file_keys)):
            progress.report("fetching", done, len(file_keys))
