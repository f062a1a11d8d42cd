"""One BLAS thread during a call, as in the command: more would change the last digits."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

import scipy.linalg  # noqa: F401 (its own BLAS must be loaded before the libraries are listed)
from threadpoolctl import ThreadpoolController

_libraries = cache(ThreadpoolController)  # listing them takes milliseconds
_lock = threading.Lock()
_limits = ExitStack()
_n_calls = 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is the whole process's, so the last of overlapping calls lifts it."""
    global _n_calls
    with _lock:
        if not _n_calls:
            _limits.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _n_calls += 1
    try:
        yield
    finally:
        with _lock:
            _n_calls -= 1
            if not _n_calls:
                _limits.close()
