"""Single-precision LAPACK that frees the GIL. NumPy's works in double; SciPy's holds the GIL."""

import ctypes
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Singles = NDArray[np.float32]


def eigh(matrix: Singles) -> tuple[Singles, Singles]:
    """Eigenvalues in rising order, and eigenvectors as rows."""
    size = len(matrix)
    vectors, values = np.array(matrix, np.float32, order="C"), np.empty(size, np.float32)
    work, counts = (
        np.empty(1 + 70 * size + 2 * size**2, np.float32),
        np.empty(3 + 5 * size, np.intc),
    )
    if _call(
        "ssyevd", b"V", b"L", size, vectors, size, values, work, len(work), counts, len(counts)
    ):
        exact_values, columns = np.linalg.eigh(np.nan_to_num(matrix))
        return exact_values, np.ascontiguousarray(columns.T)
    return values, vectors


def _call(name: str, *arguments: bytes | int | NDArray[Any]) -> int:
    status = ctypes.c_int()
    pointers = [
        ctypes.byref(ctypes.c_int(given))
        if isinstance(given, int)
        else (given if isinstance(given, bytes) else given.ctypes.data)
        for given in arguments
    ]
    _routine(name, len(arguments) + 1)(*pointers, ctypes.byref(status))
    return status.value


@cache
def _routine(name: str, argument_count: int) -> Any:
    from scipy.linalg import cython_lapack

    # Cython exports each function as a capsule, whose name is its signature.
    capsule = vars(cython_lapack)["__pyx_capi__"][name]
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
    pointer_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    signature = name_of(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    address = pointer_of(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, signature)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * argument_count)(address)
