"""CF's contiguous and indexed ragged arrays, and its compression by gathering."""

from typing import NamedTuple

from xgravdepth.cf.groups import Group
from xgravdepth.cf.metadata import Name, VariableMetadata

# The second of each pair is from the draft of chapter 9, and ERDDAP wrote it before CF 1.6.
_COUNT = ("sample_dimension", "CF:ragged_row_count")
_INDEX = ("instance_dimension", "CF:ragged_row_index", "CF:ragged_parent_index")


class Link(NamedTuple):
    """The variable that says which instance, such as a profile, each sample belongs to."""

    key: Name
    samples: Name
    instances: Name
    contiguous: bool


def sample_dimension(header: VariableMetadata) -> str:
    return next(filter(None, map(header.text, _COUNT)), "")


def instance_dimension(header: VariableMetadata) -> str:
    return next(filter(None, map(header.text, _INDEX)), "")


def links(group: Group) -> list[Link]:
    found = []
    for key, header in group.metadata.items():
        if header.ndim == 1 and header.is_numeric:
            if (samples := sample_dimension(header)) in group.sizes:
                found.append(Link(key, samples, header.dims[0], True))
            elif (instances := instance_dimension(header)) in group.sizes:
                found.append(Link(key, header.dims[0], instances, False))
    return [link for link in found if link.samples != link.instances]


def chain(among: list[Link], samples: Name) -> list[Link]:
    """The links upward from a dimension: samples to profiles, and profiles to trajectories."""
    path: list[Link] = []
    while (link := next((link for link in among if link.samples == samples), None)) and link not in path:
        path.append(link)
        samples = link.instances
    return path


def gathered(group: Group, dim: Name) -> tuple[Name, ...]:
    """The dimensions whose flat index `dim` holds, if it is a list of gathered points."""
    header = group.metadata.get(dim)
    dims: tuple[Name, ...] = (
        tuple(header.names_in("compress")) if header and header.is_axis and header.is_numeric else ()
    )
    # Delft3D names the variable on a dimension.
    dims = tuple(h.dims[0] if (h := group.metadata.get(name)) and h.ndim == 1 else name for name in dims)
    return dims if all(other in group.sizes for other in dims) else ()
