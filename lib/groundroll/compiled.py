"""The one way that kernels are compiled."""

import multiprocessing
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from groundroll.progress import is_watched

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering lets sums vectorise; NaN and infinity keep their meaning.
_FLAGS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    # Otherwise a kernel calls its callee's own code in the run that compiles them, and a copy
    # that was optimised again in later runs. The two round differently.
    "forceinline": True,
}
_NO_CACHE = "set NUMBA_CACHE_DIR to a writable folder, and later runs skip this"
_NEWEST_TRIED = (0, 68)  # ``_load`` reaches into Numba, so later versions keep their own loader.


def kernel(function: Function) -> Function:
    """Compile with Numba, cached on disk where some folder is writable.

    Keep a kernel's callees in its own file: the cache does not notice changes in another.
    """
    try:
        compiled = numba.njit(cache=True, **_FLAGS)(function)
    except RuntimeError:
        return cast(Function, numba.njit(**_FLAGS)(function))
    if numba.version_info.short <= _NEWEST_TRIED and not numba.config.DISABLE_JIT:
        compiled._cache.load_overload = partial(_load, compiled._cache)
    return cast(Function, compiled)


class _Notice(event.Listener):
    """Says once, to whoever watches, why the first run is slow."""

    is_due = True

    def on_start(self, compiling: Any) -> None:
        kernel = compiling.data["dispatcher"]
        if not (self.is_due and str(kernel.py_func.__module__).startswith("groundroll.")):
            return
        # All workers compile at once, and the first speaks for them.
        if is_watched() and multiprocessing.current_process().name.endswith(("Process", "-1")):
            from tqdm import tqdm  # It writes above a progress bar.

            self.is_due = False
            later = "later runs skip this" if kernel.stats.cache_path else _NO_CACHE
            tqdm.write(
                f"groundroll: compiling for this machine, for some seconds; {later}", sys.stderr
            )

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _Notice())


def _load(cache: Any, signature: Any, context: Any) -> Any:
    """Numba's own loader first readies the whole compiler, SciPy's linear algebra included.

    That takes a quarter of a second, and cached code needs only the runtime. On a miss, the
    compiler readies itself.
    """
    with suppress(AttributeError, ImportError, OSError, TypeError):
        from numba.core.runtime import rtsys

        rtsys.initialize(context)
        return cache._load_overload(signature, context)
    return type(cache).load_overload(cache, signature, context)
