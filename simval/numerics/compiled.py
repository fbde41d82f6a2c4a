"""The one place that says how kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(**options: Any) -> Callable[[_Function], _Function]:
    """Compile with numba: cached on disk, free of the GIL, with IEEE division."""

    def compile_function(function: _Function) -> _Function:
        compiled = numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function)
        return cast(_Function, compiled)

    return compile_function
