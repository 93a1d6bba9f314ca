"""The numba settings of all compiled code.

Division by zero gives inf or NaN, as in numpy. Only those fast-math flags are set that keep NaN
and inf meaningful, since a comparison with NaN is how a broken proposal gets rejected.

numba's cache notices a change to a function's own file only. After editing a function that another
file calls, delete the ``__pycache__`` folders.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
    "no_cfunc_wrapper": True,
}


def compiled(function: Function) -> Function:
    """Compile a function that Python calls, cached on disk wherever some folder is writable."""
    try:
        return cast(Function, njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(Function, njit(**_OPTIONS)(function))


def inner(function: Function) -> Function:
    """Compile a function that compiled code calls and that allocates no array.

    It counts no references, which would cost two atomic operations per array and call. It has no
    wrapper for Python, which would cost compile time: called from Python, it runs uncompiled.
    """
    return cast(Function, register_jitable(_nrt=False, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Like `inner`, for a small function that is always expanded in its caller."""
    return cast(Function, register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function))
