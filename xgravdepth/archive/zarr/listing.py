"""Finds the members of a Zarr group, also on servers that list nothing, or list more than there is."""

from urllib.parse import unquote

from xgravdepth.archive.zarr.documents import METADATA_KEYS, Documents
from xgravdepth.archive.zarr.nczarr import NczarrMetadata
from xgravdepth.errors import GravDepthError


def possible_members(documents: Documents, nczarr: NczarrMetadata, group: str) -> list[str]:
    """Return the sorted names in a group that may be arrays or groups. The caller finds out by opening each.

    Raises
    ------
    GravDepthError
        If the store is on a web server, and nothing tells what its root contains.
    """
    names = _names_on_web(documents, nczarr, group) if documents.is_on_web else _list_folder(documents, group)
    return sorted({name for name in names if _may_be_member(name)})


def _may_be_member(name: str) -> bool:
    # An object that marks a folder on S3 is listed with an empty name.
    if name in ("", ".", "..", *METADATA_KEYS):
        return False
    return "/" not in name and "\\" not in name


def _list_folder(documents: Documents, group: str) -> list[str]:
    """Return the names that the file system lists in a group's folder."""
    path = documents.path(group)
    documents.filesystem.invalidate_cache()
    entries = [entry.rstrip("/") for entry in documents.filesystem.ls(path, detail=False)]
    return [entry.rpartition("/")[2] for entry in entries if entry.strip("/") != path.strip("/")]


def _names_on_web(documents: Documents, nczarr: NczarrMetadata, group: str) -> list[str]:
    """Return the names from the server's index page, NCZarr's lists and the consolidated metadata together."""
    names = [*_index_page_names(documents, group), *nczarr.members(group), *_consolidated_names(documents, "", group)]
    if group:
        names += _consolidated_names(documents, group, "")
    elif not names:
        raise GravDepthError(
            "The server lists no folders and the store has no consolidated metadata, so its arrays cannot be found. "
            "Have it consolidated, or reach it by another protocol, such as s3://."
        )
    return names


def _index_page_names(documents: Documents, group: str) -> list[str]:
    """Return the names that a web server's index page links to, or none if it has no such page."""
    try:
        links = _list_folder(documents, group)
    except Exception:  # Servers refuse a listing in many ways, such as 403 and 404.
        return []
    # An index page also has links that sort it.
    return [unquote(link) for link in links if "?" not in link and "#" not in link]


def _consolidated_names(documents: Documents, consolidated_group: str, subgroup: str) -> list[str]:
    """Return the names that a group's consolidated metadata show in a group below it, or in itself for ""."""
    _, entries = documents.read_consolidated(documents.path(consolidated_group))
    prefix = f"{subgroup}/" if subgroup else ""
    return [entry.removeprefix(prefix).partition("/")[0] for entry in entries if entry.startswith(prefix)]
