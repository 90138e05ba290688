"""One group of a dataset, as the rules see it and as calculations run on it."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from xgravdepth.cf import chunking
from xgravdepth.cf.decoding import attribute, bare, decode, plain
from xgravdepth.errors import GravDepthError

BLOCK = 900_000
"""How many values of a file are worked on at a time."""


@dataclass(frozen=True, eq=False)
class Scope:
    own: Mapping[Any, xr.Variable]
    attrs: Mapping[Any, Any] = field(default_factory=dict)
    coordinates: frozenset[Any] = frozenset()
    """The variables that xarray holds as coordinates."""
    path: str = "/"
    parent: "Scope | None" = None
    reserved: frozenset[str] = frozenset()
    """Names that are in use, but not by a variable: child groups and idle dimensions."""
    unlimited: frozenset[Any] = frozenset()
    in_blocks: bool = False
    """The variables are on disk, and large ones are to be cut into blocks."""
    whole: Any = None
    """A dimension that blocks do not cut."""
    room: float | None = None
    """The bytes that a result may take on disk, or None for a dataset in Python."""

    def lineage(self) -> Iterator["Scope"]:
        yield self
        if self.parent:
            yield from self.parent.lineage()

    @cached_property
    def sizes(self) -> dict[Any, int]:
        return {**(self.parent.sizes if self.parent else {}), **joint_sizes(self.own.values())}

    @cached_property
    def variables(self) -> dict[Any, xr.Variable]:
        """Its own, and those of its ancestors that its names and dimensions do not hide."""
        inherited = self.parent.variables if self.parent else {}
        visible = {k: v for k, v in inherited.items() if all(self.sizes[d] == n for d, n in v.sizes.items())}
        return {**visible, **self.own}

    def spanning(self, dims: Iterable[Any]) -> dict[Any, xr.Variable]:
        """Its own variables that have all these dimensions."""
        wanted = set(dims)
        return {name: variable for name, variable in self.own.items() if wanted <= set(variable.dims)}

    def around(self, dims: Iterable[Any]) -> set[Any]:
        """The dimensions of the variables that have all these."""
        return {dim for host in self.spanning(dims).values() for dim in host.dims}

    @property
    def may_have_children(self) -> bool:
        return bool(self.reserved - set(self.sizes))

    def named_in(self, key: str, users: Iterable[xr.Variable] | None = None) -> set[str]:
        """The variables that an attribute such as `bounds` refers to."""
        users = self.variables.values() if users is None else users
        return {word.rpartition("/")[2] for user in users for word in attribute(user, key).split()}

    def keeping_whole(self, dim: Any) -> "Scope":
        return replace(self, whole=dim) if self.in_blocks else self

    def stored(self, variable: xr.Variable) -> xr.Variable:
        """The variable, chunked if it is too large to be touched before the user asks."""
        return self.chunked(variable)[0] if variable.size > BLOCK and not variable.chunks else variable

    def read(self, variable: xr.Variable) -> xr.Variable:
        return decode(self.stored(variable))

    def apply(
        self,
        function: Callable[..., Any],
        *variables: xr.Variable,
        along: Any = None,
        onto: Mapping[Any, int] | None = None,
        result: DTypeLike = float,
        **keywords: Any,
    ) -> xr.Variable:
        """Call a NumPy function on variables that broadcast by name, lazily where the scope is lazy.

        With `along`, the function gets that dimension whole and last, and returns it or else those of `onto`.
        """
        call = partial(_typed, partial(function, **keywords), np.dtype(result))
        arrays = [bare(variable) for variable in self.chunked(*variables, whole=along)]
        if along is None:
            # A number goes into each task as it is. As a Dask array it would be a root that they all wait on.
            arrays = [
                new if old.ndim or old.chunks is not None else bare(old)
                for old, new in zip(variables, arrays, strict=True)
            ]
            return xr.apply_ufunc(partial(chunking.by_block, call, result), *arrays, dask="allowed")
        with warnings.catch_warnings():
            # Levels times a grid of latitudes is meant to have many more chunks than either.
            warnings.filterwarnings("ignore", "Increasing number of chunks")
            return xr.apply_ufunc(
                call,
                *arrays,
                input_core_dims=[[along] if along in variable.dims else [] for variable in variables],
                output_core_dims=[[along] if onto is None else list(onto)],
                exclude_dims=frozenset([along]) & frozenset(onto or ()),
                dask="parallelized",
                output_dtypes=[result],
                dask_gufunc_kwargs={"output_sizes": dict(onto or {})},
            )

    def chunked(self, *variables: xr.Variable, whole: Any = None) -> list[xr.Variable]:
        chunks = self.chunks(joint_sizes(variables), variables, whole)
        if chunks is None:
            return list(variables)
        return [plain(v).chunk({dim: chunks[dim] for dim in v.dims}) for v in variables]

    def chunks(
        self, sizes: Mapping[Any, int], variables: Iterable[xr.Variable] = (), whole: Any = None
    ) -> dict[Any, Any] | None:
        """The chunks for an array of these sizes made from these variables, or None to work in memory."""
        self.require_room(sizes, 4 * math.prod(sizes.values()))
        lazy = [variable for variable in variables if variable.chunks is not None]
        if not self.in_blocks:
            return chunking.like_data(sizes, [*lazy, *self._lazy], whole, BLOCK) if lazy or self._lazy else None
        if math.prod(sizes.values()) <= BLOCK and not lazy:
            return None
        host = self._host(sizes)
        on_disk = {} if host is None else dict(zip(host.dims, host.encoding.get("chunksizes") or (), strict=False))
        return chunking.in_blocks(
            {dim: sizes[dim] for dim in self.in_order(sizes)}, on_disk, {whole, self.whole}, BLOCK
        )

    def require_room(self, sizes: Mapping[Any, int], needed: float) -> None:
        if self.room is not None and needed > self.room:
            shape = " × ".join(f"{dim} ({size})" for dim, size in sizes.items())
            raise GravDepthError(
                f"A result on {shape} is too large: it takes {needed / 1e9:.3g} GB or more, and the disk has room "
                f"for {self.room / 1e9:.3g} GB. Make room, or work on a part of the dataset in Python."
            )

    @cached_property
    def _lazy(self) -> list[xr.Variable]:
        """The Dask variables, ending with the largest data variable, whose chunks a result takes."""
        lazy = {name: variable for name, variable in self.variables.items() if variable.chunks is not None}
        return [lazy[k] for k in sorted(lazy, key=lambda k: (k in self.coordinates, -lazy[k].size))][::-1]

    def in_order(self, dims: Iterable[Any]) -> tuple[Any, ...]:
        """The dimensions in the order in which the dataset's own variables have them."""
        dims = tuple(dims)
        host = self._host(dims)
        return dims if host is None else tuple(sorted(dims, key=host.dims.index))

    def _host(self, dims: Iterable[Any]) -> xr.Variable | None:
        return max(self.spanning(dims).values(), key=lambda variable: variable.size, default=None)


def _typed(function: Callable[..., Any], dtype: np.dtype[Any], *arrays: Any) -> Any:
    return np.asarray(function(*arrays), dtype)


def joint_sizes(variables: Iterable[xr.Variable]) -> dict[Any, int]:
    sizes: dict[Any, int] = {}
    for variable in variables:
        for dim, size in zip(variable.dims, variable.shape, strict=True):
            if sizes.setdefault(dim, size) != size:
                raise GravDepthError(
                    f"The dimension `{dim}` has {sizes[dim]} values in one input and {size} in another. "
                    "Give inputs that belong together."
                )
    return sizes
