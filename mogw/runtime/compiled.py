"""Numba's compiler, as all kernels use it."""

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba

F = TypeVar("F", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[F], F]:
    """The kernel runs beside other threads, and is kept on disk if some folder can be written."""

    options |= {"no_cfunc_wrapper": True}

    def decorate(function: F) -> F:
        with suppress(RuntimeError):  # beside the source, or in the user's own cache
            return numba.njit(cache=True, nogil=True, **options)(function)
        with suppress(OSError, RuntimeError):
            numba.config.CACHE_DIR = str(_private_folder())  # type: ignore[attr-defined]
            return numba.njit(cache=True, nogil=True, **options)(function)
        return numba.njit(nogil=True, **options)(function)

    return decorate


def subroutine(**options: Any) -> Callable[[F], F]:
    """For one that only kernels call. Without a way in from Python, it compiles far sooner."""
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return lambda function: numba.njit(**options)(function)


def _private_folder() -> Path:
    """For a batch worker without a home. It will hold code, so nobody else may write to it."""
    folder = Path(tempfile.gettempdir(), f"mogw-kernels-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    if (status := folder.lstat()).st_uid != os.getuid() or status.st_mode & 0o077:
        raise PermissionError(folder)
    return folder
