"""CF's contiguous and indexed ragged arrays (chapter 9), and its compression by gathering (section 8.2).

Only metadata are read. cf-xarray has no reader for ragged arrays, and its decoder for gathering loads the indices.
"""

from typing import NamedTuple

from xgravdepth.cf.groups import Group
from xgravdepth.cf.metadata import Name, VariableMetadata

# The names with "CF:" are from the draft of chapter 9. ERDDAP wrote them before CF 1.6.
_COUNT_ATTRIBUTES = ("sample_dimension", "CF:ragged_row_count")
_INDEX_ATTRIBUTES = ("instance_dimension", "CF:ragged_row_index", "CF:ragged_parent_index")


class RaggedLink(NamedTuple):
    """A count or index variable, which says to which instance (such as a profile) each sample belongs."""

    key: Name
    """The name of the count or index variable."""
    samples: Name
    """The sample dimension."""
    instances: Name
    """The instance dimension."""
    contiguous: bool
    """True for a count of samples in each instance, False for an instance index for each sample."""


def sample_dimension(variable: VariableMetadata) -> str:
    """Return the dimension whose samples a count variable counts, or "" for any other variable."""
    return _first_attribute(variable, _COUNT_ATTRIBUTES)


def instance_dimension(variable: VariableMetadata) -> str:
    """Return the dimension into which an index variable points, or "" for any other variable."""
    return _first_attribute(variable, _INDEX_ATTRIBUTES)


def _first_attribute(variable: VariableMetadata, keys: tuple[str, ...]) -> str:
    for key in keys:
        if text := variable.text(key):
            return text
    return ""


def links(group: Group) -> list[RaggedLink]:
    """Find the count and index variables that connect two dimensions of a group."""
    found = []
    for key, variable in group.metadata.items():
        if variable.ndim != 1 or not variable.is_numeric:
            continue
        if (samples := sample_dimension(variable)) in group.sizes:
            found.append(RaggedLink(key, samples=samples, instances=variable.dims[0], contiguous=True))
        elif (instances := instance_dimension(variable)) in group.sizes:
            found.append(RaggedLink(key, samples=variable.dims[0], instances=instances, contiguous=False))
    return [link for link in found if link.samples != link.instances]


def chain(among: list[RaggedLink], samples: Name) -> list[RaggedLink]:
    """Follow links upward from a sample dimension, as from samples to profiles and on to trajectories.

    Parameters
    ----------
    among : list of RaggedLink
        The links of the group.
    samples : hashable
        The dimension to start from.

    Returns
    -------
    list of RaggedLink
        The links in the order in which they are followed. Empty if the dimension is not ragged.
    """
    path: list[RaggedLink] = []
    while True:
        link = next((link for link in among if link.samples == samples), None)
        if link is None or link in path:  # The links of a faulty file may form a circle.
            return path
        path.append(link)
        samples = link.instances


def link_to_single_instance(group: Group, sample_dims: tuple[Name, ...]) -> RaggedLink | None:
    """Return the count or index variable of these samples, if its instance dimension is gone or has length one.

    That is so in a file of one profile, but also after `ds.isel(profile=0)`, which leaves the samples of all profiles.
    """
    among = links(group)
    dims = {*sample_dims, *(link.instances for dim in sample_dims for link in chain(among, dim))}
    for key, variable in group.metadata.items():
        if not variable.is_numeric:
            continue
        samples, instances = sample_dimension(variable), instance_dimension(variable)
        if samples in dims and variable.size == 1:
            return RaggedLink(key, samples, instances="", contiguous=True)
        if instances and group.sizes.get(instances, 1) == 1 and variable.ndim == 1 and variable.dims[0] in dims:
            return RaggedLink(key, variable.dims[0], instances, contiguous=False)
    return None


def gathered(group: Group, dim: Name) -> tuple[Name, ...]:
    """Return the dimensions that were compressed into `dim` by gathering, or () if it is an ordinary dimension."""
    indices = group.metadata.get(dim)
    if indices is None or not (indices.is_axis and indices.is_numeric):
        return ()
    dims = tuple(_dimension_named(group, name) for name in indices.names_in("compress"))
    return dims if all(other in group.sizes for other in dims) else ()


def _dimension_named(group: Group, name: str) -> Name:
    """Resolve an entry of `compress`. CF asks for a dimension, but Delft3D names a 1-D variable on it."""
    variable = group.metadata.get(name)
    return variable.dims[0] if variable and variable.ndim == 1 else name
