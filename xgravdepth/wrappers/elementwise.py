"""Element-wise steps that are recorded first, and later run as one NumPy function.

Reading a pressure can take a dozen steps: unpacking, units, missing values, flags, the choice of adjusted values.
A call of `apply_ufunc` for each would give Dask a layer for each, which it does not fuse. So a step is only recorded,
as an `ElementWise`, and `compose` turns all the steps that lead to a result into one function of the stored variables.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
import xarray as xr

from xgravdepth.cf.groups import joint_sizes
from xgravdepth.cf.metadata import Name, Sizes
from xgravdepth.kernel.arrays import Array

Indexers: TypeAlias = Mapping[Name, int | slice]


@dataclass(frozen=True, eq=False)
class ElementWise:
    """The result of an element-wise NumPy function, not yet computed.

    Attributes
    ----------
    function
        Takes one array for each operand. The arrays broadcast against each other.
    operands
        Variables, or the results of earlier steps.
    sizes
        The dimensions of the result, in order, with their lengths.
    dtype
        The type that the function's result is cast to.
    """

    function: Callable[..., object]
    operands: tuple["Operand", ...]
    sizes: Sizes
    dtype: np.dtype[np.generic]

    @property
    def dims(self) -> tuple[Name, ...]:
        return tuple(self.sizes)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.sizes.values())

    @property
    def ndim(self) -> int:
        return len(self.sizes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def data(self) -> Array:
        """The result, computed at once and then kept. This is for small operands in memory, which many checks read."""
        arguments = [align_axes(operand.data, operand.dims, self.dims) for operand in self.operands]
        return _run_step(self.function, arguments, self.dtype)


Operand: TypeAlias = xr.Variable | ElementWise
"""A recorded step, or a variable without attributes whose data are a NumPy array or a chunked array."""


def sizes_of(operands: Sequence[Operand]) -> dict[Name, int]:
    """Return the dimensions of the operands with their lengths, in order of first appearance.

    Raises
    ------
    GravDepthError
        If two operands give one dimension different lengths.
    """
    return joint_sizes(operands)  # type: ignore[arg-type]  # It reads only `dims` and `shape`.


def variables_in(operands: Sequence[Operand]) -> list[xr.Variable]:
    """Return the variables that the operands are computed from, each once."""
    return [operand for operand in _in_dependency_order(operands) if isinstance(operand, xr.Variable)]


def is_chunked(*operands: Operand) -> bool:
    """Return whether any of the operands is computed from a chunked array, such as Dask's or Cubed's."""
    return any(not isinstance(variable.data, np.ndarray) for variable in variables_in(operands))


def isel(operands: Sequence[Operand], indexers: Indexers) -> list[Operand]:
    """Select from operands by position, ignoring dimensions that one does not have.

    The selection is made on the underlying variables, so the recorded steps will run on the selected values alone.
    """

    def selected_sizes(sizes: Sizes) -> Sizes:
        selection = {dim: range(size)[indexers.get(dim, slice(None))] for dim, size in sizes.items()}
        return {dim: len(kept) for dim, kept in selection.items() if isinstance(kept, range)}

    def select(variable: xr.Variable) -> xr.Variable:
        own = {dim: index for dim, index in indexers.items() if dim in variable.dims}
        return variable.isel(own) if own else variable

    return _map_variables(operands, select, selected_sizes)


def rename_dim(operand: Operand, old: Name, new: Name) -> Operand:
    """Return the operand with another name for one of its dimensions."""

    def renamed_sizes(sizes: Sizes) -> Sizes:
        return {new if dim == old else dim: size for dim, size in sizes.items()}

    def rename(variable: xr.Variable) -> xr.Variable:
        return xr.Variable([new if dim == old else dim for dim in variable.dims], variable.data)

    return _map_variables([operand], rename, renamed_sizes)[0]


def _map_variables(
    operands: Sequence[Operand], change: Callable[[xr.Variable], xr.Variable], change_sizes: Callable[[Sizes], Sizes]
) -> list[Operand]:
    """Record the same steps again, on changed variables."""
    changed: dict[int, Operand] = {}
    for operand in _in_dependency_order(operands):
        if isinstance(operand, xr.Variable):
            changed[id(operand)] = change(operand)
        else:
            arguments = tuple(changed[id(argument)] for argument in operand.operands)
            changed[id(operand)] = replace(operand, operands=arguments, sizes=change_sizes(operand.sizes))
    return [changed[id(operand)] for operand in operands]


def _in_dependency_order(operands: Sequence[Operand]) -> list[Operand]:
    """List the operands and all that they depend on, each once and after its own operands."""
    ordered: dict[int, Operand] = {}

    def visit(operand: Operand) -> None:
        if id(operand) in ordered:
            return
        if isinstance(operand, ElementWise):
            for argument in operand.operands:
                visit(argument)
        ordered[id(operand)] = operand

    for operand in operands:
        visit(operand)
    return list(ordered.values())


class _Instruction(NamedTuple):
    """One recorded step, whose arguments are positions in the list of arrays known so far."""

    function: Callable[..., object]
    arguments: tuple[int, ...]
    dtype: np.dtype[np.generic]


@dataclass(frozen=True)
class ComposedSteps:
    """Recorded steps as one NumPy function, from the arrays of the variables to those of the operands.

    It holds no variable, so it is small to pickle, and Dask derives the same name from it in every run.
    """

    constants: tuple[Array, ...]
    instructions: tuple[_Instruction, ...]
    outputs: tuple[int, ...]

    def __call__(self, arrays: Sequence[Array]) -> list[Array]:
        known = [*arrays, *self.constants]
        for function, positions, dtype in self.instructions:
            known.append(_run_step(function, [known[position] for position in positions], dtype))
        return [known[position] for position in self.outputs]


def _run_step(function: Callable[..., object], arguments: list[Array], dtype: np.dtype[np.generic]) -> Array:
    result = np.asarray(function(*arguments), dtype)
    # A step may return an argument as it is, as masking does when nothing is masked.
    shape = np.broadcast_shapes(*(argument.shape for argument in arguments))
    return result if result.shape == shape else np.broadcast_to(result, shape)


def compose(operands: Sequence[Operand]) -> tuple[ComposedSteps, list[xr.Variable]]:
    """Compose all the steps that lead to the operands into one function.

    Returns
    -------
    function
        Takes the arrays of `variables`, and returns one array for each operand. A step that several operands share
        runs once.
    variables
        The variables that the function needs. Scalars in memory are not among them but part of the function, since
        as Dask arrays they would be tasks that every chunk waits for.
    """
    variables, constants, steps = [], [], []
    for operand in _in_dependency_order(operands):
        if isinstance(operand, ElementWise):
            steps.append(operand)
        elif operand.ndim or is_chunked(operand):
            variables.append(operand)
        else:
            constants.append(operand)
    positions = {id(operand): position for position, operand in enumerate([*variables, *constants, *steps])}
    instructions = tuple(
        _Instruction(step.function, tuple(positions[id(argument)] for argument in step.operands), step.dtype)
        for step in steps
    )
    outputs = tuple(positions[id(operand)] for operand in operands)
    return ComposedSteps(tuple(constant.data for constant in constants), instructions, outputs), variables


def align_axes(block: Array, dims: Sequence[Name], order: Sequence[Name]) -> Array:
    """Return a view of an array with its axes in the given order, and of length 1 where it lacks a dimension.

    A scalar stays a scalar.
    """
    block = np.asarray(block)
    if not dims or tuple(dims) == tuple(order):
        return block
    block = block.transpose([dims.index(dim) for dim in order if dim in dims])
    return block[tuple(slice(None) if dim in dims else np.newaxis for dim in order)]
