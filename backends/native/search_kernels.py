"""The state of a walk as search.c takes it, and that file's functions.

Items are the letters and then one stand-in for each empty place. `at[i, j]` is what letter i would
cost on place j if all others stayed. It prices any swap in a few lookups, and a swap changes it by
a rank-one matrix for each channel. Rows are padded to a multiple of `WIDTH`.
"""

import ctypes
from typing import Any

from numpy.typing import NDArray

from kbl.backends.kernels import kernel

WIDTH = 8
NOISE_SIZE = 4096

_SIZES = ("letters", "items", "width", "channels", "symmetric", "random")
_TABLES = (
    *("flows", "lengths", "linear", "melting", "at", "prices", "barred", "expiry", "changes"),
    *("noise", "kind", "place", "best"),
)


class Walk(ctypes.Structure):
    """at[i, j] = linear[i, j] + sum over channels c, items k of flows[c, k, i] lengths[c, p_k, j].

    The first `symmetric` channels are symmetric, the others skew. Items of one `kind` are
    interchangeable, and are never swapped with each other. Above its `melting` temperature
    an item's place hardly matters, so annealing saves the time of swapping two such.
    """

    _fields_ = (
        *((name, ctypes.c_int64) for name in _SIZES),
        *((name, ctypes.c_double) for name in ("cost", "best_cost")),
        *((f"{name}_address", ctypes.c_void_p) for name in _TABLES),
    )

    def __init__(self, **parts: int | NDArray[Any]) -> None:
        super().__init__(**parts)
        for name in _TABLES:
            setattr(self, f"{name}_address", getattr(self, name).ctypes.data)


_FILE = "native/search.c"
begin, price_all = kernel(_FILE, "begin"), kernel(_FILE, "price_all")
anneal, tabu, shake = kernel(_FILE, "anneal", int), kernel(_FILE, "tabu"), kernel(_FILE, "shake")
