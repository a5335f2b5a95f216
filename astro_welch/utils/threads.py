"""Sharing the cores: whole batches on threads of our own, each with one BLAS thread.

BLAS threads wait for each other at every small product, which makes them many times slower than
one thread on a busy machine. Whole batches need no such meeting.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_WORKERS = 4  # each holds a batch in memory
_lock = threading.Lock()
_holders: set[object] = set()
_lifted: list[tuple[Any, int]] = []  # each library, and the threads that it is to get back
_forked = False


@cache
def _blas() -> Any:
    """Return the controller of the BLAS libraries that are loaded."""
    return ThreadpoolController().select(user_api="blas")


def _after_fork() -> None:
    """Note that this process is a forked child, and give it a lock of its own."""
    global _lock, _forked
    _lock = threading.Lock()  # another thread may have held the old one
    _forked = True


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


@contextmanager
def single_threaded() -> Iterator[int]:
    """Hold BLAS to one thread, and give the number that it had.

    The limit is the whole process's, so the first thread in sets it and the last lifts it. An
    interrupt may come at any point, so the way out does not count on the way in having finished.
    """
    token = object()
    try:
        with _lock:
            counts = [(library, library.num_threads) for library in _blas().lib_controllers]
            first = not _holders
            _holders.add(token)
            if first:
                _lifted[:] = counts
                for library, _ in counts:
                    library.set_num_threads(1)
        yield max((count for _, count in counts), default=1)
    finally:
        with _lock:
            _holders.discard(token)
            while _lifted and not _holders:
                library, count = _lifted.pop()
                library.set_num_threads(count)


def may_use_threads() -> bool:
    """Say whether a library may start threads: not beside our own, and not after a fork.

    OpenMP's threads do not survive a fork, and a child that asks for them waits for ever.
    """
    return not (_holders or _forked)


@contextmanager
def ordered_map(
    function: Callable[[Item], Result], items: Iterable[Item]
) -> Iterator[Iterator[Result]]:
    """Like `map`, on as many threads as BLAS may use, and never more than a few items ahead.

    It is a context, since a generator would hold BLAS for as long as a traceback kept it alive.
    """

    def results(pool: ThreadPoolExecutor) -> Iterator[Result]:
        """Yield the results in order, with one item more under way than there are workers."""
        pending: deque[Future[Result]] = deque()
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()

    with single_threaded() as available:
        workers = min(available, _MOST_WORKERS)
        if workers == 1:
            yield map(function, items)
        else:
            with ThreadPoolExecutor(workers) as pool:
                yield results(pool)
