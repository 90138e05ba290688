"""One group of a dataset, with the variables and attributes that CF's search by proximity lets it see."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import xarray as xr

from xgravdepth.cf.metadata import Name, VariableMetadata, as_text, with_lower_case_keys
from xgravdepth.errors import GravDepthError


@dataclass(frozen=True, eq=False)
class Group:
    """A Dataset, a node of a DataTree or a group of a file, in the one form that detection reads."""

    own: Mapping[Name, xr.Variable]
    """The variables of the group itself, coordinates included."""
    attrs: Mapping[Name, object] = field(default_factory=dict)
    """The attributes of the group itself."""
    coordinates: frozenset[Name] = frozenset()
    """The variables that xarray holds as coordinates."""
    path: str = "/"
    """Where the group lies in its tree or file."""
    parent: "Group | None" = None
    """The group that contains this one. None for the root."""
    reserved: frozenset[str] = frozenset()
    """Names that are in use, but not by a variable: child groups, and dimensions that no variable has."""
    unlimited: frozenset[Name] = frozenset()
    """NetCDF's unlimited dimensions."""
    external_variables: Mapping[Name, xr.Variable] = field(default_factory=dict)
    """Variables of a grid file, or of another group that a path leads to. The group's own hide them."""
    external_attrs: Mapping[Name, object] = field(default_factory=dict)
    """The global attributes of a grid file. The group's own hide them."""
    given: Mapping[Name, tuple[str, xr.Variable]] = field(default_factory=dict)
    """Arrays and numbers from the options, each with its name for messages. They are never candidates."""
    _metadata_cache: dict[Name, tuple[xr.Variable, VariableMetadata]] = field(default_factory=dict, repr=False)
    """The metadata that have been read. Copies of the group that `dataclasses.replace` makes share them."""

    def self_and_parents(self) -> Iterator["Group"]:
        """Yield this group, then its parent, and so on up to the root."""
        yield self
        if self.parent:
            yield from self.parent.self_and_parents()

    @cached_property
    def sizes(self) -> dict[Name, int]:
        """The length of every dimension that the group can see. The nearest definition wins."""
        inherited = self.parent.sizes if self.parent else {}
        return {**joint_sizes(self.external_variables.values()), **inherited, **joint_sizes(self.own.values())}

    @cached_property
    def variables(self) -> dict[Name, xr.Variable]:
        """Every variable that the group can see: its own, its ancestors' and the external ones.

        An ancestor's variable is hidden by one of the same name, and by a dimension that has another length here.
        """
        inherited = self.parent.variables if self.parent else {}
        visible = {
            key: variable
            for key, variable in inherited.items()
            if all(self.sizes[dim] == size for dim, size in variable.sizes.items())
        }
        return {**self.external_variables, **visible, **self.own}

    @cached_property
    def metadata(self) -> dict[Name, VariableMetadata]:
        """The metadata of each of `variables`."""
        return {key: self._read_metadata(key, variable) for key, variable in self.variables.items()}

    def _read_metadata(self, key: Name, variable: xr.Variable, name: str | None = None) -> VariableMetadata:
        cached_variable, metadata = self._metadata_cache.get(key, (None, None))
        if metadata is None or cached_variable is not variable:
            metadata = VariableMetadata(key, variable, name)
            self._metadata_cache[key] = variable, metadata
        return metadata

    def variable(self, key: Name) -> xr.Variable:
        """Return a variable that the group can see, or one that was given as an option."""
        return self.given[key][1] if key in self.given else self.variables[key]

    def metadata_of(self, key: Name) -> VariableMetadata:
        """Return the metadata of a variable that the group can see, or of one that was given as an option."""
        if key not in self.given:
            return self.metadata[key]
        name, variable = self.given[key]
        return self._read_metadata(key, variable, name)

    def look_up(self, name: str) -> VariableMetadata | None:
        """Find the variable that an attribute refers to, perhaps by a path or in another letter case."""
        # MARS3D's `formula_terms` name `xe` and `h0`, while its variables are `XE` and `H0`.
        base_name = name.rpartition("/")[2]
        return self.metadata.get(name) or self.metadata.get(base_name) or self._by_lower_name.get(base_name.lower())

    @cached_property
    def _by_lower_name(self) -> dict[str, VariableMetadata]:
        return {variable.name.lower(): variable for variable in self.metadata.values()}

    @cached_property
    def global_attrs(self) -> dict[str, object]:
        """The attributes of the group, its ancestors and the grid, also by name in lower case. The nearest wins."""
        nearest_first = [*(group.attrs for group in self.self_and_parents()), self.external_attrs]
        return {key: value for attrs in reversed(nearest_first) for key, value in with_lower_case_keys(attrs).items()}

    def global_text(self, key: str) -> str:
        """Return a global attribute, named in any letter case, as text. "" if it is absent."""
        return as_text(self.global_attrs.get(key.lower(), "")).strip()

    @property
    def feature_type(self) -> str:
        """CF's `featureType` in lower case, such as "timeseries", or ""."""
        return (self.global_text("featureType") or self.global_text("CF:featureType")).lower()

    def variables_on(self, dims: Iterable[Name]) -> dict[Name, VariableMetadata]:
        """Return the group's own variables that have all these dimensions, and perhaps others."""
        wanted = frozenset(dims)
        if wanted not in self._variables_on_cache:
            self._variables_on_cache[wanted] = {
                key: self.metadata[key] for key, variable in self.own.items() if wanted.issubset(variable.dims)
            }
        return dict(self._variables_on_cache[wanted])

    @cached_property
    def _variables_on_cache(self) -> dict[frozenset[Name], dict[Name, VariableMetadata]]:
        return {}

    def dims_used_with(self, dims: Iterable[Name]) -> set[Name]:
        """Return every dimension of the group's own variables that have all of `dims`."""
        return {dim for variable in self.variables_on(dims).values() for dim in variable.dims}

    def template_variable(self, dims: Iterable[Name]) -> VariableMetadata | None:
        """Return the largest of the group's own variables that have all these dimensions, or None."""
        return max(self.variables_on(dims).values(), key=lambda variable: variable.size, default=None)

    def ordered_dims(self, dims: Iterable[Name]) -> tuple[Name, ...]:
        """Sort dimensions into the order that the group's variables have. Unchanged if no variable has them all."""
        dims = tuple(dims)
        template = self.template_variable(dims) if len(dims) > 1 else None
        return dims if template is None else tuple(sorted(dims, key=template.dims.index))

    @property
    def may_have_children(self) -> bool:
        """Whether some reserved name is not a known dimension, and so may be that of a child group."""
        return bool(self.reserved - set(self.sizes))

    def referenced_by(self, key: str, users: Iterable[VariableMetadata] | None = None) -> set[Name]:
        """Collect the names that an attribute such as `bounds` or `coordinates` refers to.

        cf-xarray's `ds.cf.bounds` and its relatives need a Dataset, and follow no path to another group.

        Parameters
        ----------
        key : str
            The name of the attribute.
        users : iterable of VariableMetadata, optional
            The variables whose attribute is read. By default all that the group can see.

        Returns
        -------
        set
            The names, whether or not there are such variables. A path that is no key is cut to its last part.
        """
        if users is not None:
            names = {name for user in users for name in user.names_in(key)}
            return {name if name in self.variables else name.rpartition("/")[2] for name in names}
        if key not in self._referenced_by_cache:
            self._referenced_by_cache[key] = self.referenced_by(key, self.metadata.values())
        return self._referenced_by_cache[key]

    @cached_property
    def _referenced_by_cache(self) -> dict[str, set[Name]]:
        return {}


def joint_sizes(variables: Iterable[xr.Variable]) -> dict[Name, int]:
    """Return the length of each dimension of the variables, in the order of first appearance.

    Raises
    ------
    GravDepthError
        If two of the variables disagree on the length of a dimension.
    """
    sizes: dict[Name, int] = {}
    for variable in variables:
        for dim, size in zip(variable.dims, variable.shape, strict=True):
            if sizes.setdefault(dim, size) != size:
                raise GravDepthError(
                    f"The dimension `{dim}` has {sizes[dim]} values in one input and {size} in another. "
                    "Give inputs that belong together."
                )
    return sizes
