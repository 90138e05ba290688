"""Applies an element-wise conversion to broadcast arrays, block by block, under NumPy or in a compiled loop.

A conversion is four formulas, which are composed so that they take one pass over memory:

    postprocess(main(preprocess(level), latitude_term(latitude), geopotential))
"""

import math
import sys
from collections import Counter
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from xgravdepth.errors import GravDepthError
from xgravdepth.kernel.arithmetic import within
from xgravdepth.kernel.jit.compiler import Real, element, formula, run
from xgravdepth.kernel.jit.threads import run_in_threads

# Importing numba and loading a loop takes as long as NumPy needs for some ten million values. So a
# formula is compiled for one large array, or once many small ones have cost that much.
_JIT_ARRAY_SIZE = 1_000_000
_JIT_AFTER_VALUES = 12_000_000
# Once numba is imported, compiling pays this many times sooner.
_JIT_SOONER_ONCE_IMPORTED = 8
# A call with no more work than this stays with NumPy, even if its loop is compiled already.
_NUMPY_UP_TO_VALUES = 1000
# How much work each formula has done in this process, counted towards `_JIT_AFTER_VALUES`.
_values_evaluated: Counter[Callable[..., Any]] = Counter()

# Values per block, so that the buffers and NumPy's temporaries stay in the processor's cache.
_NUMPY_BLOCK = 8192
_COMPILED_BLOCK = 65536

# A latitude term that this many values share is cheaper to compute beforehand than inside the loop.
_MIN_VALUES_PER_TERM = 32


class BoundFormula(NamedTuple):
    """A formula together with the constants that are passed as its last argument.

    Unlike in a closure, the constants reach a compiled loop as data, so new values need no new compilation.
    """

    formula: Callable[..., Any]
    constants: tuple[float, ...] = ()

    def __call__(self, *values: Real) -> Real:
        return self.formula(*values, self.constants)


@formula
def _unchanged(value: Real, constants: tuple[float, ...]) -> Real:
    return value


@formula
def negated(value: Real, constants: tuple[float, ...]) -> Real:
    """Return `-value`, as a step of a conversion."""
    return -value


@formula
def limited(value: Real, limits: tuple[float, ...]) -> Real:
    """Return `value`, or NaN outside the (low, high) `limits`, as a step of a conversion."""
    return within(value, limits[0], limits[1])


UNCHANGED = BoundFormula(_unchanged)
"""The step that does nothing."""


def evaluate(
    main: BoundFormula,
    level: ArrayLike,
    latitude: ArrayLike,
    geopotential: ArrayLike,
    *,
    latitude_term: BoundFormula = UNCHANGED,
    preprocess: BoundFormula = UNCHANGED,
    postprocess: BoundFormula = UNCHANGED,
    dtype: DTypeLike | None = None,
) -> NDArray[Any]:
    """Compute `postprocess(main(preprocess(level), latitude_term(latitude), geopotential))` in float64.

    Parameters
    ----------
    main : BoundFormula
        The relation between pressure and height.
    level, latitude, geopotential : array_like
        The inputs, which broadcast against each other.
    latitude_term : BoundFormula
        The part that depends on latitude alone, usually surface gravity. It is computed once for a shared latitude.
    preprocess, postprocess : BoundFormula
        Steps before and after `main`, such as a range check or a change of sign.
    dtype : dtype, optional
        That of the result. By default it is float32 for a float32 `level`, and otherwise float64.
    """
    arrays = [as_numbers(values) for values in (level, latitude, geopotential)]
    shape = common_shape(*arrays)
    size, out_dtype = math.prod(shape), np.dtype(dtype or precision(arrays[0]))
    compiled = worth_compiling(main.formula, size)

    with np.errstate(all="ignore"):
        # Where many values share each latitude, replace it by its term beforehand.
        if arrays[1].size * _MIN_VALUES_PER_TERM <= size:
            arrays[1], latitude_term = np.asarray(latitude_term(arrays[1].astype(float))), UNCHANGED
        formulas, constants = zip(main, latitude_term, preprocess, postprocess, strict=True)
        loops = _make_loops(*formulas)
        if compiled and _is_one_term_per_row(arrays, shape):
            return _evaluate_by_rows(partial(run, loops.rows), arrays, out_dtype, constants)
        if not compiled and 0 < size <= _NUMPY_BLOCK:  # One block, for which an iterator is not worth setting up.
            out = np.empty(shape, out_dtype)
            loops.numpy(out, *(np.asarray(array, float) for array in arrays), *constants)
            return out
        loop = partial(run, loops.block) if compiled else loops.numpy
        return _evaluate_by_blocks(loop, arrays, out_dtype, constants, compiled)


def compiled_loop(
    main: BoundFormula, *, latitude_term: BoundFormula, preprocess: BoundFormula, postprocess: BoundFormula
) -> Callable[..., None]:
    """Return the conversion that `evaluate` computes, as a compiled function `f(out, level, latitude, geopotential)`.

    Its arguments are flat float64 arrays, such as those of a tile.
    """
    formulas, constants = zip(main, latitude_term, preprocess, postprocess, strict=True)
    block = _make_loops(*formulas).block
    return lambda *arrays: run(block, *arrays, *constants)


def worth_compiling(function: Callable[..., Real], size: int, cost: int = 1) -> bool:
    """Decide whether a call should be compiled, and add its work to the total that `function` has done.

    Parameters
    ----------
    function : callable
        The formula or loop whose work is counted.
    size : int
        The number of values in this call.
    cost : int
        The work for one value, in conversions from pressure to depth.
    """
    if size >= _JIT_ARRAY_SIZE:
        _values_evaluated[function] += _JIT_AFTER_VALUES
    elif "numba" in sys.modules:
        _values_evaluated[function] += size * cost * _JIT_SOONER_ONCE_IMPORTED
    else:
        _values_evaluated[function] += size * cost
    return _values_evaluated[function] >= _JIT_AFTER_VALUES and size * cost > _NUMPY_UP_TO_VALUES


def common_shape(*arrays: NDArray[Any]) -> tuple[int, ...]:
    """Return the shape that the arrays broadcast to, or raise a GravDepthError that lists their shapes."""
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError:
        shapes = ", ".join(str(array.shape) for array in arrays)
        raise GravDepthError(f"Shapes {shapes} do not broadcast. Add axes, as in lat[:, None].") from None


def as_numbers(values: ArrayLike) -> NDArray[Any]:
    """Convert to an array of integers or floats, with NaN for masked values. Other arrays are not copied.

    Raises
    ------
    GravDepthError
        If the values are not real numbers.
    """
    array = np.asarray(values)
    if array.dtype.kind not in "fiu":
        raise GravDepthError(f"Expected real numbers, and got values of type {array.dtype}.")
    if hasattr(values, "filled") and np.ma.is_masked(values):
        return np.where(np.ma.getmask(values), np.nan, array)
    return array


def precision(values: Any) -> np.dtype[Any]:
    """Return the dtype for a result computed from `values`: float32 for float32, and otherwise float64."""
    return np.dtype("f4" if (values.dtype.kind, values.dtype.itemsize) == ("f", 4) else "f8")


def _is_one_term_per_row(arrays: list[NDArray[Any]], shape: tuple[int, ...]) -> bool:
    """Whether the levels are contiguous profiles with one latitude each, which a loop can read without buffers."""
    level, latitude, geopotential = arrays
    is_contiguous = level.shape == shape and level.flags.c_contiguous and level.flags.aligned
    if not is_contiguous or level.dtype not in ("f4", "f8"):
        return False
    return (
        len(shape) > 1 and shape[-1] >= _MIN_VALUES_PER_TERM and latitude.shape[-1:] == (1,) and geopotential.size == 1
    )


def _evaluate_by_rows(
    loop: Callable[..., None], arrays: list[NDArray[Any]], dtype: Any, constants: Any
) -> NDArray[Any]:
    """Run the compiled loop over profiles that have one latitude each, as they lie in memory."""
    level, latitude, geopotential = arrays
    rows = level.reshape(-1, level.shape[-1])
    rows.flags.writeable = False  # numba compiles again for each mixture of writable and read-only.
    terms = np.array(np.broadcast_to(latitude[..., 0], level.shape[:-1]), float).ravel()
    out = np.empty(rows.shape, dtype)

    def work(start: int, stop: int) -> None:
        loop(out[start:stop], rows[start:stop], terms[start:stop], float(geopotential.flat[0]), *constants)

    run_in_threads(work, rows.shape[0], cost=rows.shape[1])
    return out.reshape(level.shape)


def _evaluate_by_blocks(
    loop: Callable[..., None], arrays: list[NDArray[Any]], dtype: Any, constants: Any, compiled: bool
) -> NDArray[Any]:
    """Run a loop over inputs of any dtype and layout, which `np.nditer` feeds it in contiguous float64 blocks."""
    scalars, varying = _separate_scalars(arrays)
    # This iterator only allocates the output, in the memory order of the inputs.
    layout: Any = np.nditer([*varying, None], ["zerosize_ok"], op_dtypes=[*(array.dtype for array in varying), dtype])
    access: Any = [["readonly", "contig", "aligned"]] * len(varying) + [["writeonly", "contig", "aligned"]]
    flags: Any = ["external_loop", "buffered", "ranged", "delay_bufalloc"]
    buffer = _NUMPY_BLOCK
    if compiled:
        # A compiled loop makes no temporary arrays, so a block that needs no buffer may be of any length.
        flags.append("grow_inner")
        buffer = _COMPILED_BLOCK

    def work(start: int, stop: int) -> None:
        with np.nditer(
            layout.operands, flags, access, ["f8"] * len(access), casting="unsafe", buffersize=buffer
        ) as blocks:
            blocks.iterrange = start, stop  # type: ignore[misc, assignment]
            for *inputs, out in blocks:
                block = iter(inputs)
                loop(out, *(next(block) if number is None else number for number in scalars), *constants)

    if layout.itersize:
        run_in_threads(work, layout.itersize)
    return layout.operands[-1]


def _separate_scalars(arrays: list[NDArray[Any]]) -> tuple[list[float | None], list[NDArray[Any]]]:
    """Set apart the inputs that are a single number, which need not be spread over a buffer.

    Returns each input's number, or None if it has more, and then those other inputs broadcast together.
    """
    shape = np.broadcast_shapes(*(array.shape for array in arrays))
    scalars = [float(array.flat[0]) if array.size == 1 else None for array in arrays]
    varying = [array for array in arrays if array.size != 1]
    if not varying:
        varying = [np.zeros(())]  # The iterator needs one input to take its shape from.
    return scalars, [np.broadcast_to(array, shape) for array in varying]


class _Loops(NamedTuple):
    """Three loops for the same conversion. Each takes the output, the three inputs and each formula's constants."""

    numpy: Callable[..., None]
    """For NumPy: a whole block at once."""
    block: Callable[..., None]
    """For numba: a flat block, where any input may be a scalar."""
    rows: Callable[..., None]
    """For numba: 2-D levels, with one latitude for each row and one geopotential for all."""


@cache
def _make_loops(main: Any, term: Any, pre: Any, post: Any) -> _Loops:
    """Compose the main formula, the latitude term, and the steps before and after into loops.

    The loops are cached, so that each combination is compiled only once. `c_main` holds the constants of `main`,
    and likewise for the other three.
    """

    def numpy_block(
        out: Any, level: Real, lat: Real, geopotential: Real, c_main: Any, c_term: Any, c_pre: Any, c_post: Any
    ) -> None:
        out[...] = post(main(pre(level, c_pre), term(lat, c_term), geopotential, c_main), c_post)

    def block(
        out: Any, level: Real, lat: Real, geopotential: Real, c_main: Any, c_term: Any, c_pre: Any, c_post: Any
    ) -> None:
        for i in range(out.size):
            value = main(pre(element(level, i), c_pre), term(element(lat, i), c_term), element(geopotential, i), c_main)
            out[i] = post(value, c_post)

    def rows(
        out: Any, level: Real, lat: Real, geopotential: Real, c_main: Any, c_term: Any, c_pre: Any, c_post: Any
    ) -> None:
        for row in range(out.shape[0]):
            row_term = term(lat[row], c_term)
            for i in range(out.shape[1]):
                out[row, i] = post(main(pre(np.float64(level[row, i]), c_pre), row_term, geopotential, c_main), c_post)

    return _Loops(numpy_block, block, rows)
