"""Lists a new output in the consolidated metadata of the store that it was written into, as in ``-o all.zarr/b``."""

from pathlib import Path

from xgravdepth.archive import staging
from xgravdepth.archive.locations import is_zarr
from xgravdepth.archive.zarr.documents import Documents
from xgravdepth.archive.zarr.nczarr import NczarrMetadata
from xgravdepth.archive.zarr.reading import open_nodes


def update_enclosing_store(output: Path) -> None:
    """Replace what the groups above a local output have consolidated about it. This is safe to repeat.

    Nothing happens unless the output's folder is a group of the same Zarr format.
    """
    documents = Documents(str(output))
    if not documents.is_group(str(output.parent)):
        return
    top = output.parent
    while top != top.parent and is_zarr(str(top.parent)):
        top = top.parent
    nodes = open_nodes(documents, NczarrMetadata(documents))
    with staging.claim(top):  # Several jobs of a batch may write into one store.
        documents.consolidate_above(list(nodes))
