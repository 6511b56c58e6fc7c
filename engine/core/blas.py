"""Calls scipy's BLAS and LAPACK for heavy matrix products and factorizations, without Python's global lock.

numpy's `@` runs in plain loops on Windows and in Debian's desktop, over ten times slower, while scipy has OpenBLAS. But
scipy's Python wrappers hold the lock, so threads would take turns, and the desktop would stall during a large
factorization. The same routines are reached here through scipy's Cython interface.
"""

from __future__ import annotations

import ctypes
import re
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from scipy.linalg import cython_blas, cython_lapack, lapack

from .arrays import Array, Floats

_SIGNATURE = re.compile(rb"void \(((?:(?:char|int|\w*_[sd]) \*(?:, )?)+)\)")
_WORTHWHILE = 10_000
"""With fewer multiplications, plain loops take no longer than the call."""
_ROUTINES = {
    np.dtype(np.float64): ("dgemm", ctypes.byref(ctypes.c_double(1)), ctypes.byref(ctypes.c_double(0))),
    np.dtype(np.float32): ("sgemm", ctypes.byref(ctypes.c_float(1)), ctypes.byref(ctypes.c_float(0))),
}


@cache
def routine(name: str) -> Callable[..., None] | None:
    """Finds a routine by name, as a function that takes every argument by address.

    It is None unless scipy declares plain integers, which a 64-bit build does not.
    """
    capsule = {**getattr(cython_blas, "__pyx_capi__", {}), **getattr(cython_lapack, "__pyx_capi__", {})}.get(name)
    if capsule is None:
        return None
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    signature = name_of(capsule)
    match = _SIGNATURE.fullmatch(signature)
    if match is None:
        return None
    arguments = [ctypes.c_void_p] * match[1].count(b"*")
    return ctypes.CFUNCTYPE(None, *arguments)(address_of(capsule, signature))


@lru_cache(maxsize=4096)
def integer(value: int) -> object:
    """Passes an integer by address, for an argument that the routine only reads."""
    return ctypes.byref(ctypes.c_int(value))


def address(array: Array) -> int:
    """Gives an array's address. `array.ctypes` would run an import each time, and QGIS's import hook is slow."""
    return int(array.__array_interface__["data"][0])


def product(a: Floats, b: Floats, out: Floats | None = None) -> Floats:
    """Computes `a @ b` for matrices and vectors. `out` may be a block of a larger matrix with contiguous rows."""
    is_plain = 0 < a.ndim <= 2 and 0 < b.ndim <= 2 and a.shape[-1] == len(b)
    if not is_plain or a.size * b.size <= _WORTHWHILE * len(b):
        return np.matmul(a, b, out=out)
    dtype = np.result_type(a, b)
    name, one, zero = _ROUTINES.get(dtype, ("", None, None))
    multiply = routine(name)
    can_write = out is None or (out.ndim == 2 and out.dtype == dtype and _row_step(out))
    if multiply is None or not can_write:
        return np.matmul(a, b, out=out)
    left = a.astype(dtype, copy=False).reshape(-1, len(b))
    right = b.astype(dtype, copy=False).reshape(len(b), -1)
    shape = len(left), right.shape[1]
    result = np.empty(shape, dtype) if out is None else out
    if result.shape != shape:
        raise ValueError(f"The product is shaped {shape}, and not {result.shape}")
    # BLAS reads columns where numpy stores rows, so it is asked for b'a'.
    right, transpose_right, step_right = _operand(right)
    left, transpose_left, step_left = _operand(left)
    sizes = integer(shape[1]), integer(shape[0]), integer(len(b))
    operands = address(right), step_right, address(left), step_left
    multiply(transpose_right, transpose_left, *sizes, one, *operands, zero, address(result), integer(_row_step(result)))
    return result.reshape(a.shape[:-1] + b.shape[1:]) if out is None else out


def times_lower_transposed(rows: Floats, lower: Floats) -> Floats:
    """Computes `rows @ lower.T` for a lower triangle, in its precision and at half the cost of a full product."""
    precision = _precision(lower)
    multiply = routine("strmm" if precision is np.float32 else "dtrmm")
    if multiply is None or not rows.size or lower.shape != (rows.shape[1],) * 2:
        return rows @ lower.T
    result: Floats = np.array(rows, dtype=precision, order="C")
    lower = np.require(lower, precision, ["F", "A"])
    side = integer(len(lower))
    one = _ROUTINES[result.dtype][1]
    multiply(b"L", b"L", b"N", b"N", side, integer(len(rows)), one, address(lower), side, address(result), side)
    return result.astype(float, copy=False)


def _row_step(matrix: Floats) -> int:
    """Counts the elements from one row to the next, or 0 unless the rows are contiguous and follow each other."""
    rows, columns = matrix.shape
    down, across = matrix.strides
    size = matrix.itemsize
    if not matrix.flags.aligned or (columns > 1 and across != size):
        return 0
    if rows == 1:
        return columns
    return down // size if down >= columns * size and down % size == 0 else 0


def _operand(matrix: Floats) -> tuple[Floats, bytes, object]:
    """Returns the matrix, BLAS's letter for whether it is stored by columns, and its step.

    It is copied only if BLAS can't read it in place.
    """
    if step := _row_step(matrix):
        return matrix, b"N", integer(step)
    if step := _row_step(matrix.T):
        return matrix, b"T", integer(step)
    return matrix.copy(), b"N", integer(matrix.shape[1])


def factorize(matrix: Floats) -> tuple[Floats, bool]:
    """Returns the lower Cholesky factor, and whether factorizing failed. It may overwrite the symmetric matrix."""
    factor = np.require(matrix.T if matrix.flags.c_contiguous else matrix, _precision(matrix), ["F", "W", "A"])
    failed = _in_place("potrf", factor)
    np.copyto(factor, 0.0, where=_above_diagonal(len(factor)))
    return factor, failed


def inverse_of_product(factor: Floats) -> Floats:
    """Computes the lower triangle of (LL')⁻¹, where L is the lower `factor`."""
    return _on_copy("potri", factor)


def inverse_of_factor(factor: Floats) -> Floats:
    """Computes L⁻¹, where L is the lower `factor`."""
    return _on_copy("trtri", factor)


def _precision(matrix: Floats) -> type:
    return np.float32 if matrix.dtype == np.float32 else np.float64


@lru_cache(maxsize=2)
def _above_diagonal(side: int) -> Array:
    return np.tri(side, k=-1, dtype=bool).T


def _on_copy(name: str, factor: Floats) -> Floats:
    result: Floats = np.array(factor, dtype=_precision(factor), order="F")
    _in_place(name, result)
    return result


def _in_place(name: str, matrix: Floats) -> bool:
    """Runs a LAPACK routine on a lower triangle in Fortran's order, and returns whether it failed."""
    name = ("s" if matrix.dtype == np.float32 else "d") + name
    rows, columns = matrix.shape
    if rows != columns:
        raise ValueError(f"{name} needs a square matrix")
    if not rows:
        return False
    call = routine(name)
    if call is None:
        matrix[...], failed = getattr(lapack, name)(matrix, lower=1)
        return bool(failed)
    side = integer(rows)
    status = ctypes.c_int()
    call(*((b"L", b"N") if name.endswith("trtri") else (b"L",)), side, address(matrix), side, ctypes.byref(status))
    return bool(status.value)
