"""One group of a dataset, with all that it can see."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import xarray as xr

from xgravdepth.cf.metadata import Name, VariableMetadata, as_text, in_any_case
from xgravdepth.errors import GravDepthError


@dataclass(frozen=True, eq=False)
class Group:
    own: Mapping[Name, xr.Variable]
    attrs: Mapping[Name, object] = field(default_factory=dict)
    coordinates: frozenset[Name] = frozenset()
    """The variables that xarray holds as coordinates."""
    path: str = "/"
    parent: "Group | None" = None
    reserved: frozenset[str] = frozenset()
    """Names that are in use, but not by a variable: child groups and idle dimensions."""
    unlimited: frozenset[Name] = frozenset()
    external_variables: Mapping[Name, xr.Variable] = field(default_factory=dict)
    """Variables of a grid, or of another group that a path leads to. The group's own hide them."""
    external_attrs: Mapping[Name, object] = field(default_factory=dict)
    given: Mapping[Name, tuple[str, xr.Variable]] = field(default_factory=dict)
    """Arrays and numbers from the options, each with the name to show. No search sees them."""

    def lineage(self) -> Iterator["Group"]:
        yield self
        if self.parent:
            yield from self.parent.lineage()

    @cached_property
    def sizes(self) -> dict[Name, int]:
        inherited = self.parent.sizes if self.parent else {}
        return {**joint_sizes(self.external_variables.values()), **inherited, **joint_sizes(self.own.values())}

    @cached_property
    def variables(self) -> dict[Name, xr.Variable]:
        """Its own, and those of its ancestors that its names and dimensions do not hide."""
        inherited = self.parent.variables if self.parent else {}
        visible = {k: v for k, v in inherited.items() if all(self.sizes[d] == n for d, n in v.sizes.items())}
        return {**self.external_variables, **visible, **self.own}

    @cached_property
    def metadata(self) -> dict[Name, VariableMetadata]:
        return {key: VariableMetadata(key, variable) for key, variable in self.variables.items()}

    def variable(self, key: Name) -> xr.Variable:
        return self.given[key][1] if key in self.given else self.variables[key]

    def metadata_of(self, key: Name) -> VariableMetadata:
        return (
            VariableMetadata(key, self.given[key][1], self.given[key][0]) if key in self.given else self.metadata[key]
        )

    def look_up(self, name: str) -> VariableMetadata | None:
        """The variable that an attribute refers to, perhaps by a path or in another letter case."""
        last = name.rpartition("/")[2]
        return self.metadata.get(name) or self.metadata.get(last) or self._by_lower_name.get(last.lower())

    @cached_property
    def _by_lower_name(self) -> dict[str, VariableMetadata]:
        return {header.name.lower(): header for header in self.metadata.values()}

    @cached_property
    def global_attrs(self) -> dict[str, object]:
        """By name in lower case, the nearest group's first."""
        layers = [*(group.attrs for group in self.lineage()), self.external_attrs]
        return {key: value for attrs in reversed(layers) for key, value in in_any_case(attrs).items()}

    def global_text(self, key: str) -> str:
        return as_text(self.global_attrs.get(key.lower(), "")).strip()

    @property
    def feature_type(self) -> str:
        return (self.global_text("featureType") or self.global_text("CF:featureType")).lower()

    def variables_on(self, dims: Iterable[Name]) -> dict[Name, VariableMetadata]:
        """Its own variables that have all these dimensions."""
        if (wanted := frozenset(dims)) not in self._spanning:
            self._spanning[wanted] = {k: self.metadata[k] for k, v in self.own.items() if wanted.issubset(v.dims)}
        return dict(self._spanning[wanted])

    @cached_property
    def _spanning(self) -> dict[frozenset[Name], dict[Name, VariableMetadata]]:
        return {}

    def dims_used_with(self, dims: Iterable[Name]) -> set[Name]:
        """The dimensions of the variables that have all these."""
        return {dim for host in self.variables_on(dims).values() for dim in host.dims}

    def template_variable(self, dims: Iterable[Name]) -> VariableMetadata | None:
        """The largest variable that has all these dimensions."""
        return max(self.variables_on(dims).values(), key=lambda header: header.size, default=None)

    def ordered_dims(self, dims: Iterable[Name]) -> tuple[Name, ...]:
        """The dimensions in the order in which the dataset's own variables have them."""
        dims = tuple(dims)
        host = self.template_variable(dims) if len(dims) > 1 else None
        return dims if host is None else tuple(sorted(dims, key=host.dims.index))

    @property
    def may_have_children(self) -> bool:
        return bool(self.reserved - set(self.sizes))

    def referenced_by(self, key: str, users: Iterable[VariableMetadata] | None = None) -> set[Name]:
        """The variables that an attribute such as `bounds` refers to."""
        if users is None and key in self._named:
            return self._named[key]
        words = {word for user in (self.metadata.values() if users is None else users) for word in user.names_in(key)}
        named: set[Name] = {word if word in self.variables else word.rpartition("/")[2] for word in words}
        return self._named.setdefault(key, named) if users is None else named

    @cached_property
    def _named(self) -> dict[str, set[Name]]:
        return {}


def joint_sizes(variables: Iterable[xr.Variable]) -> dict[Name, int]:
    sizes: dict[Name, int] = {}
    for variable in variables:
        for dim, size in zip(variable.dims, variable.shape, strict=True):
            if sizes.setdefault(dim, size) != size:
                raise GravDepthError(
                    f"The dimension `{dim}` has {sizes[dim]} values in one input and {size} in another. "
                    "Give inputs that belong together."
                )
    return sizes
