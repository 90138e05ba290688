"""Compiles plain Python loops with numba, which is imported only when the first one is run."""

import hashlib
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeAlias, TypeVar

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])
Real: TypeAlias = Any
"""A float inside a compiled loop, and a float64 array under NumPy."""

# The formulas and subroutines that numba has yet to be told of, each with whether to inline it.
_unregistered: list[tuple[Callable[..., Any], bool]] = []
# The compiled loops, by Python function and argument types.
_compiled: dict[tuple[Any, ...], Callable[..., Any]] = {}
_lock = threading.Lock()


def formula(function: Function) -> Function:
    """Decorate a function so that compiled loops can call and inline it. It stays an ordinary Python function.

    Fast-math is off, so no operation is fused or reordered, and NumPy and numba give the same bits. The function must
    not allocate arrays, because it is compiled without numba's costly reference counting.
    """
    _unregistered.append((function, True))
    return function


def subroutine(function: Function) -> Function:
    """Decorate a function as `formula` does, but without inlining it. This suits long functions."""
    _unregistered.append((function, False))
    return function


def select(condition: Any, yes: Real, no: Real) -> Real:
    """Return `yes` where `condition` holds, and `no` elsewhere. Unlike `if`, it works on arrays and scalars alike."""
    return np.where(condition, yes, no)


def anywhere(condition: Any) -> bool:
    """Whether `condition` holds for any value. With it a formula can skip work whose result `select` would drop."""
    return bool(np.any(condition))


def element(values: Real, index: int) -> Real:
    """Return `values[index]`, or `values` itself if it is a scalar."""
    return values[index] if np.ndim(values) else values


def run(loop: Callable[..., Any], *arguments: Any, fused: bool = False) -> Any:
    """Call a loop as machine code, without the GIL. It is compiled once for each combination of argument types.

    Parameters
    ----------
    loop : callable
        An undecorated function that numba can compile. It may allocate arrays, and call formulas and subroutines.
    *arguments
        The arrays, numbers and tuples to call it with.
    fused : bool
        Allow fused multiply-add. That changes the last bits, so it is only for loops that have no NumPy counterpart.

    Returns
    -------
    What the loop returns.
    """
    key = (loop, *map(_type_key, arguments))
    if key not in _compiled:
        with _lock:
            if key not in _compiled:
                _compiled[key] = _compile(loop, arguments, fused)
    return _compiled[key](*arguments)


def _type_key(argument: Any) -> Any:
    """Summarise an argument's numba type, much more cheaply than `numba.typeof` does."""
    if isinstance(argument, np.ndarray):
        flags = argument.flags
        return argument.dtype, argument.ndim, flags.c_contiguous, flags.writeable
    return type(argument)


def _compile(loop: Any, arguments: tuple[Any, ...], fused: bool) -> Callable[..., Any]:
    """Compile `loop` for the types of these arguments, or load it from numba's cache on disk."""
    import numba

    _register_primitives()
    while _unregistered:
        function, inline = _unregistered.pop()
        register = numba.extending.register_jitable
        register(error_model="numpy", forceinline=inline, _nrt=False, no_cfunc_wrapper=True)(function)

    signature = tuple(map(numba.typeof, arguments))
    # numba's cache has one index per function name, which parallel workers overwrite when they compile
    # different signatures, and it misses edits to inlined functions. A name for each variant cures both.
    inlined = [cell.cell_contents.__qualname__ for cell in loop.__closure__ or ()]
    variant = hashlib.sha256(repr((inlined, signature, _source_and_cpu())).encode()).hexdigest()[:16]
    renamed_loop = FunctionType(loop.__code__, loop.__globals__, loop.__name__, None, loop.__closure__)
    renamed_loop.__qualname__ = f"{loop.__name__}_{variant}"
    options = {
        "nogil": True,
        "no_cfunc_wrapper": True,
        "error_model": "numpy",
        "fastmath": {"contract"} if fused else False,
    }
    try:
        return numba.njit([signature], cache=True, **options)(renamed_loop)
    except Exception:  # No writable folder, a full disk or a damaged entry: the cache is only a saving.
        return numba.njit([signature], **options)(renamed_loop)


@cache
def _source_and_cpu() -> tuple[str, ...]:
    """Return what compiled code depends on besides its signature: the kernel's source hash and the CPU's name."""
    from llvmlite.binding import get_host_cpu_name

    source = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.parent.rglob("*.py")))
    return hashlib.sha256(source).hexdigest(), get_host_cpu_name()


@cache
def _register_primitives() -> None:
    """Give numba its scalar versions of `select`, `anywhere` and `element`."""
    from numba import types
    from numba.extending import overload

    def scalar_select(condition, yes, no):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        return lambda condition, yes, no: yes if condition else no

    def scalar_anywhere(condition):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        return lambda condition: condition

    def typed_element(values, index):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        if isinstance(values, types.Array):
            return lambda values, index: values[index]
        return lambda values, index: values

    # numba wants these signatures to equal those of the lambdas, which cannot be annotated.
    overload(select, jit_options={"forceinline": True})(scalar_select)
    overload(anywhere, jit_options={"forceinline": True})(scalar_anywhere)
    overload(element, jit_options={"forceinline": True})(typed_element)
