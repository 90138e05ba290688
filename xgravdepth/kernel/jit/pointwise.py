"""Applies a formula to broadcast arrays, block by block, under NumPy or in a compiled loop."""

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
from xgravdepth.kernel.jit.threads import in_parts

# Importing numba and loading a loop takes as long as NumPy needs for some ten million values. So a
# formula is compiled for one large array, or once many small ones have cost that much.
_LARGE = 1_000_000
_PATIENCE = 12_000_000
# Once numba is imported, a loop pays this much sooner.
_IMPORT_SHARE = 8
_evaluated: Counter[Callable[..., Any]] = Counter()

# Values per block, so that the buffers and NumPy's temporaries stay in the processor's cache.
_NUMPY_BLOCK = 8192
_COMPILED_BLOCK = 65536

# A term that this many values share is cheaper to compute beforehand than inside the loop.
_SHARED = 32


class Bound(NamedTuple):
    """A formula with the constants that are its last argument."""

    formula: Callable[..., Any]
    constants: tuple[float, ...] = ()

    def __call__(self, *values: Real) -> Real:
        return self.formula(*values, self.constants)


@formula
def _unchanged(value: Real, constants: tuple[float, ...]) -> Real:
    return value


@formula
def negated(value: Real, constants: tuple[float, ...]) -> Real:
    return -value


@formula
def limited(value: Real, limits: tuple[float, ...]) -> Real:
    return within(value, limits[0], limits[1])


UNCHANGED = Bound(_unchanged)


def evaluate(
    main: Bound,
    first: ArrayLike,
    second: ArrayLike,
    third: ArrayLike,
    *,
    term: Bound = UNCHANGED,
    entry: Bound = UNCHANGED,
    outlet: Bound = UNCHANGED,
    dtype: DTypeLike | None = None,
) -> NDArray[Any]:
    """`outlet(main(entry(first), term(second), third))` in float64, stored in the precision of `first`."""
    arrays = [as_numbers(values) for values in (first, second, third)]
    shape = common_shape(*arrays)
    size, stored = math.prod(shape), np.dtype(dtype or precision(arrays[0]))
    compiled = worth_compiling(main.formula, size)

    with np.errstate(all="ignore"):
        if arrays[1].size * _SHARED <= size:
            arrays[1], term = np.asarray(term(arrays[1].astype(float))), UNCHANGED
        formulas, constants = zip(main, term, entry, outlet, strict=True)
        loops = _loops(*formulas)
        if compiled and _is_one_term_per_row(arrays, shape):
            return _by_rows(partial(run, loops.rows), arrays, stored, constants)
        return _by_blocks(partial(run, loops.block) if compiled else loops.numpy, arrays, stored, constants, compiled)


def compiled_loop(main: Bound, *, term: Bound, entry: Bound, outlet: Bound) -> Callable[..., None]:
    """What `evaluate` computes, as a function of the output and three inputs that are flat and float64."""
    formulas, constants = zip(main, term, entry, outlet, strict=True)
    block = _loops(*formulas).block
    return lambda *arrays: run(block, *arrays, *constants)


def worth_compiling(function: Callable[..., Real], size: int, cost: int = 1) -> bool:
    """Whether to leave NumPy now, for `size` values that are each as costly as `cost` conversions."""
    share = _IMPORT_SHARE if "numba" in sys.modules else 1
    _evaluated[function] += _PATIENCE if size >= _LARGE else size * cost * share
    return _evaluated[function] >= _PATIENCE and size * cost > 1000


def common_shape(*arrays: NDArray[Any]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError:
        shapes = ", ".join(str(array.shape) for array in arrays)
        raise GravDepthError(f"Shapes {shapes} do not broadcast. Add axes, as in lat[:, None].") from None


def as_numbers(values: ArrayLike) -> NDArray[Any]:
    """A real array, with NaN for masked values and with broadcast axes left unexpanded."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiu":
        raise GravDepthError(f"Expected real numbers, and got values of type {array.dtype}.")
    if hasattr(values, "filled") and np.ma.is_masked(values):
        return np.where(np.ma.getmask(values), np.nan, array)
    return array


def precision(values: Any) -> np.dtype[Any]:
    """float32 for float32, and float64 for the rest."""
    return np.dtype("f4" if (values.dtype.kind, values.dtype.itemsize) == ("f", 4) else "f8")


def _is_one_term_per_row(arrays: list[NDArray[Any]], shape: tuple[int, ...]) -> bool:
    """Profiles with one latitude each, which a loop can take as they lie in memory."""
    first, second, third = arrays
    plain = first.shape == shape and first.flags.c_contiguous and first.flags.aligned and first.dtype in ("f4", "f8")
    return plain and len(shape) > 1 and shape[-1] >= _SHARED and second.shape[-1:] == (1,) and third.size == 1


def _by_rows(loop: Callable[..., None], arrays: list[NDArray[Any]], dtype: Any, constants: Any) -> NDArray[Any]:
    first, second, third = arrays
    rows = first.reshape(-1, first.shape[-1])
    rows.flags.writeable = False  # numba compiles again for each mixture of writable and read-only.
    terms, out = np.array(np.broadcast_to(second[..., 0], first.shape[:-1]), float).ravel(), np.empty(rows.shape, dtype)
    in_parts(lambda a, b: loop(out[a:b], rows[a:b], terms[a:b], float(third.flat[0]), *constants), *rows.shape)
    return out.reshape(first.shape)


def _by_blocks(
    loop: Callable[..., None], arrays: list[NDArray[Any]], dtype: Any, constants: Any, compiled: bool
) -> NDArray[Any]:
    """Through contiguous float64 buffers, in the arrays' own memory order."""
    shape = np.broadcast_shapes(*(array.shape for array in arrays))
    # A single number stays one, instead of being spread over a buffer.
    single = [float(array.flat[0]) if array.size == 1 else None for array in arrays]
    varying = [np.broadcast_to(array, shape) for array in [a for a in arrays if a.size != 1] or [np.zeros(())]]
    layout: Any = np.nditer([*varying, None], ["zerosize_ok"], op_dtypes=[*(array.dtype for array in varying), dtype])
    access: Any = [["readonly", "contig", "aligned"]] * len(varying) + [["writeonly", "contig", "aligned"]]
    flags: Any = ["external_loop", "buffered", "ranged", "delay_bufalloc", *["grow_inner"] * compiled]
    buffer = _COMPILED_BLOCK if compiled else _NUMPY_BLOCK

    def work(start: int, stop: int) -> None:
        with np.nditer(
            layout.operands, flags, access, ["f8"] * len(access), casting="unsafe", buffersize=buffer
        ) as blocks:
            blocks.iterrange = start, stop  # type: ignore[misc, assignment]
            for *inputs, out in blocks:
                block = iter(inputs)
                loop(out, *(next(block) if number is None else number for number in single), *constants)

    if layout.itersize:
        in_parts(work, layout.itersize)
    return layout.operands[-1]


class _Loops(NamedTuple):
    numpy: Callable[..., None]
    block: Callable[..., None]
    rows: Callable[..., None]


@cache
def _loops(main: Any, term: Any, entry: Any, outlet: Any) -> _Loops:
    def whole(out: Any, a: Real, b: Real, c: Real, of_main: Any, of_term: Any, of_entry: Any, of_outlet: Any) -> None:
        out[...] = outlet(main(entry(a, of_entry), term(b, of_term), c, of_main), of_outlet)

    def block(out: Any, a: Real, b: Real, c: Real, of_main: Any, of_term: Any, of_entry: Any, of_outlet: Any) -> None:
        for i in range(out.size):
            value = main(entry(element(a, i), of_entry), term(element(b, i), of_term), element(c, i), of_main)
            out[i] = outlet(value, of_outlet)

    def rows(out: Any, a: Real, b: Real, c: Real, of_main: Any, of_term: Any, of_entry: Any, of_outlet: Any) -> None:
        for row in range(out.shape[0]):
            shared = term(b[row], of_term)
            for i in range(out.shape[1]):
                out[row, i] = outlet(main(entry(np.float64(a[row, i]), of_entry), shared, c, of_main), of_outlet)

    return _Loops(whole, block, rows)
