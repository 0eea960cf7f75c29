"""The Wiener solve's own kernels on a GPU, with a thread for each index of their last axis."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from numba import cuda
from torch import Tensor

_THREADS = 64  # In a block.


def launch(function: Any, tensors: Sequence[Tensor]) -> None:
    # With that axis first, and a new one of length 1 in its place, a thread takes a row.
    rows = [cuda.as_cuda_array(tensor.detach().movedim(-1, 0)[..., None]) for tensor in tensors]
    _by_rows(function, len(rows))[-(-len(rows[0]) // _THREADS), _THREADS](*rows)


@cache
def _by_rows(function: Any, arguments: int) -> Any:
    one_row = cuda.jit(function.py_func, device=True, forceinline=True)

    # A kernel cannot take a variable number of arguments.
    def five(a: Any, b: Any, c: Any, d: Any, e: Any) -> None:
        i = cuda.grid(1)
        if i < len(a):
            one_row(a[i], b[i], c[i], d[i], e[i])

    def six(a: Any, b: Any, c: Any, d: Any, e: Any, f: Any) -> None:
        i = cuda.grid(1)
        if i < len(a):
            one_row(a[i], b[i], c[i], d[i], e[i], f[i])

    def seven(a: Any, b: Any, c: Any, d: Any, e: Any, f: Any, g: Any) -> None:
        i = cuda.grid(1)
        if i < len(a):
            one_row(a[i], b[i], c[i], d[i], e[i], f[i], g[i])

    return cuda.jit({5: five, 6: six, 7: seven}[arguments])
